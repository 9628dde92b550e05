//! What a ledger lost when it went back in time, and what came back.

use serde::{Deserialize, Serialize};
use sshca_formats::{
    AuditHead, Fingerprint,
    json::{decimal, optional_decimal, timestamp},
    text::printable,
    time::format_time,
};

/// How far a ledger has come.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) audit_head: AuditHead,
    pub(crate) version: u64,
    /// Where the present unbroken run of issued serials began.
    pub(crate) run_start: u64,
    pub(crate) next_serial: u64,
}

/// What a bundle brought back, and what it shows that cannot be brought back.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Merged {
    /// The bundle's version.
    #[serde(with = "decimal")]
    pub bundle_version: u64,
    /// False if this CA's own history has the bundle, which then can teach it nothing.
    pub is_later: bool,
    /// Records whose logins now end.
    pub revoked: u64,
    /// Records that are now superseded.
    pub superseded: u64,
    /// Keys that are now banned.
    pub banned_keys: u64,
    /// Users who are now locked.
    pub locked_users: Vec<String>,
    /// Locks of names that this CA has never seen. They hold, but it cannot list them by name.
    pub nameless_locks: u64,
    /// Issuers that are now revoked.
    pub revoked_issuers: Vec<Fingerprint>,
    /// Issuers made after the backup. Hosts stop trusting them with the next bundle.
    pub lost_issuers: Vec<Fingerprint>,
    /// Issuers and token keys that the bundle no longer lists, and that this CA still does.
    pub revived_keys: Vec<Fingerprint>,
    /// The root key that took over after the backup. Hosts that know it refuse this CA's bundles.
    pub lost_root: Option<Fingerprint>,
}

/// The CA's report that its ledger went back in time. It stays until an administrator confirms it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rollback {
    /// When the CA first noticed.
    #[serde(with = "timestamp")]
    pub noticed_at: u64,
    /// What showed it, such as the CA's directory or a host.
    pub noticed_from: String,
    /// The lowest serial that may belong to a certificate without a record, if the CA can tell.
    #[serde(with = "optional_decimal")]
    pub first_lost_serial: Option<u64>,
    /// The highest such serial.
    #[serde(with = "optional_decimal")]
    pub last_lost_serial: Option<u64>,
    /// All that has been merged since.
    pub merged: Merged,
}

impl Merged {
    /// One sentence for each thing that the merge could not put right, with what to do.
    pub fn warnings(&self) -> Vec<String> {
        let root = self.lost_root.iter().map(|root| {
            format!(
                "the root key {root} took over later, and this CA has lost it, so no revocation reaches the hosts that know it; restore a backup from after the rotation, or else give the CA a new root key and enrol those hosts again"
            )
        });
        let issuers = self.lost_issuers.iter().map(|issuer| {
            format!(
                "the issuer {issuer} was made later, and the ledger has lost it; its certificates stop working once hosts have the next bundle, unless you bring its key back with `issuer import`"
            )
        });
        let revived = self.revived_keys.iter().map(|key| {
            format!(
                "the issuer or token key {key} had been withdrawn, and the next bundle makes hosts trust it again; delete or rotate it"
            )
        });
        let count = self.nameless_locks;
        let locks = (count > 0).then(|| {
            format!(
                "locks of users whom this ledger has never seen: {count}. They still hold and `unlock` lifts them, but no list shows their names"
            )
        });
        root.chain(issuers).chain(revived).chain(locks).collect()
    }

    pub(crate) fn add(&mut self, more: Self) {
        self.bundle_version = self.bundle_version.max(more.bundle_version);
        self.is_later |= more.is_later;
        self.revoked = self.revoked.saturating_add(more.revoked);
        self.superseded = self.superseded.saturating_add(more.superseded);
        self.banned_keys = self.banned_keys.saturating_add(more.banned_keys);
        self.nameless_locks = self.nameless_locks.saturating_add(more.nameless_locks);
        self.locked_users.extend(more.locked_users);
        self.lost_root = self.lost_root.or(more.lost_root);
        for (known, added) in [
            (&mut self.revoked_issuers, more.revoked_issuers),
            (&mut self.lost_issuers, more.lost_issuers),
            (&mut self.revived_keys, more.revived_keys),
        ] {
            known.extend(added);
            known.sort_unstable();
            known.dedup();
        }
    }

    /// Whether access was taken away, or hosts are beyond reach.
    pub(crate) fn is_news(&self) -> bool {
        let counts = [self.revoked, self.banned_keys, self.nameless_locks];
        counts.iter().any(|count| *count > 0)
            || !self.locked_users.is_empty()
            || !self.revoked_issuers.is_empty()
            || self.lost_root.is_some()
    }

    pub(crate) fn counts(&self) -> String {
        format!(
            "{} revoked, {} superseded, {} keys banned, {} issuers revoked, {} users locked",
            self.revoked,
            self.superseded,
            self.banned_keys,
            self.revoked_issuers.len(),
            self.nameless_locks
                .saturating_add(self.locked_users.len() as u64)
        )
    }
}

impl Rollback {
    pub(crate) fn noticed(source: &str, now: u64) -> Self {
        Self {
            noticed_at: now,
            noticed_from: source.to_owned(),
            ..Self::default()
        }
    }

    /// One sentence that says what happened.
    pub fn summary(&self) -> String {
        format!(
            "the ledger went back in time, which the CA noticed at {} from {}",
            format_time(self.noticed_at),
            printable(&self.noticed_from)
        )
    }

    /// What came back.
    pub fn recovered(&self) -> String {
        self.merged.counts()
    }

    /// One sentence for each thing that did not come back, with what to do.
    pub fn not_recovered(&self) -> Vec<String> {
        let certificates = match (self.first_lost_serial, self.last_lost_serial) {
            (Some(first), Some(last)) if first == last => {
                format!("certificates with serial {first}")
            }
            (Some(first), Some(last)) => format!("certificates with serials {first} to {last}"),
            _ => "any certificates that were signed in the lost time".to_owned(),
        };
        let mut lines = self.merged.warnings();
        lines.extend([
            format!(
                "{certificates} still work and have no record, so locking their users does not revoke them; revoke one with `revoke --key` or `revoke --serial N --unrecorded`"
            ),
            "API tokens that were revoked and hosts that were removed in the lost time work again; check `api-token list` and `hosts`".to_owned(),
            "changes to roles, settings, identities and registered hosts are lost, and so are unlocks and any revocation that was not in a bundle yet; make them again".to_owned(),
            "join tokens, sessions, sign-in links and one-time passwords were deleted, so that none can be used twice; make new ones".to_owned(),
        ]);
        lines
    }
}
