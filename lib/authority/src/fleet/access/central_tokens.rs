//! One-time tokens that a host has the portal check.

use std::time::Duration;

use sshca_formats::{
    Fingerprint, HostName, Token,
    time::{MINUTE, format_time},
};
use zeroize::Zeroizing;

use super::{Admission, Attempt, rules::AccessRules};
use crate::{
    ca::{
        audit::{self, Event, event_by},
        authority::Authority,
        revocation::restrictions::{check_unlocked, check_unrestricted},
    },
    model::{Actor, Host, HostRefusal, Refusal, Result, clamp_validity, names},
    people::secrets::{hash, new_secret},
    store::{CentralTokenRow, Transaction},
};

const DEFAULT_VALIDITY: Duration = Duration::from_secs(10 * MINUTE);

/// Beyond this, a new token ends the user's token that expires first.
const MAX_PER_USER: u64 = 100;

/// What a token is to be limited to. The default is good with any of the user's keys, on any host.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CentralTokenRequest {
    /// Only with this key, and only where the host says which key was used.
    pub fingerprint: Option<Fingerprint>,
    /// Only on this host.
    pub host: Option<HostName>,
    /// `None` for the user's name.
    pub account: Option<String>,
    /// `None` for ten minutes.
    pub validity: Option<Duration>,
}

/// A token that is recorded. It cannot be had again.
#[non_exhaustive]
pub struct CentralToken {
    /// 64 hexadecimal digits.
    pub secret: Zeroizing<String>,
    /// The account that it is for.
    pub account: String,
    /// How many seconds it is valid.
    pub expires_in: u64,
    /// Where it differs from what was asked.
    pub notices: Vec<String>,
}

impl Authority {
    /// Makes a token for the actor. Access rules apply when it is spent, since the host is then known.
    pub fn central_token(
        &self,
        actor: &Actor,
        request: &CentralTokenRequest,
    ) -> Result<CentralToken> {
        let user = actor.name();
        let event = Event {
            fingerprint: request.fingerprint,
            detail: "checked centrally".to_owned(),
            ..Event::own("token", user)
        };
        self.change(actor, event, |tx, now, event| {
            actor.identity.check()?;
            let account = request.account.as_deref().unwrap_or(user);
            names::check_word("account", account)?;
            check_unlocked(tx, user)?;
            if let Some(fingerprint) = request.fingerprint {
                check_unrestricted(tx, user, &fingerprint)?;
                let certificates = tx.usable_certificates(Some(user), Some(&fingerprint), now)?;
                if certificates.is_empty() {
                    let user = user.to_owned();
                    return Err(Refusal::NoActiveCertificate { user, fingerprint }.into());
                }
            }
            let mut notices = Vec::new();
            let expires_in = clamp_validity(
                request.validity.unwrap_or(DEFAULT_VALIDITY),
                Duration::from_secs(Token::MAX_VALIDITY),
                &mut notices,
            )?;
            let row = CentralTokenRow {
                identity: actor.identity.clone(),
                account: account.to_owned(),
                fingerprint: request.fingerprint,
                host: request.host.clone(),
                valid_until: now.saturating_add(expires_in),
                spent: false,
            };
            let secret = new_secret()?;
            tx.prune_central_tokens(user, MAX_PER_USER - 1, now)?;
            tx.insert_central_token(&hash(&secret), &row)?;
            event.detail = format!(
                "checked centrally, as {account} on {} until {}",
                row.host.as_ref().map_or("any host", HostName::as_str),
                format_time(row.valid_until)
            );
            Ok(CentralToken {
                secret,
                account: row.account,
                expires_in,
                notices,
            })
        })
    }

    /// Turns a guess away with a read, so that it does not hold up writers. A token that passes
    /// may still be spent or refused.
    pub fn check_central_token(&self, token: &str) -> Result<()> {
        self.ledger.read(|tx| {
            let row = tx.central_token(&hash(token), self.now())?;
            Ok(row.map(drop).ok_or(HostRefusal::BadToken)?)
        })
    }

    /// Spends a token, whether or not the login is then allowed. Anybody who reaches a host's
    /// prompt can guess, so of unknown and spent tokens only a first replay is audited.
    pub fn spend_central_token(
        &self,
        rules: &AccessRules,
        host: &Host,
        token: &str,
        key: Option<&Fingerprint>,
    ) -> Result<Admission> {
        let (hash, actor) = (hash(token), host.actor());
        Ok(self.write(|tx| {
            let now = self.now();
            let row = tx.central_token(&hash, now)?.ok_or(HostRefusal::BadToken)?;
            tx.spend_central_token(&hash)?;
            let event = Event {
                user: Some(row.identity.user.clone()),
                fingerprint: key.copied(),
                detail: format!("as {} on {}", row.account, host.name),
                ..event_by(&actor, "token-spend")
            };
            audit::attempt(tx, &actor, now, event, |tx, now, event| {
                let admission = check(tx, rules, host, &row, key, now)?;
                event.serial = key.map(|_| admission.certificate.serial);
                Ok(admission)
            })
        })??)
    }
}

fn check(
    tx: &Transaction<'_>,
    rules: &AccessRules,
    host: &Host,
    token: &CentralTokenRow,
    key: Option<&Fingerprint>,
    now: u64,
) -> Result<Admission> {
    if token.spent {
        return Err(HostRefusal::BadToken.into());
    }
    if token.host.as_ref().is_some_and(|name| *name != host.name) {
        return Err(HostRefusal::TokenForOtherHost.into());
    }
    match (&token.fingerprint, key) {
        (Some(_), None) => return Err(HostRefusal::FingerprintRequired.into()),
        (Some(bound), Some(key)) if bound != key => {
            return Err(HostRefusal::TokenForOtherKey.into());
        }
        _ => {}
    }
    let attempt = Attempt::login(tx, host, &token.account, now)?;
    Ok(attempt.judge_person(tx, rules, &tx.with_scim_groups(&token.identity)?, key, now)??)
}
