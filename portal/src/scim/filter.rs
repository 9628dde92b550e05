//! Attribute paths and filters: RFC 7644, sections 3.4.2.2 and 3.5.2.

use std::cmp::Ordering;

use serde_json::{Map, Value};

const MAX_BYTES: usize = 4096;
/// It bounds the nesting too.
const MAX_TERMS: usize = 64;
const CORE_SCHEMAS: [&str; 2] = [
    "urn:ietf:params:scim:schemas:core:2.0:User",
    "urn:ietf:params:scim:schemas:core:2.0:Group",
];
const OPERATORS: [&str; 9] = ["eq", "ne", "co", "sw", "ew", "gt", "ge", "lt", "le"];

/// `[EXTENSION:]attribute[FILTER][.part]`.
#[derive(Clone, Debug)]
pub(super) struct AttributePath {
    pub(super) extension: Option<String>,
    /// An extension as a whole is an attribute with its URN for a name.
    pub(super) attribute: String,
    pub(super) filter: Option<Box<Filter>>,
    pub(super) part: Option<String>,
}

#[derive(Clone, Debug)]
pub(super) enum Filter {
    Present(AttributePath),
    Compare(AttributePath, &'static str, Value),
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Not(Box<Filter>),
}

struct Parser<'a> {
    rest: &'a str,
    terms: usize,
}

/// Names are compared without their case.
pub(super) fn member<'a>(object: &'a Map<String, Value>, name: &str) -> Option<&'a Value> {
    let found = object
        .iter()
        .find(|(key, _)| key.eq_ignore_ascii_case(name));
    found.map(|(_, value)| value)
}

impl AttributePath {
    pub(super) fn parse(text: &str) -> Option<Self> {
        Parser::whole(text, Parser::path)
    }

    /// Whether it is this attribute of the core schema, or a part of it.
    pub(super) fn is_within(&self, attribute: &str) -> bool {
        self.extension.is_none() && self.attribute.eq_ignore_ascii_case(attribute)
    }

    /// Each item of a list counts as a value.
    fn values<'a>(&self, resource: &'a Value) -> Vec<&'a Value> {
        let step = |value: &'a Value, name: &str| member(value.as_object()?, name);
        let holder = match &self.extension {
            Some(urn) => step(resource, urn),
            None => Some(resource),
        };
        let mut values = match holder.and_then(|it| step(it, &self.attribute)) {
            Some(Value::Array(items)) => Vec::from_iter(items),
            other => Vec::from_iter(other),
        };
        values.retain(|it| self.filter.as_ref().is_none_or(|filter| filter.admits(it)));
        match &self.part {
            Some(part) => values.into_iter().filter_map(|it| step(it, part)).collect(),
            None => values,
        }
    }
}

impl Filter {
    pub(super) fn parse(text: &str) -> Option<Self> {
        Parser::whole(text, Parser::any)
    }

    pub(super) fn admits(&self, resource: &Value) -> bool {
        match self {
            Self::Present(path) => (path.values(resource).into_iter()).any(|it| it != ""),
            Self::Compare(path, operator, wanted) => {
                let is_exact = path.is_within("id") || path.is_within("externalId");
                let mut values = path.values(resource).into_iter();
                // A complex attribute is compared by its `value`.
                let holds = |it: &Value, operator| {
                    compare(it.get("value").unwrap_or(it), operator, wanted, is_exact)
                };
                match *operator {
                    "ne" => !values.any(|it| holds(it, "eq")),
                    operator => values.any(|it| holds(it, operator)),
                }
            }
            Self::All(parts) => parts.iter().all(|it| it.admits(resource)),
            Self::Any(parts) => parts.iter().any(|it| it.admits(resource)),
            Self::Not(inner) => !inner.admits(resource),
        }
    }

