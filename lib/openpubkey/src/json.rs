//! JSON as tokens need it: read with no repeated member, and written as Go writes it.

use std::{collections::BTreeSet, fmt};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::TokenError;

pub(crate) type Object = Map<String, Value>;

pub(crate) fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

pub(crate) fn decode(part: &str) -> Result<Vec<u8>, TokenError> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(part);
    bytes.map_err(|_| TokenError::Malformed("a part is not base64url"))
}

/// Parsers disagree on which of two members counts, so a repeated one is refused at any depth.
pub(crate) fn object(json: &[u8]) -> Result<Object, TokenError> {
    let object = serde_json::from_slice(json)
        .map_err(|_| TokenError::Malformed("a part is not a JSON object"))?;
    serde_json::from_slice::<Unrepeated>(json).map_err(|_| TokenError::RepeatedMember)?;
    Ok(object)
}

pub(crate) fn text<'a>(object: &'a Object, name: &str) -> Option<&'a str> {
    object.get(name)?.as_str()
}

/// What Go's encoding/json makes of the object after reading it into a map.
pub(crate) fn canonical(object: &Object) -> String {
    let mut members: Vec<_> = object.iter().collect();
    members.sort_by_key(|(name, _)| *name);
    let member = |(name, value): (&String, _)| format!("{}:{}", go_string(name), go_value(value));
    let members: Vec<_> = members.into_iter().map(member).collect();
    format!("{{{}}}", members.join(","))
}

fn go_value(value: &Value) -> String {
    match value {
        Value::Object(object) => canonical(object),
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(go_value).collect();
            format!("[{}]", items.join(","))
        }
        Value::String(text) => go_string(text),
        _ => value.as_f64().map_or_else(|| value.to_string(), go_number),
    }
}

fn go_string(text: &str) -> String {
    let escape = |json: String, c| json.replace(c, &format!("\\u{:04x}", u32::from(c)));
    let special = ['<', '>', '&', '\u{2028}', '\u{2029}'];
    special
        .into_iter()
        .fold(Value::from(text).to_string(), escape)
}

fn go_number(number: f64) -> String {
    match number.abs() {
        1e21.. => format!("{number:e}").replace('e', "e+"),
        size if size > 0.0 && size < 1e-6 => format!("{number:e}"),
        _ => number.to_string(),
    }
}

/// Any JSON in which no object names a member twice.
struct Unrepeated;

impl<'de> Deserialize<'de> for Unrepeated {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($method:ident($($scalar:ty)?)),*) => {
        $(fn $method<E>(self $(, _: $scalar)?) -> Result<Self, E> {
            Ok(self)
        })*
    };
}

impl<'de> Visitor<'de> for Unrepeated {
    type Value = Self;

    accept!(visit_unit(), visit_bool(bool), visit_str(&str));
    accept!(visit_i64(i64), visit_u64(u64), visit_f64(f64));

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self, A::Error> {
        let mut names = BTreeSet::new();
        while let Some((name, Self)) = members.next_entry::<String, Self>()? {
            if !names.insert(name) {
                return Err(A::Error::custom("a repeated member"));
            }
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn canonical_json_follows_go() {
        let read = r#"{ "b": [1.0, 1e21, 1e-7, 0.5, 9.221885624698874e-29, null, true], "a": {"é": "<>&/\u2028\n", "Z": 0} }"#;
        let written = r#"{"a":{"Z":0,"é":"\u003c\u003e\u0026/\u2028\n"},"b":[1,1e+21,1e-7,0.5,9.221885624698874e-29,null,true]}"#;
        assert_eq!(
            object(read.as_bytes()).map(|o| canonical(&o)),
            Ok(written.into())
        );
    }

    #[test]
    fn a_repeated_member_is_refused_at_any_depth_and_in_any_spelling() {
        assert!(object(br#"{"a":[{"a":1},{"a":2}]}"#).is_ok());
        for json in [r#"{"a":1,"\u0061":1}"#, r#"{"a":[{"b":1,"b":2}]}"#] {
            assert_eq!(object(json.as_bytes()), Err(TokenError::RepeatedMember));
        }
    }
}
