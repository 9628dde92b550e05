//! Deciding on logins and sudo: for a host that asks, and before a signed token is issued.

pub(crate) mod central_tokens;
pub(crate) mod rules;

mod reach_of_rules;

use sshca_formats::{Fingerprint, HostName, Service};

use self::rules::{AccessRules, Permission};
use crate::{
    ca::{
        audit::{Event, event_by},
        authority::Authority,
        enforcement::Enforcement,
        tokens::{IssuedToken, TokenRequest},
    },
    model::{Actor, CertificateRecord, Error, Host, HostRefusal, Identity, Refusal, Result, names},
    people::standing::last_known_identity,
    store::Transaction,
};

/// What a host asks about. Start from [`AccessQuestion::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AccessQuestion {
    /// The account that is opened, or that runs sudo.
    pub account: String,
    /// `None` for a service that is neither, which is refused.
    pub service: Option<Service>,
    /// The key of the login. Without it, the account is taken for the person's user name.
    pub fingerprint: Option<Fingerprint>,
}

/// A login that is allowed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Admission {
    /// The account.
    pub account: String,
    /// The person behind it.
    pub identity: Identity,
    /// Whether they may use sudo too.
    pub sudo: bool,
    /// The certificate that has the account as a principal.
    pub certificate: CertificateRecord,
}

/// A login that is not allowed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Denial {
    /// Why not.
    pub refusal: Refusal,
    /// The person, where it is clear who that is.
    pub identity: Option<Identity>,
}

impl AccessQuestion {
    /// A question about a login with an unknown key.
    pub fn new(account: impl Into<String>) -> Self {
        Self {
            account: account.into(),
            service: Some(Service::Sshd),
            fingerprint: None,
        }
    }
}

impl Authority {
    /// Says whether the login is allowed, and whether sudo is. It only reads: pass what it says to
    /// [`Authority::audit_access`] where [`AccessQuestion::refusal_to_audit`] finds a refusal.
    pub fn decide_access(
        &self,
        rules: &AccessRules,
        host: &Host,
        question: &AccessQuestion,
    ) -> Result<Result<Admission, Denial>> {
        self.ledger
            .read(|tx| decide(tx, rules, host, question, self.now()))
    }

    /// Records that `host` was told no about `user`.
    pub fn audit_access(
        &self,
        host: &Host,
        question: &AccessQuestion,
        user: &str,
        refusal: Refusal,
    ) -> Result<()> {
        let actor = host.actor();
        let service = question.service.map(|service| service.to_string());
        let service = service.as_deref().unwrap_or("another service");
        let event = Event {
            user: Some(user.to_owned()),
            fingerprint: question.fingerprint,
            detail: format!("{service} as {} on {}", question.account, host.name),
            ..event_by(&actor, "authorize")
        };
        match self.change(&actor, event, |_, _, _| Err::<(), _>(refusal.into())) {
            Err(Error::Refused(_)) => Ok(()),
            outcome => outcome,
        }
    }

    /// As [`Authority::token`], only where `rules` allow it to the certificate's owner.
    pub fn token_under_rules(
        &self,
        actor: &Actor,
        rules: &AccessRules,
        request: &TokenRequest,
    ) -> Result<IssuedToken> {
        self.token_if(actor, request, |tx, certificate, account| {
            // An administrator who asks for somebody else gets what that person would.
            let owner = match request.user == actor.name() {
                true => tx.with_scim_groups(actor.identity())?,
                false => last_known_identity(tx, &certificate.user, self.now())?
                    .unwrap_or_else(|| Identity::new(&certificate.user)),
            };
            let host = tx.host_named(&request.host)?;
            let attempt = Attempt {
                account,
                service: request.service,
                host: &request.host,
                group: host.as_ref().map(|host| host.group.as_str()),
                policy: None,
            };
            attempt.judge(rules, &owner, certificate)?;
            Ok(())
        })
    }
}