    /// The attributes that every match has one value for, with that value.
    pub(super) fn equalities(&self) -> Vec<(&str, &Value)> {
        match self {
            Self::Compare(path, "eq", value) if path.filter.is_none() => {
                let is_plain = path.extension.is_none() && path.part.is_none();
                Vec::from_iter(is_plain.then_some((path.attribute.as_str(), value)))
            }
            Self::All(parts) => parts.iter().flat_map(Self::equalities).collect(),
            _ => Vec::new(),
        }
    }

    /// The paths that it looks at, and those in their own filters.
    pub(super) fn paths(&self) -> Vec<&AttributePath> {
        match self {
            Self::Present(path) | Self::Compare(path, ..) => {
                let inner = path.filter.iter().flat_map(|it| it.paths());
                inner.chain([path]).collect()
            }
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::paths).collect(),
            Self::Not(inner) => inner.paths(),
        }
    }
}

fn compare(value: &Value, operator: &str, wanted: &Value, is_exact: bool) -> bool {
    let order = match (value, wanted) {
        (Value::String(value), Value::String(wanted)) => {
            let fold = |it: &String| {
                if is_exact {
                    it.clone()
                } else {
                    it.to_lowercase()
                }
            };
            let (value, wanted) = (fold(value), fold(wanted));
            match operator {
                "co" => return value.contains(&wanted),
                "sw" => return value.starts_with(&wanted),
                "ew" => return value.ends_with(&wanted),
                _ => Some(value.cmp(&wanted)),
            }
        }
        (Value::Number(value), Value::Number(wanted)) => {
            value.as_f64().partial_cmp(&wanted.as_f64())
        }
        _ => return operator == "eq" && value == wanted,
    };
    matches!(
        (operator, order),
        ("eq" | "ge" | "le", Some(Ordering::Equal))
            | ("gt" | "ge", Some(Ordering::Greater))
            | ("lt" | "le", Some(Ordering::Less))
    )
}

impl<'a> Parser<'a> {
    fn whole<T>(text: &'a str, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let rest = Some(text).filter(|it| it.len() <= MAX_BYTES)?;
        let mut parser = Self { rest, terms: 0 };
        parse(&mut parser).filter(|_| parser.rest.trim().is_empty())
    }

    fn any(&mut self) -> Option<Filter> {
        let mut parts = vec![self.all()?];
        while self.keyword("or") {
            parts.push(self.all()?);
        }
        if parts.len() == 1 {
            parts.pop()
        } else {
            Some(Filter::Any(parts))
        }
    }

    fn all(&mut self) -> Option<Filter> {
        let mut parts = vec![self.term()?];
        while self.keyword("and") {
            parts.push(self.term()?);
        }
        if parts.len() == 1 {
            parts.pop()
        } else {
            Some(Filter::All(parts))
        }
    }

    fn term(&mut self) -> Option<Filter> {
        self.terms = Some(self.terms + 1).filter(|terms| *terms <= MAX_TERMS)?;
        if self.keyword("not") {
            return Some(Filter::Not(Box::new(self.term()?)));
        }
        if self.sign('(') {
            return self.any().filter(|_| self.sign(')'));
        }
        let path = self.path()?;
        if let Some(operator) = OPERATORS.into_iter().find(|it| self.keyword(it)) {
            return Some(Filter::Compare(path, operator, self.value()?));
        }
        (self.keyword("pr") || path.filter.is_some()).then_some(Filter::Present(path))
    }

    fn path(&mut self) -> Option<AttributePath> {
        let word = self.word();
        let (extension, name) = match word.rsplit_once(':') {
            Some((_, "User" | "Group")) => (None, word),
            Some((urn, name)) if CORE_SCHEMAS.iter().any(|it| it.eq_ignore_ascii_case(urn)) => {
                (None, name)
            }
            Some((urn, name)) => (Some(urn.to_owned()), name),
            None => (None, word),
        };
        let (attribute, mut part) = match name.split_once('.') {
            Some((attribute, part)) if !name.contains(':') => (attribute, Some(part)),
            _ => (name, None),
        };
        let mut filter = None;
        if part.is_none() && self.sign('[') {
            filter = Some(Box::new(self.any().filter(|_| self.sign(']'))?));
            part = self.sign('.').then(|| self.word());
        }
        (!attribute.is_empty() && part != Some("")).then(|| AttributePath {
            extension,
            attribute: attribute.to_owned(),
            filter,
            part: part.map(str::to_owned),
        })
    }

