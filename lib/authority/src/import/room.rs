//! Keeping another CA's revocations from filling the bundle.

use sshca_formats::Krl;

use super::ImportRefusal;
use crate::{error::Result, ledger::Transaction};

/// A bundle carries the list twice, in base64, and so takes 43 of its 64 MiB for this.
const MAX_LIST_BYTES: usize = 16 << 20;

/// An import cannot be undone, and a list that no bundle can carry would keep every later
/// revocation from the hosts. So it may use only half of each count that a host reads.
///
/// Merging a bundle does not come here: those revocations are the CA's own, and hosts have them.
pub(super) fn check_room(tx: &Transaction<'_>, added: &Krl) -> Result<()> {
    let mut krl = tx.lists()?.refused;
    krl.merge(&tx.outside_revocations()?.refused);
    krl.merge(added);
    let within = |count, limit, what| match count <= limit {
        true => Ok(()),
        false => Err(ImportRefusal::KrlTooLarge { limit, what }),
    };
    let sections = || krl.certificate_sections();
    let runs = sections().map(|it| it.serials.run_count()).sum();
    let keys = [
        krl.explicit_keys().len(),
        krl.sha1_fingerprints().len(),
        krl.sha256_fingerprints().len(),
    ];
    let entries = sections().map(|it| it.key_ids.len()).chain(keys).sum();
    within(runs, Krl::MAX_RUNS / 2, "runs of serials")?;
    within(entries, Krl::MAX_ENTRIES / 2, "keys and key IDs")?;
    within(sections().len(), Krl::MAX_ISSUERS / 2, "issuers")?;
    Ok(within(krl.to_bytes().len(), MAX_LIST_BYTES, "bytes")?)
}
