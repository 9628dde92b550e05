//! A request's fields, with the loose types that OpenBao's clients send.

use std::{collections::BTreeMap, time::Duration};

use axum::{
    body::Bytes,
    extract::{FromRequest, Request},
    http::Method,
};
use serde_json::{Map, Value};
use sshca_formats::{text::quoted, time::parse_duration};

use super::reply::Fault;

const MAX_NAMED_IN_WARNING: usize = 32;

/// The body of a write, or the query of any other request. Reading a field takes it out, so that
/// those left are the unknown ones. Null and `""` count as absent. No error repeats a value.
pub(super) struct Fields(Map<String, Value>);

impl<S: Send + Sync> FromRequest<S> for Fields {
    type Rejection = Fault;

    async fn from_request(request: Request, state: &S) -> Result<Self, Fault> {
        if request.method() != Method::POST {
            let query = request.uri().query().unwrap_or_default();
            let pairs = url::form_urlencoded::parse(query.as_bytes()).into_owned();
            return Ok(Self(
                pairs.map(|(name, text)| (name, text.into())).collect(),
            ));
        }
        let body = Bytes::from_request(request, state).await;
        let body = body.map_err(Fault::invalid)?;
        if body.trim_ascii().is_empty() {
            return Ok(Self(Map::new()));
        }
        match serde_json::from_slice(&body) {
            Ok(Value::Object(fields)) => Ok(Self(fields)),
            Ok(Value::Null) => Ok(Self(Map::new())),
            Ok(_) => Err(Fault::invalid("the body must be a JSON object")),
            Err(error) => Err(Fault::invalid(format!("the body is not JSON: {error}"))),
        }
    }
}

impl Fields {
    /// Whether the field was sent and is not null, even if it is blank.
    pub(super) fn has(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|value| !value.is_null())
    }

    pub(super) fn take(&mut self, name: &str) -> Option<Value> {
        let value = self.0.remove(name)?;
        (!value.is_null() && value != "").then_some(value)
    }

    pub(super) fn text(&mut self, name: &str) -> Result<Option<String>, Fault> {
        self.read(name, "a string", as_text)
    }

    pub(super) fn required(&mut self, name: &str) -> Result<String, Fault> {
        self.text(name)?
            .ok_or_else(|| Fault::invalid(format!("missing {name}")))
    }

    /// The items of a string with commas.
    pub(super) fn list(&mut self, name: &str) -> Result<Vec<String>, Fault> {
        Ok(split(&self.text(name)?.unwrap_or_default()))
    }

    pub(super) fn flag(&mut self, name: &str) -> Result<Option<bool>, Fault> {
        self.read(name, "true or false", |value| {
            match as_text(value)?.to_ascii_lowercase().as_str() {
                "true" | "t" | "1" => Some(true),
                "false" | "f" | "0" => Some(false),
                _ => None,
            }
        })
    }

    pub(super) fn integer(&mut self, name: &str) -> Result<Option<i64>, Fault> {
        self.read(name, "a whole number", |value| as_text(value)?.parse().ok())
    }

    /// It may be zero.
    pub(super) fn duration(&mut self, name: &str) -> Result<Option<Duration>, Fault> {
        let wanted = "seconds, or a duration such as 90s, 1h30m or 1d, and not negative";
        self.read(name, wanted, |value| {
            let text = as_text(value)?;
            let is_zero = text.starts_with('0') && text.chars().all(|c| "0smhd".contains(c));
            match text.strip_suffix(".0").unwrap_or(&text).parse() {
                Ok(seconds) => Some(Duration::from_secs(seconds)),
                Err(_) if is_zero => Some(Duration::ZERO),
                Err(_) => parse_duration(&text).ok(),
            }
        })
    }

    /// An object, with its values as text.
    pub(super) fn map(&mut self, name: &str) -> Result<BTreeMap<String, String>, Fault> {
        let map = self.read(name, "an object of strings", |value| match value {
            Value::Object(map) => map
                .into_iter()
                .map(|(key, value)| Some((key, as_text(value)?)))
                .collect(),
            _ => None,
        });
        Ok(map?.unwrap_or_default())
    }

    /// Forgets what hvac sends with every role, asked to or not: all blanks, and two defaults.
    pub(super) fn drop_padding(&mut self) {
        self.0.retain(|name, value| {
            let is_blank = value.is_null() || *value == "" || *value == false;
            let is_default = matches!(
                (name.as_str(), value.as_u64()),
                ("port", Some(22)) | ("key_bits", Some(1024))
            );
            !is_blank && !is_default
        });
    }

    /// A warning about the fields that nothing has read.
    pub(super) fn unknown(self) -> Option<String> {
        let names = self.0.keys().take(MAX_NAMED_IN_WARNING);
        let names: Vec<_> = names.map(|name| quoted(name)).collect();
        (!names.is_empty())
            .then(|| format!("ignored unrecognized parameters: {}", names.join(", ")))
    }

    fn read<T>(
        &mut self,
        name: &str,
        wanted: &str,
        convert: impl FnOnce(Value) -> Option<T>,
    ) -> Result<Option<T>, Fault> {
        let mistyped = || Fault::invalid(format!("{name} must be {wanted}"));
        let value = self.take(name);
        value
            .map(|value| convert(value).ok_or_else(mistyped))
            .transpose()
    }
}

/// The items between commas, trimmed, without the empty ones.
pub(super) fn split(text: &str) -> Vec<String> {
    let items = text.split(',').map(str::trim);
    items
        .filter(|item| !item.is_empty())
        .map(str::to_owned)
        .collect()
}

fn as_text(value: Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text),
        Value::Null => Some(String::new()),
        Value::Bool(_) | Value::Number(_) => Some(value.to_string()),
        Value::Array(_) | Value::Object(_) => None,
    }
}
