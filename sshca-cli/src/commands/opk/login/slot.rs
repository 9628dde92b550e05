//! Where the key goes, and whether what is there may be replaced.

use std::path::{self, Path, PathBuf};

use sshca_formats::{Certificate, PrivateKey, PublicKey, Signer};
use sshca_openpubkey::PkToken;
use sshca_system::files::{self, StagedFile};

use super::provider::Choice;
use crate::{
    args::opk::{OpkKeyType, OpkLoginArgs},
    failure::{Failure, Outcome},
    input::{self, about},
    session::{
        keys::{KeyFiles, is_taken, read_certificate},
        profile,
    },
};

const MAX_CONFIG_BYTES: usize = 4 << 20;
/// `opkssh login --configure` puts the first in ~/.ssh/config, and keys in the second.
const INCLUDE: &str = "Include ~/.ssh/opkssh/config";
const KEY_DIR: &str = "opkssh";

/// The place of one key and its certificate.
pub(super) struct Slot {
    pub(super) files: KeyFiles,
}

impl Slot {
    pub(super) fn at(private: &Path) -> Outcome<Self> {
        let private = path::absolute(private)?;
        if private.to_str().is_none() {
            return Err(about(&private, "the name is not UTF-8; choose another"));
        }
        let files = KeyFiles { private };
        Ok(Self { files })
    }

    /// The first of opkssh's places that is empty or holds an OpenPubkey key.
    pub(super) fn choose(args: &OpkLoginArgs, provider: &Choice) -> Outcome<Self> {
        let mut in_the_way = Vec::new();
        for path in candidates(args, provider)? {
            let slot = Self::at(&path)?;
            match slot.occupant() {
                Ok(_) => return Ok(slot),
                Err(file) => in_the_way.push(file.display().to_string()),
            }
        }
        Err(Failure::new(format_args!(
            "{}: not from an OpenPubkey login, so it is never replaced; name another file with -i",
            in_the_way.join(", ")
        )))
    }

    /// The OpenPubkey key that is here, if any. The error is a file of somebody else's.
    pub(super) fn occupant(&self) -> Result<Option<PublicKey>, PathBuf> {
        let (private, public) = (&self.files.private, self.files.public());
        let certificate = self.files.certificate();
        let key = read_certificate(&certificate).filter(is_openpubkey);
        let key = key.map(|certificate| certificate.key().clone());
        let in_private = self.files.read_private().ok();
        let in_private = in_private.and_then(|file| PrivateKey::read(&file, None).ok());
        let in_public = public.is_file().then(|| input::public_key(&public).ok());
        for (path, found) in [
            (private, in_private.map(|key| key.public_key().clone())),
            (&public, in_public.flatten().map(|file| file.key)),
            (&certificate, key.clone()),
        ] {
            if is_taken(path) && (path.is_symlink() || found.is_none() || found != key) {
                return Err(path.clone());
            }
        }
        Ok(key)
    }

    pub(super) fn holds(&self, key: &PublicKey) -> bool {
        self.occupant()
            .is_ok_and(|found| found.as_ref() == Some(key))
    }

    /// The key is never there without its certificate, which is the proof that it may be replaced.
    pub(super) fn fill(&self, key: &PrivateKey, certificate: &Certificate) -> Outcome {
        let private = &self.files.private;
        let staged = StagedFile::new(private, key.to_openssh()?.as_bytes(), 0o600)?;
        self.remove_key()?;
        self.write_certificate(certificate)?;
        staged.commit()?;
        self.list_for_ssh(true)
    }

    /// Makes ~/.ssh if need be, and finds out before the sign-in whether the key can be written.
    pub(super) fn prepare(&self) -> Outcome {
        let private = &self.files.private;
        if let Some(dir) = private.parent() {
            files::create_dir(dir, 0o700)?;
        }
        Ok(files::check_replaceable(private)?)
    }

    /// It carries an ID token, so it is as private as the key. The comment is for opkssh.
    pub(super) fn write_certificate(&self, certificate: &Certificate) -> Outcome {
        let line = format!("{certificate} openpubkey\n");
        let path = self.files.certificate();
        Ok(files::write_atomic(&path, line.as_bytes(), 0o600)?)
    }

    pub(super) fn empty(&self) -> Outcome {
        self.remove_key()?;
        profile::remove(&self.files.certificate())?;
        self.list_for_ssh(false)
    }

    /// What marks its entries in ssh-agent.
    pub(super) fn agent_comment(&self) -> String {
        format!("sshca opk login {}", self.files.private.display())
    }

    fn remove_key(&self) -> Outcome {
        profile::remove(&self.files.private)?;
        profile::remove(&self.files.public())
    }

    /// Keeps opkssh's list of identities in step, for a key in its directory.
    fn list_for_ssh(&self, is_listed: bool) -> Outcome {
        let (private, dir) = (&self.files.private, profile::ssh_dir()?.join(KEY_DIR));
        let list = dir.join("config");
        if private.parent() != Some(&dir) {
            return Ok(());
        }
        let Some(before) = profile::read_if_present(&list, MAX_CONFIG_BYTES)? else {
            return Ok(());
        };
        let plain = format!("IdentityFile {}", private.display());
        let in_quotes = format!("IdentityFile \"{}\"", private.display());
        let entry = if private.to_string_lossy().contains(' ') {
            &in_quotes
        } else {
            &plain
        };
        let mut after = Vec::new();
        if is_listed {
            after.extend(format!("{entry}\n").bytes());
        }
        for line in before.split_inclusive(|byte| *byte == b'\n') {
            if ![plain.as_bytes(), in_quotes.as_bytes()].contains(&line.trim_ascii()) {
                after.extend(line);
            }
        }
        Ok(files::write_atomic(&list, &after, 0o600)?)
    }
}

/// Whether the key signed it, and its token commits to that very key.
fn is_openpubkey(certificate: &Certificate) -> bool {
    let key = certificate.key();
    let is_bound = |token: PkToken| {
        let cic = token.cic();
        cic.key() == key && token.unverified_text("nonce") == Some(&cic.commitment())
    };
    certificate.issuer() == key
        && PkToken::from_certificate(certificate).is_ok_and(is_bound)
        && certificate.verify_signature().is_ok()
}

fn candidates(args: &OpkLoginArgs, provider: &Choice) -> Outcome<Vec<PathBuf>> {
    if let Some(path) = &args.private_key_file {
        return Ok(vec![path.clone()]);
    }
    let ssh = profile::ssh_dir()?;
    let config = files::read(&ssh.join("config"), MAX_CONFIG_BYTES).unwrap_or_default();
    let config = String::from_utf8_lossy(&config);
    let dir = ssh.join(KEY_DIR);
    if config.lines().any(|line| line.trim() == INCLUDE) && dir.join("config").is_file() {
        return Ok(vec![dir.join(file_name(provider))]);
    }
    let names = match args.key_type {
        OpkKeyType::Ecdsa => ["id_ecdsa", "id_ecdsa_sk"],
        OpkKeyType::Ed25519 => ["id_ed25519", "id_ed25519_sk"],
    };
    Ok(names.map(|name| ssh.join(name)).into())
}

fn file_name(provider: &Choice) -> String {
    let issuer = provider.issuer.trim_start_matches("https://");
    let client: String = provider.client_id.chars().take(20).collect();
    let name = format!("{issuer}-{client}");
    let is_unfit = |c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c);
    let pieces = name.split(is_unfit).filter(|piece| !piece.is_empty());
    pieces.collect::<Vec<_>>().join("_")
}