    fn value(&mut self) -> Option<Value> {
        self.rest = self.rest.trim_start();
        if !self.rest.starts_with('"') {
            return serde_json::from_str(&self.word().to_ascii_lowercase()).ok();
        }
        let mut values = serde_json::Deserializer::from_str(self.rest).into_iter();
        let value = values.next()?.ok()?;
        self.rest = self.rest.get(values.byte_offset()..)?;
        Some(value)
    }

    fn word(&mut self) -> &'a str {
        let text = self.rest.trim_start();
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "$_-.:".contains(c);
        let (word, rest) = text.split_at(text.find(|c| !is_plain(c)).unwrap_or(text.len()));
        self.rest = rest;
        word
    }

    fn keyword(&mut self, wanted: &str) -> bool {
        let before = self.rest;
        let is_there = self.word().eq_ignore_ascii_case(wanted);
        if !is_there {
            self.rest = before;
        }
        is_there
    }

    fn sign(&mut self, wanted: char) -> bool {
        let rest = self.rest.trim_start().strip_prefix(wanted);
        rest.inspect(|rest| self.rest = rest).is_some()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const FILTERS: &[(&str, bool)] = &[
        (r#"userName eq "JANE \"J\" é""#, true),
        (r#"externalId eq "abc""#, false),
        (r#"emails[type eq "work"].value eq "j@example.com""#, true),
        (r#"emails[type eq "home"].value eq "j@example.com""#, false),
        (r#"emails[type eq "home" and value ew ".org"]"#, true),
        (r#"emails co "example.org" AND active Eq True"#, true),
        (r#"title pr or not (name.givenName sw "j")"#, false),
        (r#"active eq true or title pr and title eq "x""#, true),
        (r#"title ne "boss""#, true),
        (r#"urn:x:2.0:User:level gt 2"#, true),
        (
            r#"urn:ietf:params:scim:schemas:core:2.0:User:name.givenName le "jane""#,
            true,
        ),
    ];

    fn jane() -> Value {
        json!({
            "userName": "Jane \"J\" É", "externalId": "Abc", "active": true, "name": {"givenName": "Jane"},
            "emails": [{"type": "work", "value": "j@example.com"}, {"type": "home", "value": "j@example.org"}],
            "urn:x:2.0:User": {"level": 3},
        })
    }

    #[test]
    fn filters_mean_what_the_rfc_says() {
        for (text, wanted) in FILTERS {
            assert_eq!(
                Filter::parse(text).map(|it| it.admits(&jane())),
                Some(*wanted),
                "{text}"
            );
        }
        let deep = format!("{}a pr{}", "(".repeat(1000), ")".repeat(1000));
        for text in [
            "", "a", "a eq", "a eq b", "a is 1", "(a pr", "a pr)", "a[b pr", &deep,
        ] {
            assert!(Filter::parse(text).is_none(), "{text}");
        }
    }

    #[test]
    fn no_splice_of_two_filters_panics() {
        for (front, back) in FILTERS.iter().zip(FILTERS.iter().rev()) {
            for (cut, _) in front.0.char_indices() {
                for (start, _) in back.0.char_indices().step_by(3) {
                    let text = format!("{}{}", &front.0[..cut], &back.0[start..]);
                    Filter::parse(&text).map(|it| it.admits(&jane()));
                    AttributePath::parse(&text);
                }
            }
        }
    }
}
