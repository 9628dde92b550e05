//! Importing another CA's KRL.

use sshca_formats::Krl;

use super::{ImportOptions, ImportReport, records::ALREADY_LISTED, room::check_room};
use crate::{
    ca::{
        authority::Authority,
        revocation::{
            entries::Cause,
            outside::{add_outside_revocations, listed_serials},
        },
        serials::Jump,
    },
    model::{Actor, ImportRefusal, Result},
    store::{Order, Purpose},
};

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
            check_room(tx, krl)?;
            let in_force = tx.lists()?.revoked;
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
            let cause = Cause {
                actor,
                order: &order,
                because: "an imported KRL lists it",
            };
            let effect =
                cause.audit_effects_of(tx, || add_outside_revocations(tx, krl, krl, &order))?;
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
