//! Keeping what is served in step with the ledger, whoever changed that.

mod alarm;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use sshca_authority::{Authority, BackupError, BundleState, Error, HostFiles, Policies, Recovery};
use tokio::sync::watch;

use self::alarm::RollbackAlarm;
use super::Trust;
use crate::metrics::Metrics;

/// Superseding ends no login, so it can share a bundle and spare the fleet a fetch each time.
const GATHERING: Duration = Duration::from_secs(30);
/// In a rush of sign-ins, changes of groups share a policy document and spare the fleet a fetch each.
const BETWEEN_POLICIES: Duration = Duration::from_millis(250);

const RETRY_AFTER: Duration = Duration::from_secs(2);
/// A writer that has not looked at the ledger for this long is waiting for a lock or a disk.
const STUCK_AFTER: Duration = Duration::from_secs(30);
/// In seconds. Hosts warn of a bundle that is dated further ahead than this.
const TOLERATED_SKEW: u64 = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Health {
    Ok,
    LedgerUnavailable,
    BundleUnsigned,
    AwaitsMerge,
}

pub(super) struct Report {
    health: Health,
    at: Instant,
}

pub(super) struct Upkeep {
    trust: watch::Sender<Arc<Trust>>,
    report: watch::Sender<Report>,
    metrics: Metrics,
    refresh: Duration,
    /// Where the ledger stood when `trust` was read from it.
    loaded: BundleState,
    /// When that version appeared, by this node's clock. Its own date may be of another clock.
    appeared_at: u64,
    /// The tag of the issuers that this node last replaced only because of the time.
    outlived_issuers: Option<String>,
    behind_since: Option<Instant>,
    failed_at: Option<Instant>,
    /// Other nodes sign bundles too, and do not write this one's directory.
    is_shared: bool,
    directory_is_behind: bool,
    alarm: RollbackAlarm,
    /// Whether the policy document was behind at the last look.
    pub(super) policy_waits: bool,
    policy_signed_at: Option<Instant>,
}

impl Health {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::LedgerUnavailable => "ledger-unavailable",
            Self::BundleUnsigned => "bundle-unsigned",
            Self::AwaitsMerge => "awaits-merge",
        }
    }
}

/// Those that must not wait, apart from the policy's.
pub(super) fn urgent_changes(state: BundleState) -> u64 {
    state.pressing_changes.saturating_sub(state.policy_changes)
}

impl Report {
    pub(super) fn health(&self) -> Health {
        match self.at.elapsed() < STUCK_AFTER {
            true => self.health,
            false => Health::LedgerUnavailable,
        }
    }
}

impl Upkeep {
    pub(super) fn new(
        files: HostFiles,
        health: Health,
        is_shared: bool,
        refresh: Duration,
        metrics: Metrics,
    ) -> Self {
        Self {
            loaded: files.state,
            appeared_at: files.state.generated_at,
            outlived_issuers: None,
            trust: watch::Sender::new(Arc::new(files.into())),
            report: watch::Sender::new(Report {
                health,
                at: Instant::now(),
            }),
            metrics,
            refresh,
            behind_since: None,
            failed_at: None,
            is_shared,
            directory_is_behind: is_shared,
            alarm: RollbackAlarm::default(),
            policy_waits: false,
            policy_signed_at: None,
        }
    }

    pub(super) fn subscribe(&self) -> (watch::Receiver<Arc<Trust>>, watch::Receiver<Report>) {
        (self.trust.subscribe(), self.report.subscribe())
    }

    /// Does whatever has fallen due. When nothing has, it costs a few small reads.
    pub(super) fn tick(&mut self, ca: Result<&Authority, Error>) {
        let (health, cause) = match ca.and_then(|ca| self.catch_up(ca)) {
            Ok(()) if self.loaded.awaits_merge_since.is_some() => (Health::AwaitsMerge, None),
            Ok(()) if self.failed_at.is_some() => (Health::BundleUnsigned, None),
            Ok(()) => (Health::Ok, None),
            Err(cause) if self.failed_at.is_some() => (Health::BundleUnsigned, Some(cause)),
            Err(cause) => (Health::LedgerUnavailable, Some(cause)),
        };
        let at = Instant::now();
        if self.report.send_replace(Report { health, at }).health == health {
            return;
        }
        let (status, cause) = (health.as_str(), cause.map(|cause| cause.to_string()));
        match health {
            Health::Ok => tracing::info!(status, "the CA is in order again"),
            _ => tracing::error!(status, cause, "the CA needs attention"),
        }
    }

    /// Signs all that the bundle lacks, and serves it. It fails if hosts cannot get it. The policy
    /// document is left to the next tick, so that no revocation waits for it.
    pub(super) fn publish(&mut self, ca: &Authority) -> Result<(), Error> {
        let synced = Policies::of(ca).sync_without_policy();
        self.serve_after(ca, synced)?;
        match self.loaded.awaits_merge_since {
            Some(time) => Err(Error::BundleUnsigned(Box::new(
                BackupError::AwaitsMerge(time).into(),
            ))),
            None => {
                // Now, since the caller's next request may name a new issuer. Hosts have the
                // bundle whether or not this fails, and a tick tries again.
                let _ = self.note_served(ca, self.loaded.served_version);
                Ok(())
            }
        }
    }

