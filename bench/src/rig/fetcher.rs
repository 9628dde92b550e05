//! A real `krl-fetcher run`, registered with the portal, with every file in the scratch directory.

use std::collections::BTreeSet;
use std::fs::{self, DirBuilder, File};
use std::io::Write;
use std::net::SocketAddr;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use sshca_formats::{Certificate, Krl};

use super::company::Machine;
use super::process::{Process, output, program};
use super::{Ca, Meter, Portal, unused_name, wait_until};
use crate::Result;

/// How late an installed file may be noticed.
const LOOK_EVERY: Duration = Duration::from_millis(2);

pub(crate) struct Fetcher {
    pub(crate) process: Process,
    home: Home,
}

/// The directory that holds all of one fetcher's files.
pub(super) struct Home(PathBuf);

impl Fetcher {
    pub(crate) fn start(ca: &Ca, portal: &Portal, name: &str) -> Result<Self> {
        Self::run(register(ca, portal, portal.server.address, name, &[])?)
    }

    pub(crate) fn start_behind(ca: &Ca, portal: &Portal, meter: &Meter) -> Result<Self> {
        let name = unused_name("metered")?;
        Self::run(register(ca, portal, meter.address, &name, &[])?)
    }

    /// With the labels of `host`, and a name of its own.
    pub(crate) fn start_enforcing(ca: &Ca, portal: &Portal, host: &Machine) -> Result<Self> {
        let labels = host.own_labels().into_iter();
        let flags = Vec::from_iter(labels.map(|(key, value)| format!("--label={key}={value}")));
        Self::start_labelled(ca, portal, &flags)
    }

    /// It enforces the policy. `flags` are for its join token.
    pub(crate) fn start_labelled(ca: &Ca, portal: &Portal, flags: &[String]) -> Result<Self> {
        let name = unused_name("enforcing")?;
        let home = register(ca, portal, portal.server.address, &name, flags)?;
        home.enforce("")?;
        Self::run(home)
    }

    /// Of the bundle that is installed.
    pub(crate) fn version(&self) -> Result<u64> {
        Ok(Krl::parse(&fs::read(self.home.krl())?)?.version)
    }

    /// When each one's file for sshd was first seen to revoke `certificate`.
    pub(crate) fn await_revocation(
        all: &[Self],
        certificate: &Certificate,
    ) -> Result<Vec<Instant>> {
        let files = all.iter().map(|fetcher| fetcher.home.krl());
        await_files("every fetcher has installed the KRL", files, |path| {
            let krl = Krl::parse(&fs::read(path)?)?;
            Ok(krl.check_certificate(certificate).is_some())
        })
    }

    /// When each one's file for `account` was first seen to admit `user`, or not to.
    pub(crate) fn await_principal(
        all: &[Self],
        account: &str,
        user: &str,
        is_admitted: bool,
    ) -> Result<Vec<Instant>> {
        let files = all.iter().map(|it| it.home.principals().join(account));
        await_files("every fetcher has installed the policy", files, |path| {
            Ok(owners_in(&fs::read_to_string(path)?).contains(user) == is_admitted)
        })
    }

    fn run(home: Home) -> Result<Self> {
        let process = Process::start(&mut home.command("run")?, &home.0.join("log"))?;
        Ok(Self { process, home })
    }
}

impl Home {
    pub(super) fn new(ca: &Ca, name: &str) -> Result<Self> {
        DirBuilder::new().mode(0o700).create(ca.path(name))?;
        Ok(Self(ca.path(name)))
    }

    pub(super) fn command(&self, verb: &str) -> Result<Command> {
        let mut command = program("krl-fetcher")?;
        command.arg("--config").arg(self.0.join("host.toml"));
        command.arg(verb);
        Ok(command)
    }

    /// The caller adds the source.
    pub(super) fn enroll(&self, ca: &Ca, name: &str) -> Result<Command> {
        let mut enroll = self.command("enroll")?;
        enroll.args(["--pin", &ca.pin.to_string(), "--name", name]);
        for (flag, file) in [
            ("--state-dir", "state"),
            ("--run-dir", "run"),
            ("--trusted-keys-path", "ca.pub"),
            ("--revoked-keys-path", "revoked_keys"),
        ] {
            enroll.arg(flag).arg(self.0.join(file));
        }
        Ok(enroll)
    }

    /// What `setup --policy enforce` adds to host.toml. That command would also change sshd.
    pub(super) fn enforce(&self, labels: &str) -> Result<()> {
        let mut config = File::options()
            .append(true)
            .open(self.0.join("host.toml"))?;
        Ok(write!(config, "{labels}\n[policy]\nmode = \"enforce\"\n")?)
    }

    pub(super) fn principals(&self) -> PathBuf {
        self.0.join("principals")
    }

    fn krl(&self) -> PathBuf {
        self.0.join("revoked_keys")
    }
}

/// The users in an `AuthorizedPrincipalsFile`, whose lines end in `PREFIX:USER[:ACCOUNT]`.
pub(super) fn owners_in(file: &str) -> BTreeSet<String> {
    let principals = file.lines().filter_map(|line| line.rsplit(' ').next());
    let owners = principals.filter_map(|principal| principal.split(':').nth(1));
    owners.map(str::to_owned).collect()
}

fn register(
    ca: &Ca,
    portal: &Portal,
    address: SocketAddr,
    name: &str,
    token_flags: &[String],
) -> Result<Home> {
    let home = Home::new(ca, name)?;
    let (mut create, token) = (ca.command("sshca-cli")?, home.0.join("join"));
    create.args(["join-token", "create"]).args(token_flags);
    fs::write(&token, output(&mut create)?)?;
    let mut enroll = home.enroll(ca, name)?;
    match &portal.server.tls {
        Some(tls) => enroll
            .arg(format!("https://{address}"))
            .arg("--ca-file")
            .arg(&tls.certificate),
        None => enroll.arg(format!("http://{address}")),
    };
    output(enroll.arg("--join-token-file").arg(token))?;
    Ok(home)
}

/// When each file was first seen to be as wanted.
fn await_files(
    what: &str,
    files: impl Iterator<Item = PathBuf>,
    is_wanted: impl Fn(&Path) -> Result<bool>,
) -> Result<Vec<Instant>> {
    let mut pending: Vec<_> = files.map(|path| (path, None)).collect();
    let mut times = Vec::new();
    wait_until(what, LOOK_EVERY, || {
        for (path, read) in std::mem::take(&mut pending) {
            // A file is read only when it is new, to take little time from the fetchers.
            let file = fs::metadata(&path).ok();
            let found = file.map(|file| (file.ino(), file.mtime(), file.mtime_nsec()));
            if found != read && is_wanted(&path)? {
                times.push(Instant::now());
            } else {
                pending.push((path, found));
            }
        }
        Ok(pending.is_empty())
    })?;
    Ok(times)
}
