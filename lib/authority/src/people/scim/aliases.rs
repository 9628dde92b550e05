//! The names that a SCIM user goes by, and turning away a leaver who never signed in.

use sshca_formats::text::is_unprintable;

use crate::{
    model::{Result, ScimPerson, ScimRefusal, ScimResource, ScimRules, ScimState},
    store::Transaction,
};

const MAX_EMAILS: usize = 16;

/// Refuses the first sign-in of somebody whom the provider has disabled or deleted, under any name,
/// address or `externalId` that they have had. `names` are their user name and personal attributes.
pub(crate) fn check_newcomer<'a>(
    tx: &Transaction<'_>,
    (issuer, subject): (&str, &str),
    names: impl Iterator<Item = &'a String>,
) -> Result<()> {
    let is_sender = |rules: &ScimRules| rules.issuer.as_ref().is_none_or(|it| it == issuer);
    let Some(rules) = tx.scim_rules()?.filter(is_sender) else {
        return Ok(());
    };
    let names = Vec::from_iter(
        names
            .map(|it| it.to_lowercase())
            .filter(|it| is_storable(it)),
    );
    let mut aliases = vec![subject_alias(subject)];
    // A leaver's name or address may have passed to somebody whom the provider says is active.
    let mut is_expected = false;
    let subjects = [subject.to_owned()];
    for value in if rules.is_subject {
        &subjects
    } else {
        &names[..]
    } {
        let seekers = tx.unmatched_scim_people_seeking(value)?;
        is_expected |= seekers.iter().any(|it| it.state == ScimState::Active);
    }
    if !is_expected {
        aliases.extend(names.iter().map(|it| name_alias(it)));
    }
    for alias in aliases {
        if let Some(person) = tx.inactive_scim_people_known_as(&alias)?.pop() {
            return Err(ScimRefusal::DisabledNewcomer(person.id).into());
        }
    }
    Ok(())
}

pub(super) fn looked_for(rules: &ScimRules, value: &str) -> Option<String> {
    let value = match rules.is_subject {
        true => format!("{}{value}", rules.subject_prefix),
        false => without_domain(rules, value),
    };
    Some(value).filter(|it| is_storable(it))
}

fn without_domain(rules: &ScimRules, name: &str) -> String {
    match (name.rsplit_once('@'), &rules.strip_domain) {
        (Some((own, domain)), Some(stripped)) if domain.eq_ignore_ascii_case(stripped) => own,
        _ => name,
    }
    .to_lowercase()
}

pub(super) fn aliases(
    rules: &ScimRules,
    resource: &ScimResource,
    person: &ScimPerson,
) -> Vec<String> {
    let emails = resource.emails().into_iter().take(MAX_EMAILS);
    let names = emails.chain([resource.name()]).filter(|it| is_storable(it));
    let names = names.flat_map(|it| [it.to_lowercase(), without_domain(rules, it)]);
    let mut aliases = Vec::from_iter(names.map(|it| name_alias(&it)));
    let subject = resource
        .external_id()
        .map(|it| format!("{}{it}", rules.subject_prefix));
    aliases.extend(subject.as_deref().map(subject_alias));
    aliases.extend(person.looked_for.iter().map(|it| match rules.is_subject {
        true => subject_alias(it),
        false => name_alias(it),
    }));
    aliases.sort();
    aliases.dedup();
    aliases
}

fn name_alias(name: &str) -> String {
    format!("name {name}")
}

fn subject_alias(subject: &str) -> String {
    format!("subject {subject}")
}

fn is_storable(text: &str) -> bool {
    (1..=255).contains(&text.len()) && !text.contains(is_unprintable)
}
