//! A real `krl-fetcher run`, registered with the portal, with every file in the scratch directory.

use std::fs::{self, DirBuilder};
use std::net::SocketAddr;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use sshca_formats::{Certificate, Krl};

use super::process::{Process, output, program};
use super::{Ca, Meter, Portal, unused_name, wait_until};
use crate::Result;

/// How late an installed file may be noticed.
const LOOK_EVERY: Duration = Duration::from_millis(2);

pub(crate) struct Fetcher {
    pub(crate) process: Process,
    krl: PathBuf,
}

impl Fetcher {
    pub(crate) fn start(ca: &Ca, portal: &Portal, name: &str) -> Result<Self> {
        Self::start_at(ca, portal, portal.server.address, name)
    }

    pub(crate) fn start_behind(ca: &Ca, portal: &Portal, meter: &Meter) -> Result<Self> {
        Self::start_at(ca, portal, meter.address, &unused_name("metered")?)
    }

    /// Of the bundle that is installed.
    pub(crate) fn version(&self) -> Result<u64> {
        Ok(Krl::parse(&fs::read(&self.krl)?)?.version)
    }

    fn start_at(ca: &Ca, portal: &Portal, address: SocketAddr, name: &str) -> Result<Self> {
        let home = ca.path(name);
        DirBuilder::new().mode(0o700).create(&home)?;
        fs::write(home.join("join"), ca.cli(&["join-token", "create"])?)?;
        let fetcher = |verb| -> Result<_> {
            let mut command = program("krl-fetcher")?;
            command
                .arg("--config")
                .arg(home.join("host.toml"))
                .arg(verb);
            Ok(command)
        };
        let mut enroll = fetcher("enroll")?;
        match &portal.server.tls {
            Some(tls) => enroll
                .arg(format!("https://{address}"))
                .arg("--ca-file")
                .arg(&tls.certificate),
            None => enroll.arg(format!("http://{address}")),
        };
        enroll.args(["--pin", &ca.pin.to_string(), "--name", name]);
        for (flag, file) in [
            ("--join-token-file", "join"),
            ("--state-dir", "state"),
            ("--run-dir", "run"),
            ("--trusted-keys-path", "ca.pub"),
            ("--revoked-keys-path", "revoked_keys"),
        ] {
            enroll.arg(flag).arg(home.join(file));
        }
        output(&mut enroll)?;
        Ok(Self {
            process: Process::start(&mut fetcher("run")?, &home.join("log"))?,
            krl: home.join("revoked_keys"),
        })
    }

    /// When each one's file for sshd was first seen to revoke `certificate`.
    pub(crate) fn await_revocation(
        all: &[Self],
        certificate: &Certificate,
    ) -> Result<Vec<Instant>> {
        let mut pending: Vec<_> = all.iter().map(|fetcher| (&fetcher.krl, None)).collect();
        let mut times = Vec::new();
        wait_until("every fetcher has installed the KRL", LOOK_EVERY, || {
            for (path, read) in std::mem::take(&mut pending) {
                // A file is read only when it is new, to take little time from the fetchers.
                let file = fs::metadata(path)?;
                let found = Some((file.ino(), file.modified()?));
                if found != read
                    && Krl::parse(&fs::read(path)?)?
                        .check_certificate(certificate)
                        .is_some()
                {
                    times.push(Instant::now());
                } else {
                    pending.push((path, found));
                }
            }
            Ok(pending.is_empty())
        })?;
        Ok(times)
    }
}
