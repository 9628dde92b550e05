//! Each fault gives a clear error, and leaves no harm once its cause is gone.

pub(crate) mod clock;
pub(crate) mod full_disks;
mod limits;
mod login_limits;
mod lost_updates;
mod storage;
