//! Telling sshca-portal which bundle and policy this host has installed.

use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use std::{io, thread};

use sshca_client::llng::{AccountsReport, PolicyReport};
use sshca_host::{HostConfig, SourceKind, Trust, sshd_krl};

use super::heartbeat::confirm_refusal;
use super::{Portal, PortalError, keep_alive};
use crate::enforcement::accounts::AccountsNote;
use crate::enforcement::policy;
use crate::jitter::shortened;
use crate::output;

/// The portal shows a report as the host's last contact.
const REPEAT_AFTER: Duration = Duration::from_secs(60);
const RETRY_AFTER: Duration = Duration::from_secs(5);
/// A new bundle wakes the whole fleet, and the first hosts' reports must not delay the last hosts.
const SPREAD: Duration = Duration::from_secs(1);
const MAX_PROBLEM_CHARS: usize = 500;
/// The portal keeps no more.
const MAX_ACCOUNT_PROBLEMS: usize = 20;

/// Reports and sends heartbeats in the background, so that a slow portal delays no revocation.
pub(crate) struct Reporter(Sender<Round>);

/// The settings of a round, and the version that it left installed unless it failed.
type Round = (HostConfig, Option<u64>);

/// Call it once the bundle is installed. A failure is only a warning.
pub(crate) fn report(config_path: &Path, config: &HostConfig, installed: u64) {
    if let Some(version) = version_to_report(config, installed) {
        send(config_path, config, version, policy_report(config).as_ref());
    }
}

/// For a command that has changed the host, so that `policy status` need not wait for the next fetch.
pub(crate) fn report_now(config_path: &Path, config: &HostConfig) {
    if let Ok(trust) = Trust::load(config) {
        report(config_path, config, trust.version());
    }
}

/// `revoke --wait` believes the report, so it goes by sshd's KRL, which a full disk can hold back.
fn version_to_report(config: &HostConfig, installed: u64) -> Option<u64> {
    if config.portal.is_none() || config.source_kind != SourceKind::Bundle {
        return None;
    }
    Some(sshd_krl(config)?.version).filter(|version| *version <= installed)
}

fn policy_report(config: &HostConfig) -> Option<PolicyReport> {
    let mut report = PolicyReport::default();
    report.mode = config.policy.as_ref()?.mode.to_string();
    let standing = policy::summary(config);
    report.version = standing.version.map(|it| it.to_string());
    report.revision = standing.revision.map(|it| it.to_string());
    let problem = standing.problems.first();
    let cut = |text: &String| text.chars().take(MAX_PROBLEM_CHARS).collect();
    report.problem = problem.map(cut);
    report.accounts = AccountsNote::current(config).map(|note| {
        let mut accounts = AccountsReport::default();
        (accounts.active, accounts.disabled) = (note.active, note.disabled);
        accounts.problem_count = note.problems().count();
        accounts.problems = note
            .problems()
            .take(MAX_ACCOUNT_PROBLEMS)
            .map(cut)
            .collect();
        accounts
    });
    Some(report)
}

/// Says whether the portal has it.
fn send(
    config_path: &Path,
    config: &HostConfig,
    version: u64,
    policy: Option<&PolicyReport>,
) -> bool {
    let authorizes = config.portal.as_ref().is_some_and(|it| it.authorize);
    let sent = Portal::open(config).and_then(|portal| {
        portal.with_access(|access, limit| {
            (portal.client).report_host(access, version, authorizes, policy, limit)
        })
    });
    if matches!(sent, Err(PortalError::Refused(_))) {
        confirm_refusal(config_path, config);
    }
    sent.inspect_err(|error| output::warn(&format!("cannot report the bundle's version: {error}")))
        .is_ok()
}

impl Reporter {
    pub(crate) fn start(config_path: &Path) -> io::Result<Self> {
        let (sender, rounds) = mpsc::channel();
        let path = config_path.to_owned();
        thread::Builder::new().spawn(move || follow(&path, &rounds))?;
        Ok(Self(sender))
    }

    pub(crate) fn round_ended(&self, config: &HostConfig, version: Option<u64>) {
        if config.portal.is_some() {
            let version = version.and_then(|installed| version_to_report(config, installed));
            let _ = self.0.send((config.clone(), version));
        }
    }
}

fn follow(config_path: &Path, rounds: &Receiver<Round>) {
    let mut reported: Option<((HostConfig, u64), Instant)> = None;
    let mut reported_policy = None;
    let mut retry = None;
    loop {
        let (round, is_retry) = match (rounds.recv_timeout(RETRY_AFTER), retry.take()) {
            (Ok((config, None)), owed) => {
                keep_alive(config_path, &config);
                // Rounds can fail faster than heartbeats, and must not pile up.
                match latest_success(rounds) {
                    Some(round) => (round, false),
                    None => {
                        retry = owed;
                        continue;
                    }
                }
            }
            (Ok((config, Some(version))), _) => {
                let round = (config, version);
                if reported
                    .as_ref()
                    .is_some_and(|((_, known), _)| *known != round.1)
                {
                    thread::sleep(shortened(SPREAD, 0.5));
                }
                (latest_success(rounds).unwrap_or(round), false)
            }
            (Err(RecvTimeoutError::Timeout), Some(round)) => (round, true),
            (Err(RecvTimeoutError::Timeout), None) => continue,
            (Err(RecvTimeoutError::Disconnected), _) => return,
        };
        let is_known = |(known, at): &(_, Instant)| *known == round && at.elapsed() < REPEAT_AFTER;
        let policy = policy_report(&round.0);
        if !reported.as_ref().is_some_and(is_known) || policy != reported_policy {
            if send(config_path, &round.0, round.1, policy.as_ref()) {
                reported_policy = policy;
                reported = Some((round.clone(), Instant::now()));
            } else if !is_retry {
                retry = Some(round.clone());
            }
        }
        keep_alive(config_path, &round.0);
    }
}

/// Empties the queue.
fn latest_success(rounds: &Receiver<Round>) -> Option<(HostConfig, u64)> {
    let queued = rounds.try_iter();
    queued
        .filter_map(|(config, version)| Some((config, version?)))
        .last()
}
