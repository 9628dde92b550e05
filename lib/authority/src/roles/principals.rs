//! Which principals a role gives a person.

use sshca_formats::{CertificateKind, text::quoted};

use super::{ANY, RoleRefusal, lists, template::Template};
use crate::{Refusal, SignRequest, names, policy::Policy};

pub(crate) fn choose(
    policy: &Policy,
    request: &SignRequest,
    notices: &mut Vec<String>,
) -> Result<Vec<String>, Refusal> {
    let (role, asked) = (&policy.role, &request.principals);
    let for_user = request.kind == CertificateKind::User;
    if for_user && asked.is_empty() {
        return defaults(policy, notices);
    }
    names::check_principals(asked)?;
    let ignored = &mut Vec::new();
    let refused = if for_user {
        first_forbidden(policy, asked)?
    } else {
        let domains = expand(policy, &role.allowed_domains, ignored)?;
        let is_within = |name: &str, domain: &str| match name.strip_suffix(domain) {
            Some("") => role.bare_domains,
            Some(front) => role.subdomains && front.len() > 1 && front.ends_with('.'),
            None => false,
        };
        let any = lists(&role.allowed_domains, ANY);
        asked
            .iter()
            .find(|name| !(any || domains.iter().any(|domain| is_within(name, domain))))
    };
    match refused {
        Some(name) => Err(policy.forbids(format_args!("the principal {}", quoted(name)))),
        None => Ok(asked.clone()),
    }
}

/// The account that is asked for, or else the first of the default principals.
pub(crate) fn one_account(policy: &Policy, asked: Option<&str>) -> Result<String, Refusal> {
    let Some(account) = asked.map(str::to_owned) else {
        let first = defaults(policy, &mut Vec::new())?.into_iter().next();
        return first.ok_or(Refusal::NoPrincipals);
    };
    let asked = std::slice::from_ref(&account);
    names::check_principals(asked)?;
    match first_forbidden(policy, asked)? {
        Some(name) => Err(policy.forbids(format_args!("the account {}", quoted(name)))),
        None => Ok(account),
    }
}

fn first_forbidden<'a>(
    policy: &Policy,
    asked: &'a [String],
) -> Result<Option<&'a String>, Refusal> {
    let (role, ignored) = (&policy.role, &mut Vec::new());
    let mut allowed = expand(policy, &role.principals, ignored)?;
    allowed.extend(expand(policy, &role.allowed_principals, ignored)?);
    let any = lists(&role.allowed_principals, ANY);
    Ok(asked
        .iter()
        .find(|name| !(allowed.contains(name) || any && !is_reserved(policy, name))))
}

fn defaults(policy: &Policy, notices: &mut Vec<String>) -> Result<Vec<String>, Refusal> {
    let mut left_out = Vec::new();
    let principals = if policy.name.is_none() && policy.who.administrator {
        vec![policy.who.user.clone()]
    } else {
        expand(policy, &policy.role.principals, &mut left_out)?
    };
    if let (None, Some(why)) = (principals.first(), left_out.first()) {
        return Err(RoleRefusal::NoUsablePrincipal(why.clone()).into());
    }
    names::check_principals(&principals)?;
    notices.extend(
        left_out
            .iter()
            .map(|why| format!("a principal is left out: {why}")),
    );
    Ok(principals)
}

/// The names that a list stands for. Each item gives one whole name or none, or one a group.
fn expand(
    policy: &Policy,
    items: &[String],
    left_out: &mut Vec<String>,
) -> Result<Vec<String>, Refusal> {
    let (mut found, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
    for item in items.iter().filter(|item| *item != ANY) {
        let template = Template::parse(item)?;
        for name in template.expand(&policy.who) {
            match name.and_then(|name| usable(policy, &template, name)) {
                Ok(name) if seen.insert(name.clone()) => found.push(name),
                Ok(_) => {}
                Err(why) => left_out.push(why),
            }
        }
    }
    Ok(found)
}

fn usable(policy: &Policy, template: &Template<'_>, name: String) -> Result<String, String> {
    names::check_principals(std::slice::from_ref(&name)).map_err(|why| why.to_string())?;
    if name.contains(['*', '?']) {
        return Err(format!("{} contains a wildcard", quoted(&name)));
    }
    if !template.is_literal() && is_reserved(policy, &name) {
        return Err(format!("{} is reserved", quoted(&name)));
    }
    Ok(name)
}

/// In any case, since some directories take `Root` for `root`.
fn is_reserved(policy: &Policy, name: &str) -> bool {
    let listed = policy.role.reserved_principals.iter().map(String::as_str);
    !policy.who.administrator
        && listed
            .chain(["root"])
            .any(|reserved| reserved.eq_ignore_ascii_case(name))
}
