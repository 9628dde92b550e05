//! How values are spelled in JSON.

/// For `#[serde(with = …)]`: a `u64` written as a string, since many readers round numbers past
/// 2^53, and read from either.
pub mod decimal {
    use std::fmt;

    use serde::{
        Deserializer, Serializer,
        de::{Error, Unexpected, Visitor},
    };

    /// Writes the number as a decimal string.
    pub fn serialize<S: Serializer>(value: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(value)
    }

    /// Reads a decimal string or an exact integer.
    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        deserializer.deserialize_any(Number)
    }

    /// An untagged enum would first copy whatever stands in the number's place, however large.
    struct Number;

    impl Visitor<'_> for Number {
        type Value = u64;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("a whole number, or a string holding one")
        }

        fn visit_u64<E: Error>(self, number: u64) -> Result<u64, E> {
            Ok(number)
        }

        fn visit_i64<E: Error>(self, number: i64) -> Result<u64, E> {
            u64::try_from(number).map_err(|_| E::invalid_value(Unexpected::Signed(number), &self))
        }

        fn visit_str<E: Error>(self, text: &str) -> Result<u64, E> {
            text.parse().map_err(E::custom)
        }
    }
}

/// For `#[serde(with = …)]`: Unix seconds written as RFC 3339 in UTC, or as `forever`.
pub mod timestamp {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    use crate::time::{format_time, parse_time};

    /// Writes the time.
    pub fn serialize<S: Serializer>(time: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&format_time(*time))
    }

    /// Reads the time.
    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        parse_time(&String::deserialize(deserializer)?)
            .ok_or_else(|| D::Error::custom("not an RFC 3339 time in UTC"))
    }
}

macro_rules! optional {
    ($name:ident, $inner:literal) => {
        #[doc = concat!("Like [`", $inner, "`], for an `Option`.")]
        pub mod $name {
            use serde::{Deserialize, Deserializer, Serialize, Serializer};

            #[allow(unused_imports, reason = "each expansion uses one of the two")]
            use super::{decimal, timestamp};

            #[derive(Serialize, Deserialize)]
            struct Present(#[serde(with = $inner)] u64);

            /// Writes the value or `null`.
            pub fn serialize<S: Serializer>(
                value: &Option<u64>,
                serializer: S,
            ) -> Result<S::Ok, S::Error> {
                value.map(Present).serialize(serializer)
            }

            /// Reads the value or `null`.
            pub fn deserialize<'de, D: Deserializer<'de>>(
                deserializer: D,
            ) -> Result<Option<u64>, D::Error> {
                Ok(Option::<Present>::deserialize(deserializer)?.map(|Present(value)| value))
            }
        }
    };
}
optional!(optional_decimal, "decimal");
optional!(optional_timestamp, "timestamp");

/// Implements serde for a type through its `Display` and `FromStr`.
macro_rules! serde_as_text {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?
                    .parse()
                    .map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use serde_as_text;
