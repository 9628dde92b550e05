//! The SSH engine of OpenBao and Vault, as a thin adapter over the same issuers, roles and ledger.
//!
//! Routes are written for the mount `ssh`, with `POST` for every write and the portal's usual
//! `User` and `Admin` extractors. [`transport`] maps all that clients send onto those.

mod ca_role;
mod config;
mod fields;
mod issuers;
mod keygen;
mod listing;
mod otp;
mod reply;
mod roles;
mod rotation;
mod sign;
mod system;
mod tokens;
pub(crate) mod transport;

pub(crate) use config::OpenBaoConfig;

use crate::routes::Routes;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .merge(otp::routes())
        .merge(issuers::routes())
        .merge(rotation::routes())
        .merge(roles::routes())
        .merge(sign::routes())
        .merge(system::routes())
        .merge(tokens::routes())
}
