//! The hosts that a portal knows, and the secrets by which it knows them.

pub(crate) mod enrolment;
pub(crate) mod join_tokens;
pub(crate) mod join_uses;
pub(crate) mod rollout;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use sshca_formats::{HostName, time::HOUR};
use zeroize::Zeroizing;

use crate::{
    ca::{audit::Event, authority::Authority},
    model::{Actor, Error, Host, HostFilter, HostRefusal, Result, names},
    people::secrets::hash,
    store::Transaction,
};

const ACCESS_VALIDITY: u64 = HOUR;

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
            // The access review reads this back, in `past_hosts.rs`.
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
        self.write(|tx| {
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
