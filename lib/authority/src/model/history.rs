//! The entries of the login history, and ways to select them.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint, HostName, Service,
    history::{Event, EventKind, Method},
    json::{decimal, optional_decimal, optional_timestamp, timestamp},
    same_user,
};

/// A login, a use of sudo, a refusal or a gap. Only `id`, `host` and `received_at` are more than
/// the host's word. Times are Unix seconds, and RFC 3339 in JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HistoryEntry {
    /// It grows in the order in which entries are stored.
    #[serde(with = "decimal")]
    pub id: u64,
    /// What happened.
    pub kind: EventKind,
    /// When, by the host's clock.
    #[serde(with = "timestamp")]
    pub at: u64,
    /// The person. For a certificate of this CA, it is the owner in the ledger.
    pub user: Option<String>,
    /// The account that was logged in to, or that ran sudo.
    pub account: Option<String>,
    /// The registered host that reported it.
    pub host: HostName,
    /// The client's address.
    pub from: Option<String>,
    /// What opened the login.
    pub method: Option<Method>,
    /// Whether the account is a break-glass account.
    pub break_glass: bool,
    /// The certificate's serial.
    #[serde(with = "optional_decimal")]
    pub serial: Option<u64>,
    /// The certificate's key ID.
    pub key_id: Option<String>,
    /// The key.
    pub fingerprint: Option<Fingerprint>,
    /// The rule that allowed it, or the rule or denial that a refusal is about.
    pub rule: Option<String>,
    /// The approved request that allowed it.
    pub request: Option<String>,
    /// For a login, the same as `at`.
    #[serde(with = "optional_timestamp")]
    pub opened_at: Option<u64>,
    /// When the login's last process was gone.
    #[serde(with = "optional_timestamp")]
    pub closed_at: Option<u64>,
    /// Why sshca ended the login, or why its end is not known exactly.
    pub end_reason: Option<String>,
    /// For sudo, the login in which it was used.
    #[serde(with = "optional_decimal")]
    pub login: Option<u64>,
    /// For a refusal, what was refused.
    pub service: Option<Service>,
    /// The account that sudo was to become.
    pub target: Option<String>,
    /// The host only observes the policy, and would have refused this.
    pub would_refuse: bool,
    /// Why it was refused or would have been, or why events were lost.
    pub reason: Option<String>,
    /// For a gap, how many events were lost.
    pub lost: Option<u64>,
    /// When the portal got it, by the portal's clock.
    #[serde(with = "timestamp")]
    pub received_at: u64,
    /// For a login: its certificate is revoked, its key is banned or its user is locked now.
    #[serde(default)]
    pub revoked: bool,
    /// For an open login: its host has gone silent, so it may have ended since.
    #[serde(default)]
    pub host_silent: bool,
}

/// Which entries to give. The default gives the newest logins.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct HistoryFilter {
    /// Empty for logins alone.
    pub kinds: Vec<EventKind>,
    /// Only logins that are open now.
    pub open: bool,
    /// The person, in any capitals.
    pub user: Option<String>,
    /// The host.
    pub host: Option<HostName>,
    /// The account.
    pub account: Option<String>,
    /// The key.
    pub key: Option<Fingerprint>,
    /// The client's address.
    pub from: Option<String>,
    /// What opened the login.
    pub method: Option<Method>,
    /// Only what no certificate of this CA opened.
    pub without_certificate: bool,
    /// Only break-glass accounts.
    pub break_glass: bool,
    /// Only what an observing host would have refused.
    pub would_refuse: bool,
    /// Only what this request allowed.
    pub request: Option<String>,
    /// The period's first second. A login counts if it was open at any time in the period.
    #[serde(with = "optional_timestamp")]
    pub since: Option<u64>,
    /// The period's last second.
    #[serde(with = "optional_timestamp")]
    pub until: Option<u64>,
    /// Leave out the gaps and the hosts that do not report, which take longer to find.
    pub entries_only: bool,
    /// Go on from [`HistoryPage::next`].
    pub before: Option<HistoryCursor>,
    /// At most this many, by default 100, and never more than [`HistoryFilter::MAX_LIMIT`].
    pub limit: Option<u64>,
}

/// A place in the history, which is ordered by time and then by ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct HistoryCursor {
    pub(crate) at: u64,
    pub(crate) id: u64,
}

/// Entries, newest first, and what may be missing from them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HistoryPage {
    /// The entries.
    pub logins: Vec<HistoryEntry>,
    /// Where the next page starts, if there is one.
    pub next: Option<HistoryCursor>,
    /// The latest gaps that may concern the period and host, whatever else the filter says.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub gaps: Vec<HistoryEntry>,
    /// Which hosts the answer speaks for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hosts: Option<HistoryCoverage>,
}

