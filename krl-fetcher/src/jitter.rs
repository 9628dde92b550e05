//! Random waits, so that a fleet does not ask all at once.

use std::time::Duration;

/// Takes off up to a quarter, so that hosts drift apart and the interval stays an upper bound.
pub(crate) fn jittered(wait: Duration) -> Duration {
    shortened(wait, 0.25)
}

/// Takes off a random part, of at most `share`.
pub(crate) fn shortened(wait: Duration, share: f64) -> Duration {
    let random = sshca_system::random_bytes().map_or(0, u16::from_le_bytes);
    wait.mul_f64(1.0 - f64::from(random) / f64::from(u16::MAX) * share)
}
