//! Whether anything keeps the host's trust current.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use sshca_system::files;

use super::report::Findings;
use crate::administration::programs::{self, FETCHER};

const UNITS: [&str; 2] = ["krl-fetcher.timer", "krl-fetcher-run.service"];
const CRON_DIRECTORIES: [&str; 5] = [
    "/etc/cron.d",
    "/etc/cron.hourly",
    "/etc/cron.daily",
    "/var/spool/cron",
    "/var/spool/cron/crontabs",
];
const MAX_BYTES: usize = 1024 * 1024;

pub(super) fn check(findings: &mut Findings) {
    match active_unit().or_else(daemon).or_else(cron_job) {
        Some(what) => findings.ok("schedule", format!("updates are fetched by {what}")),
        None => findings.warn(
            "schedule",
            "no systemd unit, `krl-fetcher run` or cron job fetches updates",
            "unless something else runs `krl-fetcher fetch`, revocations never reach this host",
            "run `systemctl enable --now krl-fetcher.timer`",
        ),
    }
}

fn active_unit() -> Option<String> {
    let is_active = |unit: &&str| {
        Command::new("systemctl")
            .args(["is-active", "--quiet", unit])
            .stderr(Stdio::null())
            .status()
            .is_ok_and(|status| status.success())
    };
    let has_systemd = Path::new("/run/systemd/system").is_dir();
    let units = has_systemd.then_some(UNITS)?;
    units.into_iter().find(is_active).map(str::to_owned)
}

fn daemon() -> Option<String> {
    let pid = programs::daemons().next()?;
    Some(format!("`{FETCHER} run` (process {pid})"))
}

fn cron_job() -> Option<String> {
    let fetches = |line: &str| {
        let line = line.split('#').next().unwrap_or_default();
        line.contains(FETCHER) && line.split_whitespace().any(|word| word == "fetch")
    };
    let tables = CRON_DIRECTORIES.into_iter().flat_map(entries);
    tables
        .chain([PathBuf::from("/etc/crontab")])
        .find(|path| text(path).is_some_and(|table| table.lines().any(fetches)))
        .map(|path| format!("cron, through {}", path.display()))
}

fn entries(directory: &str) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}

fn text(path: &Path) -> Option<String> {
    let bytes = files::read(path, MAX_BYTES).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
