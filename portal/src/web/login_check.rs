//! Asking the policy about one login, on an administrator's page or a user's own.

use serde::Deserialize;
use sshca_authority::{Policies, PolicyQuestion};

use super::{given, page::sentence, parsed, parsed_labels, prose::Prose, row::shown};
use crate::{app::App, error::ApiError};

/// It does not say who logs in, since only administrators may choose that.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct LoginForm {
    pub(super) account: String,
    pub(super) host: String,
    pub(super) labels: String,
    pub(super) sudo: bool,
}

pub(super) struct Verdict {
    pub(super) allowed: bool,
    /// Such as `alice may not log in as deploy on web1`.
    pub(super) statement: String,
    pub(super) explanation: String,
    pub(super) rule: Option<String>,
    pub(super) version: u64,
    pub(super) notices: Vec<Prose>,
}

impl LoginForm {
    /// With no account, it is about the user's own.
    pub(super) fn question(&self, user: &str) -> Result<PolicyQuestion, ApiError> {
        let account = given(&self.account).unwrap_or(user);
        let mut question = PolicyQuestion::new(user, account, parsed(&self.host)?);
        (question.labels, question.sudo) = (parsed_labels(&self.labels)?, self.sudo);
        Ok(question)
    }
}

impl Verdict {
    pub(super) async fn on(app: &App, question: PolicyQuestion) -> Result<Self, ApiError> {
        let asked = question.clone();
        let answer = app.read(move |ca| Policies::of(ca).check(&asked)).await?;
        let PolicyQuestion {
            user,
            account,
            host,
            ..
        } = &question;
        let may = if answer.allowed { "may" } else { "may not" };
        let what = if question.sudo { "use sudo" } else { "log in" };
        Ok(Self {
            allowed: answer.allowed,
            statement: shown(&format!("{user} {may} {what} as {account} on {host}")),
            explanation: sentence(&answer.explanation),
            rule: answer.decision.rule,
            version: answer.version,
            notices: Prose::of_notices(&answer.notices),
        })
    }
}
