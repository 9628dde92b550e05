//! A role's durations in JSON: text such as `8h`, or a number of seconds.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serializer, de::Error};
use serde_json::Value;
use sshca_formats::time::{DAY, HOUR, MINUTE, parse_duration};

pub(crate) fn serialize<S: Serializer>(time: &Duration, to: S) -> Result<S::Ok, S::Error> {
    let seconds = time.as_secs();
    let (size, unit) = [(DAY, "d"), (HOUR, "h"), (MINUTE, "min")]
        .into_iter()
        .find(|&(size, _)| seconds > 0 && seconds.is_multiple_of(size))
        .unwrap_or((1, "s"));
    to.collect_str(&format_args!("{}{unit}", seconds / size))
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Duration, D::Error> {
    match Value::deserialize(from)? {
        Value::String(text) if text == "0s" || text == "0" => Ok(Duration::ZERO),
        Value::String(text) => parse_duration(&text).map_err(Error::custom),
        other => other
            .as_u64()
            .map(Duration::from_secs)
            .ok_or_else(|| Error::custom("a duration is text such as 8h, or a number of seconds")),
    }
}

pub(super) mod optional {
    use super::{Deserialize, Deserializer, Duration, Error, Serializer, Value};

    pub(crate) fn serialize<S: Serializer>(
        time: &Option<Duration>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        match time {
            Some(time) => super::serialize(time, to),
            None => to.serialize_none(),
        }
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Duration>, D::Error> {
        Option::<Value>::deserialize(from)?
            .map(|value| super::deserialize(value).map_err(Error::custom))
            .transpose()
    }
}
