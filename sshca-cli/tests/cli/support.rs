//! A scratch CA, and ways to run sshca-cli and ssh-keygen on it.

use std::{
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

use crate::ledger::Ledger;

/// A scratch directory with a CA in `ca/`. Commands run in it, so files go by their bare names.
pub(crate) struct Ca {
    scratch: TempDir,
    pub(crate) ledger: Ledger,
}

impl Ca {
    pub(crate) fn new() -> Self {
        let ca = Self::uninitialised();
        ca.ok(&["init"]);
        ca
    }

    pub(crate) fn uninitialised() -> Self {
        let scratch = TempDir::new().unwrap();
        let ledger = Ledger::new(&scratch.path().join("ca"));
        Self { scratch, ledger }
    }

    /// Nothing is left of the CA, on either engine.
    pub(crate) fn lose(&self) {
        self.ledger.empty_database();
        std::fs::remove_dir_all(self.dir()).unwrap();
    }

    /// The ledger, or the note that stands in for it.
    pub(crate) fn ledger_file(&self) -> String {
        format!("ca/{}", self.ledger.file_name())
    }

    pub(crate) fn dir(&self) -> PathBuf {
        self.path("ca")
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Under caps on memory and processor time, which only a runaway would reach.
    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = self.tool("/usr/bin/prlimit", &["--data=671088640", "--cpu=300"]);
        command.arg(env!("CARGO_BIN_EXE_sshca-cli")).args(args);
        command.env("SSHCA_DIR", self.dir());
        command
    }

    /// Any program, run in the scratch directory.
    pub(crate) fn tool(&self, program: impl AsRef<Path>, args: &[&str]) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .args(args)
            .current_dir(self.scratch.path())
            .stdin(Stdio::null());
        command
            .env("HOME", self.scratch.path())
            .env_remove("XDG_DATA_HOME")
            .env_remove("SSH_AUTH_SOCK")
            .env_remove("SSHCA_PASSPHRASE_FILE")
            .env_remove("SSHCA_PIN_FILE")
            .env_remove("SSHCA_DATABASE")
            .envs(self.ledger.url().map(|url| ("SSHCA_DATABASE", url)))
            .env("TZ", "UTC");
        command
    }

    pub(crate) fn run(&self, args: &[&str]) -> Output {
        self.command(args).output().unwrap()
    }

    /// Standard output of a command that must succeed.
    pub(crate) fn ok(&self, args: &[&str]) -> String {
        succeeded(self.run(args))
    }

    /// Standard error of a command that must succeed.
    pub(crate) fn notices(&self, args: &[&str]) -> String {
        let output = self.run(args);
        let notices = String::from_utf8_lossy(&output.stderr).into_owned();
        succeeded(output);
        notices
    }

    pub(crate) fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.ok(&[args, &["--json"]].concat())).unwrap()
    }

    /// The command must exit 1, print no result, and give `reason`.
    #[track_caller]
    pub(crate) fn refuses(&self, args: &[&str], reason: &str) {
        let output = self.run(args);
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{args:?}: {stderr}");
        assert!(
            stderr.contains(reason),
            "{args:?}: expected {reason:?} in: {stderr}"
        );
        assert_eq!(String::from_utf8_lossy(&output.stdout), "");
    }

    pub(crate) fn ssh_keygen(&self, args: &[&str]) -> String {
        succeeded(self.tool("ssh-keygen", args).output().unwrap())
    }

    /// Makes an Ed25519 key with its name as its comment, and gives the public file's name.
    pub(crate) fn key(&self, name: &str) -> String {
        self.key_of_type(name, &["-t", "ed25519"])
    }

    pub(crate) fn key_of_type(&self, name: &str, type_args: &[&str]) -> String {
        self.ssh_keygen(&[&["-q", "-N", "", "-C", name, "-f", name], type_args].concat());
        format!("{name}.pub")
    }

    /// Signs a key for `user`, keeps a copy as `SERIAL.cert`, and gives the serial.
    pub(crate) fn sign(&self, key: &str, user: &str) -> String {
        let signed = self.json(&["sign", key, "--user", user]);
        let serial = signed["serial"].as_str().unwrap();
        self.write(
            &format!("{serial}.cert"),
            signed["certificate"].as_str().unwrap(),
        );
        serial.to_owned()
    }

    pub(crate) fn status_of(&self, serial: &str) -> String {
        self.json(&["show", serial])["status"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// What `ssh-keygen -Q` says of a file under the CA's `revoked_keys`.
    pub(crate) fn openssh_finds_revoked(&self, file: &str) -> bool {
        let output = self
            .tool("ssh-keygen", &["-Q", "-f", "ca/revoked_keys", file])
            .output()
            .unwrap();
        let verdict = String::from_utf8_lossy(&output.stdout);
        assert!(
            verdict.ends_with("REVOKED\n") || verdict.ends_with("ok\n"),
            "{output:?}"
        );
        verdict.ends_with("REVOKED\n")
    }
}

#[track_caller]
pub(crate) fn succeeded(output: Output) -> String {
    assert!(
        output.status.success(),
        "{}: {}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}
