//! The SSH engine of OpenBao and Vault, as a thin adapter over the same issuers, roles and ledger.
//!
//! Routes are written for the mount `ssh`, with `POST` for every write and the portal's usual
//! `User` and `Admin` extractors. [`transport`] maps all that clients send onto those.

mod config;
mod fields;
mod reply;
pub(crate) mod transport;

pub(crate) use config::OpenBaoConfig;

use crate::routes::Routes;

pub(crate) fn routes() -> Routes {
    Routes::new()
}
