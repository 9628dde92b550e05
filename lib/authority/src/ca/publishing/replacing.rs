//! Making sure that a new bundle undoes nothing that the published one revokes.

use std::path::Path;

use sshca_formats::Bundle;
use sshca_system::files;

use crate::{
    ca::{
        audit_trail::verify::signed_by_a_root,
        authority::Authority,
        recovery::{self, history::is_in_history, merge::would_undo},
    },
    model::{BackupError, Result},
    store::Transaction,
};

impl Authority {
    /// Takes back whatever the ledger has lost of the bundle at `replaced`, before that is replaced.
    pub(crate) fn prepare_to_replace(&self, tx: &Transaction<'_>, replaced: &Path) -> Result<()> {
        if let Some(backup_time) = tx.awaited_merge()? {
            return Err(BackupError::AwaitsMerge(backup_time).into());
        }
        let file = files::read(replaced, Bundle::MAX_BYTES).unwrap_or_default();
        recovery::take_back(self, tx, &file, "the published bundle")?;
        // A root key that was replaced may be stolen, so its bundle is neither merged nor dropped.
        match signed_by_a_root(tx, &file) {
            Ok(found) if !is_in_history(tx, &found)? && would_undo(tx, &found)? => {
                Err(BackupError::WouldUndo(replaced.to_owned()).into())
            }
            _ => Ok(()),
        }
    }
}
