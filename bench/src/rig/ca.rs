//! A new CA in a scratch directory, driven through sshca-cli.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use sshca_formats::{Certificate, Fingerprint};
use tempfile::TempDir;

use super::process::{output, program};
use crate::Result;

/// /tmp is often in memory, where durable writes cost nothing.
const ON_DISK: &str = "/var/tmp";

pub(crate) struct Ca {
    pub(crate) pin: Fingerprint,
    scratch: TempDir,
}

impl Ca {
    pub(crate) fn init() -> Result<Self> {
        let scratch = tempfile::Builder::new()
            .prefix("sshca-bench.")
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(ON_DISK)?;
        let mut init = program("sshca-cli")?;
        init.arg("--dir").arg(scratch.path().join("ca"));
        let made: Value = serde_json::from_str(&output(init.args(["--json", "init"]))?)?;
        let pin = made["pin"].as_str().ok_or("init gave no pin")?.parse()?;
        Ok(Self { pin, scratch })
    }

    /// A certificate for a new key of `user`.
    pub(crate) fn sign(&self, user: &str) -> Result<Certificate> {
        let mut generate = Command::new("ssh-keygen");
        generate.args(["-q", "-t", "ed25519", "-N", "", "-C", user, "-f"]);
        output(generate.arg(self.path(user)))?;
        self.cli(&["sign", &format!("{user}.pub"), "--user", user])?;
        let line = fs::read_to_string(self.path(&format!("{user}-cert.pub")))?;
        Ok(Certificate::from_line(line.trim())?)
    }

    pub(crate) fn revoke(&self, certificate: &Certificate) -> Result<()> {
        let user = certificate
            .terms()
            .principals
            .first()
            .ok_or("no principal")?;
        let serial = certificate.serial().to_string();
        self.cli(&["revoke", "--user", user, "--serial", &serial])?;
        Ok(())
    }

    pub(super) fn cli(&self, arguments: &[&str]) -> Result<String> {
        output(self.command("sshca-cli")?.args(arguments))
    }

    /// sshca-cli or sshca-portal, pointed at this CA.
    pub(super) fn command(&self, name: &str) -> Result<Command> {
        let mut command = program(name)?;
        command.current_dir(self.scratch.path());
        command.arg("--dir").arg(self.path("ca"));
        Ok(command)
    }

    /// A place in the scratch directory.
    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }
}
