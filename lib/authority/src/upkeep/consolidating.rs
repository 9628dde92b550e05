//! Leaving the whole ledger in one file.

use sshca_system::files::AsOwner;

use crate::{ca::authority::Authority, model::Result, store::Ledger};

/// Moves every record from SQLite's log into `ledger.db`, for a server that stops with connections
/// still open. It fails if another program is in the way. With PostgreSQL it does nothing.
pub fn consolidate_ledger(ca: &Authority) -> Result<()> {
    if ca.ledger.is_shared() {
        return Ok(());
    }
    let _owner = AsOwner::of(&ca.dir.root);
    Ledger::checkpoint(&ca.dir.ledger())
}
