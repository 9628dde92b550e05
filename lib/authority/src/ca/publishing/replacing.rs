//! Making sure that a new bundle undoes nothing that the published one revokes.

use std::path::Path;

use sshca_formats::{Bundle, Krl, SignedBundle};
use sshca_system::files;

use super::compaction::EXPIRY_MARGIN;
use crate::{
    ca::{
        audit_trail::verify::signed_by_a_root, authority::Authority,
        revocation::locks::locks_to_list,
    },
    model::{BackupError, Result},
    store::{Lists, Purpose, Transaction},
};

impl Authority {
    /// Runs `sign_next`, unless its bundle would undo what the one at `replaced` revokes.
    pub(crate) fn sign_to_replace(
        &self,
        tx: &Transaction<'_>,
        replaced: &Path,
        sign_next: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if let Some(backup_time) = tx.awaited_merge()? {
            return Err(BackupError::AwaitsMerge(backup_time).into());
        }
        let file = files::read(replaced, Bundle::MAX_BYTES).unwrap_or_default();
        let found = match signed_by_a_root(tx, &file) {
            Ok(found) if !is_in_history(tx, &found)? => found,
            _ => return sign_next(),
        };
        // Once versions have passed it, a lock that is missing may have been lifted on purpose.
        if found.version > tx.version()? && !found.locks.beyond(&locks_to_list(tx)?).is_empty() {
            return Err(BackupError::WouldUndo(replaced.to_owned()).into());
        }
        // A root key that was replaced may be stolen, and must not use up the versions.
        let root = tx.current_key(Purpose::Root)?.public_key.fingerprint();
        if SignedBundle::parse(&file).is_ok_and(|signed| signed.claimed_signer() == root) {
            tx.skip_versions_past(found.version)?;
        }
        sign_next()?;
        let (ours, theirs) = (tx.lists()?, exact_lists(tx, &found)?);
        if covers(&ours.refused, &theirs.refused) && covers(&ours.revoked, &theirs.revoked) {
            return Ok(());
        }
        Err(BackupError::WouldUndo(replaced.to_owned()).into())
    }
}

/// Every revocation is audited, so a ledger with a bundle's head knows all that the bundle does.
pub(crate) fn is_in_history(tx: &Transaction<'_>, bundle: &Bundle) -> Result<bool> {
    match &bundle.audit_head {
        Some(head) if bundle.version <= tx.version()? => tx.has_audit_entry(head),
        _ => Ok(false),
    }
}

/// The bundle's lists, without the expired serials that its KRL may cover only to stay small.
pub(crate) fn exact_lists(tx: &Transaction<'_>, bundle: &Bundle) -> Result<Lists> {
    let mut refused = bundle.krl.clone();
    let long_ago = bundle.generated_at.saturating_sub(EXPIRY_MARGIN);
    for issuer in tx.keys_for(Purpose::Issuer)? {
        let expired = tx.serials_expired_before(&issuer, long_ago)?;
        refused.remove_serials(&issuer.public_key, &expired);
    }
    refused.merge(&bundle.revoked);
    Ok(Lists {
        refused,
        revoked: bundle.revoked.clone(),
    })
}

fn covers(ours: &Krl, theirs: &Krl) -> bool {
    let mut both = ours.clone();
    both.merge(theirs);
    both == *ours
}
