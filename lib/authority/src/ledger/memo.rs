//! What a transaction has read once, and a batch of signings would ask for again and again.
//!
//! Any write empties it, except through [`Transaction::execute_keeping_memo`]. So only the callers
//! of that need to know what is kept here.

use std::collections::HashMap;

use super::{Transaction, audit::TrailEnd, keys::KeyRow, serials::FreeSerials};
use crate::{Role, error::Result};

#[derive(Default)]
pub(super) struct Memo {
    pub(super) roles: HashMap<String, Option<Role>>,
    pub(super) default_issuer: Option<KeyRow>,
    pub(super) free_serials: Option<FreeSerials>,
    pub(super) last_certificate_id: Option<u64>,
    pub(super) trail_end: Option<TrailEnd>,
    /// It may lag behind the ledger's, but only by a step that was no jump.
    pub(super) trusted_time: Option<u64>,
    pub(super) lists_keys_outside: Option<bool>,
}

impl Transaction<'_> {
    /// The value in `slot`, which `read` gives if there is none yet.
    pub(super) fn remembered<T: Clone>(
        &self,
        slot: fn(&mut Memo) -> &mut Option<T>,
        read: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if let Some(known) = slot(&mut self.memo.borrow_mut()) {
            return Ok(known.clone());
        }
        let value = read()?;
        *slot(&mut self.memo.borrow_mut()) = Some(value.clone());
        Ok(value)
    }
}
