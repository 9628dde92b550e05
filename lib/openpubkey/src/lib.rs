//! OpenPubkey: logins whose only authority is an OpenID provider.

#![forbid(unsafe_code)]

mod certificate;
mod cic;
mod error;
mod json;
mod jwk;
mod token;

pub use certificate::{WILDCARD_PRINCIPAL, check_principals};
pub use cic::Cic;
pub use error::TokenError;
pub use token::PkToken;
