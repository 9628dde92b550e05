//! Handing out the serials of a batch.

use std::ops::RangeInclusive;

use sshca_formats::SignError;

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
}

impl<'a> SerialCounter<'a> {
    pub(super) fn new(tx: &'a Transaction<'a>, next: u64) -> Result<Self> {
        Ok(Self {
            tx,
            saved: next,
            next,
            free: tx.free_serials_from(next)?,
        })
    }

    pub(super) fn upcoming(&self) -> u64 {
        *self.free.start()
    }

    /// Uses up `serial`, which must be the upcoming one.
    pub(super) fn take(&mut self, serial: u64) -> Result<()> {
        if serial != self.upcoming() {
            return Err(SignError::new("the granted serial has been used").into());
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
        if self.next != self.saved {
            self.tx.set_next_serial(self.next)?;
            self.saved = self.next;
        }
        Ok(())
    }
}