impl AccessQuestion {
    /// The person and the refusal in an answer. Guessed account names concern nobody, and are
    /// left out so that they cannot fill the audit trail.
    pub fn refusal_to_audit(
        &self,
        host: &Host,
        answer: &Result<Admission, Denial>,
    ) -> Option<(String, Refusal)> {
        match answer {
            Ok(login) if self.service == Some(Service::Sudo) && !login.sudo => {
                let attempt = Attempt::on(host, &self.account, Service::Sudo);
                let refusal = attempt.no_rule(&login.identity);
                Some((login.identity.user.clone(), refusal.into()))
            }
            Ok(_) => None,
            Err(denial) => Some((denial.identity.clone()?.user, denial.refusal.clone())),
        }
    }
}

/// One use of an account on a host.
struct Attempt<'a> {
    account: &'a str,
    service: Service,
    host: &'a HostName,
    /// As the ledger has it.
    group: Option<&'a str>,
    /// On a host that enforces the access policy, that decides in place of the portal's rules.
    policy: Option<Enforcement<'a>>,
}

impl<'a> Attempt<'a> {
    fn on(host: &'a Host, account: &'a str, service: Service) -> Self {
        Self {
            account,
            service,
            host: &host.name,
            group: Some(&host.group),
            policy: None,
        }
    }

    /// A login, which the access policy judges if the host enforces that.
    fn login(tx: &'a Transaction<'a>, host: &'a Host, account: &'a str, now: u64) -> Result<Self> {
        Ok(Self {
            policy: Enforcement::on(tx, Some(host), now)?,
            ..Self::on(host, account, Service::Sshd)
        })
    }

    /// What the portal's rules say of a host's question, a spent token or a signed one.
    fn judge(
        &self,
        rules: &AccessRules,
        who: &Identity,
        certificate: &CertificateRecord,
    ) -> Result<Admission, HostRefusal> {
        if !self.is_principal_of(certificate) {
            return Err(self.not_principal(who));
        }
        let permission = rules.permit(who, self.account, self.group);
        let needed = match self.service {
            Service::Sshd => Permission::Login,
            Service::Sudo => Permission::Sudo,
        };
        if permission < needed {
            return Err(self.no_rule(who));
        }
        Ok(Admission {
            account: self.account.to_owned(),
            identity: who.clone(),
            sudo: permission == Permission::Sudo,
            certificate: certificate.clone(),
        })
    }

    /// Finds one of the person's certificates for the account, on `key` if there is one, and judges.
    fn judge_person(
        &self,
        tx: &Transaction<'_>,
        rules: &AccessRules,
        who: &Identity,
        key: Option<&Fingerprint>,
        now: u64,
    ) -> Result<Result<Admission, Refusal>> {
        if tx.is_locked(&who.user)? {
            return Ok(Err(Refusal::UserLocked(who.user.clone())));
        }
        let certificates = tx.usable_certificates(Some(&who.user), key, now)?;
        if let Some(policy) = &self.policy
            && !certificates.is_empty()
        {
            return self.judge_by_policy(policy, who, &certificates);
        }
        let verdict = match certificates.iter().find(|it| self.is_principal_of(it)) {
            Some(certificate) => self.judge(rules, who, certificate),
            None if key.is_some() => Err(HostRefusal::UnknownKey(self.account.to_owned())),
            None => Err(self.not_principal(who)),
        };
        Ok(verdict.map_err(Refusal::Host))
    }

    fn judge_by_policy(
        &self,
        policy: &Enforcement<'_>,
        who: &Identity,
        certificates: &[CertificateRecord],
    ) -> Result<Result<Admission, Refusal>> {
        let mut refusal = Refusal::from(self.not_principal(who));
        for certificate in certificates {
            if let Err(unfit) = policy.fits(certificate, self.account)? {
                refusal = unfit;
                continue;
            }
            let sudo = policy
                .admits(certificate, self.account, Service::Sudo)?
                .is_ok();
            let verdict = policy.admits(certificate, self.account, self.service)?;
            return Ok(verdict.map(|()| Admission {
                account: self.account.to_owned(),
                identity: who.clone(),
                sudo,
                certificate: certificate.clone(),
            }));
        }
        Ok(Err(refusal))
    }

