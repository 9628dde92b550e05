//! Finding the rules that would let in more than their author meant.

use sshca_formats::{same_user, text::quoted};
use url::Url;

use super::Settings;
use crate::config::Problem;

/// Where anybody can open an account and run a job.
const PUBLIC_HOSTS: [&str; 7] = [
    "token.actions.githubusercontent.com",
    "gitlab.com",
    "codeberg.org",
    "code.forgejo.org",
    "framagit.org",
    "gitea.com",
    "salsa.debian.org",
];

/// Numbers that a platform never gives to another project or owner.
const ID_CLAIMS: [&str; 6] = [
    "repository_id",
    "repository_owner_id",
    "project_id",
    "namespace_id",
    "job_project_id",
    "job_namespace_id",
];

/// These name a project or its owner too, but pass to whoever next takes the name.
const NAME_CLAIMS: [&str; 6] = [
    "sub",
    "repository",
    "repository_owner",
    "workflow_ref",
    "project_path",
    "namespace_path",
];

const ADD_AN_ID: &str =
    "add a numeric `repository_id` (GitHub, Forgejo) or `project_id` (GitLab) to `claims`";

/// Gives the warnings about a rule, or else what makes it unusable.
pub(super) fn review(
    rule: &Settings,
    earlier: &[Settings],
    admins: &[String],
) -> Result<Vec<String>, Problem> {
    let about = |text: &str| format!("the workload {} {text}", quoted(rule.user.get_ref()));
    let mut findings = vec![check_user(rule, admins), check_identified(rule)];
    findings.extend(earlier.iter().map(|other| check_apart(rule, other)));
    if rule.claims.values().any(|value| value.contains('*')) {
        let literal = "has a * in a claim, which matches only a *; write a rule for each value";
        findings.push(Ok(Some(literal.to_owned())));
    }
    let warnings: Result<Vec<_>, _> = findings.into_iter().collect();
    let warnings = warnings.map_err(|text| Problem::at(rule.user.span(), about(&text)))?;
    Ok(warnings.iter().flatten().map(|text| about(text)).collect())
}

/// An error, a warning or neither. Each continues a sentence about the workload.
type Finding = Result<Option<String>, String>;

fn check_user(rule: &Settings, admins: &[String]) -> Finding {
    let user = rule.user.get_ref();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-+@".contains(c);
    let starts_well = user.starts_with(|c: char| c.is_ascii_alphanumeric());
    if user.len() > 255 || !starts_well || !user.chars().all(is_plain) {
        return Err(
            "needs a name of up to 255 ASCII letters and digits, with . _ - + @ among them".into(),
        );
    }
    if admins.iter().any(|admin| same_user(admin, user)) {
        return Err("is in `admins`, and a workload is never an administrator; rename it".into());
    }
    Ok(None)
}

fn check_identified(rule: &Settings) -> Finding {
    let claims = &rule.claims;
    let mut ids = ID_CLAIMS.iter().filter_map(|name| claims.get(name));
    let has_id = ids.any(is_number) || claims.get("sub").is_some_and(subject_has_ids);
    let url = Url::parse(rule.issuer.get_ref()).ok();
    let host = url.as_ref().and_then(Url::host_str);
    let is_public = host.is_some_and(|host| PUBLIC_HOSTS.contains(&host));
    if is_public && (rule.private_issuer || rule.is_for_pods()) {
        Err("has an issuer that is open to anybody; remove `private-issuer`, and any claim of Kubernetes".into())
    } else if is_public && !has_id {
        Err(format!(
            "has no immutable id, and anybody can get a token from its issuer or take over a name there; {ADD_AN_ID}"
        ))
    } else if has_id || rule.private_issuer {
        Ok(None)
    } else if rule.is_for_pods() {
        check_names_pod(rule)
    } else {
        let advice = format!(
            "{ADD_AN_ID}, or set `private-issuer = true` if you trust everybody who can run a job there"
        );
        match NAME_CLAIMS.iter().any(|name| claims.names(name)) {
            true => Ok(Some(format!(
                "has no immutable id, so it would match a later project of the same name; {advice}"
            ))),
            false => Err(format!(
                "has no immutable id, and would match any project's job; {advice}"
            )),
        }
    }
}

/// A service account's name alone can be taken in any namespace.
fn check_names_pod(rule: &Settings) -> Finding {
    let paths: [&[&str]; 3] = [
        &["sub"],
        &["kubernetes.io", "namespace"],
        &["kubernetes.io", "serviceaccount", "uid"],
    ];
    match paths.iter().any(|path| rule.claims.at(path).is_some()) {
        true => Ok(None),
        false => Err(
            "would match pods of every namespace; add \"kubernetes.io\".namespace to `claims`"
                .into(),
        ),
    }
}

fn check_apart(rule: &Settings, other: &Settings) -> Finding {
    let (user, other_user) = (rule.user.get_ref(), other.user.get_ref());
    if user != other_user && same_user(user, other_user) {
        return Err(format!(
            "is also spelled {}; use one spelling",
            quoted(other_user)
        ));
    }
    if !rule.has_same_issuer(other) {
        return Ok(None);
    }
    if rule.ca_file != other.ca_file || rule.proxy != other.proxy {
        return Err(format!(
            "has the issuer of {}, and so needs the same `ca-file` and `proxy`",
            quoted(other_user)
        ));
    }
    if user == other_user || rule.claims.excludes(&other.claims) {
        return Ok(None);
    }
    let overlap = |verb| {
        format!(
            "and the workload {} {verb} match the same token, which is then refused; give both a claim in which they differ",
            quoted(other_user)
        )
    };
    match rule.claims.implies(&other.claims) || other.claims.implies(&rule.claims) {
        true => Err(overlap("would")),
        false => Ok(Some(overlap("could"))),
    }
}

/// GitHub's `repo:OWNER@ID/REPO@ID:…`. Forgejo's form has hyphens, which a name can imitate.
fn subject_has_ids(subject: &str) -> bool {
    let repository = subject
        .strip_prefix("repo:")
        .and_then(|it| it.split(':').next());
    let id = repository.and_then(|it| it.rsplit_once('@'));
    id.is_some_and(|(_, id)| is_number(id))
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
