//! A file for the textfile collector of Prometheus's node exporter.

use std::path::Path;

use sshca_formats::text::printable;
use sshca_host::{Disk, DiskFault, HostConfig, Installer, Trust, UnsavedBundle};
use sshca_system::files::{self, FileError, StagedFile};
use sshca_system::now;

use crate::administration::status::{Stored, staleness};
use crate::enforcement::accounts::AccountsNote;
use crate::enforcement::logins::{self, Enforced};
use crate::enforcement::record::Record;
use crate::enforcement::{keeping, policy};
use crate::history;

const ENDED: &str = "sshca_logins_ended_total";
const MAX_BYTES: usize = 64 * 1024;

/// The lock is needed because `run` and `fetch` share the counter.
pub(crate) fn write(
    config: &HostConfig,
    enforced: &Enforced,
    stored: Option<&Stored>,
    _lock: &Installer,
) -> Result<(), FileError> {
    let path = config.metrics_path();
    let ended = ended_before(&path).saturating_add(enforced.ended.len() as u64);
    let text = gauges(config, enforced, stored)
        + &policy_gauges(config)
        + &account_gauges(config)
        + &history_metrics(config)
        + &disk_gauges(&Disk::survey(config))
        + &metric(
            ENDED,
            "counter",
            "Logins ended after a revocation, by the policy or by an administrator.",
            ended,
        );
    files::remove_stale_staged(&path);
    match StagedFile::unsynced(&path, text.as_bytes(), 0o644).and_then(StagedFile::commit) {
        Err(full) if full.is_disk_full() => {
            files::overwrite_text(&path, text.as_bytes()).map_err(|_| full)
        }
        written => written,
    }
}

/// None on a host that ignores the policy.
fn policy_gauges(config: &HostConfig) -> String {
    if config.policy.is_none() {
        return String::new();
    }
    let standing = policy::summary(config);
    known_gauges([
        (
            "policy_enforced",
            "Whether the policy is enforced, and not merely observed.",
            Some(config.enforces_policy().into()),
        ),
        (
            "policy_version",
            "The version of the policy in force.",
            standing.version,
        ),
        (
            "policy_revision",
            "Its revision, which also grows when a group or a label changes.",
            standing.revision,
        ),
        (
            "policy_problems",
            "Reasons why the policy is missing, behind or not wholly installed.",
            Some(standing.problems.len() as u64),
        ),
    ])
}

/// None on a host that makes no accounts.
fn account_gauges(config: &HostConfig) -> String {
    let note = AccountsNote::current(config);
    let count = |of: fn(&AccountsNote) -> usize| note.as_ref().map(|it| of(it) as u64);
    known_gauges([
        (
            "accounts_active",
            "Accounts that sshca made or adopted, and that can be used.",
            count(|it| it.active),
        ),
        (
            "accounts_disabled",
            "Those that it has disabled.",
            count(|it| it.disabled),
        ),
        (
            "account_warnings",
            "People who were skipped, and other things that need a decision.",
            count(|it| it.warnings.len()),
        ),
        (
            "account_faults",
            "Changes to accounts that failed in the last round.",
            count(|it| it.faults.len()),
        ),
    ])
}

fn history_metrics(config: &HostConfig) -> String {
    let history = history::summary(config);
    let upload = history.upload.as_ref();
    let help = "Gaps in the login history, where events were lost.";
    metric("sshca_history_gaps_total", "counter", help, history.gaps)
        + &known_gauges([
            (
                "history_recording",
                "Whether the login history can be written.",
                Some(history.fault.is_none().into()),
            ),
            (
                "history_backlog",
                "Events that the portal does not have yet.",
                upload.map(|it| it.backlog),
            ),
            (
                "history_upload_success",
                "Whether the last upload of the history succeeded.",
                upload.map(|it| it.error.is_none().into()),
            ),
            (
                "history_last_upload_timestamp_seconds",
                "When an upload last succeeded.",
                upload.and_then(|it| it.last_success),
            ),
        ])
}

