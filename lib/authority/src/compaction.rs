//! Keeping the KRL small. sshd reads all of it at each login, at a cost that grows with the number
//! of separate runs of serials.
//!
//! The ledger keeps the exact lists, and this is worked out afresh for each version, so a wrong
//! clock leaves no lasting trace.

use sshca_formats::{Krl, SerialSet, time::DAY};

use crate::{
    error::Result,
    ledger::{Transaction, keys::KeyRow},
};

/// Below this many runs the KRL costs nothing worth saving, and stays exact.
const LARGE_RUN_COUNT: usize = 1000;
/// Hosts' clocks may be this far behind without refusing a certificate that they think valid.
pub(crate) const EXPIRY_MARGIN: u64 = DAY;

/// The KRL for `refused`, with runs joined across this ledger's own long-expired serials.
pub(crate) fn compacted(
    tx: &Transaction<'_>,
    refused: &Krl,
    issuers: &[KeyRow],
    now: u64,
) -> Result<Krl> {
    let mut krl = refused.clone();
    for issuer in issuers {
        let Some(serials) = refused
            .serials(&issuer.public_key)
            .filter(|serials| serials.run_count() > LARGE_RUN_COUNT)
        else {
            continue;
        };
        // An imported key may have signed lower serials elsewhere.
        let before_issuer = SerialSet::from_iter([0..=issuer.first_serial.saturating_sub(1)]);
        let in_use = tx.serials_in_use_after(now.saturating_sub(EXPIRY_MARGIN))?;
        let coverable = tx
            .issued_serials()?
            .difference(&before_issuer)
            .difference(&tx.reserved_serials()?)
            .difference(&in_use);
        krl.revoke_serials(&issuer.public_key, &serials.bridged(&coverable));
    }
    Ok(krl)
}
