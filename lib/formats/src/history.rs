//! The login history, as a host records it and sends it to its portal.
//!
//! Unknown members are ignored and unknown words are read as `Other`, so that a later host can
//! report to an earlier portal.

use std::{fmt, str::FromStr};

use serde::{
    Deserialize, Deserializer, Serialize,
    de::{IgnoredAny, SeqAccess, Visitor},
};

use crate::{
    Fingerprint, Service,
    json::{optional_decimal, serde_as_text},
};

/// Where a registered host posts an [`Upload`], with its access token as the bearer.
pub const UPLOAD_PATH: &str = "/api/v1/hosts/history";

/// One thing that happened on a host.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Event {
    /// When, by the host's clock.
    pub at: u64,
    /// What.
    pub kind: EventKind,
    /// The login that opened or ended, or in which sudo was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub login: Option<HistoryId>,
    /// For a refusal: what was refused.
    #[serde(
        deserialize_with = "known_service",
        skip_serializing_if = "Option::is_none"
    )]
    pub service: Option<Service>,
    /// The account that was logged in to, or that ran sudo.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub account: Option<String>,
    /// What opened the login.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<Method>,
    /// Whether the account is one of the host's break-glass accounts.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub break_glass: bool,
    /// The person, as far as the host knows. The portal prefers the ledger's record of the certificate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    /// The certificate's key ID.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_id: Option<String>,
    /// The certificate's serial.
    #[serde(with = "optional_decimal", skip_serializing_if = "Option::is_none")]
    pub serial: Option<u64>,
    /// The key, with or without a certificate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<Fingerprint>,
    /// The client's address.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// The rule that allowed it, or the rule or denial that a refusal is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    /// The approved request that allowed it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,
    /// The account that sudo was to become, where PAM names it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    /// Why it was refused or would have been, why sshca ended a login, or why events were lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The host only observes the policy, and would have refused this login or sudo.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub would_refuse: bool,
    /// For a gap: how many events were lost, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lost: Option<u64>,
}

/// What an [`Event`] says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EventKind {
    /// A login opened.
    Login,
    /// A login's last process is gone.
    Logout,
    /// sudo was allowed.
    Sudo,
    /// The module refused a login or sudo.
    Refusal,
    /// Events were lost here.
    Gap,
    /// Something that only a later release knows.
    #[default]
    #[serde(other)]
    Other,
}

/// What opened a login.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// A certificate of this CA.
    Certificate,
    /// An OpenPubkey identity.
    Openpubkey,
    /// A one-time password of this CA.
    OneTimePassword,
    /// Another CA's certificate.
    OtherCa,
    /// A key with no certificate.
    Key,
    /// The account's password, or other answers to PAM's prompts.
    Password,
    /// Anything else, such as Kerberos, or a way that sshd did not name.
    #[serde(other)]
    Other,
}

/// 128 bits that nobody can guess, which name a login or a stream of events. It is written as 32
/// hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HistoryId([u8; 16]);

/// Text that is not a [`HistoryId`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not 32 hexadecimal digits")]
pub struct HistoryIdError;

/// What a host posts. It has no events if it only says that the host is still there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Upload {
    /// [`Upload::FORMAT`].
    pub format: u32,
    /// The host numbers the events of a stream from 0, and never gives a number twice.
    pub stream: HistoryId,
    /// The number of the first of `events`. The portal skips those that it has.
    pub first: u64,
    /// At most [`Upload::MAX_EVENTS`].
    #[serde(default, deserialize_with = "first_events")]
    pub events: Vec<Event>,
    /// Every login that is open once these events have happened. The host sends it only when no
    /// event is left waiting, and the portal then closes whatever else it holds open.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub open: Option<Vec<HistoryId>>,
    /// The login events that the last [`Receipt`] asked for. They have no numbers.
    #[serde(
        default,
        deserialize_with = "first_events",
        skip_serializing_if = "Vec::is_empty"
    )]
    pub missed: Vec<Event>,
    /// The host will post again within this many seconds.
    pub next_within: u64,
    /// Why the host's history is incomplete now, such as a spool that cannot be written.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

/// The portal's answer, once the events are on its disk.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Receipt {
    /// Those of [`Upload::open`] that the portal knows nothing of.
    #[serde(default)]
    pub unknown: Vec<HistoryId>,
}

impl Event {
    /// Every text of an event is cut to this.
    pub const MAX_TEXT_BYTES: usize = 512;

    /// An event with no details yet.
    pub fn new(kind: EventKind, at: u64) -> Self {
        Self {
            at,
            kind,
            ..Self::default()
        }
    }

