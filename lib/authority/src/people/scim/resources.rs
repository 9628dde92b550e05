//! Storing and deleting users and groups.

use std::collections::BTreeSet;

use serde_json::{Map, Value};
use sshca_formats::text::{is_unprintable, quoted};

use super::{Scim, add_members, chosen_rules, existing, is_id, matching, put_members};
use crate::{
    ca::audit::Event,
    model::{
        Actor, Error, Refusal, Result, ScimKind, ScimRefusal, ScimResource, ScimRules, ScimState,
        names,
    },
    store::Transaction,
};

const MAX_RESOURCES_OF_A_KIND: usize = 200_000;
const MAX_MEMBERS: usize = 100_000;
const MAX_NAME_BYTES: usize = 255;
/// A group's members do not count.
const MAX_RESOURCE_BYTES: usize = 32 * 1024;
const MAX_NAMED_IN_ENTRY: usize = 20;

type Attributes = Map<String, Value>;

impl Scim<'_> {
    /// Stores what `edit` makes of the resource with this id, or of a new and empty one. A user who
    /// is then disabled is locked in the same step. `offered` is as for [`Scim::follow_rules`].
    pub fn store(
        &self,
        actor: &Actor,
        offered: &[ScimRules],
        (kind, id): (ScimKind, Option<&str>),
        edit: impl FnOnce(Attributes) -> Result<Attributes, ScimRefusal>,
    ) -> Result<ScimResource> {
        self.0.change(actor, event(kind), |tx, now, event| {
            let rules = chosen_rules(tx, offered)?;
            let mut old = match id {
                Some(id) => existing(tx, kind, id)?,
                None => blank(tx, kind, now)?,
            };
            add_members(tx, &mut old, id.is_some())?;
            let mut new = ScimResource {
                attributes: edit(old.attributes.clone())?,
                modified_at: now,
                ..old.clone()
            };
            let members = take_members(&mut new)?;
            check(tx, &new)?;

            matching::adopt_rules(tx, rules, now)?;
            tx.store_scim_resource(&new)?;
            let verb = if id.is_some() { "changed" } else { "added" };
            event.detail = format!("{verb} {} ({})", quoted(new.name()), new.id);
            if id.is_some() && old.name() != new.name() {
                event.detail += &format!(", which was {}", quoted(old.name()));
            }
            match kind {
                ScimKind::User => {
                    let person = matching::note_user(tx, rules, actor, &new, now)?;
                    event.detail += &format!("; {}", person.state.as_str());
                    if !person.matched {
                        event.detail += "; matches nobody";
                    }
                    event.user = person.user;
                }
                ScimKind::Group => {
                    let members = set_members(tx, &old, &new, members, event)?;
                    put_members(&mut new.attributes, &members);
                }
            }
            Ok(new)
        })
    }

    /// A user is locked, and stays on record so that they cannot sign in for the first time either.
    pub fn delete(
        &self,
        actor: &Actor,
        offered: &[ScimRules],
        (kind, id): (ScimKind, &str),
    ) -> Result<()> {
        self.0.change(actor, event(kind), |tx, now, event| {
            let rules = chosen_rules(tx, offered)?;
            let resource = existing(tx, kind, id)?;
            matching::adopt_rules(tx, rules, now)?;
            event.detail = format!("deleted {} ({id})", quoted(resource.name()));
            tx.note_scim_departures(&ids(&tx.scim_members(id)?), resource.name(), now)?;
            if let Some(mut person) = tx.scim_person(id)? {
                person.state = ScimState::Deleted;
                event.user = matching::settle(tx, rules, actor, person, now)?.user;
            }
            tx.delete_scim_resource(id)
        })
    }
}

fn event(kind: ScimKind) -> Event {
    Event::new(match kind {
        ScimKind::User => "scim-user",
        ScimKind::Group => "scim-group",
    })
}

fn blank(tx: &Transaction<'_>, kind: ScimKind, now: u64) -> Result<ScimResource> {
    let count = usize::try_from(tx.count_scim_resources(kind)?).unwrap_or(usize::MAX);
    let count = count.saturating_add(1);
    names::check_count("SCIM resources", count, MAX_RESOURCES_OF_A_KIND)?;
    let random = sshca_system::random_bytes().map_err(Error::Random)?;
    Ok(ScimResource {
        id: uuid::Builder::from_random_bytes(random)
            .into_uuid()
            .to_string(),
        kind,
        attributes: Map::new(),
        created_at: now,
        modified_at: now,
    })
}

