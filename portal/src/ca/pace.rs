//! How often one user's own revocations may wake the hosts.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use super::caller::Caller;

const INTERVAL: Duration = Duration::from_secs(1);
const BURST: u32 = 5;

#[derive(Default)]
pub(super) struct Pace {
    /// When each user has a whole burst again. Those who have one are left out.
    rested_at: HashMap<Caller, Instant>,
}

impl Pace {
    pub(super) fn allows(&self, user: &Caller, now: Instant) -> bool {
        let latest = now + INTERVAL * (BURST - 1);
        self.rested_at.get(user).is_none_or(|at| *at <= latest)
    }

    pub(super) fn count_wake_up(&mut self, user: Caller, now: Instant) {
        self.rested_at.retain(|_, at| *at > now);
        *self.rested_at.entry(user).or_insert(now) += INTERVAL;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_followed_by_one_a_second_and_rest_does_not_pile_up() {
        let (mut pace, start) = (Pace::default(), Instant::now());
        let mut granted = |user: &str, millis| {
            let (user, now) = (
                Caller::User(user.into()),
                start + Duration::from_millis(millis),
            );
            let mut count = 0;
            while pace.allows(&user, now) {
                pace.count_wake_up(user.clone(), now);
                count += 1;
            }
            count
        };
        assert_eq!(
            [0, 999, 1000, 3000].map(|at| granted("eve", at)),
            [5, 0, 1, 2]
        );
        assert_eq!(granted("bob", 3000), 5);
        assert_eq!(granted("eve", 3_600_000), 5);
    }
}
