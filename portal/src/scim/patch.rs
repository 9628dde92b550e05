//! Changing a resource's attributes: RFC 7644, section 3.5.2.

use std::collections::HashSet;

use serde_json::{Map, Value};
use sshca_authority::{ScimKind, ScimRefusal};
use sshca_formats::text::quoted;

use super::{
    fault::invalid,
    filter::{AttributePath, Filter, member},
    shape::{is_list, spelled, tidied},
};

const MAX_OPERATIONS: usize = 10_000;
/// How many items of lists one request may look at, since the portal's one writer does that.
const MAX_WORK: usize = 5_000_000;
/// These are the server's own, or of no use to it. A password must not reach the ledger.
const DROPPED: [&str; 5] = ["id", "meta", "schemas", "groups", "password"];

type Attributes = Map<String, Value>;

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Add,
    Replace,
    Remove,
}

struct Operation {
    verb: Verb,
    path: AttributePath,
    value: Value,
}

/// What a request does to a resource.
#[derive(Default)]
pub(super) struct Patch {
    /// Whether it starts from no attributes, as POST and PUT do.
    is_whole: bool,
    operations: Vec<Operation>,
    /// The first thing that could not be read. The rest is read all the same, for [`Patch::disables`].
    mistake: Option<ScimRefusal>,
}

impl Patch {
    /// From the body of a POST or a PUT.
    pub(super) fn whole(body: Attributes) -> Self {
        let mut patch = Self {
            is_whole: true,
            ..Self::default()
        };
        patch.push_each(Verb::Replace, body);
        patch
    }

    /// From the body of a PATCH.
    pub(super) fn listed(body: &Attributes) -> Self {
        let mut patch = Self::default();
        let listed = member(body, "Operations").and_then(Value::as_array);
        if listed.is_none_or(Vec::is_empty) {
            patch.refuse(
                "invalidSyntax",
                "the body needs a list of Operations".into(),
            );
        }
        for operation in listed.into_iter().flatten() {
            let field = |name| operation.as_object().and_then(|it| member(it, name));
            let word = field("op").and_then(Value::as_str).unwrap_or_default();
            let verb = match word.to_ascii_lowercase().as_str() {
                "add" => Verb::Add,
                "replace" => Verb::Replace,
                "remove" => Verb::Remove,
                _ => {
                    patch.refuse("invalidSyntax", "op must be add, replace or remove".into());
                    continue;
                }
            };
            let path = field("path").filter(|it| !it.is_null() && *it != "");
            match (verb, path, field("value").cloned()) {
                (Verb::Remove, None, _) => patch.refuse("noTarget", "remove needs a path".into()),
                (Verb::Add | Verb::Replace, _, None) => {
                    patch.refuse("invalidValue", "add and replace need a value".into());
                }
                (_, Some(Value::String(path)), value) => {
                    patch.push(verb, path, value.unwrap_or_default())
                }
                (_, None, Some(Value::Object(values))) => patch.push_each(verb, values),
                _ => patch.refuse(
                    "invalidPath",
                    "give a path, or an object as the value".into(),
                ),
            }
        }
        patch
    }

    /// Whether its last word on `active` is false.
    pub(super) fn disables(&self) -> bool {
        let mut operations = self.operations.iter();
        let last = operations.rfind(|it| it.path.is_within("active"));
        last.is_some_and(|it| it.verb != Verb::Remove && it.value == false)
    }

    pub(super) fn apply(
        self,
        kind: ScimKind,
        mut all: Attributes,
    ) -> Result<Attributes, ScimRefusal> {
        if let Some(mistake) = self.mistake {
            return Err(mistake);
        }
        if self.is_whole {
            all.clear();
        }
        let mut work = 0;
        for operation in self.operations {
            if operation.verb == Verb::Remove && operation.path.is_within(kind.name_attribute()) {
                let problem = format!("{} is required", kind.name_attribute());
                return Err(invalid("mutability", problem));
            }
            let holder = match &operation.path.extension {
                Some(urn) => object(slot(&mut all, urn))?,
                None => &mut all,
            };
            work += holder.len();
            let target = slot(holder, &operation.path.attribute);
            work += weight(target).saturating_mul(operation.work_per_item());
            if work > MAX_WORK {
                return Err(invalid("tooMany", "send fewer operations at a time"));
            }
            operation.apply(target)?;
        }
        all.retain(|_, value| prune(value));
        Ok(all)
    }

    /// The names can be whole paths, such as `name.givenName`.
    fn push_each(&mut self, verb: Verb, values: Attributes) {
        for (path, value) in values {
            self.push(verb, &path, value);
        }
    }

    fn push(&mut self, verb: Verb, path: &str, value: Value) {
        let Some(path) = AttributePath::parse(path) else {
            return self.refuse("invalidPath", format!("{} is not a path", quoted(path)));
        };
        if self.operations.len() >= MAX_OPERATIONS {
            return self.refuse(
                "tooMany",
                format!("a request has at most {MAX_OPERATIONS} operations"),
            );
        }
        if !DROPPED.iter().any(|name| path.is_within(name)) {
            let value = tidied(path.part.as_ref().unwrap_or(&path.attribute), value);
            self.operations.push(Operation { verb, path, value });
        }
    }

