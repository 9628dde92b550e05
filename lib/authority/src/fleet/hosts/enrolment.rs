//! Enrolling a host by the device grant (RFC 8628), with PKCE (RFC 7636).

use std::{net::IpAddr, time::Duration};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sha2::{Digest, Sha256};
use sshca_formats::HostName;
use sshca_policy::Labels;
use zeroize::Zeroizing;

use super::{HostAccess, grant_access, join_uses::JoinUse};
use crate::{
    ca::{
        audit::{self, Event, event_by},
        authority::Authority,
    },
    model::{
        Actor, Error, Host, HostRefusal, Identity, PendingHost, Refusal, Result, names, split_group,
    },
    people::secrets::{hash, new_secret},
    store::{DeviceGrant, GrantState, Transaction},
};

const CODE_LETTERS: &[u8; 20] = b"BCDFGHJKLMNPQRSTVWXZ";

const CODE_LENGTH: usize = 8;

/// So that one client cannot take every place in the queue.
const MAX_PENDING_PER_CLIENT: usize = 50;

/// What a host sends to be enrolled, and the portal's terms. Start from [`EnrolmentRequest::new`].
#[derive(Clone)]
#[non_exhaustive]
pub struct EnrolmentRequest {
    /// The OAuth client that it says it is.
    pub client_id: String,
    /// The OAuth scope.
    pub scope: String,
    /// Where the request came from.
    pub address: IpAddr,
    /// The name that it claims.
    pub name: Option<HostName>,
    /// The group that it claims.
    pub group: Option<String>,
    /// The PKCE challenge, as the method S256 makes it.
    pub challenge: Option<String>,
    /// Approves the host at once.
    pub join_token: Option<Zeroizing<String>>,
    /// How long the codes work.
    pub validity: Duration,
    /// How many hosts may be waiting.
    pub max_pending: u64,
    /// The labels that it proposes.
    pub labels: Labels,
}

/// The codes of an enrolment that has begun.
#[non_exhaustive]
pub struct StartedEnrolment {
    /// The secret that the host polls with.
    pub device_code: Zeroizing<String>,
    /// What an administrator approves, as `XXXX-XXXX`.
    pub user_code: String,
}

/// What an administrator decides about a host.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HostApproval {
    /// `None` accepts the name that it claims.
    pub name: Option<HostName>,
    /// `None` for [`Host::DEFAULT_GROUP`], or the group of the host that it replaces; never its claim.
    pub group: Option<String>,
    /// Whether it may take the place of a host with that name, whose tokens then stop working.
    pub replace: bool,
    /// `None` for no labels, or those of the host that it replaces; never the ones that it proposes.
    pub labels: Option<Labels>,
}

/// Where an enrolment stands.
pub enum EnrolmentPoll {
    /// Nobody has decided yet.
    Pending,
    /// The same, and the host asked again too soon.
    TooSoon,
    /// An administrator said no.
    Denied,
    /// The code is unknown, expired or used.
    Expired,
    /// The code was given to another OAuth client.
    OtherClient,
    /// The enrolment began with a PKCE challenge.
    VerifierMissing,
    /// The verifier does not fit the challenge.
    VerifierWrong,
    /// The host's secrets, which are given once.
    Approved {
        /// Its first access token.
        access: Box<HostAccess>,
        /// Gets further ones, until the host is removed.
        refresh_token: Zeroizing<String>,
    },
}

impl EnrolmentRequest {
    /// A request that claims nothing, and waits for ten minutes.
    pub fn new(client_id: impl Into<String>, scope: impl Into<String>, address: IpAddr) -> Self {
        Self {
            client_id: client_id.into(),
            scope: scope.into(),
            address,
            name: None,
            group: None,
            challenge: None,
            join_token: None,
            validity: Duration::from_secs(600),
            max_pending: 1000,
            labels: Labels::default(),
        }
    }

    /// The S256 challenge of a PKCE verifier.
    pub fn challenge_of(verifier: &str) -> String {
        URL_SAFE_NO_PAD.encode(Sha256::digest(verifier))
    }

    fn check(&self) -> Result<()> {
        names::check_word("client_id", &self.client_id)?;
        names::check_count("bytes of scope", self.scope.len(), 255)?;
        for word in self.scope.split(' ').filter(|word| !word.is_empty()) {
            names::check_word("scope", word)?;
        }
        if let Some(challenge) = &self.challenge {
            names::check_word("code_challenge", challenge)?;
        }
        Ok(self.group.as_deref().map_or(Ok(()), Host::check_group)?)
    }
}