    /// Whether the certificate could open the account, if a rule gave it.
    fn is_for(&self, certificate: &CertificateRecord) -> Result<bool> {
        match &self.policy {
            Some(policy) => Ok(policy.fits(certificate, self.account)?.is_ok()),
            None => Ok(self.is_principal_of(certificate)),
        }
    }

    fn is_principal_of(&self, certificate: &CertificateRecord) -> bool {
        let principals = &certificate.principals;
        principals.iter().any(|name| name == self.account)
    }

    fn not_principal(&self, who: &Identity) -> HostRefusal {
        HostRefusal::NotPrincipal {
            user: who.user.clone(),
            account: self.account.to_owned(),
        }
    }

    fn no_rule(&self, who: &Identity) -> HostRefusal {
        HostRefusal::NoRule {
            user: who.user.clone(),
            account: self.account.to_owned(),
            service: self.service,
            host: self.host.clone(),
            group: self.group.map(str::to_owned),
        }
    }
}

/// The rules or the policy alone, for a login that has no certificate.
pub(crate) fn check_login(
    tx: &Transaction<'_>,
    rules: &AccessRules,
    host: &Host,
    who: &Identity,
    account: &str,
    now: u64,
) -> Result<()> {
    let attempt = Attempt::login(tx, host, account, now)?;
    if let Some(policy) = &attempt.policy {
        return Ok(policy.admits_user(&who.user, account, Service::Sshd)??);
    }
    if rules.permit(&tx.with_scim_groups(who)?, account, attempt.group) < Permission::Login {
        return Err(attempt.no_rule(who).into());
    }
    Ok(())
}

fn decide(
    tx: &Transaction<'_>,
    rules: &AccessRules,
    host: &Host,
    question: &AccessQuestion,
    now: u64,
) -> Result<Result<Admission, Denial>> {
    let mut outcome = Err(Denial {
        refusal: HostRefusal::UnknownUser.into(),
        identity: None,
    });
    if names::check_user(&question.account).is_err() {
        return Ok(outcome);
    }
    let attempt = Attempt::login(tx, host, &question.account, now)?;
    let key = question.fingerprint.as_ref();
    // Anybody can have another's public key signed, so one person's no must not count against
    // the others who hold a certificate for it.
    for who in candidates(tx, &attempt, key, now)? {
        let verdict = match question.service {
            Some(_) => attempt.judge_person(tx, rules, &who, key, now)?,
            None => Err(HostRefusal::OtherService.into()),
        };
        match verdict {
            Ok(admission) if admission.sudo => return Ok(Ok(admission)),
            _ if outcome.is_ok() => {}
            verdict => {
                let identity = Some(who);
                outcome = verdict.map_err(|refusal| Denial { refusal, identity });
            }
        }
    }
    Ok(outcome)
}

/// Who may be behind an account: the owners of the key's certificates for it, which is how a shared
/// account such as `deploy` leads to a person, or else the user of that name.
fn candidates(
    tx: &Transaction<'_>,
    attempt: &Attempt<'_>,
    key: Option<&Fingerprint>,
    now: u64,
) -> Result<Vec<Identity>> {
    let mut users = Vec::new();
    if key.is_some() {
        for certificate in tx.usable_certificates(None, key, now)? {
            if attempt.is_for(&certificate)? {
                users.push(certificate.user);
            }
        }
    }
    // A person's own account is judged by their rights alone. Under the policy a certificate is for
    // any account, so that would let the account's namesake shut the key's real holder out.
    let is_own = attempt.policy.is_none() && users.iter().any(|user| user == attempt.account);
    if users.is_empty() || is_own {
        users = vec![attempt.account.to_owned()];
    }
    let mut found = Vec::new();
    for user in &users {
        found.extend(last_known_identity(tx, user, now)?);
    }
    if let (true, Some(key)) = (found.is_empty(), key) {
        // Named so that the refusal of a revoked key on a shared account is audited.
        let latest = tx.latest_user_certificate(key, now)?;
        let former = latest.filter(|record| attempt.is_principal_of(record));
        found.extend(former.map(|record| Identity::new(record.user)));
    }
    Ok(found)
}
