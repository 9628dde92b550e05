//! The one passphrase of a CA's key files. A CA is protected when any of them is encrypted.

use std::path::Path;

use sshca_formats::{PrivateKey, PrivateKeyError};
use sshca_system::files::{self, StagedFile};
use zeroize::Zeroizing;

use super::{KeyStore, location::Location};
use crate::model::{CustodyError, Error, Result, Secret};

impl KeyStore {
    /// Has the first keys of a new CA stored under `passphrase`.
    pub(crate) fn protect_with(&mut self, passphrase: &str) -> Result<()> {
        if passphrase.is_empty() {
            return Err(CustodyError::EmptyPassphrase.into());
        }
        self.keyring.remember(Secret::Passphrase, passphrase);
        self.first_passphrase = Some(Zeroizing::new(passphrase.to_owned()));
        Ok(())
    }

    /// What a new key is to be stored under, proven against a key that is there.
    pub(crate) fn passphrase(&self) -> Result<Option<Zeroizing<String>>> {
        if self.first_passphrase.is_some() {
            return Ok(self.first_passphrase.clone());
        }
        let Some(path) = self.encrypted_file()? else {
            return Ok(None);
        };
        let file = self.read(&path)?;
        self.keyring.using(&Secret::Passphrase, |passphrase| {
            decode(&file, &path, Some(passphrase))?;
            Ok(Some(Zeroizing::new(passphrase.to_owned())))
        })
    }

    pub(super) fn unlock(&self, file: &[u8], path: &Path) -> Result<PrivateKey> {
        match decode(file, path, None) {
            Err(error) if error.missing_secret().is_some() => {
                self.keyring.using(&Secret::Passphrase, |passphrase| {
                    decode(file, path, Some(passphrase))
                })
            }
            other => other,
        }
    }

    fn encrypted_file(&self) -> Result<Option<std::path::PathBuf>> {
        for path in self.files()? {
            if matches!(
                PrivateKey::read(&self.read(&path)?, None),
                Err(PrivateKeyError::Encrypted)
            ) {
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    pub(crate) fn rewrite_all(&self, new: Option<&str>) -> Result<usize> {
        let _owner = self.as_owner();
        let mut staged = Vec::new();
        for path in self.files()? {
            let file = self.read(&path)?;
            if Location::parse(&file, &path)?.is_some() {
                continue;
            }
            // An interrupted change leaves some files under the new passphrase already.
            let key = decode(&file, &path, new).or_else(|_| self.unlock(&file, &path))?;
            files::remove_stale_staged(&path);
            staged.push(StagedFile::new(
                &path,
                encode(&key, &path, new)?.as_bytes(),
                0o600,
            )?);
        }
        let count = staged.len();
        if count == 0 {
            return Err(CustodyError::NoKeyFiles.into());
        }
        staged.into_iter().try_for_each(StagedFile::commit)?;
        files::sync_dir(&self.dir)?;
        if let Some(new) = new {
            self.keyring.remember(Secret::Passphrase, new);
        }
        Ok(count)
    }
}

pub(super) fn encode(
    key: &PrivateKey,
    path: &Path,
    passphrase: Option<&str>,
) -> Result<Zeroizing<String>> {
    match passphrase {
        Some(passphrase) => {
            let random = Zeroizing::new(sshca_system::random_bytes().map_err(Error::Random)?);
            key.to_openssh_encrypted(passphrase.as_bytes(), &random)
        }
        None => key.to_openssh(),
    }
    .map_err(|cause| Error::PrivateKey {
        path: path.to_owned(),
        cause,
    })
}

fn decode(file: &[u8], path: &Path, passphrase: Option<&str>) -> Result<PrivateKey> {
    PrivateKey::read(file, passphrase.map(str::as_bytes)).map_err(|cause| match cause {
        PrivateKeyError::Encrypted => CustodyError::Locked(Secret::Passphrase).into(),
        PrivateKeyError::WrongPassphrase => CustodyError::Wrong(Secret::Passphrase).into(),
        cause => Error::PrivateKey {
            path: path.to_owned(),
            cause,
        },
    })
}
