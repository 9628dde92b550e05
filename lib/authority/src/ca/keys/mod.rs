//! The CA's private keys. Each has one file, which holds the key or says where it lives.
//!
//! Nothing here asks for a secret, since the caller may hold a lock: a missing one is the error
//! [`CustodyError::Locked`], and [`Authority::with_keys`] asks and tries again.

pub(crate) mod keyring;
pub(crate) mod pkcs11;
pub(crate) mod source;

mod location;
mod passphrase;
mod pkcs11_encoding;
mod verified;

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
};

use sshca_formats::{PrivateKey, PublicKey, SignError, Signer};
use sshca_system::files::{self, AsOwner, FileError};
use zeroize::Zeroizing;

use self::{
    keyring::Keyring,
    location::{AgentSigner, Location},
    pkcs11::{Pkcs11Key, TokenSigner},
    source::KeySource,
    verified::verified,
};
use crate::{
    model::{CustodyError, Error, Result},
    store::{KeyRow, Purpose},
};

/// A signer whose every signature is verified before it is returned.
pub(crate) type SharedSigner = Arc<dyn Signer + Send + Sync>;

pub(crate) struct KeyStore {
    dir: PathBuf,
    pub(super) keyring: Keyring,
    first_passphrase: Option<Zeroizing<String>>,
    /// Other nodes share the ledger, and so may add keys.
    among_several: bool,
}

/// A key that works, and what its file is to hold.
pub(crate) struct NewKey {
    signer: SharedSigner,
    file: Zeroizing<String>,
}

impl NewKey {
    pub(crate) fn public_key(&self) -> &PublicKey {
        self.signer.public_key()
    }
}

impl KeyStore {
    pub(crate) fn new(dir: PathBuf, keyring: Keyring) -> Self {
        Self {
            dir,
            keyring,
            first_passphrase: None,
            among_several: false,
        }
    }

    pub(crate) fn among_several(mut self) -> Self {
        self.among_several = true;
        self
    }

    pub(crate) fn missing(&self, row: &KeyRow) -> Option<Error> {
        let path = self.path(row);
        let is_missing = self.among_several && matches!(path.try_exists(), Ok(false));
        is_missing.then(|| CustodyError::NotOnThisNode(path).into())
    }

    /// With another CA's database, this directory's files would come to trust that CA.
    pub(crate) fn check_belongs(&self, known: &[KeyRow]) -> Result<()> {
        let _owner = self.as_owner();
        let files = self.files()?;
        if files.is_empty() || known.iter().any(|row| files.contains(&self.path(row))) {
            return Ok(());
        }
        Err(Error::Misplaced(format!(
            "the keys in {:?} belong to another CA than the database's; check --dir and --database",
            self.dir
        )))
    }

    /// Obtains and stores a key. The caller inserts the row in the same write transaction, or
    /// else calls [`KeyStore::remove`].
    pub(crate) fn create(
        &self,
        purpose: Purpose,
        source: &KeySource,
        first_serial: u64,
        now: u64,
    ) -> Result<KeyRow> {
        let key = self.obtain(purpose, source)?;
        let row = KeyRow::new(purpose, key.public_key(), first_serial, now);
        self.store(&row, &key)?;
        Ok(row)
    }

    /// Makes or finds a key and proves that it signs, without writing anything. Call it in the
    /// write transaction that stores the key, so that the passphrase cannot change in between.
    pub(crate) fn obtain(&self, purpose: Purpose, source: &KeySource) -> Result<NewKey> {
        let absolute =
            |path: &Path| std::path::absolute(path).map_err(|error| FileError::io(path, error));
        let held = |key: Arc<PrivateKey>, passphrase: Option<Zeroizing<String>>| {
            let file =
                passphrase::encode(&key, &self.dir, passphrase.as_deref().map(String::as_str))?;
            Ok::<_, Error>((verified(key), file))
        };
        let (signer, file) = match source {
            KeySource::Generate(kind) => {
                let passphrase = self.passphrase()?;
                held(Arc::new(kind.generate()?), passphrase)?
            }
            KeySource::Fresh(key) => held(Arc::clone(key), self.passphrase()?)?,
            KeySource::Import {
                key,
                keep_protected,
            } => match self.passphrase()? {
                None if *keep_protected => return Err(CustodyError::WouldBeUnprotected.into()),
                passphrase => held(Arc::clone(key), passphrase)?,
            },
            KeySource::Agent { key, socket } => {
                let socket = socket.as_deref().map(absolute).transpose()?;
                let signer = verified(Arc::new(AgentSigner::open(socket.as_deref(), key)?));
                (
                    signer,
                    Location::Agent { socket }.to_file(&self.dir)?.into(),
                )
            }
            KeySource::Pkcs11(place) => {
                let place = Pkcs11Key {
                    module: absolute(&place.module)?,
                    ..place.clone()
                };
                let signer = verified(Arc::new(TokenSigner::open(&place, &self.keyring)?));
                (signer, Location::Pkcs11(place).to_file(&self.dir)?.into())
            }
        };
        check_suitable(purpose, signer.public_key())?;
        signer.sign(b"sshca: can this key sign?")?;
        Ok(NewKey { signer, file })
    }

