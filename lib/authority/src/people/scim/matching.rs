//! Finding the user that a SCIM user is, and keeping that user's lock in step with the provider.
//!
//! A match is for good, so that no rename escapes a lock or takes over somebody else's access.
//! Until there is one, a SCIM user stands for the name that is looked for. So a joiner has their
//! groups before their first sign-in, and a leaver who never signed in has a locked name.

use serde_json::Value;

use super::aliases::{aliases, looked_for};
use crate::{
    ca::{
        audit::{self, Event},
        revocation::locks::lock_again,
    },
    model::{
        Actor, Result, ScimAttribute, ScimKind, ScimPerson, ScimResource, ScimRules, ScimState,
    },
    store::{Order, Transaction},
};

const ROOT: &str = "root";
const MAX_EARLIER_ALIASES: u64 = 64;

/// Stores rules that differ from the ledger's, and tries them on all who have matched nobody.
pub(super) fn adopt_rules(tx: &Transaction<'_>, rules: &ScimRules, now: u64) -> Result<()> {
    let earlier = tx.scim_rules()?;
    if earlier.as_ref() == Some(rules) {
        return Ok(());
    }
    tx.store_scim_rules(rules)?;
    let with_new_admins = |earlier| ScimRules {
        admins: rules.admins.clone(),
        admin_groups: rules.admin_groups.clone(),
        ..earlier
    };
    if earlier.map(with_new_admins).as_ref() == Some(rules) {
        return Ok(());
    }
    let actor = own_actor("the SCIM settings changed");
    for id in tx.unmatched_scim_people()?.into_iter().map(|it| it.id) {
        if let Some(resource) = tx.scim_resource(ScimKind::User, &id)? {
            note_user(tx, rules, &actor, &resource, now)?;
        } else if let Some(mut deleted) = tx.scim_person(&id)? {
            let kept = match rules.attribute {
                ScimAttribute::UserName => Some(deleted.scim_name.clone()),
                ScimAttribute::ExternalId => deleted.external_id.clone(),
                ScimAttribute::Email => deleted.looked_for.clone(),
            };
            deleted.looked_for = kept.and_then(|it| looked_for(rules, &it));
            settle(tx, rules, &actor, deleted, now)?;
        }
    }
    Ok(())
}

/// For a user whose resource was just stored.
pub(super) fn note_user(
    tx: &Transaction<'_>,
    rules: &ScimRules,
    actor: &Actor,
    resource: &ScimResource,
    now: u64,
) -> Result<ScimPerson> {
    let mut earlier = tx.scim_person(&resource.id)?;
    // The CA may have come to know their old name, and one request can both rename and disable.
    if let Some(person) = earlier
        .as_mut()
        .filter(|it| !it.matched && it.user.is_some())
        && let Some(user) = known_user(tx, rules, person)?
        && tx
            .scim_person_for(&user)?
            .is_some_and(|it| it.id == person.id)
    {
        (person.user, person.matched) = (Some(user), true);
    }
    let value = match rules.attribute {
        ScimAttribute::UserName => Some(resource.name()),
        ScimAttribute::ExternalId => resource.external_id(),
        ScimAttribute::Email => resource.emails().first().copied(),
    };
    let person = ScimPerson {
        id: resource.id.clone(),
        scim_name: resource.name().to_owned(),
        external_id: resource.external_id().map(str::to_owned),
        // A request that says nothing of it enables nobody.
        state: match resource.attributes.get("active").and_then(Value::as_bool) {
            Some(true) => ScimState::Active,
            Some(false) => ScimState::Disabled,
            None => earlier.as_ref().map_or(ScimState::Active, |it| it.state),
        },
        looked_for: value.and_then(|it| looked_for(rules, it)),
        matched: earlier.as_ref().is_some_and(|it| it.matched),
        user: earlier.and_then(|it| it.user),
    };
    let aliases = aliases(rules, resource, &person);
    tx.add_scim_aliases(&person.id, &aliases, MAX_EARLIER_ALIASES, now)?;
    settle(tx, rules, actor, person, now)
}

/// Matches `person` if that can be done now, stores them, and locks or unlocks their user.
pub(super) fn settle(
    tx: &Transaction<'_>,
    rules: &ScimRules,
    actor: &Actor,
    mut person: ScimPerson,
    now: u64,
) -> Result<ScimPerson> {
    let stored = tx.scim_person(&person.id)?;
    if !person.matched {
        let known = known_user(tx, rules, &person)?;
        let is_known = known.is_some();
        person.user = match known {
            Some(user) => Some(user),
            None => free_name(tx, rules, &person)?,
        };
        if let Some(user) = &person.user
            && !make_way(tx, rules, &person, user)?
        {
            person.user = None;
        }
        person.matched = is_known && person.user.is_some();
    }
    if stored.as_ref() != Some(&person) {
        tx.store_scim_person(&person)?;
    }
    let former = stored.and_then(|it| it.user);
    let former = former.filter(|it| Some(it) != person.user.as_ref());
    for user in former.iter().chain(&person.user) {
        bring_lock_in_step(tx, actor, user, now)?;
    }
    Ok(person)
}