    fn catch_up(&mut self, ca: &Authority) -> Result<(), Error> {
        Recovery::of(ca).check_directory()?;
        self.check_served(ca)?;
        self.alarm.update(ca, &self.metrics)?;
        let state = ca.bundle_state()?;
        let identity = |of: &BundleState| (of.version, of.generated_at, of.awaits_merge_since);
        if identity(&state) != identity(&self.loaded) || self.directory_is_behind {
            self.load(ca)?;
            self.tend_directory(ca)?;
        }
        if state.awaits_merge_since.is_some() {
            return Ok(());
        }
        let due = self.undisputed(state);
        let gathered = due.is_behind
            && self.behind_since.get_or_insert_with(Instant::now).elapsed() >= GATHERING;
        // A date far ahead comes from a clock that has since been put right.
        let is_old = sshca_system::now().abs_diff(self.appeared_at) >= self.refresh.as_secs();
        self.policy_waits = state.policy_changes > 0;
        let has_rested = self
            .policy_signed_at
            .is_none_or(|at| at.elapsed() >= BETWEEN_POLICIES);
        let is_urgent = urgent_changes(due) > 0;
        let is_pressing = is_urgent || (self.policy_waits && has_rested);
        if !(is_pressing || gathered || is_old) {
            self.failed_at = None;
        } else if self.failed_at.is_none_or(|at| at.elapsed() >= RETRY_AFTER) {
            let signed = match state.is_behind {
                true if is_urgent => Policies::of(ca).sync_without_policy(),
                true => {
                    let synced = ca.sync();
                    self.policy_signed_at = Some(Instant::now()).filter(|_| self.policy_waits);
                    synced
                }
                false => ca.renew_bundle(state.version),
            };
            let issuers = self.trust.borrow().ca_keys.etag.clone();
            self.serve_after(ca, signed)?;
            if state != state.apart_from_the_clock() {
                self.outlived_issuers = Some(issuers);
            }
        }
        self.note_served(ca, state.served_version)
    }

    /// Nodes whose clocks differ disagree for a while on whether a retired issuer's trust has
    /// ended. Each has its say once, or they would overrule each other without end.
    fn undisputed(&mut self, state: BundleState) -> BundleState {
        if self.outlived_issuers.as_ref() != Some(&self.trust.borrow().ca_keys.etag) {
            return state;
        }
        let apart = state.apart_from_the_clock();
        if apart == state {
            self.outlived_issuers = None;
        }
        apart
    }

    fn check_served(&self, ca: &Authority) -> Result<(), Error> {
        let served = Arc::clone(&self.trust.borrow());
        Recovery::of(ca).check_served(&served.bundle.bytes)
    }

    fn note_served(&self, ca: &Authority, noted: Option<u64>) -> Result<(), Error> {
        match noted < Some(self.loaded.version) {
            true => ca.note_served(self.loaded.version),
            false => Ok(()),
        }
    }

    /// The directory's bundle is what this node serves if it starts without its database.
    fn tend_directory(&mut self, ca: &Authority) -> Result<(), Error> {
        if !self.directory_is_behind {
            return Ok(());
        }
        match ca.keep_host_files() {
            Err(cause @ Error::Database(_)) => return Err(cause),
            Err(cause) => tracing::warn!(%cause, "the CA's own files are behind"),
            Ok(()) => {}
        }
        for cause in ca.missing_keys()? {
            tracing::warn!(%cause, "one of the CA's keys cannot be used at present");
        }
        self.directory_is_behind = false;
        Ok(())
    }

    /// Even a failure can have brought the KRL forward.
    fn serve_after(&mut self, ca: &Authority, signed: Result<(), Error>) -> Result<(), Error> {
        let before = self.loaded.version;
        self.load(ca)?;
        self.failed_at = None;
        match signed {
            Err(cause) if self.loaded.version != before && !self.loaded.is_behind => {
                tracing::warn!(%cause, "the bundle is served, but the CA's own files are behind");
                Ok(())
            }
            Err(cause) => {
                self.failed_at = Some(Instant::now());
                self.metrics.count("bundle", "failed");
                Err(cause)
            }
            Ok(()) => Ok(()),
        }
    }

    fn load(&mut self, ca: &Authority) -> Result<(), Error> {
        let files = ca.host_files()?;
        // After the read, so that a ledger which went back in time before it does not go unnoticed.
        self.check_served(ca)?;
        if files.state.awaits_merge_since.is_none() && Recovery::of(ca).awaits_bundle()? {
            return Ok(());
        }
        if files.state.version != self.loaded.version {
            self.behind_since = None;
            self.date(files.state);
        }
        self.loaded = files.state;
        let trust = Trust::from(files);
        // Every waiting host wakes at a send.
        if trust != **self.trust.borrow() {
            tracing::info!(version = trust.version, "the bundle changed");
            self.metrics.count("bundle", "changed");
            self.trust.send_replace(Arc::new(trust));
            self.directory_is_behind = self.is_shared;
        }
        Ok(())
    }

    fn date(&mut self, arrived: BundleState) {
        if arrived.version < self.loaded.version {
            self.appeared_at = arrived.generated_at;
            return;
        }
        let (now, was_following) = (sshca_system::now(), self.report.borrow().health());
        self.appeared_at = now;
        let seconds = now.abs_diff(arrived.generated_at);
        if seconds > TOLERATED_SKEW && was_following == Health::Ok {
            tracing::warn!(
                seconds,
                "a new bundle's date is far from this node's time; check the clocks of all nodes"
            );
        }
    }

    #[cfg(test)]
    pub(super) fn pretend_gathered_for(&mut self, time: Duration) {
        self.behind_since = self.behind_since.map(|since| since - time);
    }
}
