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

    /// The person stays the owner. Whom an objection names may be only a certificate's claim, or
    /// the user with the account's name.
    pub(super) fn refused(self, refusal: &Refusal) -> Self {
        let rule = match refusal {
            Refusal::Policy(Objection::Decided { decision, .. }) => decision.rule.as_ref(),
            Refusal::Policy(Objection::DeniedToEverybody(rule) | Objection::MayBeDenied(rule)) => {
                Some(rule)
            }
            _ => None,
        };
        Self {
            user: self.user,
            rule: rule.cloned(),
            reason: Some(refusal.to_string()),
            ..Self::default()
        }
    }

    /// On a host that observes.
    pub(super) fn would_refuse(&mut self, refusal: &Refusal) {
        *self = Self {
            would_refuse: true,
            ..std::mem::take(self).refused(refusal)
        };
    }

    pub(super) fn add_to(self, event: &mut Event) {
        event.user = event.user.take().or(self.user);
        (event.rule, event.request) = (self.rule, self.request);
        (event.reason, event.would_refuse) = (self.reason, self.would_refuse);
        event.shorten();
    }
}
