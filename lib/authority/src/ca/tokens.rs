//! Issuing one-time tokens.

use std::time::Duration;

use sshca_formats::{
    CertificateKind, Fingerprint, HostName, Service, Token, TokenUse, same_user,
    time::{MINUTE, format_time},
};

use super::{
    audit::Event, authority::Authority, enforcement::Enforcement,
    revocation::restrictions::check_unrestricted,
};
use crate::{
    model::{
        Actor, CertificateRecord, CertificateStatus, Error, Refusal, Result, RoleRefusal,
        clamp_validity, names,
    },
    store::{CertificateRow, Purpose, Transaction},
};

const DEFAULT_VALIDITY: Duration = Duration::from_secs(10 * MINUTE);

/// A request for a one-time token. Start from [`TokenRequest::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TokenRequest {
    /// The owner of the certificate.
    pub user: String,
    /// The key that the login will use.
    pub fingerprint: Fingerprint,
    /// The certificate, where the key has several.
    pub serial: Option<u64>,
    /// The host's enrolled name.
    pub host: HostName,
    /// `None` for the user's name if it is a principal, else the first principal.
    pub account: Option<String>,
    /// Login or sudo.
    pub service: Service,
    /// How long it is to be valid; `None` for the default.
    pub validity: Option<Duration>,
    /// Why, for the audit trail.
    pub reason: Option<String>,
}

/// A token whose audit entry is durable.
#[derive(Debug)]
#[non_exhaustive]
pub struct IssuedToken {
    /// The token.
    pub token: Token,
    /// The certificate that it goes with.
    pub serial: u64,
    /// The account that it is for.
    pub account: String,
    /// The first second at which it is no longer valid.
    pub expires_at: u64,
    /// Where it differs from what was asked or expected.
    pub notices: Vec<String>,
}

impl TokenRequest {
    /// A request for a login token with every default.
    pub fn new(user: impl Into<String>, fingerprint: Fingerprint, host: HostName) -> Self {
        Self {
            user: user.into(),
            fingerprint,
            host,
            serial: None,
            account: None,
            service: Service::Sshd,
            validity: None,
            reason: None,
        }
    }
}

impl Authority {
    /// Signs a token for the user's active certificate on a key.
    pub fn token(&self, actor: &Actor, request: &TokenRequest) -> Result<IssuedToken> {
        self.token_if(actor, request, |_, _, _| Ok(()))
    }

    /// `allowed` may refuse the certificate and the account that were chosen. For a host that
    /// enforces the access policy, the policy decides in its place.
    pub(crate) fn token_if(
        &self,
        actor: &Actor,
        request: &TokenRequest,
        allowed: impl Fn(&Transaction<'_>, &CertificateRecord, &str) -> Result<()>,
    ) -> Result<IssuedToken> {
        let TokenRequest {
            user,
            fingerprint,
            host,
            service,
            ..
        } = request;
        let event = || Event {
            fingerprint: Some(*fingerprint),
            detail: format!("{service} on {host}"),
            ..Event::own("token", actor.spelling_of(user))
        };
        let nonce = sshca_system::random_bytes().map_err(Error::Random)?;
        self.in_rounds(|rounds| {
            self.change(actor, event(), |tx, now, event| {
                names::check_user(user)?;
                request
                    .reason
                    .as_deref()
                    .map_or(Ok(()), names::check_reason)?;
                check_unrestricted(tx, user, fingerprint)?;
                let row = choose_certificate(tx, request, now)?;
                let serial = row.record.serial;

                let mut notices = Vec::new();
                let account = choose_account(request, &row.record)?;
                let registered = tx.host_named(host)?;
                if let Some(policy) = Enforcement::on(tx, registered.as_ref(), now)? {
                    policy.admits(&row.record, &account, *service)??;
                } else {
                    notices.extend(check_principal(actor, &row.record, &account)?);
                    // An unregistered host may well enforce the policy, and then decides by itself.
                    if registered.is_none() && tx.policy_state()?.is_some_and(|it| it.was_published)
                    {
                        notices.clear();
                    }
                    allowed(tx, &row.record, &account)?;
                }
                let max_validity = Duration::from_secs(Token::MAX_VALIDITY);
                let validity = clamp_validity(
                    request.validity.unwrap_or(DEFAULT_VALIDITY),
                    max_validity,
                    &mut notices,
                )?;
                let expires_at = rounds.first_time(now).saturating_add(validity);

                let granted = TokenUse {
                    fingerprint: *fingerprint,
                    serial,
                    account: &account,
                    host,
                    service: *service,
                };
                let token_key = rounds.signer(&tx.current_key(Purpose::Token)?)?;
                let token = Token::sign(&granted, row.first_serial, expires_at, nonce, &*token_key);
                rounds.check_signed()?;
                let token = token?;

                event.serial = Some(serial);
                event.detail = format!(
                    "{service} as {account} on {host} until {}",
                    format_time(expires_at)
                );
                event.reason.clone_from(&request.reason);
                Ok(IssuedToken {
                    token,
                    serial,
                    account,
                    expires_at,
                    notices,
                })
            })
        })
    }
}

fn choose_certificate(
    tx: &Transaction<'_>,
    request: &TokenRequest,
    now: u64,
) -> Result<CertificateRow> {
    let (user, fingerprint) = (request.user.clone(), request.fingerprint);
    let fits = |CertificateRow { record, .. }: &CertificateRow| {
        record.status == CertificateStatus::Active
            && record.kind == CertificateKind::User
            && same_user(&record.user, &user)
            && record.fingerprint == Some(fingerprint)
    };
    if let Some(serial) = request.serial {
        let row = tx.with_serial(serial, now)?.into_iter().find(fits);
        return Ok(row.ok_or(RoleRefusal::NotActive(serial))?);
    }
    let mut rows = tx.standalone_for_key(&user, &fingerprint, now)?;
    rows.extend(tx.latest_for_key(&user, &fingerprint, now)?.filter(fits));
    if rows.iter().any(|row| row.record.user == user) {
        rows.retain(|row| row.record.user == user);
    }
    if rows.len() > 1 {
        return Err(RoleRefusal::SeveralCertificates("key").into());
    }
    Ok(rows
        .pop()
        .ok_or(Refusal::NoActiveCertificate { user, fingerprint })?)
}

fn choose_account(request: &TokenRequest, record: &CertificateRecord) -> Result<String, Refusal> {
    let principals = &record.principals;
    let default = principals
        .iter()
        .find(|principal| **principal == record.user)
        .or(principals.first());
    let account = request.account.as_ref().or(default).unwrap_or(&record.user);
    names::check_word("account", account)?;
    Ok(account.clone())
}

/// An administrator only gets a notice, since the host may map principals with
/// AuthorizedPrincipalsFile.
fn check_principal(
    actor: &Actor,
    record: &CertificateRecord,
    account: &String,
) -> Result<Option<String>, Refusal> {
    let foreign = RoleRefusal::ForeignAccount(account.clone());
    match record.principals.contains(account) {
        true => Ok(None),
        false if actor.is_administrator() => Ok(Some(foreign.to_string())),
        false => Err(foreign.into()),
    }
}
