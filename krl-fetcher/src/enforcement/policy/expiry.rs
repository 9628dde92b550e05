//! How this host's sshd wants the option `expiry-time` spelled.

use std::cell::LazyCell;
use std::process::{Command, Stdio};

use sshca_formats::time::{HOUR, format_time};

const PROGRAMS: [&str; 3] = ["/usr/sbin/sshd", "/usr/bin/sshd", "/usr/local/sbin/sshd"];
/// Earlier releases take a line with a `Z` for a mistake, and know only local time.
const FIRST_WITH_UTC: (u32, u32) = (9, 1);
/// The furthest that any time zone is ahead of UTC.
const FURTHEST_AHEAD: u64 = 14 * HOUR;
/// The last second that sshd can read: the end of the year 9999.
const LAST_TIME: u64 = 253_402_300_799;

/// sshd is asked for its version only once a time is needed.
pub(super) fn speller() -> impl Fn(u64) -> String {
    let knows_utc = LazyCell::new(|| sshd_version() >= Some(FIRST_WITH_UTC));
    move |time| spell(time, *knows_utc)
}

/// Without UTC, the time is late enough to lock nobody out early in any zone. The module and the
/// fetcher keep the exact one.
fn spell(time: u64, knows_utc: bool) -> String {
    let (margin, zone) = match knows_utc {
        true => (0, "Z"),
        false => (FURTHEST_AHEAD, ""),
    };
    let time = format_time(time.saturating_add(margin).min(LAST_TIME));
    time.replace(|c: char| !c.is_ascii_digit(), "") + zone
}

/// A release that does not know `-V` prints its version with the usage.
fn sshd_version() -> Option<(u32, u32)> {
    let output = PROGRAMS.iter().find_map(|program| {
        let mut command = Command::new(program);
        command.arg("-V").env_clear().stdin(Stdio::null());
        command.output().ok()
    })?;
    version_in(&String::from_utf8_lossy(
        &[output.stdout, output.stderr].concat(),
    ))
}

fn version_in(text: &str) -> Option<(u32, u32)> {
    let (_, rest) = text.split_once("OpenSSH_")?;
    let mut numbers = rest.split(|c: char| !c.is_ascii_digit());
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_openssh_9_1_and_later_get_utc() {
        for (output, expected) in [
            ("OpenSSH_10.0p2 Debian-7", "20270115080000Z"),
            ("OpenSSH_9.1, LibreSSL", "20270115080000Z"),
            ("unknown option -- V\nOpenSSH_9.0p1 x", "20270115220000"),
            ("", "20270115220000"),
        ] {
            let knows_utc = version_in(output) >= Some(FIRST_WITH_UTC);
            assert_eq!(spell(1_800_000_000, knows_utc), expected, "{output}");
        }
        assert_eq!(spell(u64::MAX - 2, false), "99991231235959");
    }
}
