//! Keys, certificates, KRLs, bundles and tokens.
//!
//! Nothing here touches a file, the network or a clock, and only RSA's blinding draws randomness:
//! the time and nonces are arguments. Times are Unix seconds.
//!
//! The default features give everything. `key-files` is the `keyfile` module and `PrivateKey`, and
//! `key-import` adds `PrivateKey::read` and `PrivateKey::to_openssh_encrypted`, with their ciphers.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod history;
pub mod json;
#[cfg(feature = "key-files")]
pub mod keyfile;
pub mod known_hosts;
pub mod text;
pub mod time;
// For the workspace's own crates, and not promised to others.
#[doc(hidden)]
pub mod wire;

mod bundle;
mod certificate;
mod fingerprint;
mod handover;
mod host_name;
mod key;
mod key_type;
mod krl;
mod locks;
mod policy_reference;
#[cfg(feature = "key-files")]
mod private_key;
mod proof;
mod serial_set;
mod signed_text;
mod signer;
mod sshsig;
mod token;
mod user_name;

pub use bundle::{AuditHead, Bundle, BundleError, SignedBundle};
pub use certificate::{Certificate, CertificateKind, CertificateTerms};
pub use fingerprint::{Fingerprint, FingerprintError};
pub use handover::Handover;
pub use host_name::{HostName, HostNameError};
pub use key::{KeyError, PublicKey};
pub use krl::{CertificateSection, Krl, KrlError, KrlMatch};
pub use locks::{IdentityDigest, Locks};
pub use policy_reference::PolicyReference;
#[cfg(feature = "key-files")]
pub use private_key::{PrivateKey, PrivateKeyError};
pub use proof::{Proof, ProofError};
pub use serial_set::SerialSet;
pub use signed_text::SignedText;
pub use signer::{SignError, Signer};
pub use token::{
    PASSWORD_PROMPT, Service, ServiceError, TOKEN_PROMPT, Token, TokenError, TokenUse,
    VerifiedToken,
};
pub use user_name::same_user;