    pub(crate) fn store(&self, row: &KeyRow, key: &NewKey) -> Result<()> {
        let _owner = self.as_owner();
        files::create_dir(&self.dir, 0o700)?;
        files::write_atomic(&self.path(row), key.file.as_bytes(), 0o600)?;
        self.keyring
            .signers()
            .insert(row.id.clone(), Arc::clone(&key.signer));
        Ok(())
    }

    pub(crate) fn signer(&self, row: &KeyRow) -> Result<SharedSigner> {
        if let Some(signer) = self.keyring.signers().get(&row.id) {
            return Ok(Arc::clone(signer));
        }
        self.missing(row).map_or(Ok(()), Err)?;
        let path = self.path(row);
        let file = self.read(&path)?;
        let signer = match Location::parse(&file, &path)? {
            None => verified(Arc::new(self.unlock(&file, &path)?)),
            Some(Location::Agent { socket }) => verified(Arc::new(AgentSigner::open(
                socket.as_deref(),
                &row.public_key,
            )?)),
            Some(Location::Pkcs11(mut place)) => {
                place.module = AsOwner::loadable(self.ca_dir(), &place.module)?;
                verified(Arc::new(TokenSigner::open(&place, &self.keyring)?))
            }
        };
        if *signer.public_key() != row.public_key {
            return Err(Error::WrongKey(path));
        }
        self.keyring
            .signers()
            .insert(row.id.clone(), Arc::clone(&signer));
        Ok(signer)
    }

    /// Removes a key's file, if it is there. A key in an agent or a token stays in it.
    pub(crate) fn remove(&self, row: &KeyRow) -> Result<()> {
        self.keyring.signers().remove(&row.id);
        let path = self.path(row);
        let _owner = self.as_owner();
        match fs::remove_file(&path) {
            Ok(()) => Ok(files::sync_dir(&self.dir)?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            Err(error) => Err(FileError::io(&path, error).into()),
        }
    }

    /// Makes the file that was written for `new` that of `known`, an earlier row of the same key.
    pub(crate) fn reassign(&self, new: &KeyRow, known: &KeyRow) -> Result<()> {
        self.keyring
            .signers()
            .retain(|id, _| *id != new.id && *id != known.id);
        let path = self.path(known);
        let _owner = self.as_owner();
        fs::rename(self.path(new), &path).map_err(|error| FileError::io(&path, error))?;
        Ok(files::sync_dir(&self.dir)?)
    }

    /// Removes every key file that is named as this store names them.
    pub(crate) fn remove_all(&self) {
        for path in self.files().unwrap_or_default() {
            let _ = fs::remove_file(path);
        }
    }

    pub(crate) fn path(&self, row: &KeyRow) -> PathBuf {
        self.dir
            .join(format!("{}-{}", row.purpose.as_str(), row.id))
    }

    /// The files that are named as this store names them.
    fn files(&self) -> Result<Vec<PathBuf>> {
        let is_ours = |name: &str| {
            name.split_once('-').is_some_and(|(purpose, id)| {
                !purpose.starts_with('.') && id.parse::<uuid::Uuid>().is_ok()
            })
        };
        let mut entries =
            match fs::read_dir(&self.dir).and_then(Iterator::collect::<io::Result<Vec<_>>>) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
                listed => listed.map_err(|error| FileError::io(&self.dir, error))?,
            };
        entries.retain(|entry| entry.file_name().to_str().is_some_and(is_ours));
        entries.sort_by_key(fs::DirEntry::file_name);
        Ok(entries.iter().map(fs::DirEntry::path).collect())
    }

    fn read(&self, path: &Path) -> Result<Zeroizing<Vec<u8>>> {
        let _owner = self.as_owner();
        let file = files::read_trusted(path, PrivateKey::MAX_BYTES)?;
        Ok(Zeroizing::new(file))
    }

    fn as_owner(&self) -> AsOwner {
        AsOwner::of(self.ca_dir())
    }

    fn ca_dir(&self) -> &Path {
        self.dir.parent().unwrap_or(&self.dir)
    }
}

fn check_suitable(purpose: Purpose, key: &PublicKey) -> Result<()> {
    key.check_strength().map_err(SignError::new)?;
    let algorithm = key.algorithm();
    let wanted = match purpose {
        Purpose::Token if algorithm != "ssh-ed25519" => "Ed25519 for a token key",
        _ if algorithm.starts_with("sk-") => "Ed25519, ECDSA or RSA",
        // Hosts that are not upgraded yet would refuse whatever a larger key signs.
        _ if key.bits() > 8192 => "one of at most 8192 bits",
        _ => return Ok(()),
    };
    Err(CustodyError::Unsuitable { algorithm, wanted }.into())
}

#[cfg(test)]
mod tests {
    use sshca_formats::wire::Writer;

    use super::*;

    #[test]
    fn no_key_of_the_ca_is_too_large_for_an_earlier_host() {
        let rsa = |bytes| {
            let mut blob = Writer::default();
            blob.string(b"ssh-rsa")
                .mpint(&[1, 0, 1])
                .mpint(&vec![0xff; bytes]);
            PublicKey::from_blob(blob.as_bytes()).unwrap()
        };
        for purpose in [Purpose::Issuer, Purpose::Root] {
            check_suitable(purpose, &rsa(1024)).unwrap();
            let refusal = check_suitable(purpose, &rsa(1025)).unwrap_err();
            assert!(refusal.to_string().ends_with("at most 8192 bits"));
        }
    }
}
