//! Importing another CA's KRL.

use sshca_formats::Krl;

use super::{ImportOptions, ImportRefusal, ImportReport, records::ALREADY_LISTED, serials::Jump};
use crate::{
    Actor, Authority,
    error::Result,
    ledger::{keys::Purpose, outside::listed_serials, revocations::Order},
};

/// A bundle carries the list twice, in base64, and so takes 43 of its 64 MiB for this.
const MAX_LIST_BYTES: usize = 16 << 20;

impl Authority {
    /// Keeps all that `krl` revokes in force for good, and ends the logins that it covers.
    /// Without `force` it refuses a KRL that newly revokes one of the CA's issuers.
    pub fn import_krl(
        &self,
        actor: &Actor,
        krl: &Krl,
        force: bool,
        options: &ImportOptions,
    ) -> Result<ImportReport> {
        self.import(actor, "import-krl", options, |tx, now| {
            let issuers = tx.keys_for(Purpose::Issuer)?;
            let keys: Vec<_> = issuers.iter().map(|row| &row.public_key).collect();
            let lists = tx.lists()?;
            let (mut refused, in_force) = (lists.refused, lists.revoked);
            refused.merge(&tx.outside_revocations()?.refused);
            refused.merge(krl);
            check_room(&refused)?;
            drop(refused);
            let mut notices = Vec::new();
            for key in &keys {
                if krl.check_key(key).is_some() && in_force.check_key(key).is_none() {
                    let issuer = key.fingerprint();
                    if !force {
                        return Err(ImportRefusal::RevokesIssuer(issuer).into());
                    }
                    notices.push(format!(
                        "the issuer {issuer} is revoked and signs no more; make another the default"
                    ));
                }
            }
            for issuer in krl
                .certificate_sections()
                .filter_map(|section| section.issuer.as_ref())
            {
                if !keys.contains(&issuer) {
                    notices.push(format!(
                        "the entries for {}, which is not an issuer of this CA, are kept too",
                        issuer.fingerprint()
                    ));
                }
            }
            Jump::past(tx, listed_serials(krl, &keys), options.next_serial, now)?.apply(tx)?;
            let order = Order {
                by: actor.name(),
                reason: Some(ALREADY_LISTED),
                at: now,
            };
            let effect = tx.add_outside_revocations(krl, krl, &order)?;
            Ok(ImportReport {
                added: effect.is_new.into(),
                unchanged: (!effect.is_new).into(),
                revoked: effect.revoked,
                banned_keys: effect.banned_keys,
                notices,
                ..ImportReport::default()
            })
        })
    }
}

/// An import cannot be undone, and a list that no bundle can carry would keep every later
/// revocation from the hosts. So it may use only half of each count that a host reads.
fn check_room(krl: &Krl) -> Result<(), ImportRefusal> {
    let within = |count, limit, what| match count <= limit {
        true => Ok(()),
        false => Err(ImportRefusal::KrlTooLarge { limit, what }),
    };
    let sections = || krl.certificate_sections();
    let runs = sections().map(|it| it.serials.ranges().count()).sum();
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