    /// Cuts its texts to [`Event::MAX_TEXT_BYTES`].
    pub fn shorten(&mut self) {
        let texts = [
            &mut self.account,
            &mut self.user,
            &mut self.key_id,
            &mut self.from,
            &mut self.rule,
            &mut self.request,
            &mut self.target,
            &mut self.reason,
        ];
        for text in texts.into_iter().flatten() {
            text.truncate(text.floor_char_boundary(Self::MAX_TEXT_BYTES));
        }
    }
}

impl EventKind {
    /// Its word in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Login => "login",
            Self::Logout => "logout",
            Self::Sudo => "sudo",
            Self::Refusal => "refusal",
            Self::Gap => "gap",
            Self::Other => "other",
        }
    }
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Certificate,
        Self::Openpubkey,
        Self::OneTimePassword,
        Self::OtherCa,
        Self::Key,
        Self::Password,
        Self::Other,
    ];

    /// Its word in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Certificate => "certificate",
            Self::Openpubkey => "openpubkey",
            Self::OneTimePassword => "one-time-password",
            Self::OtherCa => "other-ca",
            Self::Key => "key",
            Self::Password => "password",
            Self::Other => "other",
        }
    }
}

impl HistoryId {
    /// Wraps random bytes.
    pub fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The ID that follows from `unique`, which must hold something that others cannot guess.
    pub fn derived_from(unique: &[u8]) -> Self {
        let digest = Fingerprint::of_blob(unique);
        Self(digest.as_bytes().first_chunk().copied().unwrap_or_default())
    }
}

impl FromStr for HistoryId {
    type Err = HistoryIdError;

    fn from_str(text: &str) -> Result<Self, HistoryIdError> {
        let mut bytes = [0; 16];
        match base16ct::lower::decode(text, &mut bytes).map(<[u8]>::len) {
            Ok(16) => Ok(Self(bytes)),
            _ => Err(HistoryIdError),
        }
    }
}

impl fmt::Display for HistoryId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}", base16ct::HexDisplay(&self.0))
    }
}

impl fmt::Debug for HistoryId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

serde_as_text!(HistoryId);

impl Upload {
    /// The format that this program writes and reads.
    pub const FORMAT: u32 = 1;
    /// The most in `events`, and the most in `missed`.
    pub const MAX_EVENTS: usize = 500;
    /// The most in `open`.
    pub const MAX_OPEN: usize = 10_000;
    /// The largest body.
    pub const MAX_BYTES: usize = 1 << 20;

    /// An upload with no events yet.
    pub fn new(stream: HistoryId, first: u64, next_within: u64) -> Self {
        Self {
            format: Self::FORMAT,
            stream,
            first,
            events: Vec::new(),
            open: None,
            missed: Vec::new(),
            next_within,
            problem: None,
        }
    }
}

fn known_service<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Service>, D::Error> {
    Ok(Option::<String>::deserialize(from)?.and_then(|word| word.parse().ok()))
}

/// Keeps one more than [`Upload::MAX_EVENTS`], which shows that there were too many. `{}` is an
/// event, so a body of the largest size could otherwise take over 100 MB.
fn first_events<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Event>, D::Error> {
    struct FirstEvents;

    impl<'de> Visitor<'de> for FirstEvents {
        type Value = Vec<Event>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list of events")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<Event>, A::Error> {
            let mut events = Vec::new();
            while let Some(event) = list.next_element()? {
                events.push(event);
                if events.len() > Upload::MAX_EVENTS {
                    while list.next_element::<IgnoredAny>()?.is_some() {}
                    break;
                }
            }
            Ok(events)
        }
    }

    from.deserialize_seq(FirstEvents)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn too_many_events_are_not_all_held_in_memory() {
        for (sent, held) in [(500, 500), (5000, 501)] {
            let events = vec![json!({}); sent];
            let upload = json!({
                "format": 1, "stream": "0".repeat(32), "first": 0, "next_within": 60,
                "events": events, "missed": events,
            });
            let upload: Upload = serde_json::from_str(&upload.to_string()).unwrap();
            assert_eq!([upload.events.len(), upload.missed.len()], [held; 2]);
        }
    }

    #[test]
    fn a_service_of_a_later_release_does_not_spoil_its_event() {
        let read = |service| {
            let event = json!({"kind": "refusal", "service": service});
            serde_json::from_value::<Event>(event).unwrap().service
        };
        assert_eq!(["sudo", "later"].map(read), [Some(Service::Sudo), None]);
    }
}
