//! Durations and times as people write and read them. Times are Unix seconds.

mod moment;

use std::time::{Duration, UNIX_EPOCH};

pub use self::moment::{Moment, MomentError, parse_moment};
use crate::text::quoted;

/// Seconds in a minute.
pub const MINUTE: u64 = 60;
/// Seconds in an hour.
pub const HOUR: u64 = 60 * MINUTE;
/// Seconds in a day.
pub const DAY: u64 = 24 * HOUR;

/// The last second of the year 9999, where RFC 3339 ends.
const LAST_WRITABLE_TIME: u64 = 253_402_300_799;

/// Text that is not a duration of at least one second.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{} is not a duration of a second or more; write it like 90s, 30min, 8h or 30d", quoted(.0))]
pub struct DurationError(String);

/// Reads `90s`, `30min`, `8h`, `1hr`, `30d` or a sum such as `1h30m`, in whole seconds.
pub fn parse_duration(text: &str) -> Result<Duration, DurationError> {
    // To ssh-keygen `30M` is minutes and to humantime it is months: too far apart to guess.
    let ambiguous = text.contains('M');
    match sum_of_terms(text) {
        Some(sum) if sum.as_secs() > 0 && !ambiguous => Ok(Duration::from_secs(sum.as_secs())),
        _ => Err(DurationError(text.to_owned())),
    }
}

/// Left to add them itself, humantime can panic on an overflow.
fn sum_of_terms(mut text: &str) -> Option<Duration> {
    let mut sum = Duration::ZERO;
    while !text.is_empty() {
        let unit = text.trim_start_matches(|c: char| !c.is_alphabetic());
        // humantime takes a bare 0, which may be all that is left of `1h05m`.
        if unit.is_empty() {
            return None;
        }
        let rest = unit.trim_start_matches(|c: char| !c.is_ascii_digit());
        let term = text.strip_suffix(rest)?;
        sum = sum.checked_add(humantime::parse_duration(term).ok()?)?;
        text = rest;
    }
    Some(sum)
}

/// The two largest units of a duration, such as `30d` or `2h 5min`.
pub fn format_duration(duration: Duration) -> String {
    let seconds = duration.as_secs();
    let units = [
        (seconds / DAY, "d"),
        (seconds % DAY / HOUR, "h"),
        (seconds % HOUR / MINUTE, "min"),
        (seconds % MINUTE, "s"),
    ];
    let shown: Vec<String> = units
        .into_iter()
        .skip_while(|&(count, _)| count == 0)
        .take(2)
        .filter(|&(count, _)| count > 0)
        .map(|(count, unit)| format!("{count}{unit}"))
        .collect();
    if shown.is_empty() {
        "0s".to_owned()
    } else {
        shown.join(" ")
    }
}

/// `YYYY-MM-DDTHH:MM:SSZ`, or `forever` for a time past the year 9999.
pub fn format_time(time: u64) -> String {
    if time > LAST_WRITABLE_TIME {
        return "forever".to_owned();
    }
    humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(time)).to_string()
}

/// Reads what [`format_time`] writes.
pub fn parse_time(text: &str) -> Option<u64> {
    if text == "forever" {
        return Some(u64::MAX);
    }
    Some(
        humantime::parse_rfc3339(text)
            .ok()?
            .duration_since(UNIX_EPOCH)
            .ok()?
            .as_secs(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_documented_spellings() {
        for (text, seconds) in [
            ("90s", 90),
            ("30min", 1800),
            ("8h", 28_800),
            ("1hr", 3600),
            ("30d", 30 * DAY),
            ("1h30m", 5400),
            (" 1 hour 0.5min 1500ms 500ms ", 3632),
        ] {
            assert_eq!(parse_duration(text), Ok(Duration::from_secs(seconds)));
        }
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        let too_long = ["99999999999999999999d", "18446744073709551615s 1000ms"];
        let unclear = ["", "30", "1h30", "1h0", "0s", "-1d", "1h -1s", "5ms", "30M"];
        for text in unclear.into_iter().chain(too_long) {
            assert_eq!(parse_duration(text), Err(DurationError(text.to_owned())));
        }
    }

    #[test]
    fn writes_durations_and_times() {
        assert_eq!(format_duration(Duration::from_secs(365 * DAY)), "365d");
        assert_eq!(format_duration(Duration::from_secs(7505)), "2h 5min");
        assert_eq!(format_duration(Duration::ZERO), "0s");
        assert_eq!(format_time(DAY), "1970-01-02T00:00:00Z");
        assert_eq!(format_time(LAST_WRITABLE_TIME), "9999-12-31T23:59:59Z");
        assert_eq!(format_time(u64::MAX), "forever");
    }
}
