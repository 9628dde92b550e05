//! Keeping the KRL small. sshd reads all of it at each login, at a cost that grows with the number
//! of separate runs of serials.
//!
//! The ledger keeps the exact lists, and this is worked out afresh for each version, so a wrong
//! clock leaves no lasting trace.

use sshca_formats::{Krl, SerialSet};

use crate::{
    ca::lists::EXPIRY_MARGIN,
    model::Result,
    store::{KeyRow, Transaction},
};

/// Below this many runs the KRL costs nothing worth saving, and stays exact.
const LARGE_RUN_COUNT: usize = 1000;

/// The KRL for `refused`, with runs joined across this ledger's own long-expired serials.
pub(crate) fn compacted(
    tx: &Transaction<'_>,
    refused: &Krl,
    issuers: &[KeyRow],
    now: u64,
) -> Result<Krl> {
    let mut krl = refused.clone();
    let large = issuers.iter().filter_map(|issuer| {
        let serials = refused.serials(&issuer.public_key)?;
        (serials.run_count() > LARGE_RUN_COUNT).then_some((issuer, serials))
    });
    let large: Vec<_> = large.collect();
    if large.is_empty() {
        return Ok(krl);
    }
    let long_expired = tx
        .issued_serials()?
        .difference(&tx.reserved_serials()?)
        .difference(&tx.serials_in_use_after(now.saturating_sub(EXPIRY_MARGIN))?);
    for (issuer, serials) in large {
        // An imported key may have signed lower serials elsewhere.
        let before_issuer = SerialSet::from_iter([0..=issuer.first_serial.saturating_sub(1)]);
        let coverable = long_expired.difference(&before_issuer);
        krl.revoke_serials(&issuer.public_key, &serials.bridged(&coverable));
    }
    Ok(krl)
}
