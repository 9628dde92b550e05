//! What the access policy says about one certificate and one account.

use sshca_formats::text::quoted;
use sshca_formats::{Certificate, Service};
use sshca_host::HostConfig;
use sshca_policy::{HostPart, Reason};
use sshca_system::now;

use super::report::{Findings, Level};
use super::trust::FETCH;
use crate::enforcement::policy;

pub(super) struct PolicyVerdict {
    id: &'static str,
    message: String,
    /// `None` if the policy allows the login.
    remedy: Option<&'static str>,
}

impl PolicyVerdict {
    const DENIAL: &'static str = "policy-denial";

    pub(super) fn of(config: &HostConfig, certificate: &Certificate, account: &str) -> Self {
        match policy::standing(config).part {
            Some(part) => Self::by(&part, certificate, account),
            None => Self::refusal("policy-state", "no policy is in force".into(), FETCH),
        }
    }

    pub(super) fn is_allowed(&self) -> bool {
        self.remedy.is_none()
    }

    pub(super) fn is_denial(&self) -> bool {
        self.id == Self::DENIAL
    }

    /// `level` and `effect` are for a refusal.
    pub(super) fn report(&self, reasons: &mut Findings, level: Level, effect: &str) {
        match self.remedy {
            None => reasons.ok(self.id, &self.message),
            Some(remedy) => reasons.add(level, self.id, &self.message, effect, remedy),
        }
    }

    fn by(part: &HostPart, certificate: &Certificate, account: &str) -> Self {
        let Some(owner) = part.prefix.owner_in(&certificate.terms().principals) else {
            return Self::refusal(
                "policy-no-owner",
                "it has no owner principal, so the policy cannot tell whose it is".into(),
                "have the key signed again, as by `sshca-cli login`; certificates from before \
                 the first policy have none",
            );
        };
        let user = quoted(owner.user());
        let person = match part.roster.person(owner.user()) {
            Ok(person) => person,
            Err(error) => {
                let what = format!("the stored policy is unusable: {error}");
                return Self::refusal("policy-state", what, FETCH);
            }
        };
        let decision = part.rules.decide(&person, account, Service::Sshd, now());
        let message = format!("it belongs to {user}, and {decision}");
        if decision.reason == Reason::Denied {
            let remedy = "change the denial, or the groups of the user";
            Self::refusal(Self::DENIAL, message, remedy)
        } else if decision.reason == Reason::ForeignAccount {
            let remedy = "if the account is theirs, run `krl-fetcher accounts adopt` with its name";
            Self::refusal("policy-no-rule", message, remedy)
        } else if !decision.is_allowed() {
            let remedy = "give the user this account in a rule; `sshca-cli policy check` tries one";
            Self::refusal("policy-no-rule", message, remedy)
        } else if !owner.may_open(account) {
            Self::refusal(
                "policy-narrow",
                format!("{message}, but it is a narrow certificate for other accounts"),
                "have the key signed with no chosen principals, or with this account among them",
            )
        } else {
            let (id, remedy) = ("policy-rule", None);
            Self {
                id,
                message,
                remedy,
            }
        }
    }

    fn refusal(id: &'static str, message: String, remedy: &'static str) -> Self {
        let remedy = Some(remedy);
        Self {
            id,
            message,
            remedy,
        }
    }
}
