//! How `opk verify` tells the module whose key it has admitted.
//!
//! Whoever can edit an `authorized_keys` can have sshd accept a certificate that claims any
//! identity, and the module verifies no token. So the login history takes the person from here.
//! A note is a file in the verifier's cache directory. It is named after the key and the token's
//! issuer, subject and address, and holds the person's name.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use sshca_formats::{Certificate, Fingerprint};
use sshca_system::files::{self, FileError, StagedFile};

use crate::OpenPubkeyIdentity;

/// The default of `opk verify --cache-dir`.
pub(crate) const USUAL_CACHE_DIR: &str = "/var/cache/sshca-opk";
const DIRECTORY: &str = "admitted-1";
const MAX_BYTES: usize = 64 << 10;
/// A note is written again at half this age. Either half is far longer than sshd's `LoginGraceTime`.
const KEPT_FOR: Duration = Duration::from_secs(3600);

/// Call it only for a certificate whose token has been verified. `person` is what the provider
/// vouches for.
pub fn note_openpubkey_person(
    cache_dir: &Path,
    certificate: &Certificate,
    person: &str,
) -> Result<(), FileError> {
    let Some(identity) = OpenPubkeyIdentity::read(certificate) else {
        return Ok(());
    };
    let directory = cache_dir.join(DIRECTORY);
    let path = directory.join(file_name(&identity));
    if age(&path).is_some_and(|age| age < KEPT_FOR / 2)
        && noted_person(cache_dir, &identity).as_deref() == Some(person)
    {
        return Ok(());
    }
    files::check_trusted_dir(cache_dir)?;
    files::create_dir(&directory, 0o700)?;
    remove_old_notes(&directory);
    StagedFile::unsynced(&path, person.as_bytes(), 0o600)?.commit()
}

/// `None` if `opk verify` has not admitted this identity lately.
pub(crate) fn noted_person(cache_dir: &Path, identity: &OpenPubkeyIdentity) -> Option<String> {
    let directory = cache_dir.join(DIRECTORY);
    let path = directory.join(file_name(identity));
    // Root chose the owner of the cache directory, and nobody else may have had a hand in it.
    let verifier = fs::symlink_metadata(cache_dir).ok()?.uid();
    for step in [cache_dir, &directory, &path] {
        let found = fs::symlink_metadata(step).ok()?;
        if found.uid() != verifier || found.is_symlink() || found.mode() & 0o022 != 0 {
            return None;
        }
    }
    let person = String::from_utf8(files::read(&path, MAX_BYTES).ok()?).ok()?;
    Some(person).filter(|it| !it.is_empty())
}

fn file_name(identity: &OpenPubkeyIdentity) -> String {
    let named = serde_json::to_vec(&(identity.key(), identity.digests())).unwrap_or_default();
    base16ct::lower::encode_string(Fingerprint::of_blob(&named).as_bytes())
}

fn remove_old_notes(directory: &Path) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        if age(&entry.path()).is_some_and(|age| age > KEPT_FOR) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn age(path: &Path) -> Option<Duration> {
    let written = fs::symlink_metadata(path).ok()?.modified().ok()?;
    written.elapsed().ok()
}