impl Authority {
    /// Begins an enrolment. Anybody can ask, so only the use of a real join token is audited.
    pub fn start_enrolment(&self, request: &EnrolmentRequest) -> Result<StartedEnrolment> {
        request.check()?;
        let device_code = new_secret()?;
        let user_code = self.write(|tx| {
            let now = self.now();
            tx.prune_grants(now)?;
            let pending = PendingHost {
                code: unused_code(tx)?,
                claimed_name: request.name.clone(),
                claimed_group: request.group.clone(),
                client_id: request.client_id.clone(),
                scope: request.scope.clone(),
                address: request.address.to_string(),
                requested_at: now,
                valid_until: now.saturating_add(request.validity.as_secs()),
                proposed_labels: request.labels.clone(),
            };
            let state = if let Some(secret) = &request.join_token {
                match join(tx, secret, &pending, now)? {
                    Ok(host) => GrantState::Approved(host.name),
                    Err(refusal) => return Ok(Err(refusal)),
                }
            } else {
                if !has_room(tx, request)? {
                    return Err(HostRefusal::TooManyPending.into());
                }
                GrantState::Pending
            };
            let challenge = request.challenge.as_deref();
            tx.insert_grant(&hash(&device_code), &pending, challenge, &state)?;
            Ok(Ok(pending.code))
        })??;
        Ok(StartedEnrolment {
            device_code,
            user_code,
        })
    }

    /// The hosts that await approval, oldest first.
    pub fn pending_hosts(&self) -> Result<Vec<PendingHost>> {
        self.ledger.read(|tx| tx.pending_hosts(None, self.now()))
    }

    /// The host that waits with this code. Case, spaces and dashes do not count.
    pub fn pending_host(&self, code: &str) -> Result<Option<PendingHost>> {
        self.ledger.read(|tx| waiting(tx, code, self.now()))
    }

    /// Enrols the host that waits with this code.
    pub fn approve_host(&self, actor: &Actor, code: &str, approval: &HostApproval) -> Result<Host> {
        self.change(actor, Event::new("host-approve"), |tx, now, event| {
            let pending = waiting(tx, code, now)?.ok_or(HostRefusal::UnknownCode)?;
            let name = approval.name.as_ref().or(pending.claimed_name.as_ref());
            let name = name.ok_or(HostRefusal::NoName)?;
            let replaced = tx.host_named(name)?;
            if replaced.is_some() && !approval.replace {
                return Err(HostRefusal::NameTaken(name.clone()).into());
            }
            let former_group = replaced.as_ref().map(|host| host.group.as_str());
            let former_labels = replaced.as_ref().map(|host| &host.labels);
            let labels = approval.labels.as_ref().or(former_labels).cloned();
            let (labelled_group, labels) = split_group(&labels.unwrap_or_default())?;
            let group = labelled_group
                .as_deref()
                .or(approval.group.as_deref())
                .or(former_group);
            let group = group.unwrap_or(Host::DEFAULT_GROUP);
            Host::check_group(group)?;
            let host = admit(tx, &pending, name, (group, labels), actor, now, event)?;
            if replaced.is_some() {
                event.detail.push_str(", replacing a host of that name");
            }
            tx.decide_grant(&pending.code, &GrantState::Approved(name.clone()))?;
            Ok(host)
        })
    }

    /// Turns away the host that waits with this code.
    pub fn deny_host(&self, actor: &Actor, code: &str) -> Result<PendingHost> {
        self.change(actor, Event::new("host-deny"), |tx, now, event| {
            let pending = waiting(tx, code, now)?.ok_or(HostRefusal::UnknownCode)?;
            tx.decide_grant(&pending.code, &GrantState::Denied)?;
            event.detail = format!("{} from {}", pending.code, pending.address);
            Ok(pending)
        })
    }

    /// Answers a host that asks about its enrolment, which it may do once in each `interval`.
    pub fn poll_enrolment(
        &self,
        device_code: &str,
        client_id: Option<&str>,
        verifier: Option<&str>,
        interval: Duration,
    ) -> Result<EnrolmentPoll> {
        let device_hash = hash(device_code);
        self.write(|tx| {
            let now = self.now();
            let Some(grant) = tx.grant(&device_hash, now)? else {
                return Ok(EnrolmentPoll::Expired);
            };
            if client_id.is_some_and(|id| id != grant.client_id) {
                return Ok(EnrolmentPoll::OtherClient);
            }
            match &grant.state {
                GrantState::Denied => Ok(EnrolmentPoll::Denied),
                GrantState::Pending if now < grant.next_poll => Ok(EnrolmentPoll::TooSoon),
                GrantState::Pending => {
                    tx.set_next_poll(&device_hash, now.saturating_add(interval.as_secs()))?;
                    Ok(EnrolmentPoll::Pending)
                }
                GrantState::Approved(name) => collect(tx, &grant, name, verifier, now),
            }
        })
    }

    /// Whether [`Authority::poll_enrolment`] could find this code. It only reads.
    pub fn knows_device_code(&self, device_code: &str) -> Result<bool> {
        let device_hash = hash(device_code);
        self.ledger
            .read(|tx| Ok(tx.grant(&device_hash, self.now())?.is_some()))
    }
}

fn has_room(tx: &Transaction<'_>, request: &EnrolmentRequest) -> Result<bool> {
    let waiting = tx.unapproved_addresses()?;
    let addresses = waiting.iter().filter_map(|it| it.parse::<IpAddr>().ok());
    let own = addresses.filter(|address| is_same_client(*address, request.address));
    Ok((waiting.len() as u64) < request.max_pending && own.count() < MAX_PENDING_PER_CLIENT)
}

