//! Why the policy allowed or refused something, for the history.

use serde::{Deserialize, Serialize};
use sshca_formats::Service;
use sshca_formats::history::Event;

use super::refusal::Refusal;
use super::rights::{Objection, Rights};
use crate::logins::LoginKeys;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Grounds {
    user: Option<String>,
    rule: Option<String>,
    request: Option<String>,
    reason: Option<String>,
    would_refuse: bool,
}

impl Grounds {
    /// The owner of the login's first key, and the rule that gives them `service`, if one does.
    pub(super) fn of_right(rights: &Rights, keys: &LoginKeys, service: Service) -> Self {
        let part = rights.part;
        let owner = keys.certificates.first().and_then(|certificate| {
            let owner = part.prefix.owner_in(&certificate.terms().principals)?;
            Some(owner.user().to_owned())
        });
        let user = owner.or_else(|| keys.password_owner.clone());
        let person = user.as_ref().and_then(|it| part.roster.person(it).ok());
        let decision = person.map(|it| part.rules.decide(&it, rights.account, service, rights.now));
        let allowed = decision.filter(|it| it.is_allowed());
        let (rule, request) = allowed.map(|it| (it.rule, it.request)).unwrap_or_default();
        Self {
            user,
            rule,
            request,
            ..Self::default()
        }
    }

    pub(super) fn of_refusal(refusal: &Refusal) -> Self {
        let (user, rule) = match refusal {
            Refusal::Policy(Objection::Decided { user, decision }) => {
                (Some(user), decision.rule.as_ref())
            }
            Refusal::Policy(Objection::OtherAccounts(user)) => (Some(user), None),
            Refusal::Policy(Objection::DeniedToEverybody(rule) | Objection::MayBeDenied(rule)) => {
                (None, Some(rule))
            }
            _ => (None, None),
        };
        Self {
            user: user.cloned(),
            rule: rule.cloned(),
            reason: Some(refusal.to_string()),
            ..Self::default()
        }
    }

    /// On a host that observes.
    pub(super) fn would_refuse(&mut self, refusal: &Refusal) {
        let objection = Self::of_refusal(refusal);
        *self = Self {
            user: self.user.take().or(objection.user),
            would_refuse: true,
            ..objection
        };
    }

    pub(super) fn add_to(self, event: &mut Event) {
        event.user = event.user.take().or(self.user);
        (event.rule, event.request) = (self.rule, self.request);
        (event.reason, event.would_refuse) = (self.reason, self.would_refuse);
        event.shorten();
    }
}
