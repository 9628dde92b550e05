//! OpenPubkey: logins whose only authority is an OpenID provider.

#![forbid(unsafe_code)]
#![cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, reason = "some of a token is read only by hosts")
)]

mod certificate;
mod cic;
mod error;
mod json;
mod jwk;
mod shorthand;
mod token;

pub use certificate::check_principals;
pub use cic::Cic;
pub use error::TokenError;
pub use shorthand::expand_issuer;
pub use token::PkToken;

// The rest is for hosts, which run Linux.
#[cfg(target_os = "linux")]
pub mod policy;
#[cfg(target_os = "linux")]
mod verify;

#[cfg(target_os = "linux")]
pub use verify::{KEY_CACHE_DIR, KeyOrigin, Verified, probe_provider};
