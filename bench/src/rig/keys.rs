//! Many Ed25519 keys, without a process for each, and the check of their certificates.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};

use sha2::{Digest, Sha256};
use sshca_formats::{Certificate, PrivateKey, PublicKey, Signer};
use tempfile::TempDir;

use super::{Ca, now};
use crate::Result;

/// Public key files that no CA has seen, each with a comment of its own.
pub(crate) struct KeyFiles {
    keys: Vec<(String, PublicKey)>,
    directory: TempDir,
}

/// Anybody can work out the private half, so it is for scratch CAs only.
pub(super) fn public_key(number: u64) -> Result<PublicKey> {
    let seed = Sha256::digest(number.to_be_bytes()).into();
    Ok(PrivateKey::ed25519_from_seed(&seed)?.public_key().clone())
}

/// A number that neither this run nor an earlier one on the same old CA has had.
pub(super) fn unused_number() -> Result<u64> {
    static TAKEN: AtomicU64 = AtomicU64::new(0);
    Ok((now()? << 24) + TAKEN.fetch_add(1, Ordering::Relaxed))
}

/// The same, for a user or a host.
pub(crate) fn unused_name(prefix: &str) -> Result<String> {
    Ok(format!("{prefix}{:x}", unused_number()?))
}

impl KeyFiles {
    pub(crate) fn new(count: usize) -> Result<Self> {
        let directory = tempfile::tempdir_in(super::ca::ON_DISK)?;
        let keys = (0..count).map(|_| {
            let number = unused_number()?;
            let (name, key) = (format!("{number:x}"), public_key(number)?);
            let file = directory.path().join(format!("{name}.pub"));
            fs::write(file, format!("{key} {name}\n"))?;
            Ok((name, key))
        });
        let keys = keys.collect::<Result<_>>()?;
        Ok(Self { keys, directory })
    }

    pub(crate) fn sshca_sign(&self, ca: &Ca, user: &str) -> Result<Command> {
        let mut command = ca.command("sshca-cli")?;
        command.args(["sign", "--user", user]);
        Ok(self.given_to(command))
    }

    /// With the issuer key of `ca`, and the terms that sshca-cli has by default.
    pub(crate) fn ssh_keygen_sign(&self, ca: &Ca, user: &str) -> Result<Command> {
        let mut command = Command::new("ssh-keygen");
        command.arg("-s").arg(ca.issuer_key()?);
        command.args(["-I", user, "-n", user, "-V", "-5m:+30d", "-z", "+1"]);
        Ok(self.given_to(command))
    }

    /// Removes the certificates, each of which must be by `ca` and for its key.
    pub(crate) fn take_certificates(&self, ca: &Ca) -> Result<Vec<Certificate>> {
        let issuer = PrivateKey::from_openssh(&fs::read(ca.issuer_key()?)?)?;
        let taken = self.keys.iter().map(|(name, key)| {
            let file: PathBuf = self.directory.path().join(format!("{name}-cert.pub"));
            let certificate = Certificate::from_line(fs::read_to_string(&file)?.trim())?;
            certificate.verify_signature()?;
            if certificate.key() != key || certificate.issuer() != issuer.public_key() {
                return Err(format!("{} has the wrong key or issuer", file.display()).into());
            }
            fs::remove_file(file)?;
            Ok(certificate)
        });
        taken.collect()
    }

    fn given_to(&self, mut command: Command) -> Command {
        command.current_dir(&self.directory);
        command.args(self.keys.iter().map(|(name, _)| format!("{name}.pub")));
        command
    }
}
