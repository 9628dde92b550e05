//! The routes that LemonLDAP::NG's scripts and clients know.

pub(crate) mod oauth;
pub(crate) mod pam;
mod parameters;
pub(crate) mod ssh;
