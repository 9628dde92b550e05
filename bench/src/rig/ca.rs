//! A CA with a scratch directory, driven through sshca-cli.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{self, Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use sshca_formats::{Certificate, Fingerprint, Krl, SignedBundle};
use tempfile::TempDir;

use super::postgres::Postgres;
use super::process::{output, program};
use super::{History, KeyFiles, User, unused_name};
use crate::Result;

/// /tmp is often in memory, where durable writes cost nothing.
pub(super) const ON_DISK: &str = "/var/tmp";

pub(crate) struct Ca {
    pub(crate) pin: Fingerprint,
    pub(crate) directory: PathBuf,
    scratch: TempDir,
    database: Option<Postgres>,
}

impl Ca {
    pub(crate) fn init() -> Result<Self> {
        Self::init_at(None)
    }

    pub(crate) fn init_on_postgres() -> Result<Self> {
        Self::init()?.moved_to_postgres()
    }

    pub(crate) fn moved_to_postgres(self) -> Result<Self> {
        let ca = Self {
            database: Some(Postgres::start()?),
            ..self
        };
        ca.cli(&["move-ledger"])?;
        Ok(ca)
    }

    /// A CA in `directory` outlives this value.
    pub(super) fn init_at(directory: Option<&Path>) -> Result<Self> {
        Self::reach(directory, "init")
    }

    pub(super) fn open(directory: &Path) -> Result<Self> {
        Self::reach(Some(directory), "status")
    }

    pub(crate) fn with_history(self, history: History) -> Result<Self> {
        history.write(&self)?;
        self.flush_file_system()?;
        Ok(self)
    }

    /// The file of the only issuer's private key.
    pub(crate) fn issuer_key(&self) -> Result<PathBuf> {
        let mut keys = fs::read_dir(self.directory.join("keys"))?.flatten();
        let issuer = keys.find(|key| key.file_name().to_string_lossy().starts_with("issuer-"));
        Ok(issuer.ok_or("the CA has no issuer key")?.path())
    }

    /// `verb` is a command that prints the pin.
    fn reach(directory: Option<&Path>, verb: &str) -> Result<Self> {
        let scratch = tempfile::Builder::new()
            .prefix("sshca-bench.")
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(ON_DISK)?;
        let directory = path::absolute(directory.unwrap_or(&scratch.path().join("ca")))?;
        let mut cli = program("sshca-cli")?;
        cli.arg("--dir").arg(&directory).args(["--json", verb]);
        let told: Value = serde_json::from_str(&output(&mut cli)?)?;
        let pin = told["pin"].as_str().ok_or("the CA gave no pin")?.parse()?;
        Ok(Self {
            pin,
            directory,
            scratch,
            database: None,
        })
    }

    /// A certificate for a new key of `user`.
    pub(crate) fn sign(&self, user: &str) -> Result<Certificate> {
        self.generate_key(user)?;
        self.cli(&["sign", &format!("{user}.pub"), "--user", user])?;
        let line = fs::read_to_string(self.path(&format!("{user}-cert.pub")))?;
        Ok(Certificate::from_line(line.trim())?)
    }

    /// Signs a new key with further flags, and gives the name of its file.
    pub(super) fn sign_key_with(&self, user: &str, flags: &[&str]) -> Result<String> {
        let key = unused_name("key")?;
        self.generate_key(&key)?;
        self.cli(&[&["sign", &format!("{key}.pub"), "--user", user], flags].concat())?;
        Ok(key)
    }

    fn generate_key(&self, name: &str) -> Result<()> {
        let mut generate = Command::new("ssh-keygen");
        generate.args(["-q", "-t", "ed25519", "-N", "", "-C", name, "-f"]);
        output(generate.arg(self.path(name))).map(drop)
    }

    /// A certificate for a new key, when nobody needs the private key.
    pub(crate) fn sign_new_key(&self, user: &str) -> Result<Certificate> {
        let key = KeyFiles::new(1)?;
        output(&mut key.sshca_sign(self, user)?)?;
        Ok(key.take_certificates(self)?.pop().ok_or("no certificate")?)
    }

    pub(crate) fn revoke(&self, certificate: &Certificate) -> Result<()> {
        output(&mut self.revoke_command(certificate)?).map(drop)
    }

