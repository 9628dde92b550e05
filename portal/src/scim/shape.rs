//! How attributes are spelled on the way in, and what a resource looks like on the way out.

use serde_json::{Map, Value, json};
use sshca_authority::{ScimRefusal, ScimResource};
use sshca_formats::{text::quoted, time::format_time};

use super::{
    BASE,
    discovery::{ENTERPRISE, ENTERPRISE_USER, GROUP, USER, schema_of},
    fault::invalid,
    filter::AttributePath,
};

const MAX_CHOSEN_ATTRIBUTES: usize = 100;

/// `attributes` and `excludedAttributes`.
#[derive(Clone, Default)]
pub(super) struct Selection {
    only: Vec<AttributePath>,
    without: Vec<AttributePath>,
}

/// As RFC 7643 spells it, if it is a name that we know.
pub(super) fn spelled(name: &str) -> String {
    let attributes = USER.iter().chain(GROUP).chain(ENTERPRISE_USER);
    let known = attributes.flat_map(|(name, _, parts)| parts.split(' ').chain([*name]));
    let mut known = ["value", "externalId", ENTERPRISE].into_iter().chain(known);
    let found = known.find(|it| it.eq_ignore_ascii_case(name));
    found.unwrap_or(name).to_owned()
}

pub(super) fn is_list(attribute: &str) -> bool {
    let mut known = USER.iter().chain(GROUP);
    known.any(|(name, is_list, _)| *is_list && name.eq_ignore_ascii_case(attribute))
}

/// The value of the attribute `name`, with known names spelled one way. Entra sends `"False"`.
pub(super) fn tidied(name: &str, value: Value) -> Value {
    let is_flag = || {
        ["active", "primary"]
            .iter()
            .any(|it| it.eq_ignore_ascii_case(name))
    };
    match value {
        Value::String(text) if is_flag() => {
            let flag = text.to_ascii_lowercase().parse();
            flag.map_or(Value::String(text), Value::Bool)
        }
        Value::Array(items) => items.into_iter().map(|it| tidied(name, it)).collect(),
        Value::Object(parts) => {
            let tidy = |(name, it): (String, Value)| (spelled(&name), tidied(&name, it));
            Value::Object(parts.into_iter().map(tidy).collect())
        }
        other => other,
    }
}

pub(super) fn location(base_url: &str, resource: &ScimResource) -> String {
    format!(
        "{base_url}{BASE}/{}s/{}",
        resource.kind.as_str(),
        resource.id
    )
}

pub(super) fn rendered(base_url: &str, resource: &ScimResource) -> Value {
    let mut all = resource.attributes.clone();
    let members = all.get_mut("members").and_then(Value::as_array_mut);
    for member in members
        .into_iter()
        .flatten()
        .filter_map(Value::as_object_mut)
    {
        let id = member
            .get("value")
            .and_then(Value::as_str)
            .unwrap_or_default();
        let address = format!("{base_url}{BASE}/Users/{id}");
        member.insert("$ref".to_owned(), address.into());
    }
    let extensions = all.keys().filter(|name| name.contains(':')).cloned();
    let schemas = Value::from_iter([schema_of(resource.kind)].into_iter().chain(extensions));
    let meta = json!({
        "resourceType": resource.kind.as_str(),
        "created": format_time(resource.created_at),
        "lastModified": format_time(resource.modified_at),
        "location": location(base_url, resource),
    });
    let own = [
        ("schemas", schemas),
        ("id", json!(resource.id)),
        ("meta", meta),
    ];
    all.extend(own.map(|(name, value)| (name.to_owned(), value)));
    Value::Object(all)
}

impl Selection {
    /// Each is a list of paths, between commas.
    pub(super) fn parse(only: &str, without: &str) -> Result<Self, ScimRefusal> {
        let paths = |list: &str| {
            let names = Vec::from_iter(list.split(',').filter(|it| !it.trim().is_empty()));
            if names.len() > MAX_CHOSEN_ATTRIBUTES {
                return Err(invalid("tooMany", "name at most 100 attributes"));
            }
            let no_path = |name| invalid("invalidPath", format!("{} is not a path", quoted(name)));
            let parse = |name| AttributePath::parse(name).ok_or_else(|| no_path(name));
            names.into_iter().map(parse).collect()
        };
        Ok(Self {
            only: paths(only)?,
            without: paths(without)?,
        })
    }

    pub(super) fn has_members(&self) -> bool {
        let is_members = |path: &AttributePath| path.is_within("members");
        (self.only.is_empty() || self.only.iter().any(is_members))
            && !(self.without.iter()).any(|it| is_members(it) && it.part.is_none())
    }

    pub(super) fn shown(&self, base_url: &str, resource: &ScimResource) -> Value {
        let mut shown = rendered(base_url, resource);
        for (paths, keeps) in [(&self.only, true), (&self.without, false)] {
            let mut routes = Vec::from_iter(paths.iter().map(|path| {
                let names = (path.extension.iter().chain([&path.attribute])).chain(&path.part);
                Vec::from_iter(names.map(String::as_str))
            }));
            let always = [vec!["id"], vec!["schemas"]];
            routes.retain(|route| !always.contains(route));
            routes.extend(always.into_iter().filter(|_| keeps));
            if !paths.is_empty() {
                sift(
                    &mut shown,
                    &Vec::from_iter(routes.iter().map(Vec::as_slice)),
                    keeps,
                );
            }
        }
        shown
    }
}

/// Keeps only what `routes` lead to, or else takes just that away.
fn sift(value: &mut Value, routes: &[&[&str]], keeps: bool) {
    let sift_parts = |parts: &mut Map<String, Value>| {
        parts.retain(|name, part| {
            let steps = routes.iter().filter_map(|route| route.split_first());
            let steps = steps.filter(|(first, _)| first.eq_ignore_ascii_case(name));
            let deeper = Vec::from_iter(steps.map(|(_, rest)| rest));
            if deeper.is_empty() {
                return !keeps;
            }
            if deeper.iter().any(|rest| rest.is_empty()) {
                return keeps;
            }
            sift(part, &deeper, keeps);
            true
        });
    };
    match value {
        Value::Object(parts) => sift_parts(parts),
        Value::Array(items) => {
            (items.iter_mut().filter_map(Value::as_object_mut)).for_each(sift_parts)
        }
        _ => {}
    }
}
