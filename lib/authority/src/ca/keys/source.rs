//! Where a new key comes from.

use std::{path::PathBuf, sync::Arc};

use getrandom::{SysRng, rand_core::UnwrapErr};
use ssh_key::{Algorithm, EcdsaCurve, private::RsaKeypair};
use sshca_formats::{PrivateKey, PublicKey, SignError};

use super::pkcs11::Pkcs11Key;
use crate::model::Result;

const RSA_BITS: usize = 3072;

/// Where a new key of the CA comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum KeySource {
    /// Make a new one, and keep it in the CA's directory.
    Generate(KeyKind),
    /// The same for one that the caller has just made, and that has signed nothing.
    Fresh(Arc<PrivateKey>),
    /// Keep a copy of this one in the CA's directory.
    Import {
        /// The key.
        key: Arc<PrivateKey>,
        /// Refuse to store it without a passphrase, as it came with one.
        keep_protected: bool,
    },
    /// Leave it in an ssh-agent.
    Agent {
        /// Its public half.
        key: PublicKey,
        /// `None` for whatever `SSH_AUTH_SOCK` names at each use.
        socket: Option<PathBuf>,
    },
    /// Leave it in a PKCS#11 token.
    Pkcs11(Pkcs11Key),
}

impl Default for KeySource {
    fn default() -> Self {
        Self::Generate(KeyKind::default())
    }
}

/// The algorithm of a new CA key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyKind {
    /// Ed25519.
    #[default]
    Ed25519,
    /// ECDSA on P-256.
    Ecdsa,
    /// RSA with 3072 bits, signing with `rsa-sha2-512`.
    Rsa,
}

impl KeyKind {
    pub(crate) fn generate(self) -> Result<PrivateKey> {
        let random = &mut UnwrapErr(SysRng);
        let key = match self {
            Self::Ed25519 => ssh_key::PrivateKey::random(random, Algorithm::Ed25519),
            Self::Ecdsa => ssh_key::PrivateKey::random(
                random,
                Algorithm::Ecdsa {
                    curve: EcdsaCurve::NistP256,
                },
            ),
            Self::Rsa => RsaKeypair::random(random, RSA_BITS).map(ssh_key::PrivateKey::from),
        };
        Ok(PrivateKey::try_from(key.map_err(SignError::new)?).map_err(SignError::new)?)
    }
}
