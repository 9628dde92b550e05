//! The CA itself: its keys, roles and issuers, and signing, revoking and publishing.

pub(crate) mod audit;
pub(crate) mod audit_trail;
pub(crate) mod authority;
pub(crate) mod certificates;
pub(crate) mod clock;
pub(crate) mod directory;
pub(crate) mod enforcement;
pub(crate) mod init;
pub(crate) mod issuers;
pub(crate) mod keys;
pub(crate) mod opening;
pub(crate) mod publishing;
pub(crate) mod recovery;
pub(crate) mod requests;
pub(crate) mod revocation;
pub(crate) mod roles;
pub(crate) mod rotation;
pub(crate) mod serials;
pub(crate) mod sign_ins;
pub(crate) mod signing;
pub(crate) mod token_keys;
pub(crate) mod tokens;

mod clock_check;
mod custody;
mod last_commit;
mod lists;
mod settings;