/// The ids in `members`, which have a table of their own.
fn take_members(resource: &mut ScimResource) -> Result<BTreeSet<String>, Refusal> {
    let members = match resource.attributes.remove("members") {
        None => Vec::new(),
        Some(Value::Array(members)) => members,
        Some(_) => return Err(invalid("members must be a list".to_owned())),
    };
    names::check_count("members", members.len(), MAX_MEMBERS)?;
    let id = |member: &Value| Some(member.get("value")?.as_str()?.to_owned());
    let ids: Option<_> = members.iter().map(id).collect();
    ids.ok_or_else(|| invalid("each member needs a user's id as its value".to_owned()))
}

fn check(tx: &Transaction<'_>, resource: &ScimResource) -> Result<()> {
    let (attribute, name) = (resource.kind.name_attribute(), resource.name());
    if name.trim().is_empty() {
        return Err(invalid(format!("{attribute} is required, as text")).into());
    }
    for (what, text) in [
        (attribute, Some(name)),
        ("externalId", resource.external_id()),
    ] {
        if text.is_some_and(|it| it.len() > MAX_NAME_BYTES || it.contains(is_unprintable)) {
            return Err(invalid(format!("{what} must be printable, and at most 255 bytes")).into());
        }
    }
    if (resource.attributes.get("active")).is_some_and(|it| !it.is_boolean()) {
        return Err(invalid("active must be true or false".to_owned()).into());
    }
    let json = serde_json::to_vec(&resource.attributes).map_err(Error::damaged)?;
    if json.len() > MAX_RESOURCE_BYTES {
        return Err(
            invalid("a resource is at most 32 KiB, apart from its members".to_owned()).into(),
        );
    }
    let namesakes = tx.scim_resources(resource.kind, (Some(name), None), 1, 0)?;
    if namesakes.iter().any(|it| it.id != resource.id) {
        let name = name.to_owned();
        return Err(ScimRefusal::Duplicate { attribute, name }.into());
    }
    Ok(())
}

/// Gives the members as stored. An id that is no user's is left out, and not refused, since the
/// same request may take somebody out.
fn set_members(
    tx: &Transaction<'_>,
    old: &ScimResource,
    new: &ScimResource,
    wanted: BTreeSet<String>,
    event: &mut Event,
) -> Result<BTreeSet<String>> {
    let before = tx.scim_members(&new.id)?;
    let is_renamed = old.name().to_lowercase() != new.name().to_lowercase();
    let leaving = &before - &wanted;
    let departed = if is_renamed { &before } else { &leaving };
    tx.note_scim_departures(&ids(departed), old.name(), new.modified_at)?;
    tx.remove_scim_members(&new.id, &ids(&leaving))?;
    tx.add_scim_members(&new.id, &ids(&(&wanted - &before)))?;
    let after = tx.scim_members(&new.id)?;
    if after != before || old.name() != new.name() {
        tx.mark_policy_outdated()?;
    }
    event.detail += &list_members(tx, "added", &(&after - &before))?;
    event.detail += &list_members(tx, "removed", &(&before - &after))?;
    if let unknown @ 1.. = wanted.len().saturating_sub(after.len()) {
        event.detail += &format!("; left out {unknown} that are no users");
    }
    Ok(after)
}

fn ids(texts: &BTreeSet<String>) -> Vec<&str> {
    texts
        .iter()
        .map(String::as_str)
        .filter(|it| is_id(it))
        .collect()
}

fn list_members(tx: &Transaction<'_>, verb: &str, ids: &BTreeSet<String>) -> Result<String> {
    let mut names = Vec::new();
    for id in ids.iter().take(MAX_NAMED_IN_ENTRY) {
        names.extend(
            tx.scim_person(id)?
                .map(|it| quoted(&it.scim_name).to_string()),
        );
    }
    if let more @ 1.. = ids.len().saturating_sub(MAX_NAMED_IN_ENTRY) {
        names.push(format!("{more} more"));
    }
    Ok(match names.is_empty() {
        true => String::new(),
        false => format!("; {verb} {}", names.join(", ")),
    })
}

fn invalid(problem: String) -> Refusal {
    let scim_type = "invalidValue";
    ScimRefusal::Invalid { scim_type, problem }.into()
}