fn disk_gauges(disks: &[Disk]) -> String {
    let gauge = |name: &str, help: &str, value: fn(&Disk) -> bool| {
        let mut text = format!("# HELP {name} {help}\n# TYPE {name} gauge\n");
        for disk in disks {
            let label = printable(&disk.mount_point.to_string_lossy())
                .replace('\\', "\\\\")
                .replace('"', "\\\"");
            text += &format!(
                "{name}{{mountpoint=\"{label}\"}} {}\n",
                u8::from(value(disk))
            );
        }
        text
    };
    gauge(
        "sshca_disk_full",
        "Whether a disk that sshca writes to is out of space or inodes.",
        |disk| matches!(disk.fault, Some(DiskFault::NoSpace | DiskFault::NoInodes)),
    ) + &gauge(
        "sshca_disk_failing",
        "Whether it is read-only, or full with no reserve left.",
        |disk| !disk.at_risk.is_empty(),
    )
}

fn gauges(config: &HostConfig, enforced: &Enforced, stored: Option<&Stored>) -> String {
    let record = Record::load(config).ok();
    let is_unconfirmed = record
        .as_ref()
        .is_some_and(|it| it.freshness.is_unconfirmed);
    let trust = Trust::load(config).ok();
    let trust = trust.map(|trust| (trust.version(), trust.generated_at()));
    let listed = logins::list(config).ok().map(|(listed, _)| listed);
    let count = |filter| Some(logins::count(listed.as_ref()?, filter) as u64);
    known_gauges([
        (
            "last_round_timestamp_seconds",
            "When this file was written.",
            Some(now()),
        ),
        (
            "fetch_success",
            "Whether the last fetch succeeded.",
            record
                .as_ref()
                .map(|record| record.last_error.is_none().into()),
        ),
        (
            "network_as_root",
            "Whether the last fetch had to use the network as root.",
            record.as_ref().map(|record| record.network_as_root.into()),
        ),
        (
            "fetch_last_success_timestamp_seconds",
            "When a fetch last succeeded.",
            record.and_then(|record| record.last_success),
        ),
        (
            "bundle_version",
            "The installed bundle's version.",
            trust.map(|(version, _)| version),
        ),
        (
            "bundle_generated_timestamp_seconds",
            "When the installed bundle was made.",
            trust.map(|(_, time)| time),
        ),
        (
            "bundle_stale",
            "Whether the installed bundle is too old, unconfirmed or unusable.",
            Some(
                trust
                    .is_none_or(|(_, time)| is_unconfirmed || staleness(config, time).is_some())
                    .into(),
            ),
        ),
        (
            "bundle_unsaved",
            "Whether the last update found no room on disk, and would not survive a reboot.",
            Some(UnsavedBundle::exists(config).into()),
        ),
        (
            "update_lost",
            "Whether an older update is in force than this host has had.",
            stored.map(|stored| stored.is_outdated.into()),
        ),
        (
            "sshd_files_differ",
            "Whether sshd's files differ from the installed bundle.",
            stored.map(|stored| stored.misplaced().next().is_some().into()),
        ),
        (
            "kept_revocations",
            "Revocations, bans and locks that this host enforces and its bundle lacks.",
            keeping::count(config),
        ),
        (
            "logins_open",
            "Certificate logins that have a process.",
            count(|_| true),
        ),
        (
            "logins_revoked",
            "Open logins whose certificate is revoked.",
            count(|login| login.revoked),
        ),
        (
            "login_ending_problems",
            "What went wrong with ending logins in the last round.",
            Some(enforced.problems.len() as u64),
        ),
    ])
}

/// What is not known is left out, rather than given as 0.
fn known_gauges<const N: usize>(gauges: [(&str, &str, Option<u64>); N]) -> String {
    gauges
        .into_iter()
        .filter_map(|(name, help, value)| {
            Some(metric(&format!("sshca_{name}"), "gauge", help, value?))
        })
        .collect()
}

fn metric(name: &str, kind: &str, help: &str, value: u64) -> String {
    format!("# HELP {name} {help}\n# TYPE {name} {kind}\n{name} {value}\n")
}

/// Prometheus copes with a counter that starts again, so a lost file is no fault.
fn ended_before(path: &Path) -> u64 {
    let bytes = files::read(path, MAX_BYTES).unwrap_or_default();
    String::from_utf8_lossy(&bytes)
        .lines()
        .find_map(|line| line.strip_prefix(ENDED)?.trim().parse().ok())
        .unwrap_or(0)
}
