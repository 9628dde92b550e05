//! What a provider says of a person.

use serde_json::{Map, Value};

/// Verified claims. Only [`super::Provider::verify`] gives them out.
#[derive(Clone, Debug)]
pub struct Claims(pub(super) Map<String, Value>);

impl Claims {
    pub fn subject(&self) -> &str {
        self.text("sub").unwrap_or_default()
    }

    /// The claim of this name, or else at this path, such as `realm_access.roles`. A name in the
    /// path may have dots of its own. A null is none.
    pub fn get(&self, name: &str) -> Option<&Value> {
        let found = self.0.get(name).or_else(|| nested(&self.0, name));
        found.filter(|value| !value.is_null())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// A time, in Unix seconds.
    pub fn time(&self, name: &str) -> Option<u64> {
        self.get(name)?.as_f64().map(|seconds| seconds as u64)
    }

    /// A string that is not empty.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.get(name)?.as_str().filter(|text| !text.is_empty())
    }

    /// The strings of an array, or one string, which is never split.
    pub fn texts(&self, name: &str) -> Vec<&str> {
        match self.get(name) {
            Some(Value::Array(items)) => items.iter().filter_map(Value::as_str).collect(),
            _ => self.text(name).into_iter().collect(),
        }
    }

    /// Whether the claim is `true`, as a boolean or a string. None if it is absent.
    pub fn flag(&self, name: &str) -> Option<bool> {
        self.get(name).map(|value| match value {
            Value::String(text) => text.eq_ignore_ascii_case("true"),
            other => other.as_bool() == Some(true),
        })
    }

    /// Adds the claims that are missing.
    pub(super) fn fill_from(&mut self, mut other: Self) {
        // `email_verified` speaks only of the address that it came with.
        if self.get("email").is_none() {
            self.0.remove("email_verified");
        } else if self.get("email") != other.get("email") {
            other.0.remove("email_verified");
        }
        self.0.retain(|_, value| !value.is_null());
        for (name, value) in other.0 {
            self.0.entry(name).or_insert(value);
        }
    }
}

/// Tries the shortest first step of `path` first.
fn nested<'a>(object: &'a Map<String, Value>, path: &str) -> Option<&'a Value> {
    let mut splits = path
        .match_indices('.')
        .filter_map(|(at, _)| path.split_at_checked(at));
    let inside = splits
        .find_map(|(first, rest)| nested(object.get(first)?.as_object()?, rest.strip_prefix('.')?));
    inside.or_else(|| object.get(path))
}