    pub(crate) fn revoke_command(&self, certificate: &Certificate) -> Result<Command> {
        let principals = &certificate.terms().principals;
        let user = principals.first().ok_or("no principal")?;
        let serial = certificate.serial().to_string();
        let mut command = self.command("sshca-cli")?;
        command.args(["revoke", "--user", user, "--serial", &serial]);
        Ok(command)
    }

    /// Both the KRL file and the signed bundle must list it.
    pub(crate) fn require_revoked(&self, certificate: &Certificate) -> Result<()> {
        let read = |name| fs::read(self.directory.join(name));
        let bundle = SignedBundle::parse(&read("bundle")?)?.verify(&self.pin)?;
        for krl in [bundle.krl, Krl::parse(&read("revoked_keys")?)?] {
            (krl.check_certificate(certificate)).ok_or("a revoked certificate is not listed")?;
        }
        Ok(())
    }

    /// The ledger must hold at least `count` active certificates.
    pub(crate) fn require_active(&self, count: usize) -> Result<()> {
        let mut list = self.command("sshca-cli")?;
        list.args(["--json", "list", "--all", "--status", "active"]);
        list.args(["--limit", "1", "--offset", &(count - 1).to_string()]);
        if !output(&mut list)?.contains("\"serial\"") {
            return Err(format!("the ledger has fewer than {count} active certificates").into());
        }
        Ok(())
    }

    /// The version of the policy that the signed bundle names.
    pub(crate) fn policy_in_bundle(&self) -> Result<u64> {
        let file = fs::read(self.directory.join("bundle"))?;
        let bundle = SignedBundle::parse(&file)?;
        bundle.verify(&self.pin)?;
        let named = bundle.policy()?.filter(|it| it.hash.is_some());
        Ok(named.ok_or("the bundle names no policy")?.version)
    }

    /// The secret of a link that signs `user` in with their groups.
    pub(crate) fn sign_in_link(&self, user: &User) -> Result<String> {
        let mut create = self.command("sshca-cli")?;
        create.args(["sign-in-link", "--user", &user.name]);
        create.args(user.groups.iter().map(|group| format!("--group={group}")));
        let link = output(&mut create)?;
        let (_, secret) = link.split_once('#').ok_or("the link has no secret")?;
        Ok(secret.to_owned())
    }

    /// Runs a script of sqlite3 on the ledger, from the directory `staging`.
    pub(super) fn sql(&self, script: &str, staging: &Path) -> Result<String> {
        fs::write(staging.join("script"), script)?;
        let mut sqlite = Command::new("sqlite3");
        sqlite.args(["-bail", "-init", "/dev/null"]);
        sqlite.arg(self.directory.join("ledger.db"));
        output(sqlite.arg(".read script").current_dir(staging))
    }

    /// Runs a script on the login history, in either engine.
    pub(crate) fn history_sql(&self, script: &str) -> Result<String> {
        let file = self.path("script");
        fs::write(&file, script)?;
        if let Some(server) = &self.database {
            return server.run_script(&file);
        }
        let mut sqlite = Command::new("sqlite3");
        sqlite.args(["-bail", "-init", "/dev/null"]);
        // The disk would still be freeing a log of gigabytes while the first searches are timed.
        sqlite.args(["-cmd", "PRAGMA journal_mode = OFF"]);
        sqlite.arg(self.directory.join("history.db"));
        let printed = output(sqlite.stdin(fs::File::open(file)?))?;
        Ok(printed.trim_start_matches("off").trim().to_owned())
    }

    pub(crate) fn flush_file_system(&self) -> Result<()> {
        output(Command::new("sync").arg("-f").arg(&self.directory)).map(drop)
    }

    pub(crate) fn cli(&self, arguments: &[&str]) -> Result<String> {
        output(self.command("sshca-cli")?.args(arguments))
    }

    /// sshca-cli or sshca-portal, pointed at this CA.
    pub(crate) fn command(&self, name: &str) -> Result<Command> {
        let mut command = program(name)?;
        command.current_dir(self.scratch.path());
        command.arg("--dir").arg(&self.directory);
        command.envs((self.database.iter()).map(|server| ("SSHCA_DATABASE", &server.url)));
        Ok(command)
    }

    /// A place in the scratch directory.
    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }
}
