//! The CA's private keys. Each has one file, which holds the key or says where it lives.
//!
//! Nothing here asks for a secret, since the caller may hold a lock: a missing one is the error
//! [`CustodyError::Locked`], and [`Authority::with_keys`] asks and tries again.

pub(crate) mod keyring;
pub(crate) mod pkcs11;
pub(crate) mod source;

mod deadline;
mod location;
mod passphrase;
mod pkcs11_encoding;
mod verified;

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use sshca_formats::{PrivateKey, PublicKey, SignError, Signer};
use sshca_system::files::{self, AsOwner, FileError};
use zeroize::Zeroizing;

use self::{
    deadline::{Deadline, Timed},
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

/// How long a token gets to close the session of a key that is removed.
const CLOSING_TIME: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub(crate) struct KeyStore {
    dir: PathBuf,
    pub(super) keyring: Keyring,
    first_passphrase: Option<Zeroizing<String>>,
    /// Other nodes share the ledger, and so may add keys.
    among_several: bool,
}

/// A key that is about to be added.
pub(crate) struct Candidate<'a> {
    purpose: Purpose,
    source: &'a KeySource,
    /// Present for a key in an agent or a token.
    reached: Option<NewKey>,
}

/// A key that works, and what its file is to hold.
struct NewKey {
    signer: SharedSigner,
    file: Zeroizing<String>,
}

/// What a key's file gives without any wait.
enum Found {
    Open(SharedSigner),
    Elsewhere(Location),
}

impl NewKey {
    fn public_key(&self) -> &PublicKey {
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

    /// Tries a key that is in an agent or a token. That can take long, so call this before the
    /// transaction.
    pub(crate) fn candidate<'a>(
        &self,
        purpose: Purpose,
        source: &'a KeySource,
    ) -> Result<Candidate<'a>> {
        let name = match source {
            KeySource::Agent { key, .. } => Some(key.fingerprint().to_string()),
            KeySource::Pkcs11(place) => Some(format!("{:?}", place.key)),
            _ => None,
        };
        let reach = |name| {
            let (store, source) = (self.clone(), source.clone());
            let deadline = self.keyring.deadline_for_new(name);
            deadline.run(move || store.obtain(purpose, &source))
        };
        Ok(Candidate {
            purpose,
            source,
            reached: name.map(reach).transpose()?,
        })
    }

    /// Obtains and stores a key. The caller inserts the row in the same write transaction, or
    /// else calls [`KeyStore::remove`].
    pub(crate) fn create(
        &self,
        candidate: Candidate<'_>,
        first_serial: u64,
        now: u64,
    ) -> Result<KeyRow> {
        let purpose = candidate.purpose;
        let key = match candidate.reached {
            Some(key) => key,
            None => self.obtain(purpose, candidate.source)?,
        };
        let row = KeyRow::new(purpose, key.public_key(), first_serial, now);
        self.store(&row, &key)?;
        Ok(row)
    }

    /// Makes or finds a key and proves that it signs, without writing anything. For a key file, call
    /// it in the write transaction that stores the key, so that the passphrase cannot change.
    fn obtain(&self, purpose: Purpose, source: &KeySource) -> Result<NewKey> {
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

    fn store(&self, row: &KeyRow, key: &NewKey) -> Result<()> {
        let _owner = self.as_owner();
        files::create_dir(&self.dir, 0o700)?;
        files::write_atomic(&self.path(row), key.file.as_bytes(), 0o600)?;
        self.keyring
            .signers()
            .insert(row.id.clone(), Arc::clone(&key.signer));
        Ok(())
    }

    /// Opening a key in an agent or a token, and each of its signatures, waits up to the deadline.
    /// Only the root key may do so in a write transaction.
    pub(crate) fn signer(&self, row: &KeyRow) -> Result<SharedSigner> {
        let signer = self.open(row)?;
        if signer.is_in_memory() {
            return Ok(signer);
        }
        let deadline = self.keyring.deadline_for(row);
        Ok(Arc::new(Timed { signer, deadline }))
    }

    /// `None` for a key in an agent or a token. It never waits for one.
    pub(crate) fn signer_in_memory(&self, row: &KeyRow) -> Result<Option<SharedSigner>> {
        Ok(match self.find(row)? {
            Found::Open(signer) if signer.is_in_memory() => Some(signer),
            _ => None,
        })
    }

    /// Has an agent or a token sign, within the deadline.
    pub(crate) fn sign_elsewhere(&self, row: &KeyRow, message: &[u8]) -> Result<Vec<u8>> {
        let deadline = self.keyring.deadline_for(row);
        deadline.sign(&self.open(row)?, message)
    }

    fn find(&self, row: &KeyRow) -> Result<Found> {
        if let Some(signer) = self.keyring.signers().get(&row.id) {
            return Ok(Found::Open(Arc::clone(signer)));
        }
        self.missing(row).map_or(Ok(()), Err)?;
        let path = self.path(row);
        let file = self.read(&path)?;
        Ok(match Location::parse(&file, &path)? {
            None => Found::Open(self.keep(row, verified(Arc::new(self.unlock(&file, &path)?)))?),
            Some(location) => Found::Elsewhere(location),
        })
    }

    fn open(&self, row: &KeyRow) -> Result<SharedSigner> {
        let signer = match self.find(row)? {
            Found::Open(signer) => return Ok(signer),
            Found::Elsewhere(Location::Agent { socket }) => {
                let key = row.public_key.clone();
                let open = move || Ok(AgentSigner::open(socket.as_deref(), &key)?);
                verified(Arc::new(self.keyring.deadline_for(row).run(open)?))
            }
            Found::Elsewhere(Location::Pkcs11(mut place)) => {
                place.module = AsOwner::loadable(self.ca_dir(), &place.module)?;
                let keyring = self.keyring.secrets_only();
                let open = move || TokenSigner::open(&place, &keyring);
                verified(Arc::new(self.keyring.deadline_for(row).run(open)?))
            }
        };
        self.keep(row, signer)
    }

    fn keep(&self, row: &KeyRow, signer: SharedSigner) -> Result<SharedSigner> {
        if *signer.public_key() != row.public_key {
            return Err(Error::WrongKey(self.path(row)));
        }
        self.keyring
            .signers()
            .insert(row.id.clone(), Arc::clone(&signer));
        Ok(signer)
    }

    /// Removes a key's file, if it is there. A key in an agent or a token stays in it.
    pub(crate) fn remove(&self, row: &KeyRow) -> Result<()> {
        let open = self.keyring.signers().remove(&row.id);
        if let Some(signer) = open.filter(|signer| !signer.is_in_memory()) {
            // Dropping it closes a token's session, and a token that hangs must not stop this.
            let deadline = Deadline {
                limit: CLOSING_TIME,
                ..self.keyring.deadline_for_new(String::new())
            };
            let _ = deadline.run(move || {
                drop(signer);
                Ok(())
            });
        }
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

    /// The IDs of the keys for `purpose` that have a file, whether or not the ledger knows them.
    pub(crate) fn stored_ids(&self, purpose: Purpose) -> Vec<String> {
        let _owner = self.as_owner();
        let id = |path: &PathBuf| {
            let (found, id) = path.file_name()?.to_str()?.split_once('-')?;
            (found == purpose.as_str()).then(|| id.to_owned())
        };
        let files = self.files().unwrap_or_default();
        files.iter().filter_map(id).collect()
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
