//! The times in a policy file.

use sshca_formats::time::{format_time, parse_time};
use toml::value::{Datetime, Offset};

/// A time must say its zone, since the CA and the hosts can be in different ones.
pub(super) fn instant(written: &Datetime) -> Result<u64, String> {
    let (Some(date), Some(time), Some(offset)) = (written.date, written.time, written.offset)
    else {
        let example = match (written.date, written.time) {
            (Some(date), Some(time)) => format!("{date}T{:02}:{:02}:00Z", time.hour, time.minute),
            (Some(date), None) => format!("{date}T18:00:00Z"),
            _ => "2027-01-31T18:00:00Z".to_owned(),
        };
        return Err(format!(
            "{written} needs a date, a time and a zone; write it like {example}, where Z means UTC"
        ));
    };
    let (hour, minute, second) = (time.hour, time.minute, time.second.unwrap_or(0));
    let minutes_ahead = match offset {
        Offset::Z => 0,
        Offset::Custom { minutes } => i64::from(minutes),
    };
    parse_time(&format!("{date}T{hour:02}:{minute:02}:{second:02}Z"))
        .and_then(|as_utc| as_utc.checked_add_signed(-60 * minutes_ahead))
        .filter(|time| format_time(*time) != "forever")
        .ok_or_else(|| format!("{written} is not a time between 1970 and 9999"))
}
