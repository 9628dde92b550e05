//! What a verified token says of the job or pod that it was made for.

use std::fmt;

use sshca_authority::TokenUse;
use sshca_client::{Secret, oidc::Claims};
use sshca_formats::text::quoted;

use super::conditions::{Conditions, as_text};

/// What the audit trail keeps, of those that the token has.
const RECORDED: [&str; 19] = [
    "run_id",
    "run_attempt",
    "pipeline_id",
    "job_id",
    "iss",
    "sub",
    "repository_id",
    "project_id",
    "job_project_id",
    "ref",
    "ref_path",
    "ref_protected",
    "sha",
    "environment",
    "workflow_ref",
    "event_name",
    "pipeline_source",
    "actor",
    "user_login",
];

/// GitLab's names for the project that a job runs in, and the one that its code comes from.
const PROJECT_CLAIMS: [&str; 3] = ["project_id", "job_project_id", "source_project_id"];

/// Events whose jobs often run the code of a request, although their tokens name the main branch.
const AFTER_A_REQUEST: [&str; 3] = ["workflow_run", "issue_comment", "parent_pipeline"];

const MAX_LABEL_CHARS: usize = 100;

pub(super) struct Job(pub(super) Claims);

impl Job {
    /// Such as `run 1234`.
    pub(super) fn label(&self) -> String {
        let ids = [
            ("run", self.text("run_id")),
            ("job", self.text("job_id")),
            ("pod", self.pod("name")),
        ];
        let named = ids.into_iter().find_map(|(word, id)| {
            let plain = id?.replace(|c: char| !c.is_ascii_graphic(), "?");
            Some(format!("{word} {plain:.MAX_LABEL_CHARS$}"))
        });
        named.unwrap_or_else(|| "workload".to_owned())
    }

    /// Forgejo sends no `jti`, so its token is known by what was signed. The signature is left out,
    /// since anybody can make another valid spelling of one.
    pub(super) fn used_once(&self, token: &Secret) -> TokenUse {
        let signed = token.expose().rsplit_once('.').unwrap_or_default().0;
        let issuer = self.0.text("iss").unwrap_or_default();
        TokenUse::Once {
            id: format!("{issuer} {}", self.0.text("jti").unwrap_or(signed)),
            expires_at: self.0.time("exp").unwrap_or(u64::MAX),
        }
    }

    /// A token that does not tell its age is older than any that does.
    pub(super) fn issued_at(&self) -> u64 {
        self.0.time("iat").unwrap_or_default()
    }

    pub(super) fn unmet(&self, conditions: &Conditions) -> Vec<String> {
        conditions.unmet(|name| self.0.get(name))
    }

    /// A pull or merge request can run a stranger's code under a trusted project's id and branch.
    /// So such a job needs a rule that asks for it, and this is a claim that the rule lacks for that.
    pub(super) fn unnamed_risk(&self, conditions: &Conditions) -> Option<&'static str> {
        let is_request = |name: &&str| {
            let event = self.0.text(name).unwrap_or_default();
            event.contains("pull_request")
                || event.contains("merge_request")
                || AFTER_A_REQUEST.contains(&event)
        };
        let events = ["event_name", "pipeline_source"].into_iter();
        let project = self.text("project_id");
        let is_foreign = |name: &&str| self.text(name).is_some_and(|id| Some(id) != project);
        let spans_projects = PROJECT_CLAIMS.iter().any(is_foreign);
        let projects = PROJECT_CLAIMS
            .into_iter()
            .take(2)
            .filter(|_| spans_projects);
        let mut needed = events.filter(is_request).chain(projects);
        needed.find(|name| !conditions.names(name))
    }

    fn text(&self, name: &str) -> Option<String> {
        as_text(self.0.get(name)?)
    }

    fn pod(&self, field: &str) -> Option<String> {
        as_text(self.0.get("kubernetes.io")?.get("pod")?.get(field)?)
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pod = [("pod", self.pod("name")), ("pod_uid", self.pod("uid"))];
        let all = pod
            .into_iter()
            .chain(RECORDED.map(|name| (name, self.text(name))));
        let shown = all.filter_map(|(name, value)| Some(format!("{name} {}", quoted(&value?))));
        f.write_str(&Vec::from_iter(shown).join(", "))
    }
}
