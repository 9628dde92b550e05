//! A point in time by two clocks, so that setting the date makes nothing look younger.

use std::fs;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Moment {
    date: u64,
    boot: Option<String>,
    uptime: u64,
}

impl Moment {
    pub(crate) fn now() -> Self {
        let uptime = fs::read_to_string("/proc/uptime").ok();
        let uptime = uptime.and_then(|text| text.split('.').next()?.parse().ok());
        let boot = uptime.and(fs::read_to_string("/proc/sys/kernel/random/boot_id").ok());
        Self {
            date: sshca_system::now(),
            boot: boot.map(|id| id.trim().to_owned()),
            uptime: uptime.unwrap_or(0),
        }
    }

    /// Seconds since `then`, if that was during this boot. The date counts too, since the uptime
    /// of a paused virtual machine stands still.
    pub(crate) fn since(&self, then: &Self) -> Option<u64> {
        let running = self.uptime.checked_sub(then.uptime)?;
        let is_same_boot = self.boot.is_some() && self.boot == then.boot;
        is_same_boot.then(|| running.max(self.date.saturating_sub(then.date)))
    }

    /// The same across a restart, unless the date has gone backwards.
    pub(crate) fn since_any_boot(&self, then: &Self) -> Option<u64> {
        let by_date = || Some(self.date.checked_sub(then.date)?.max(self.uptime));
        self.since(then).or_else(by_date)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_jump_of_the_date_makes_a_moment_younger() {
        let at = |date, boot: &str, uptime| Moment {
            date,
            boot: Some(boot.into()),
            uptime,
        };
        let then = at(5000, "a", 100);
        let ages = |now: Moment| (now.since(&then), now.since_any_boot(&then));
        assert_eq!(ages(at(5010, "a", 110)), (Some(10), Some(10)));
        assert_eq!(ages(at(10, "a", 900)), (Some(800), Some(800)));
        assert_eq!(ages(at(9000, "a", 110)), (Some(4000), Some(4000)));
        assert_eq!(ages(at(5500, "b", 200)), (None, Some(500)));
        assert_eq!(ages(at(5001, "b", 200)), (None, Some(200)));
        assert_eq!(ages(at(4999, "b", 200)), (None, None));
    }
}
