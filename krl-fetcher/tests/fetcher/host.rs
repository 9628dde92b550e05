//! A host under /run/host, and the fetcher run on it.

use std::fs;
use std::process::{Command, Output};

use serde_json::Value;

use crate::ca::{Ca, Edition};
use crate::sandbox::{FETCHER, shell};
use crate::server::Server;

pub(crate) const CONFIG: &str = "/run/host/etc/host.toml";
pub(crate) const BUNDLE: &str = "/run/host/state/bundle";
pub(crate) const RECORD: &str = "/run/host/state/fetch.json";
pub(crate) const KRL: &str = "/run/host/ssh/revoked_keys";
pub(crate) const KEYS: &str = "/run/host/ssh/ca.pub";
pub(crate) const MIRROR: &str = "/run/mirror";

pub(crate) struct Run(pub(crate) Output);

impl Run {
    #[track_caller]
    pub(crate) fn succeeds(self) -> Self {
        assert!(self.0.status.success(), "{:?}", self.0);
        self
    }

    #[track_caller]
    pub(crate) fn exits(self, code: i32, reason: &str) -> Self {
        assert_eq!(self.0.status.code(), Some(code), "{:?}", self.0);
        assert!(
            self.stderr().contains(reason),
            "no {reason:?} in {:?}",
            self.0
        );
        self
    }

    pub(crate) fn stdout(&self) -> String {
        String::from_utf8_lossy(&self.0.stdout).into_owned()
    }

    pub(crate) fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_slice(&self.0.stdout).unwrap()
    }
}

/// Runs the fetcher behind `wrapper`, a command such as env or strace. Both are split at spaces.
pub(crate) fn fetcher_under(wrapper: &str, arguments: &str) -> Run {
    let output = Command::new("env")
        .env_clear()
        .env("PATH", "/usr/bin:/bin")
        .args(wrapper.split_whitespace())
        .args([FETCHER, "--config", CONFIG])
        .args(arguments.split_whitespace())
        .output();
    Run(output.unwrap())
}

pub(crate) fn fetcher(arguments: &str) -> Run {
    fetcher_under("", arguments)
}

pub(crate) fn enroll_arguments(source: &str, ca: &Ca) -> String {
    format!(
        "enroll {source} --pin {} --name web1 --state-dir /run/host/state --run-dir /run/host/run \
         --trusted-keys-path {KEYS} --revoked-keys-path {KRL}",
        ca.pin()
    )
}

pub(crate) fn enroll(source: &str, ca: &Ca, more: &str) -> Run {
    fetcher(&format!("{} {more}", enroll_arguments(source, ca)))
}

/// Enrols with a directory that offers version 10.
pub(crate) fn enrolled_by_directory() -> Ca {
    let ca = Ca::new(1);
    publish(&ca.edition(10).bundle);
    enroll(MIRROR, &ca, "").succeeds();
    assert_installed(&ca.edition(10));
    ca
}

/// Enrols with a server that offers version 10.
pub(crate) fn enrolled_by_http() -> (Ca, Server) {
    let (ca, server) = (Ca::new(1), Server::http());
    server.serve(&ca.edition(10).bundle);
    enroll(&server.url, &ca, "").succeeds();
    assert_installed(&ca.edition(10));
    server.take_requests();
    (ca, server)
}

pub(crate) fn publish(bundle: &[u8]) {
    fs::create_dir_all("/run/mirror/ssh").unwrap();
    fs::write("/run/mirror/new", bundle).unwrap();
    fs::rename("/run/mirror/new", "/run/mirror/ssh/bundle").unwrap();
}

#[track_caller]
pub(crate) fn assert_installed(edition: &Edition) {
    for (path, content) in [
        (BUNDLE, &edition.bundle),
        (KRL, &edition.krl),
        (KEYS, &edition.keys),
    ] {
        assert!(
            fs::read(path).unwrap() == *content,
            "{path} has other content"
        );
    }
}

#[track_caller]
pub(crate) fn assert_no_stray_files() {
    assert_eq!(
        shell("find /run/host -type f ! -path '*/history/*' ! -path '*/.reserve-for-*' | sort")
            .lines()
            .collect::<Vec<_>>(),
        [
            CONFIG,
            KEYS,
            KRL,
            BUNDLE,
            RECORD,
            "/run/host/state/fetch.lock",
            "/run/host/state/sshca.prom"
        ]
    );
}
