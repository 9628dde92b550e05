//! Importing the records that LemonLDAP::NG lists at `/ssh/certs`.

use std::collections::BTreeSet;

use serde::Deserialize;
use sshca_formats::{
    Krl, SerialSet,
    json::{decimal, optional_decimal},
    text::quoted,
};

use super::{
    ImportOptions, ImportReport,
    llng_serial::StatedSerial,
    records::{ALREADY_LISTED, Intake, status_at, storable},
    room::check_room,
};
use crate::{
    ca::{
        authority::Authority, issuers::standing::find_issuer,
        revocation::outside::add_outside_revocations, serials::Jump,
    },
    model::{Actor, CertificateRecord, ImportRefusal, Refusal, Result, names},
    store::{KeyRow, Order, Purpose, Transaction},
};

/// One entry of a `/ssh/certs` answer. Each number may be written as a string.
#[derive(Clone, Debug, Deserialize)]
pub struct LlngRecord {
    serial: StatedSerial,
    user: String,
    key_id: String,
    /// Joined with commas.
    principals: String,
    #[serde(with = "decimal")]
    issued_at: u64,
    #[serde(with = "decimal")]
    expires_at: u64,
    status: String,
    #[serde(default, with = "optional_decimal")]
    revoked_at: Option<u64>,
    revoked_by: Option<String>,
    revoke_reason: Option<String>,
}

impl LlngRecord {
    /// The certificate's serial. One that a tool has rounded is taken from the key ID.
    pub fn serial(&self) -> u64 {
        let resolved = self.serial.resolve(&self.key_id);
        resolved.unwrap_or(self.serial.at_face_value())
    }

    fn is_revoked(&self) -> bool {
        self.status == "revoked" || self.revoked_at.is_some()
    }

    fn check(&self) -> Result<(), Refusal> {
        names::refuse_if(
            self.serial() == 0,
            "serial",
            "0",
            "cannot be revoked, and no portal issues it",
        )?;
        let is_known = ["active", "expired", "revoked"].contains(&self.status.as_str());
        names::refuse_if(
            !is_known,
            "status",
            &self.status,
            "is not one of active, expired and revoked",
        )?;
        names::check_user(&self.user)
    }
}

impl Authority {
    /// Records a portal's certificates under `issuer`, which a CA with only one may leave out.
    /// Their revocations are kept, even where the rest of a record is unusable. A record whose
    /// serial is in doubt is skipped whole, and one that is given twice counts once.
    pub fn import_llng(
        &self,
        actor: &Actor,
        records: &[LlngRecord],
        issuer: Option<&str>,
        options: &ImportOptions,
    ) -> Result<ImportReport> {
        let (records, doubts) = sort_out(records);
        self.import(actor, "import-llng", options, |tx, now| {
            let issuer = choose_issuer(tx, issuer)?;
            let revoked: SerialSet = records
                .iter()
                .filter(|record| record.is_revoked())
                .map(|record| record.serial())
                .collect();
            let mut krl = Krl::default();
            krl.revoke_serials(&issuer.public_key, &revoked);
            if !revoked.is_empty() {
                check_room(tx, &krl)?;
            }
            Jump::past(
                tx,
                records.iter().map(|record| record.serial()).collect(),
                options.next_serial,
                now,
            )?
            .apply(tx)?;
            let mut intake = Intake::new(tx, actor, now)?;
            intake.report.skipped.extend(doubts.iter().cloned());
            intake.report.notices.extend(rounding_notice(&records));
            for record in &records {
                match record.check() {
                    Ok(()) => intake.take_llng_record(record, &issuer)?,
                    Err(refusal) => intake
                        .report
                        .skipped
                        .push(format!("serial {}: {refusal}", record.serial())),
                }
            }
            let mut report = intake.finish()?;
            let order = Order {
                by: actor.name(),
                reason: Some(ALREADY_LISTED),
                at: now,
            };
            report.revoked += add_outside_revocations(tx, &krl, &krl, &order)?.revoked;
            Ok(report)
        })
    }
}

