//! Taking long-expired certificates out of the bundle's list of those whose logins end.
//!
//! They stay in the KRL, and in the ledger's own lists. The bundle says which serials were pruned,
//! so that a host can tell this from a ledger that has lost revocations.

use std::time::Duration;

use sshca_formats::{Krl, SerialSet};

use crate::{
    ca::{audit::Event, authority::Authority, clock},
    model::{Actor, Pruned, Result},
    store::{Purpose, Transaction},
};

/// Keeps the bundle from growing with every revocation that was ever made.
pub struct Pruning<'a>(&'a Authority);

impl<'a> Pruning<'a> {
    /// For this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// Prunes the certificates that both expired and were revoked more than `age` ago, and counts
    /// them. It reaches the bundle with [`Authority::sync`].
    pub fn prune(&self, actor: &Actor, age: Duration) -> Result<u64> {
        let ca = self.0;
        ca.require_administrator(actor, "krl-prune")?;
        let before = ca.now().saturating_sub(age.as_secs());
        // This reads every record, so it keeps out of the writers' way. What it finds stays true.
        let found = ca.ledger.read(|tx| prunable(tx, before))?;
        ca.change(actor, Event::new("krl-prune"), |tx, now, event| {
            clock::check_no_jump(tx.trusted_time()?, now)?;
            let mut pruned = tx.pruned()?;
            let count = count(&found.serials.beyond(&pruned.serials));
            if count > 0 {
                pruned.serials.merge(&found.serials);
                pruned.ranges.merge(&found.ranges);
                tx.store_pruned(&pruned)?;
            }
            event.detail = format!("{count} pruned");
            Ok(count)
        })
    }
}

fn prunable(tx: &Transaction<'_>, before: u64) -> Result<Pruned> {
    let long_expired = tx
        .issued_serials()?
        .difference(&tx.reserved_serials()?)
        .difference(&tx.serials_that_matter_after(before)?);
    let mut found = Pruned::default();
    for issuer in tx.keys_for(Purpose::Issuer)? {
        let serials = tx.serials_ended_before(&issuer, before)?;
        // An imported key may have signed lower serials elsewhere.
        let before_issuer = SerialSet::from_iter([0..=issuer.first_serial.saturating_sub(1)]);
        let ranges = serials.bridged(&long_expired.difference(&before_issuer));
        found.serials.revoke_serials(&issuer.public_key, &serials);
        found.ranges.revoke_serials(&issuer.public_key, &ranges);
    }
    Ok(found)
}

fn count(list: &Krl) -> u64 {
    let sections = list.certificate_sections();
    let total: u128 = sections.map(|section| section.serials.len()).sum();
    u64::try_from(total).unwrap_or(u64::MAX)
}
