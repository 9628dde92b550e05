//! The serial of a LemonLDAP::NG record. It has 19 digits, so any tool that keeps numbers as
//! doubles rounds it, as jq does. The key ID, `USER@llng-TIME-SERIAL`, is text and stays exact.

use std::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{Error, Visitor},
};

/// A double holds every whole number below this.
const EXACT_BELOW: u64 = 1 << 53;
/// Some tools write only 15 digits of a double.
const MOST_ROUNDING: f64 = 1e-14;

/// What a record has as its `serial`.
#[derive(Clone, Copy, Debug)]
pub(super) enum StatedSerial {
    Text(u64),
    Integer(u64),
    /// With a point or an exponent.
    Real(f64),
}

impl StatedSerial {
    /// The certificate's serial, or why that cannot be known.
    pub(super) fn resolve(self, key_id: &str) -> Result<u64, &'static str> {
        let stated = self.at_face_value();
        match (serial_in(key_id), self) {
            (Some(exact), _) if exact.abs_diff(stated) as f64 <= exact as f64 * MOST_ROUNDING => {
                Ok(exact)
            }
            (Some(_), _) => Err("its key ID names another serial"),
            (None, Self::Text(_)) => Ok(stated),
            (None, Self::Integer(_)) if !looks_rounded(stated) => Ok(stated),
            (None, Self::Real(real)) if real == stated as f64 && stated < EXACT_BELOW => Ok(stated),
            (None, _) => {
                Err("it may have been rounded, and its key ID does not give the exact one")
            }
        }
    }

    pub(super) fn at_face_value(self) -> u64 {
        match self {
            Self::Text(serial) | Self::Integer(serial) => serial,
            Self::Real(real) => real as u64,
        }
    }
}

/// A smaller number there is only a counter, and a serial of that size is never rounded.
fn serial_in(key_id: &str) -> Option<u64> {
    let (_, stamp) = key_id.rsplit_once("@llng-")?;
    let serial = stamp.split_once('-')?.1.parse().ok()?;
    (serial >= EXACT_BELOW).then_some(serial)
}

/// Whether a double could have been written like this: in full, or as 17 digits and then zeros.
fn looks_rounded(serial: u64) -> bool {
    let padding = 10u64.pow(serial.checked_ilog10().unwrap_or(0).saturating_sub(16));
    serial >= EXACT_BELOW && (serial as f64 as u64 == serial || serial.is_multiple_of(padding))
}

impl<'de> Deserialize<'de> for StatedSerial {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyNumber)
    }
}

struct AnyNumber;

impl Visitor<'_> for AnyNumber {
    type Value = StatedSerial;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a serial, as a number or a string")
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<StatedSerial, E> {
        Ok(StatedSerial::Integer(number))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<StatedSerial, E> {
        self.visit_u64(number.try_into().map_err(E::custom)?)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<StatedSerial, E> {
        Ok(StatedSerial::Real(number))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<StatedSerial, E> {
        text.parse().map(StatedSerial::Text).or_else(|not_whole| {
            let real = text.parse().map_err(|_| E::custom(not_whole))?;
            Ok(StatedSerial::Real(real))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolve(json: &str, key_id: &str) -> Option<u64> {
        let stated: StatedSerial = serde_json::from_str(json).unwrap();
        stated.resolve(key_id).ok()
    }

    #[test]
    fn a_serial_that_went_through_a_double_is_put_right_or_refused() {
        let mut state = 1u64;
        for _ in 0..2000 {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            let serial = EXACT_BELOW + (state >> (1 + state % 9));
            let double = serial as f64;
            let key_id = format!("a@llng-b@llng-1797726975-{serial}");
            for written in [
                format!("{double}"),
                format!("{double:.0}"),
                format!("{double:.1}"),
                format!("{double:e}"),
                format!("{double:.14e}"),
            ] {
                assert_eq!(resolve(&written, &key_id), Some(serial), "{written}");
                assert_eq!(resolve(&format!("\"{written}\""), &key_id), Some(serial));
                assert_eq!(resolve(&written, "a"), None, "{written}");
            }
            assert_eq!(resolve(&format!("\"{serial}\""), "a"), Some(serial));
            assert_eq!(resolve(&(serial + 1_000_000).to_string(), &key_id), None);
        }
    }

    #[test]
    fn a_serial_that_cannot_have_been_rounded_is_taken_as_it_is() {
        for (json, expected) in [
            ("3", Some(3)),
            ("1e3", Some(1000)),
            ("1797726975980154131", Some(1_797_726_975_980_154_131)),
            ("3.5", None),
            ("-3.0", None),
            ("\"NaN\"", None),
            ("1e30", None),
        ] {
            assert_eq!(
                resolve(json, "a@llng-1797726975-000007"),
                expected,
                "{json}"
            );
        }
    }
}
