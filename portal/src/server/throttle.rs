//! Rate limits, in bounded memory.

use std::{
    collections::HashMap,
    hash::Hash,
    mem,
    num::NonZeroU32,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

const MINUTE: Duration = Duration::from_secs(60);
const GENERATION: usize = 50_000;

/// A map that forgets what was stored longest ago, and holds at most two generations.
pub(crate) struct Recent<K, V>(Mutex<[HashMap<K, V>; 2]>);

/// Gives each key a minute's worth at once, which refills evenly.
pub(crate) struct Throttle<K> {
    cost: Duration,
    /// When each key's allowance is whole again.
    whole_at: Recent<K, Instant>,
}

impl<K: Eq + Hash, V> Recent<K, V> {
    pub(crate) fn new() -> Self {
        Self(Mutex::default())
    }

    /// Lets `change` see, replace or remove a key's value.
    pub(crate) fn update<T>(&self, key: K, change: impl FnOnce(&mut Option<V>) -> T) -> T {
        let [young, old] = &mut *self.maps();
        let mut value = young.remove(&key).or_else(|| old.remove(&key));
        let outcome = change(&mut value);
        if let Some(value) = value {
            if young.len() >= GENERATION {
                *old = mem::take(young);
            }
            young.insert(key, value);
        }
        outcome
    }

    fn maps(&self) -> MutexGuard<'_, [HashMap<K, V>; 2]> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<K: Eq + Hash> Throttle<K> {
    pub(crate) fn per_minute(count: NonZeroU32) -> Self {
        Self {
            cost: MINUTE / count.get(),
            whole_at: Recent::new(),
        }
    }

    /// Uses up one, or says how long to wait for it.
    pub(crate) fn spend(&self, key: K, now: Instant) -> Result<(), Duration> {
        self.whole_at.update(key, |whole_at| {
            *whole_at = Some(self.after_one_more(*whole_at, now)?);
            Ok(())
        })
    }

    /// Uses up `count` more, which may be more than is left. The key then waits for longer.
    pub(crate) fn charge(&self, key: K, count: u32) {
        let more = |whole_at: &mut Option<_>| *whole_at = whole_at.map(|at| at + self.cost * count);
        self.whole_at.update(key, more);
    }

    /// Like [`Throttle::spend`], and uses up nothing.
    pub(super) fn check(&self, key: K, now: Instant) -> Result<(), Duration> {
        let check = |whole_at: &mut _| self.after_one_more(*whole_at, now).map(drop);
        self.whole_at.update(key, check)
    }

    fn after_one_more(&self, whole_at: Option<Instant>, now: Instant) -> Result<Instant, Duration> {
        let next = whole_at.map_or(now, |at| at.max(now)) + self.cost;
        match next.duration_since(now + MINUTE) {
            Duration::ZERO => Ok(next),
            wait => Err(wait),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allowance_refills_evenly_and_does_not_pile_up() {
        let (throttle, start) = (Throttle::per_minute(3.try_into().unwrap()), Instant::now());
        let granted = |seconds| {
            let now = start + Duration::from_secs(seconds);
            (0..9).filter(|_| throttle.spend(1, now).is_ok()).count()
        };
        assert_eq!(granted(0), 3);
        assert_eq!(throttle.check(1, start), Err(Duration::from_secs(20)));
        assert_eq!(throttle.check(2, start), Ok(()));
        assert_eq!([19, 20, 3600].map(granted), [0, 1, 3]);
    }

    #[test]
    fn a_crowd_takes_bounded_memory_and_does_not_free_a_busy_client() {
        let (throttle, now) = (Throttle::per_minute(NonZeroU32::MIN), Instant::now());
        throttle.spend(0, now).unwrap();
        for client in 1..3 * GENERATION {
            throttle.spend(client, now).unwrap();
            assert!(client % 1000 != 0 || throttle.spend(0, now).is_err());
        }
        let held: usize = throttle.whole_at.maps().iter().map(HashMap::len).sum();
        assert!(held <= 2 * GENERATION);
    }
}
