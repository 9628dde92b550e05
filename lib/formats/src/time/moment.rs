//! A time in the past, as people type it.

use super::{DAY, HOUR, MINUTE, parse_duration, parse_time};
use crate::text::quoted;

/// The seconds that a typed time covers. A date covers its whole day, so that `--since` takes the
/// day's first second and `--until` its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Moment {
    /// Its first second.
    pub first: u64,
    /// Its last second.
    pub last: u64,
}

/// Text that is not a time.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{} is not a time; write it like 2h (that long ago), yesterday, 2027-01-31 or 2027-01-31T18:00+01:00",
    quoted(.0)
)]
pub struct MomentError(String);

/// Reads `now`, `today`, `yesterday`, `2h` or `2 hours ago`, a date, or a date with a time of day.
/// Days and times are in UTC, unless the time has an offset.
pub fn parse_moment(text: &str, now: u64) -> Result<Moment, MomentError> {
    let typed = text.trim();
    let today = now - now % DAY;
    let moment = match typed.to_ascii_lowercase().as_str() {
        "now" => Some(spanning(now, 1)),
        "today" => Some(spanning(today, DAY)),
        "yesterday" => Some(spanning(today.saturating_sub(DAY), DAY)),
        lower => date_and_time(lower).or_else(|| {
            let duration = typed.strip_suffix("ago").unwrap_or(typed);
            let ago = parse_duration(duration.strip_prefix('-').unwrap_or(duration)).ok()?;
            Some(spanning(now.saturating_sub(ago.as_secs()), 1))
        }),
    };
    moment.ok_or_else(|| MomentError(text.to_owned()))
}

fn spanning(first: u64, seconds: u64) -> Moment {
    let last = first.saturating_add(seconds - 1);
    Moment { first, last }
}

fn date_and_time(text: &str) -> Option<Moment> {
    let (date, rest) = text.split_at_checked("2027-01-31".len())?;
    if rest.is_empty() {
        return Some(spanning(parse_time(&format!("{date}T00:00:00Z"))?, DAY));
    }
    let rest = rest.strip_prefix(['t', ' '])?;
    let zone_starts = rest.find(['z', 'u', '+', '-']).unwrap_or(rest.len());
    let (clock, zone) = rest.split_at_checked(zone_starts)?;
    let (clock, seconds) = match clock.trim() {
        minute if minute.len() == "18:00".len() => (format!("{minute}:00"), MINUTE),
        second => (second.to_owned(), 1),
    };
    let local = parse_time(&format!("{date}T{clock}Z"))?;
    let first = match zone.split_at_checked(1) {
        _ if matches!(zone, "" | "z" | "utc") => local,
        Some(("+", offset)) => local.saturating_sub(offset_seconds(offset)?),
        Some(("-", offset)) => local.checked_add(offset_seconds(offset)?)?,
        _ => return None,
    };
    Some(spanning(first, seconds))
}

/// `01`, `0100` or `01:00`.
fn offset_seconds(text: &str) -> Option<u64> {
    let (hours, rest) = text.split_at_checked(2)?;
    let minutes = match rest {
        "" => "00",
        _ => rest.strip_prefix(':').unwrap_or(rest),
    };
    let below = |digits: &str, limit| {
        let is_plain = digits.len() == 2 && digits.bytes().all(|it| it.is_ascii_digit());
        digits
            .parse::<u64>()
            .ok()
            .filter(|it| is_plain && *it < limit)
    };
    Some(below(hours, 24)? * HOUR + below(minutes, 60)? * MINUTE)
}

#[cfg(test)]
mod tests {
    use proptest::{
        prelude::*,
        test_runner::{Config, RngSeed},
    };

    use super::*;
    use crate::time::format_time;

    /// 2027-01-15T08:00:00Z.
    const NOW: u64 = 1_800_000_000;

    #[test]
    fn reads_times_as_people_type_them() {
        for (text, first, seconds) in [
            ("now", "2027-01-15T08:00:00Z", 1),
            ("2h", "2027-01-15T06:00:00Z", 1),
            ("-2h", "2027-01-15T06:00:00Z", 1),
            (" 3 days ago ", "2027-01-12T08:00:00Z", 1),
            ("Today", "2027-01-15T00:00:00Z", DAY),
            ("yesterday", "2027-01-14T00:00:00Z", DAY),
            ("2027-01-31", "2027-01-31T00:00:00Z", DAY),
            ("2027-01-31 18:05", "2027-01-31T18:05:00Z", MINUTE),
            ("2027-01-31 18:05:09 UTC", "2027-01-31T18:05:09Z", 1),
            ("2027-01-31T18:05:09.250Z", "2027-01-31T18:05:09Z", 1),
            ("2027-01-31T18:05+01:00", "2027-01-31T17:05:00Z", MINUTE),
            ("2027-01-31 18:05:00 -0530", "2027-01-31T23:35:00Z", 1),
        ] {
            let moment = parse_moment(text, NOW).unwrap();
            assert_eq!(format_time(moment.first), first, "{text}");
            assert_eq!(moment.last - moment.first + 1, seconds, "{text}");
        }
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        let dates = [
            "2027-02-30",
            "01/02/2027",
            "2027-01-31T18",
            "2027-01-31 18:00 CET",
        ];
        for text in dates
            .into_iter()
            .chain(["", "2", "3M", "2027-01-31T18:00+1", "soon"])
        {
            assert_eq!(parse_moment(text, NOW), Err(MomentError(text.to_owned())));
        }
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn reads_every_time_that_is_shown(time in 0..253_402_300_799_u64) {
            prop_assert_eq!(parse_moment(&format_time(time), NOW), Ok(spanning(time, 1)));
        }

        #[test]
        fn a_moment_never_ends_before_it_begins(text in "(2027-01-31)?[0-9tz:+ é.h-]{0,16}") {
            prop_assert!(parse_moment(&text, NOW).map_or(true, |it| it.first <= it.last));
        }
    }
}
