//! OpenPubkey: logins whose only authority is an OpenID provider.

#![forbid(unsafe_code)]
#![allow(unexpected_cfgs, reason = "cargo-fuzz sets `fuzzing`")]

mod cache_file;
mod certificate;
mod cic;
mod claims;
mod error;
mod json;
mod jwk;
mod moment;
mod network;
mod provider_keys;
mod token;
mod verify;

pub use certificate::{WILDCARD_PRINCIPAL, check_principals};
pub use cic::Cic;
pub use error::TokenError;
pub use network::probe_provider;
pub use provider_keys::{KEY_CACHE_DIR, KeyOrigin};
pub use token::PkToken;
pub use verify::Verified;

pub mod policy;
