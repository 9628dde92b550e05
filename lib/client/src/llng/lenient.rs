//! Integers, which a portal sends as numbers or as strings depending on its JSON library.

use std::fmt;

use serde::Deserializer;
use serde::de::{Error, Visitor};

/// An untagged enum would first copy whatever stands in the integer's place, however large.
struct Integer;

pub(super) fn integer<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u64>, D::Error> {
    input.deserialize_any(Integer)
}

impl Visitor<'_> for Integer {
    type Value = Option<u64>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an integer")
    }

    fn visit_unit<E: Error>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Self::Value, E> {
        Ok(Some(number))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        text.parse().map(Some).map_err(E::custom)
    }
}
