//! What the access policy says of the keys behind one login. The module and the fetcher both ask.

use sshca_formats::text::quoted;
use sshca_formats::{Certificate, Service};
use sshca_policy::{Decision, DocumentError, HostPart, Person, Reason};

use super::principals_file;
use crate::logins::{Admission, LoginKeys};
use crate::{HostConfig, OpenPubkeyIdentity, RecordedLogin};

/// The policy's questions about one account, at one moment.
pub(super) struct Rights<'a> {
    pub(super) part: &'a HostPart,
    pub(super) account: &'a str,
    pub(super) now: u64,
}

/// Why the policy says no. These words name rules, so they are for the log alone.
#[derive(Debug, thiserror::Error)]
pub(super) enum Objection {
    #[error("policy refuses {}: {decision}", quoted(user))]
    Decided { user: String, decision: Decision },
    #[error("policy refuses everybody: the denial {} forbids it", quoted(.0))]
    DeniedToEverybody(String),
    #[error("policy refuses a certificate with no owner: the denial {} may apply", quoted(.0))]
    MayBeDenied(String),
    #[error("policy refuses a certificate with no owner principal")]
    NoOwner,
    #[error("policy refuses {}: the certificate is for other accounts", quoted(.0))]
    OtherAccounts(String),
    #[error("policy refuses sudo outside a login with a certificate of this CA")]
    NoLogin,
    #[error("policy unusable: {0}")]
    Unusable(String),
}

impl Rights<'_> {
    /// For a new login.
    pub(super) fn admit(
        &self,
        keys: &LoginKeys,
        config: &HostConfig,
    ) -> Result<Admission, Objection> {
        self.check_denials(keys)?;
        self.check_unknown_owners(keys)?;
        match self.check_rules(keys, Service::Sshd) {
            Ok(()) if keys.is_of_our_user() => Ok(Admission::ByRule),
            Err(objection) if !self.came_by_kept_principals(keys, config) => Err(objection),
            _ => Ok(Admission::NotDenied),
        }
    }

    /// sshd reads the policy's file first. A line there may have outlived its rule, and a login
    /// that it let in must not pass for one that needs no rule.
    fn came_by_kept_principals(&self, keys: &LoginKeys, config: &HostConfig) -> bool {
        let keeps_principals = config.policy.as_ref().is_some_and(|it| it.keeps_principals);
        let principals = keys.certificates.iter();
        let principals = principals.flat_map(|it| &it.terms().principals);
        keeps_principals
            && keys.password_owner.is_none()
            && !principals_file::may_list_any(config, self.account, principals)
    }

    /// A login must go on meeting the terms that it was admitted on. One that is older than
    /// enforcement met none, so only a denial that is known to mean it counts.
    pub(super) fn check_open_login(&self, keys: &LoginKeys) -> Result<(), Objection> {
        self.check_denials(keys)?;
        match keys.admission {
            Some(Admission::ByRule) => {
                self.check_unknown_owners(keys)?;
                self.check_rules(keys, Service::Sshd)
            }
            Some(Admission::NotDenied) => self.check_unknown_owners(keys),
            None => Ok(()),
        }
    }

    /// `keys` are empty outside a recorded login.
    pub(super) fn check_sudo(
        &self,
        keys: &LoginKeys,
        config: &HostConfig,
        is_exempt: bool,
    ) -> Result<(), Objection> {
        self.check_denials(keys)?;
        let namesake = self.part.roster.person(self.account)?;
        // Nobody may gain sudo because the last rule for their account is gone.
        let needs_rule = keys.admission == Some(Admission::ByRule)
            || self.part.rules.covers(self.account, &namesake)
            || principals_file::may_exist(config, self.account);
        // A one-time password gives no sudo, since no revocation can reach its login.
        match keys.certificates.as_slice() {
            _ if !needs_rule => Ok(()),
            [] if is_exempt => Ok(()),
            [] => Err(Objection::NoLogin),
            _ => self.check_rules(keys, Service::Sudo),
        }
    }

    fn check_rules(&self, keys: &LoginKeys, service: Service) -> Result<(), Objection> {
        if let Some(owner) = &keys.password_owner {
            let person = self.part.roster.person(owner)?;
            self.check(person, service, Decision::is_allowed)?;
        }
        for certificate in &keys.certificates {
            let owner = self.part.prefix.owner_in(&certificate.terms().principals);
            let owner = owner.ok_or(Objection::NoOwner)?;
            if !owner.may_open(self.account) {
                return Err(Objection::OtherAccounts(owner.user().to_owned()));
            }
            let person = self.part.roster.person(owner.user())?;
            self.check(person, service, Decision::is_allowed)?;
        }
        Ok(())
    }

    /// The denials that name somebody behind the login. Where the certificate does not say who that
    /// is, the user with the account's name stands in.
    fn check_denials(&self, keys: &LoginKeys) -> Result<(), Objection> {
        let HostPart { roster, rules, .. } = self.part;
        if keys.is_empty() || rules.denial_of_anybody(self.account, self.now).is_none() {
            return Ok(());
        }
        let mut people = Vec::new();
        for certificate in &keys.certificates {
            if let Some(owner) = self.part.prefix.owner_in(&certificate.terms().principals) {
                people.push(roster.person(owner.user())?);
            }
        }
        for identity in &keys.openpubkey {
            people.extend(roster.known_as(identity.digests())?);
        }
        if !keys.openpubkey.is_empty() || self.has_unknown_owner(keys) {
            if let Some(denial) = rules.denial_of_everybody(self.account, self.now) {
                return Err(Objection::DeniedToEverybody(denial.to_owned()));
            }
            people.push(roster.person(self.account)?);
        }
        people.into_iter().try_for_each(|person| {
            self.check(person, Service::Sshd, |it| it.reason != Reason::Denied)
        })
    }

    fn check_unknown_owners(&self, keys: &LoginKeys) -> Result<(), Objection> {
        match self.part.rules.denial_of_anybody(self.account, self.now) {
            Some(denial) if self.has_unknown_owner(keys) => {
                Err(Objection::MayBeDenied(denial.to_owned()))
            }
            _ => Ok(()),
        }
    }

    /// Another CA can write any principal, so its certificates have no owner.
    fn has_unknown_owner(&self, keys: &LoginKeys) -> bool {
        let owner = |it: &Certificate| self.part.prefix.owner_in(&it.terms().principals);
        !keys.foreign.is_empty()
            || keys.certificates.iter().any(|it| owner(it).is_none())
            || keys
                .openpubkey
                .iter()
                .any(OpenPubkeyIdentity::hides_address)
    }

    fn check(
        &self,
        person: Person,
        service: Service,
        passes: impl Fn(&Decision) -> bool,
    ) -> Result<(), Objection> {
        let rules = &self.part.rules;
        let (decision, user) = (
            rules.decide(&person, self.account, service, self.now),
            person.user,
        );
        match passes(&decision) {
            true => Ok(()),
            false => Err(Objection::Decided { user, decision }),
        }
    }
}

impl From<DocumentError> for Objection {
    fn from(error: DocumentError) -> Self {
        Self::Unusable(error.to_string())
    }
}

/// Why the policy ends an open login, if it does, in the words of the module's refusal. A part
/// that cannot be read ends none.
pub fn lost_right(login: &RecordedLogin, part: &HostPart, now: u64) -> Option<String> {
    let account = login.account();
    match (Rights { part, account, now }).check_open_login(login.keys()) {
        Ok(()) | Err(Objection::Unusable(_)) => None,
        Err(objection) => Some(objection.to_string()),
    }
}