/// For a user who has gained an identity or a personal attribute. They may be locked afterwards.
pub(crate) fn match_user(tx: &Transaction<'_>, user: &str, now: u64) -> Result<()> {
    let Some(rules) = tx.scim_rules()? else {
        return Ok(());
    };
    let mut values = match rules.is_subject {
        true => Vec::from_iter(
            tx.identity_links(Some(user))?
                .into_iter()
                .map(|it| it.subject),
        ),
        false => tx.names_held_by(user)?,
    };
    // Their own name is a better match than an attribute.
    values.sort_by_key(|it| !it.eq_ignore_ascii_case(user));
    let actor = own_actor("a user's identities changed");
    for value in values {
        for person in tx.unmatched_scim_people_seeking(&value)? {
            settle(tx, &rules, &actor, person, now)?;
        }
    }
    Ok(())
}

/// The user whom the rules find, whether or not another SCIM user has matched them.
fn known_user(
    tx: &Transaction<'_>,
    rules: &ScimRules,
    person: &ScimPerson,
) -> Result<Option<String>> {
    let Some(value) = &person.looked_for else {
        return Ok(None);
    };
    if rules.is_subject {
        let issuer = rules.issuer.as_deref().unwrap_or_default();
        return Ok(tx.identity_link(issuer, value)?.map(|link| link.user));
    }
    if tx.is_workload(value)? {
        return Ok(None);
    }
    let Some(holder) = tx.holder_of_name(value)? else {
        // The CA's own operator, who often owns the hosts' certificates, is nobody at a provider.
        if value == ROOT {
            return Ok(None);
        }
        let spellings = tx.spellings_of_user(value)?;
        return Ok(spellings.into_iter().max_by_key(|it| it == value));
    };
    let links = tx.identity_links(Some(&holder))?;
    let is_senders = |issuer: &String| links.iter().any(|link| link.issuer == *issuer);
    Ok(Some(holder).filter(|_| rules.issuer.as_ref().is_none_or(is_senders)))
}

fn free_name(
    tx: &Transaction<'_>,
    rules: &ScimRules,
    person: &ScimPerson,
) -> Result<Option<String>> {
    match &person.looked_for {
        Some(name) if !rules.is_subject && could_sign_in_as(name) => {
            Ok(tx.holder_of_name(name)?.is_none().then(|| name.clone()))
        }
        _ => Ok(None),
    }
}

/// Such a name reaches hosts, so it is held to the characters that sign-on allows.
fn could_sign_in_as(name: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-+@".contains(c);
    name != ROOT
        && name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(is_plain)
}

/// False if another SCIM user keeps `user`. One who was deleted gives way to the same person
/// coming back, and also to anybody else if they never matched.
fn make_way(
    tx: &Transaction<'_>,
    rules: &ScimRules,
    person: &ScimPerson,
    user: &str,
) -> Result<bool> {
    let Some(mut other) = tx.scim_person_for(user)?.filter(|it| it.id != person.id) else {
        return Ok(true);
    };
    if other.state != ScimState::Deleted || person.state == ScimState::Deleted {
        return Ok(false);
    }
    if other.external_id == person.external_id {
        // Only a subject proves that it is the same person. A namesake may get the same externalId.
        if other.matched && !rules.is_subject {
            tx.disown_scim_lock(user)?;
        }
        tx.delete_scim_person(&other.id)?;
    } else if other.matched {
        return Ok(false);
    } else {
        (other.user, other.looked_for) = (None, None);
        tx.store_scim_person(&other)?;
    }
    Ok(true)
}

/// A lock that was there first is an administrator's, and so is one that they have repeated since.
fn bring_lock_in_step(tx: &Transaction<'_>, actor: &Actor, user: &str, now: u64) -> Result<()> {
    let state = tx.scim_person_for(user)?.map(|it| it.state);
    if let Some(state) = state.filter(|it| *it != ScimState::Active) {
        if !tx.is_locked(user)? {
            let reason = format!("{} by the provider, through SCIM", state.as_str());
            let order = Order {
                by: actor.name(),
                reason: Some(&reason),
                at: now,
            };
            lock_again(tx, user, actor, &order)?;
            tx.note_scim_lock(user)?;
        }
    } else if tx.disown_scim_lock(user)? {
        let event = Event {
            detail: "unlocked".to_owned(),
            reason: Some("no longer disabled by the provider".to_owned()),
            ..Event::about("unlock", user)
        };
        audit::attempt(tx, actor, now, event, |tx, _, _| tx.unlock_user(user))??;
        // A joiner is often sent disabled before their first day, and has no sign-in to end.
        if tx.spellings_of_user(user)?.is_empty() {
            tx.forget_sign_in_cutoff(user)?;
        }
        tx.mark_policy_outdated()?;
    }
    Ok(())
}

/// For what follows from the provider's earlier word, with no request of its own.
fn own_actor(cause: &str) -> Actor {
    Actor::administrator("(SCIM)", cause)
}