/// One IPv6 subscriber has a whole /64 to choose from.
fn is_same_client(one: IpAddr, other: IpAddr) -> bool {
    match (one.to_canonical(), other.to_canonical()) {
        (IpAddr::V6(one), IpAddr::V6(other)) => one.to_bits() >> 64 == other.to_bits() >> 64,
        (one, other) => one == other,
    }
}

fn collect(
    tx: &Transaction<'_>,
    grant: &DeviceGrant,
    name: &HostName,
    verifier: Option<&str>,
    now: u64,
) -> Result<EnrolmentPoll> {
    match (&grant.challenge, verifier) {
        (Some(_), None) => return Ok(EnrolmentPoll::VerifierMissing),
        (Some(challenge), Some(given)) if EnrolmentRequest::challenge_of(given) != *challenge => {
            return Ok(EnrolmentPoll::VerifierWrong);
        }
        _ => {}
    }
    let Some(host) = tx.host_named(name)? else {
        return Ok(EnrolmentPoll::Expired);
    };
    tx.delete_grants_for(name)?;
    let refresh_token = new_secret()?;
    Ok(EnrolmentPoll::Approved {
        access: Box::new(grant_access(tx, host, &refresh_token, now)?),
        refresh_token,
    })
}

fn join(
    tx: &Transaction<'_>,
    secret: &str,
    pending: &PendingHost,
    now: u64,
) -> Result<Result<Host, Refusal>> {
    let token = tx.join_token_with_hash(&hash(secret), now)?;
    let token = token.ok_or(HostRefusal::BadJoinToken)?;
    let join_use = JoinUse::find(tx, &token, pending.claimed_name.as_slice(), None, now)?;
    let actor = Actor::new(Identity::new(format!("join token {}", token.id)), "portal");
    let event = event_by(&actor, "host-approve");
    audit::attempt(tx, &actor, now, event, |tx, now, event| {
        event.detail = format!("from {}", pending.address);
        let name = pending.claimed_name.as_ref().ok_or(HostRefusal::NoName)?;
        if !token.covers(name) {
            return Err(HostRefusal::NameNotCovered(name.clone()).into());
        }
        if let Some(holder) = tx.host_named(name)? {
            // This token's own enrolment that ran out uncollected may be tried again.
            let abandoned = holder.approved_by == actor.name()
                && holder.renewed_at.is_none()
                && !tx.has_grant_for(name)?;
            if !abandoned {
                return Err(HostRefusal::NameTaken(name.clone()).into());
            }
        }
        join_use.spend(tx, now)?;
        admit(
            tx,
            pending,
            name,
            (&token.group, token.labels.clone()),
            &actor,
            now,
            event,
        )
    })
}

fn admit(
    tx: &Transaction<'_>,
    pending: &PendingHost,
    name: &HostName,
    (group, labels): (&str, Labels),
    actor: &Actor,
    now: u64,
    event: &mut Event,
) -> Result<Host> {
    let host = Host {
        name: name.clone(),
        group: group.to_owned(),
        client_id: pending.client_id.clone(),
        scope: pending.scope.clone(),
        approved_by: actor.name().to_owned(),
        approved_at: now,
        renewed_at: None,
        bundle_version: None,
        last_contact: None,
        labels,
        release: None,
        authorizes: false,
        policy: None,
    };
    tx.delete_host(name)?;
    tx.insert_host(&host)?;
    // The access review reads this back, in `past_hosts.rs`.
    event.detail = format!("{name} in the group {group}, from {}", pending.address);
    if !host.labels.is_empty() {
        event
            .detail
            .push_str(&format!(", with the labels {}", host.labels));
    }
    Ok(host)
}

fn waiting(tx: &Transaction<'_>, typed: &str, now: u64) -> Result<Option<PendingHost>> {
    let letters = typed.replace([' ', '-'], "").to_ascii_uppercase();
    if letters.len() != CODE_LENGTH || !letters.bytes().all(|byte| CODE_LETTERS.contains(&byte)) {
        return Ok(None);
    }
    Ok(tx.pending_hosts(Some(&with_dash(letters)), now)?.pop())
}

fn unused_code(tx: &Transaction<'_>) -> Result<String> {
    loop {
        let random = sshca_system::random_bytes::<32>().map_err(Error::Random)?;
        // Values past the alphabet are dropped, so that each letter is as likely as any other.
        let letter = |byte: &u8| CODE_LETTERS.get(usize::from(byte % 32)).copied();
        let letters = random.iter().filter_map(letter).map(char::from);
        let letters: String = letters.take(CODE_LENGTH).collect();
        if letters.len() == CODE_LENGTH {
            let code = with_dash(letters);
            if !tx.has_user_code(&code)? {
                return Ok(code);
            }
        }
    }
}

fn with_dash(mut letters: String) -> String {
    letters.insert(CODE_LENGTH / 2, '-');
    letters
}