impl Intake<'_> {
    fn take_llng_record(&mut self, old: &LlngRecord, issuer: &KeyRow) -> Result<()> {
        let serial = old.serial();
        let name = format!("serial {serial}");
        let key_id = storable(&old.key_id);
        let known = self
            .tx
            .with_serial_and_key_id(&issuer.id, serial, &key_id, self.now)?
            .pop();
        let is_new = known.is_none();
        let mut row = match known {
            Some(row) => row,
            None => {
                let label = self.free_label(&old.user, &format!("llng-{serial}"))?;
                let record = CertificateRecord {
                    key_id,
                    principals: old
                        .principals
                        .split(',')
                        .filter(|name| !name.is_empty())
                        .map(storable)
                        .collect(),
                    issued_at: old.issued_at,
                    valid_from: old.issued_at,
                    valid_until: old.expires_at,
                    status: status_at(self.now, old.expires_at),
                    ..CertificateRecord::imported(serial, &issuer.id, &old.user, label)
                };
                self.tx.insert_imported(record, false)?
            }
        };
        let mut changed = self.settle_owner(&mut row, &old.user, &name)?;
        // A KRL says that it was revoked; the record also says when, by whom and why.
        let lacks_story = row.record.revoked_at.is_none()
            || row.record.revoke_reason.as_deref() == Some(ALREADY_LISTED);
        if old.is_revoked() && lacks_story {
            let by = storable(old.revoked_by.as_deref().unwrap_or(self.actor.name()));
            let reason = old.revoke_reason.as_deref().map(storable);
            let order = Order {
                by: &by,
                reason: reason.as_deref(),
                at: old.revoked_at.unwrap_or(self.now),
            };
            self.tx.mark_listed_outside(&row, Some(&order))?;
            self.report.revoked += u64::from(row.record.revoked_at.is_none());
            changed = true;
        } else if is_new {
            self.follow_lists(&row, &issuer.public_key, &name)?;
        }
        if is_new {
            self.report.added += 1;
            self.audit(&row, "added")
        } else if changed {
            self.report.updated += 1;
            self.audit(&row, "updated")
        } else {
            self.report.unchanged += 1;
            Ok(())
        }
    }
}

/// The records whose serials are certain, oldest first and each once, and a message for each other.
fn sort_out(records: &[LlngRecord]) -> (Vec<&LlngRecord>, BTreeSet<String>) {
    let (mut certain, mut doubts) = (Vec::new(), BTreeSet::new());
    for record in records {
        match record.serial.resolve(&record.key_id) {
            Ok(_) => certain.push(record),
            Err(doubt) => drop(doubts.insert(format!(
                "serial {} of {}: {doubt}, so it was neither imported nor revoked; import the page as the portal sent it, or write the exact serial as a string",
                record.serial(),
                quoted(&record.key_id)
            ))),
        }
    }
    // A certificate may be revoked between the fetching of two pages that both list it.
    certain.sort_by_cached_key(|record| (record.issued_at, record.serial(), !record.is_revoked()));
    certain
        .dedup_by(|later, first| later.serial() == first.serial() && later.key_id == first.key_id);
    (certain, doubts)
}

fn rounding_notice(records: &[&LlngRecord]) -> Option<String> {
    let is_rounded = |record: &&&LlngRecord| record.serial.at_face_value() != record.serial();
    let count = records.iter().filter(is_rounded).count();
    (count > 0).then(|| {
        format!("a tool such as jq had rounded {count} of the serials, so the exact ones were taken from the key IDs")
    })
}

/// Revocations listed under the wrong issuer would revoke nothing, so this does not guess.
fn choose_issuer(tx: &Transaction<'_>, reference: Option<&str>) -> Result<KeyRow> {
    if let Some(reference) = reference {
        return Ok(find_issuer(tx, reference)?.key);
    }
    let [only] = <[KeyRow; 1]>::try_from(tx.keys_for(Purpose::Issuer)?)
        .map_err(|_| ImportRefusal::IssuerNeeded)?;
    Ok(only)
}
