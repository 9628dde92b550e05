//! The key that `login` uses, and its certificate's file.

use std::path::{Path, PathBuf};

use sshca_formats::{Certificate, Krl, PrivateKey, PublicKey, Signer, keyfile};
use sshca_system::{files, random_bytes};
use zeroize::Zeroizing;

use super::profile::{self, Place, Profile};
use crate::{
    failure::Outcome,
    input::{self, about},
    output,
};

/// A private key's path, from which ssh derives the other two.
pub(crate) struct KeyFiles {
    pub(crate) private: PathBuf,
}

impl KeyFiles {
    pub(crate) fn in_use(place: &Place, profile: &Profile) -> Outcome<Self> {
        match profile.key.clone() {
            Some(private) => Ok(Self { private }),
            None => Self::own(place),
        }
    }

    /// Where `login` makes its key.
    pub(crate) fn own(place: &Place) -> Outcome<Self> {
        let private = profile::ssh_dir()?.join(format!("sshca-{}", place.name));
        Ok(Self { private })
    }

    pub(crate) fn certificate(&self) -> PathBuf {
        self.with_suffix("-cert.pub")
    }

    pub(crate) fn read_private(&self) -> Outcome<Zeroizing<Vec<u8>>> {
        let file = files::read(&self.private, PrivateKey::MAX_BYTES)?;
        Ok(Zeroizing::new(file))
    }

    /// From the private key, or from the `.pub` file where that needs a passphrase or a device.
    pub(crate) fn public_key(&self) -> Outcome<PublicKey> {
        match PrivateKey::read(&self.read_private()?, None) {
            Ok(key) => Ok(key.public_key().clone()),
            Err(_) if self.public().exists() => Ok(input::public_key(&self.public())?.key),
            Err(error) => Err(about(
                &self.private,
                format_args!("there is no .pub file beside it, and {error}"),
            )),
        }
    }

    /// The key to certify. Our own is made if it is missing, and made anew if `krl` bans it.
    pub(crate) fn prepare(
        &self,
        place: &Place,
        profile: &mut Profile,
        krl: &Krl,
    ) -> Outcome<PublicKey> {
        if profile.key.is_some() {
            return self.public_key();
        }
        if is_taken(&self.private) {
            let key = self.public_key()?;
            if profile.made_key != Some(key.fingerprint()) || krl.check_key(&key).is_none() {
                return Ok(key);
            }
            output::notice("the key that login made is banned, so it makes another");
        }
        self.remove_if_made(profile)?;
        if is_taken(&self.public()) {
            let problem = "login did not write it; move it away, or name a key with --key";
            return Err(about(&self.public(), problem));
        }
        let key = PrivateKey::ed25519_from_seed(&Zeroizing::new(random_bytes()?))?;
        let public = key.public_key();
        profile.made_key = Some(public.fingerprint());
        place.save(profile)?;
        files::create_dir(&profile::ssh_dir()?, 0o700)?;
        files::write_atomic(&self.private, key.to_openssh()?.as_bytes(), 0o600)?;
        files::write_atomic(
            &self.public(),
            format!("{public} sshca\n").as_bytes(),
            0o644,
        )?;
        Ok(public.clone())
    }

    /// Removes each half that still holds the key that `login` made.
    pub(crate) fn remove_if_made(&self, profile: &Profile) -> Outcome {
        let is_made = |key: &PublicKey| profile.made_key == Some(key.fingerprint());
        let private = self.read_private().ok();
        let private = private.and_then(|file| PrivateKey::read(&file, None).ok());
        if private.is_some_and(|key| is_made(key.public_key())) {
            profile::remove(&self.private)?;
        }
        if input::public_key(&self.public()).is_ok_and(|file| is_made(&file.key)) {
            profile::remove(&self.public())?;
        }
        Ok(())
    }

    /// Refuses unless the certificate's place is empty or holds one that `login` got.
    pub(crate) fn check_certificate_is_ours(&self, profile: &Profile) -> Outcome {
        let path = self.certificate();
        if is_taken(&path) && !holds_ours(&path, profile) {
            let problem =
                "login did not write it and will not replace it; move it away, or use another key";
            return Err(about(&path, problem));
        }
        Ok(())
    }

    pub(crate) fn public(&self) -> PathBuf {
        self.with_suffix(".pub")
    }

    fn with_suffix(&self, suffix: &str) -> PathBuf {
        let mut path = self.private.clone().into_os_string();
        path.push(suffix);
        path.into()
    }
}

pub(crate) fn holds_ours(path: &Path, profile: &Profile) -> bool {
    let mut ours = profile.issued.iter();
    read_certificate(path).is_some_and(|found| ours.any(|issued| issued.certificate == found))
}

pub(crate) fn read_certificate(path: &Path) -> Option<Certificate> {
    keyfile::read_certificate(&files::read(path, keyfile::MAX_BYTES).ok()?).ok()
}

/// A link that leads nowhere is somebody's too.
pub(crate) fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}
