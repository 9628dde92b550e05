//! The hosts that a portal knows, and the secrets by which it knows them.

pub(crate) mod join_uses;

mod enrolment;
mod join_tokens;
mod refusal;
pub(crate) mod rollout;

use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use sshca_formats::{
    HostName,
    json::{optional_decimal, optional_timestamp, timestamp},
    time::HOUR,
};
use zeroize::Zeroizing;

pub use enrolment::{EnrolmentPoll, EnrolmentRequest, HostApproval, PendingHost, StartedEnrolment};
pub use join_tokens::{JoinToken, JoinTokenRequest, NewJoinToken};
pub use refusal::HostRefusal;

use crate::{
    Actor, Authority, Error, Identity, Refusal, audit::Event, error::Result, ledger::Transaction,
    names, secrets::hash,
};

const ACCESS_VALIDITY: u64 = HOUR;

/// A host that an administrator or a join token approved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Host {
    /// The name that it was approved under.
    pub name: HostName,
    /// The group that it was approved into, which access rules go by.
    pub group: String,
    /// The OAuth client that it said it was.
    pub client_id: String,
    /// The OAuth scope that it asked for.
    pub scope: String,
    /// An administrator's name, or `join token ID`.
    pub approved_by: String,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub approved_at: u64,
    /// When it last got a new access token, which a running host does about every half hour.
    #[serde(with = "optional_timestamp")]
    pub renewed_at: Option<u64>,
    /// The bundle that it last reported as installed.
    #[serde(with = "optional_decimal")]
    pub bundle_version: Option<u64>,
    /// When it last reported, or got a new access token.
    #[serde(with = "optional_timestamp")]
    pub last_contact: Option<u64>,
}

/// Which hosts to give.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HostFilter {
    /// Only those in this group.
    pub group: Option<String>,
    /// At most this many.
    pub limit: Option<u64>,
    /// After skipping this many.
    pub offset: u64,
}

/// A host's bearer token.
#[non_exhaustive]
pub struct HostAccess {
    /// Whose it is.
    pub host: Host,
    /// What the host presents.
    pub access_token: Zeroizing<String>,
    /// How many seconds it has left.
    pub expires_in: u64,
}

impl Host {
    /// The group of a host for which none was chosen.
    pub const DEFAULT_GROUP: &str = "default";

    /// Refuses text that cannot name a host group.
    pub fn check_group(group: &str) -> Result<(), Refusal> {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
        names::refuse_if(
            !(1..=64).contains(&group.len()) || !group.bytes().all(allowed),
            "host group",
            group,
            "is not 1 to 64 letters, digits and . - _",
        )
    }

    /// No user name has a space, so the audit trail cannot take a host for a person.
    pub(crate) fn actor(&self) -> Actor {
        Actor::new(Identity::new(format!("host {}", self.name)), "portal")
    }
}

impl Authority {
    /// Approved hosts, by name.
    pub fn hosts(&self, filter: &HostFilter) -> Result<Vec<Host>> {
        self.ledger.read(|tx| tx.hosts(filter))
    }

    /// How many hosts are approved.
    pub fn count_hosts(&self) -> Result<u64> {
        self.ledger.read(|tx| tx.count_hosts())
    }

    /// Forgets a host. Its tokens stop working at once.
    pub fn remove_host(
        &self,
        actor: &Actor,
        name: &HostName,
        reason: Option<&str>,
    ) -> Result<Host> {
        self.change(actor, Event::new("host-remove"), |tx, _, event| {
            event.detail = name.to_string();
            reason.map_or(Ok(()), names::check_reason)?;
            let host = tx.host_named(name)?;
            let host = host.ok_or_else(|| HostRefusal::UnknownHost(name.clone()))?;
            tx.delete_host(name)?;
            event.reason = reason.map(str::to_owned);
            Ok(host)
        })
    }

    /// The host whose access token this is, while the token works.
    pub fn host_with_token(&self, access_token: &str) -> Result<Option<Host>> {
        self.ledger
            .read(|tx| tx.host_with_access(&hash(access_token), self.now()))
    }

    /// The host whose refresh token this is, with its access token unless that is due for renewal.
    /// It writes nothing, so a large fleet's heartbeats do not queue for the ledger.
    pub fn current_host_access(
        &self,
        refresh_token: &str,
    ) -> Result<Option<(Host, Option<HostAccess>)>> {
        self.ledger
            .read(|tx| current_access(tx, refresh_token, self.now()))
    }

    /// Gives an access token with at least half its life left. The one before it goes on working.
    pub fn renew_host_access(&self, refresh_token: &str) -> Result<Option<HostAccess>> {
        self.ledger.write(|tx| {
            let now = self.now();
            match current_access(tx, refresh_token, now)? {
                Some((host, None)) => grant_access(tx, host, refresh_token, now).map(Some),
                found => Ok(found.and_then(|(_, access)| access)),
            }
        })
    }
}

fn current_access(
    tx: &Transaction<'_>,
    refresh_token: &str,
    now: u64,
) -> Result<Option<(Host, Option<HostAccess>)>> {
    let Some((host, until)) = tx.host_with_refresh(&hash(refresh_token))? else {
        return Ok(None);
    };
    let access = (until.saturating_sub(now) > ACCESS_VALIDITY / 2)
        .then(|| derive_access(host.clone(), refresh_token, until, now))
        .transpose()?;
    Ok(Some((host, access)))
}

fn grant_access(
    tx: &Transaction<'_>,
    host: Host,
    refresh_token: &str,
    now: u64,
) -> Result<HostAccess> {
    let until = now.saturating_add(ACCESS_VALIDITY);
    let access = derive_access(host, refresh_token, until, now)?;
    let (refresh_hash, access_hash) = (hash(refresh_token), hash(&access.access_token));
    tx.set_host_secrets(&access.host.name, &refresh_hash, &access_hash, until, now)?;
    Ok(access)
}

/// Derived, so that the same token can be given again although only its hash is stored.
fn derive_access(host: Host, refresh_token: &str, until: u64, now: u64) -> Result<HostAccess> {
    let mac = Hmac::<Sha256>::new_from_slice(refresh_token.as_bytes()).map_err(Error::damaged)?;
    let tag = mac.chain_update(format!("sshca access until {until}"));
    Ok(HostAccess {
        host,
        access_token: Zeroizing::new(hex::encode(tag.finalize().into_bytes())),
        expires_in: until.saturating_sub(now),
    })
}

/// For an actor whose right to the change is a secret that was already checked.
pub(crate) fn event_by(actor: &Actor, action: &'static str) -> Event {
    Event {
        owner: Some(actor.name().to_owned()),
        ..Event::new(action)
    }
}
