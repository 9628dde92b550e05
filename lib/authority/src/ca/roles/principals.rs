//! Which principals a role gives a person.

use sshca_formats::{CertificateKind, text::quoted};

use super::applied::AppliedRole;
use crate::model::{ANY, Refusal, RoleRefusal, Template, lists, names};

pub(crate) fn choose(
    applied: &AppliedRole,
    kind: CertificateKind,
    asked: &[String],
    notices: &mut Vec<String>,
) -> Result<Vec<String>, Refusal> {
    let role = &applied.role;
    let for_user = kind == CertificateKind::User;
    if for_user && asked.is_empty() {
        return defaults(applied, notices);
    }
    names::check_principals(asked)?;
    let ignored = &mut Vec::new();
    let refused = if for_user {
        first_forbidden(applied, asked)?
    } else {
        let domains = expand(applied, &role.allowed_domains, ignored)?;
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
        Some(name) => Err(applied.forbids(format_args!("the principal {}", quoted(name)))),
        None => Ok(asked.to_vec()),
    }
}

/// The account that is asked for, or else the first of the default principals.
pub(crate) fn one_account(applied: &AppliedRole, asked: Option<&str>) -> Result<String, Refusal> {
    let Some(account) = asked.map(str::to_owned) else {
        let first = defaults(applied, &mut Vec::new())?.into_iter().next();
        return first.ok_or(Refusal::NoPrincipals);
    };
    let asked = std::slice::from_ref(&account);
    names::check_principals(asked)?;
    match first_forbidden(applied, asked)? {
        Some(name) => Err(applied.forbids(format_args!("the account {}", quoted(name)))),
        None => Ok(account),
    }
}

fn first_forbidden<'a>(
    applied: &AppliedRole,
    asked: &'a [String],
) -> Result<Option<&'a String>, Refusal> {
    let (role, ignored) = (&applied.role, &mut Vec::new());
    let mut allowed = expand(applied, &role.principals, ignored)?;
    allowed.extend(expand(applied, &role.allowed_principals, ignored)?);
    let any = lists(&role.allowed_principals, ANY);
    Ok(asked
        .iter()
        .find(|name| !(allowed.contains(name) || any && !is_reserved(applied, name))))
}

fn defaults(applied: &AppliedRole, notices: &mut Vec<String>) -> Result<Vec<String>, Refusal> {
    let mut left_out = Vec::new();
    let principals = if applied.name.is_none() && applied.who.administrator {
        vec![applied.who.user.clone()]
    } else {
        expand(applied, &applied.role.principals, &mut left_out)?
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
    applied: &AppliedRole,
    items: &[String],
    left_out: &mut Vec<String>,
) -> Result<Vec<String>, Refusal> {
    let (mut found, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
    for item in items.iter().filter(|item| *item != ANY) {
        let template = Template::parse(item)?;
        for name in template.expand(&applied.who) {
            match name.and_then(|name| usable(applied, &template, name)) {
                Ok(name) if seen.insert(name.clone()) => found.push(name),
                Ok(_) => {}
                Err(why) => left_out.push(why),
            }
        }
    }
    Ok(found)
}

fn usable(applied: &AppliedRole, template: &Template<'_>, name: String) -> Result<String, String> {
    names::check_principals(std::slice::from_ref(&name)).map_err(|why| why.to_string())?;
    if name.contains(['*', '?']) {
        return Err(format!("{} contains a wildcard", quoted(&name)));
    }
    if !template.is_literal() && is_reserved(applied, &name) {
        return Err(format!("{} is reserved", quoted(&name)));
    }
    Ok(name)
}

/// In any case, since some directories take `Root` for `root`.
fn is_reserved(applied: &AppliedRole, name: &str) -> bool {
    let listed = applied.role.reserved_principals.iter().map(String::as_str);
    !applied.who.administrator
        && listed
            .chain(["root"])
            .any(|reserved| reserved.eq_ignore_ascii_case(name))
}