/// Which of the registered hosts report their logins.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HistoryCoverage {
    /// How many are registered.
    pub registered: u64,
    /// How many have stopped reporting.
    pub silent: u64,
    /// How many have never reported, such as hosts of release 0.1.0.
    pub never_reported: u64,
    /// How many report, and say that their history is incomplete.
    pub incomplete: u64,
    /// The first of those three kinds: the silent ones, then the incomplete ones, each by name.
    pub unknown: Vec<UnknownHost>,
}

/// A registered host on which somebody may be logged in without the history showing it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UnknownHost {
    /// Its name.
    pub name: HostName,
    /// Whether it has stopped reporting.
    pub silent: bool,
    /// When it last reported its logins.
    #[serde(with = "optional_timestamp")]
    pub heard_at: Option<u64>,
    /// Why its history is incomplete.
    pub problem: Option<String>,
}

/// How much happened in one stretch of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HistoryCount {
    /// Its first second.
    pub start: u64,
    /// How many logins opened.
    pub logins: u64,
    /// How often sudo was used.
    pub sudo: u64,
    /// How many logins and uses of sudo were refused.
    pub refusals: u64,
}

impl HistoryEntry {
    pub(crate) fn of(event: Event, id: u64, host: &HostName, received_at: u64) -> Self {
        Self {
            id,
            kind: event.kind,
            at: event.at,
            user: event.user,
            account: event.account,
            host: host.clone(),
            from: event.from,
            method: event.method,
            break_glass: event.break_glass,
            serial: event.serial,
            key_id: event.key_id,
            fingerprint: event.fingerprint,
            rule: event.rule,
            request: event.request,
            opened_at: (event.kind == EventKind::Login).then_some(event.at),
            closed_at: None,
            end_reason: None,
            login: None,
            service: event.service,
            target: event.target,
            would_refuse: event.would_refuse,
            reason: event.reason,
            lost: event.lost,
            received_at,
            revoked: false,
            host_silent: false,
        }
    }

    /// Whether it is a login whose end has not been reported.
    pub fn is_open(&self) -> bool {
        self.kind == EventKind::Login && self.closed_at.is_none()
    }

    /// Whether it is this user's.
    pub fn belongs_to(&self, user: &str) -> bool {
        (self.user.as_ref()).is_some_and(|own| same_user(own, user))
    }

    /// Whether hosts end such a login once it is revoked. They leave break-glass accounts, and
    /// logins that no certificate of this CA and no OpenPubkey identity opened.
    pub fn ends_when_revoked(&self) -> bool {
        !self.break_glass && matches!(self.method, Some(Method::Certificate | Method::Openpubkey))
    }

    pub(crate) fn cursor(&self) -> HistoryCursor {
        HistoryCursor {
            at: self.at,
            id: self.id,
        }
    }
}

impl HistoryFilter {
    /// The largest page.
    pub const MAX_LIMIT: u64 = 1000;
    /// Every kind of entry.
    pub const ALL_KINDS: &[EventKind] = &[
        EventKind::Login,
        EventKind::Sudo,
        EventKind::Refusal,
        EventKind::Gap,
    ];

    /// Each kind that is asked for, once.
    pub(crate) fn wanted_kinds(&self) -> impl Iterator<Item = EventKind> {
        let is_wanted = |kind: &EventKind| match self.open || self.kinds.is_empty() {
            true => *kind == EventKind::Login,
            false => self.kinds.contains(kind),
        };
        Self::ALL_KINDS.iter().copied().filter(is_wanted)
    }
}

impl HistoryCoverage {
    /// For how many hosts the history may lack a login.
    pub fn unknown_count(&self) -> u64 {
        let without_word = self.silent.saturating_add(self.never_reported);
        without_word.saturating_add(self.incomplete)
    }
}

impl fmt::Display for HistoryCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.at, self.id)
    }
}

impl FromStr for HistoryCursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(at, id): (&str, &str)| Some((at.parse().ok()?, id.parse().ok()?));
        let place = text.split_once('-').and_then(read);
        let (at, id) = place.ok_or("this is not the `next` of a page of the login history")?;
        Ok(Self { at, id })
    }
}

impl TryFrom<String> for HistoryCursor {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<HistoryCursor> for String {
    fn from(cursor: HistoryCursor) -> Self {
        cursor.to_string()
    }
}
