//! Moving the counter clear of the serials that were issued elsewhere.

use sshca_formats::{PublicKey, SerialSet};

use super::{audit::Event, authority::Authority, revocation::outside::listed_serials};
use crate::{
    model::{Actor, ImportRefusal, Result},
    store::Transaction,
};

/// Above counters, dates and Unix times in nanoseconds until the year 2065. The clock is added
/// to it, so that a key which comes from another sshca is moved past that one's serials too.
const FLOOR: u64 = 3_000_000_000_000_000_000;

const NANOSECONDS: u64 = 1_000_000_000;

/// Keeps a wrong clock from using up the space.
const HIGHEST_FLOOR: u64 = 1 << 63;

const FEWEST_FREE: u128 = 1 << 32;

impl Authority {
    /// Chooses the next serial, in place of the one that an import has just chosen or above it.
    pub fn set_next_serial(&self, actor: &Actor, serial: u64) -> Result<()> {
        self.change(actor, Event::new("next-serial"), |tx, _, event| {
            event.detail = format!("next serial {serial}");
            Jump::checked(tx, SerialSet::default(), Some(serial), 0)?.apply(tx)
        })
    }
}

/// A move of the counter that has been checked.
pub(crate) struct Jump {
    /// From where to where, unless the counter stays.
    span: Option<(u64, u64)>,
    known: SerialSet,
}

impl Jump {
    /// For an issuer's key that may have signed certificates that we are never shown.
    pub(crate) fn for_key(
        tx: &Transaction<'_>,
        key: &PublicKey,
        chosen: Option<u64>,
        now: u64,
    ) -> Result<Self> {
        let known = listed_serials(&tx.outside_revocations()?.refused, &[key]);
        Self::checked(tx, known, chosen, floor(now))
    }

    /// For `known` serials. The first import jumps; later ones only pass what they bring.
    pub(crate) fn past(
        tx: &Transaction<'_>,
        known: SerialSet,
        chosen: Option<u64>,
        now: u64,
    ) -> Result<Self> {
        let least = if tx.last_clearing()?.1 != 0 || known.is_empty() {
            // Serials above the floor are random ones, which are stepped over one by one.
            let counted = known
                .ranges()
                .map(|run| *run.end())
                .filter(|last| *last < FLOOR);
            counted.max().map_or(0, |last| last + 1)
        } else {
            floor(now)
        };
        Self::checked(tx, known, chosen, least)
    }

    pub(crate) fn apply(&self, tx: &Transaction<'_>) -> Result<()> {
        tx.reserve_serials(&self.known)?;
        self.span
            .map_or(Ok(()), |(from, to)| tx.clear_serials(from, to))
    }

    fn checked(
        tx: &Transaction<'_>,
        known: SerialSet,
        chosen: Option<u64>,
        least: u64,
    ) -> Result<Self> {
        let next = tx.next_serial()?;
        let (last_from, last_to) = tx.last_clearing()?;
        // Until a serial is taken, a choice can replace the last move.
        let from = if next == last_to { last_from } else { next };
        let to = match chosen {
            Some(chosen) if chosen >= from => Some(chosen),
            Some(chosen) if chosen == last_to && chosen != 0 => None,
            Some(_) => return Err(ImportRefusal::SerialGoesBack(from).into()),
            None => Some(least).filter(|least| *least > next),
        };
        let free = SerialSet::from_iter([to.unwrap_or(next)..=u64::MAX])
            .difference(&known)
            .difference(&tx.reserved_serials()?);
        if free.len() < FEWEST_FREE {
            return Err(ImportRefusal::NoSerialsLeft.into());
        }
        Ok(Self {
            span: to.map(|to| (from, to)),
            known,
        })
    }
}

fn floor(now: u64) -> u64 {
    now.saturating_mul(NANOSECONDS)
        .saturating_add(FLOOR)
        .min(HIGHEST_FLOOR)
}