    fn refuse(&mut self, scim_type: &'static str, problem: String) {
        self.mistake.get_or_insert(invalid(scim_type, problem));
    }
}

impl Operation {
    /// A value that is copied into each item counts by its length, or it could take all memory.
    fn work_per_item(&self) -> usize {
        let is_copied = self.path.filter.is_some() || self.path.part.is_some();
        let copied = Some(&self.value).filter(|it| is_copied && !it.is_null());
        let terms = self.path.filter.as_ref().map_or(1, |it| it.paths().len());
        terms + copied.map_or(0, |it| it.to_string().len())
    }

    fn apply(mut self, target: &mut Value) -> Result<(), ScimRefusal> {
        if self.path.filter.is_some() || (self.path.part.is_some() && target.is_array()) {
            return self.apply_to_items(target);
        }
        if self.path.part.is_some() {
            return self.apply_to_item(target);
        }
        if (is_list(&self.path.attribute) || target.is_array()) && self.value.is_object() {
            self.value = Value::Array(vec![self.value]);
        }
        match (self.verb, target, self.value) {
            (Verb::Remove, target, Value::Null) => *target = Value::Null,
            // Entra lists the members to take out. That never means everybody.
            (Verb::Remove, Value::Array(items), named) => {
                let named = named
                    .as_array()
                    .map_or(std::slice::from_ref(&named), Vec::as_slice);
                let named: HashSet<_> = named.iter().map(identifier).collect();
                items.retain(|it| !named.contains(identifier(it)));
            }
            (Verb::Remove, target, _) => *target = Value::Null,
            (Verb::Add, Value::Array(items), Value::Array(mut more)) => {
                let present: HashSet<_> = items.iter().collect();
                more.retain(|it| !present.contains(it));
                items.append(&mut more);
            }
            (Verb::Add, _, Value::Null) => {}
            (_, Value::Object(parts), Value::Object(given)) => parts.extend(given),
            (_, target, value) => *target = value,
        }
        Ok(())
    }

    fn apply_to_items(self, target: &mut Value) -> Result<(), ScimRefusal> {
        if target.is_null() {
            *target = Value::Array(Vec::new());
        }
        let no_list = || invalid("invalidPath", "only a list takes a filter");
        let items = target.as_array_mut().ok_or_else(no_list)?;
        let filter = self.path.filter.as_deref();
        let is_chosen = |item: &Value| filter.is_none_or(|it| it.admits(item));
        if self.verb == Verb::Remove && self.path.part.is_none() {
            items.retain(|it| !is_chosen(it));
            return Ok(());
        }
        // Entra sets `emails[type eq "work"].value` whether or not there is such an address.
        if self.verb != Verb::Remove && !items.iter().any(is_chosen) {
            let fields = filter.into_iter().flat_map(Filter::equalities);
            let new = Value::Object(
                fields
                    .map(|(name, it)| (spelled(name), it.clone()))
                    .collect(),
            );
            if !is_chosen(&new) {
                return Err(invalid("noTarget", "nothing fits the path's filter"));
            }
            items.push(new);
        }
        let mut chosen = items.iter_mut().filter(|it| is_chosen(it));
        chosen.try_for_each(|it| self.apply_to_item(it))
    }

    fn apply_to_item(&self, item: &mut Value) -> Result<(), ScimRefusal> {
        match (&self.path.part, &self.value) {
            (Some(part), _) if self.verb == Verb::Remove => {
                *slot(object(item)?, part) = Value::Null
            }
            (Some(part), value) => *slot(object(item)?, part) = value.clone(),
            (None, Value::Object(given)) => object(item)?.extend(given.clone()),
            (None, _) => {
                return Err(invalid(
                    "invalidValue",
                    "an item needs an object as its value",
                ));
            }
        }
        Ok(())
    }
}

/// The value with this name in any case, which is null if there was none.
fn slot<'a>(object: &'a mut Attributes, name: &str) -> &'a mut Value {
    let known = object.keys().find(|key| key.eq_ignore_ascii_case(name));
    let key = known.cloned().unwrap_or_else(|| spelled(name));
    object.entry(key).or_insert(Value::Null)
}

fn object(value: &mut Value) -> Result<&mut Attributes, ScimRefusal> {
    if value.is_null() {
        *value = Value::Object(Map::new());
    }
    (value.as_object_mut()).ok_or_else(|| invalid("invalidPath", "that attribute has no parts"))
}

fn identifier(item: &Value) -> &Value {
    item.get("value").unwrap_or(item)
}

fn size(value: &Value) -> usize {
    match value {
        Value::Array(items) => items.len(),
        Value::Object(parts) => parts.len(),
        _ => 1,
    }
}

/// Comparing a long text takes as long as comparing many short ones.
fn weight(value: &Value) -> usize {
    let sum = match value {
        Value::Array(items) => items.iter().map(weight).sum(),
        Value::Object(parts) => parts.values().map(weight).sum(),
        Value::String(text) => text.len() / 64,
        _ => 0,
    };
    sum.max(1)
}

/// Takes out what is null or empty, which SCIM counts as absent. False if nothing is left.
fn prune(value: &mut Value) -> bool {
    match value {
        Value::Array(items) => items.retain_mut(prune),
        Value::Object(parts) => parts.retain(|_, part| prune(part)),
        _ => {}
    }
    !value.is_null() && size(value) > 0
}
