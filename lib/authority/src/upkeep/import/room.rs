//! Keeping another CA's revocations from filling the bundle.

use sshca_formats::Krl;

use crate::{
    model::{ImportRefusal, Result},
    store::Transaction,
};

/// A bundle carries the list twice, in base64, and so takes 43 of its 64 MiB for this.
const MAX_LIST_BYTES: usize = 16 << 20;

/// An import cannot be undone, and a list that no bundle can carry would keep every later
/// revocation from the hosts. So it may use only half of each count that a host reads.
///
/// Merging a bundle does not come here: those revocations are the CA's own, and hosts have them.
pub(super) fn check_room(tx: &Transaction<'_>, added: &Krl) -> Result<()> {
    let mut krl = refused_so_far(tx)?;
    krl.merge(added);
    match check_size(&krl) {
        // The CA's own revocations may have passed the limit since an import that is now repeated.
        Err(refusal) if krl != refused_so_far(tx)? => Err(refusal.into()),
        _ => Ok(()),
    }
}

fn refused_so_far(tx: &Transaction<'_>) -> Result<Krl> {
    let mut krl = tx.lists()?.refused;
    krl.merge(&tx.outside_revocations()?.refused);
    Ok(krl)
}

fn check_size(krl: &Krl) -> Result<(), ImportRefusal> {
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
    within(krl.to_bytes().len(), MAX_LIST_BYTES, "bytes")
}
