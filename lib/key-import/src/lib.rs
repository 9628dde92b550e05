//! Private key files in the formats of OpenSSH, OpenSSL and PuTTY, and the ciphers that protect them.
//!
//! Programs reach this through `sshca_formats::PrivateKey`, which also judges the key. It is a crate
//! of its own so that the PAM module and krl-fetcher link no such cipher.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod armor;
mod asn1;
mod block_cipher;
mod error;
mod fields;
mod file;
mod modes;
mod numbers;
mod openssh;
mod pbe;
mod pem;
mod putty;

pub use error::ImportError;
pub use file::PrivateKeyFile;
pub use openssh::encrypt;
