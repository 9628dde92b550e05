//! Times as pages show them.

use std::{borrow::Borrow, fmt};

use sshca_formats::time::{DAY, HOUR, MINUTE, format_time};

/// Unix seconds. It is displayed to the minute, in UTC.
#[derive(Clone, Copy)]
pub(super) struct Moment(pub(super) u64);

impl Moment {
    /// For templates, which pass numbers by reference.
    pub(super) fn at(time: impl Borrow<u64>) -> Self {
        Self(*time.borrow())
    }

    /// RFC 3339.
    pub(super) fn exact(self) -> String {
        format_time(self.0)
    }

    pub(super) fn day(self) -> String {
        self.exact().chars().take(10).collect()
    }

    /// Such as `2027-01-31 18:00:05`, for where the page says that times are in UTC.
    pub(super) fn to_the_second(self) -> String {
        self.exact().replace('T', " ").replace('Z', "")
    }

    /// Such as `in 8 hours` or `3 days ago`.
    pub(super) fn relative(self) -> String {
        self.seen_from(sshca_system::now())
    }

    fn seen_from(self, now: u64) -> String {
        let distance = self.0.abs_diff(now);
        let (unit, name) = match distance {
            _ if distance > 730 * DAY => return self.day(),
            _ if distance >= 2 * DAY => (DAY, "day"),
            _ if distance >= 2 * HOUR => (HOUR, "hour"),
            _ => (MINUTE, "minute"),
        };
        let count = ((distance + unit / 2) / unit).max(1);
        let plural = if count == 1 { "" } else { "s" };
        if self.0 > now {
            format!("in {count} {name}{plural}")
        } else {
            format!("{count} {name}{plural} ago")
        }
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let exact = self.exact();
        match exact.get(..10).zip(exact.get(11..16)) {
            Some((day, time)) => write!(f, "{day} {time} UTC"),
            None => f.write_str(&exact),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_rounded_to_a_fitting_unit() {
        assert_eq!(Moment(30 * DAY - 2).seen_from(0), "in 30 days");
        assert_eq!(Moment(8 * HOUR).seen_from(1), "in 8 hours");
        assert_eq!(Moment(0).seen_from(5), "1 minute ago");
        assert_eq!(Moment(u64::MAX).seen_from(0), "forever");
        assert_eq!(Moment(u64::MAX).to_string(), "forever");
        assert_eq!(Moment(DAY + 61).to_string(), "1970-01-02 00:01 UTC");
    }
}
