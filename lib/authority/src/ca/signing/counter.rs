//! Handing out the serials of a batch.

use std::{mem, ops::RangeInclusive};

use sshca_formats::{SerialSet, SignError};

use crate::{
    model::{Error, Result},
    store::Transaction,
};

/// The ledger's next serial, counted in memory until [`SerialCounter::save`].
pub(super) struct SerialCounter<'a> {
    tx: &'a Transaction<'a>,
    saved: u64,
    next: u64,
    /// The next run of serials that no other CA has used. It may start after `next`.
    free: RangeInclusive<u64>,
    /// What is left of the serials that were held for this batch. They are used first.
    held: Option<RangeInclusive<u64>>,
    held_and_taken: SerialSet,
}

impl<'a> SerialCounter<'a> {
    pub(super) fn new(
        tx: &'a Transaction<'a>,
        next: u64,
        held: Option<RangeInclusive<u64>>,
    ) -> Result<Self> {
        let held = match held {
            Some(held) if tx.are_still_held(&held)? => Some(held),
            _ => None,
        };
        Ok(Self {
            tx,
            saved: next,
            next,
            free: tx.free_serials_from(next)?,
            held,
            held_and_taken: SerialSet::default(),
        })
    }

    pub(super) fn upcoming(&self) -> u64 {
        *self.held.as_ref().unwrap_or(&self.free).start()
    }

    /// Uses up `serial`, which must be the upcoming one.
    pub(super) fn take(&mut self, serial: u64) -> Result<()> {
        if serial != self.upcoming() {
            return Err(SignError::new("the granted serial has been used").into());
        }
        if let Some(mut held) = self.held.take() {
            self.held_and_taken.insert(serial);
            held.next();
            self.held = Some(held).filter(|rest| !rest.is_empty());
            return Ok(());
        }
        if serial > self.next {
            self.save()?;
            self.tx.skip_serials_to(serial)?;
        }
        let next = serial.checked_add(1).filter(|_| serial != 0);
        self.next = next.ok_or_else(|| Error::damaged("it has no serials left"))?;
        self.free = match self.free.contains(&self.next) {
            true => self.next..=*self.free.end(),
            false => self.tx.free_serials_from(self.next)?,
        };
        Ok(())
    }

    pub(super) fn save(&mut self) -> Result<()> {
        if !self.held_and_taken.is_empty() {
            self.tx
                .count_as_issued(&mem::take(&mut self.held_and_taken))?;
        }
        if self.next != self.saved {
            self.tx.set_next_serial(self.next)?;
            self.saved = self.next;
        }
        Ok(())
    }
}
