//! The CA's private keys: one OpenSSH file each, read on first use.

use std::{cell::RefCell, collections::HashMap, path::PathBuf, sync::Arc};

use getrandom::{SysRng, rand_core::UnwrapErr};
use ssh_key::{Algorithm, EcdsaCurve, private::RsaKeypair};
use sshca_formats::{PrivateKey, SignError, Signer};
use sshca_system::files;
use zeroize::Zeroizing;

use crate::{Error, error::Result, ledger::keys::KeyRow};

const RSA_BITS: usize = 3072;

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

pub(crate) struct KeyStore {
    dir: PathBuf,
    loaded: RefCell<HashMap<String, Arc<PrivateKey>>>,
}

impl KeyStore {
    pub(crate) fn new(dir: PathBuf) -> Self {
        Self {
            dir,
            loaded: RefCell::default(),
        }
    }

    pub(crate) fn store(&self, row: &KeyRow, key: &PrivateKey) -> Result<()> {
        let path = self.path(row);
        let file = key.to_openssh().map_err(|cause| Error::PrivateKey {
            path: path.clone(),
            cause,
        })?;
        files::create_dir(&self.dir, 0o700)?;
        Ok(files::write_atomic(&path, file.as_bytes(), 0o600)?)
    }

    pub(crate) fn signer(&self, row: &KeyRow) -> Result<Arc<PrivateKey>> {
        if let Some(key) = self.loaded.borrow().get(&row.id) {
            return Ok(Arc::clone(key));
        }
        let path = self.path(row);
        let file = Zeroizing::new(files::read_trusted(&path, PrivateKey::MAX_BYTES)?);
        let key = match PrivateKey::from_openssh(&file) {
            Ok(key) if *key.public_key() == row.public_key => Arc::new(key),
            Ok(_) => return Err(Error::WrongKey(path)),
            Err(cause) => return Err(Error::PrivateKey { path, cause }),
        };
        self.loaded
            .borrow_mut()
            .insert(row.id.clone(), Arc::clone(&key));
        Ok(key)
    }

    /// Removes every key file that is named as this store names them.
    pub(crate) fn remove_all(&self) {
        let is_ours = |name: &str| {
            name.split_once('-')
                .is_some_and(|(_, id)| id.parse::<uuid::Uuid>().is_ok())
        };
        for entry in std::fs::read_dir(&self.dir).into_iter().flatten().flatten() {
            if entry.file_name().to_str().is_some_and(is_ours) {
                let _ = std::fs::remove_file(entry.path());
            }
        }
    }

    fn path(&self, row: &KeyRow) -> PathBuf {
        self.dir
            .join(format!("{}-{}", row.purpose.as_str(), row.id))
    }
}
