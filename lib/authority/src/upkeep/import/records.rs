//! What importing certificates and importing bare records have in common.

use sshca_formats::{
    Krl, PublicKey, SerialSet, same_user,
    text::{is_unprintable, quoted},
};

use super::ImportReport;
use crate::{
    ca::{
        audit::{self, Event},
        revocation::outside::is_listed_in,
    },
    model::{Actor, CertificateStatus, Error, Result},
    store::{CertificateRow, Lists, Order, Purpose, Transaction},
};

pub(super) const ALREADY_LISTED: &str = "listed in a KRL at import";

/// Leaves room in a label for what makes it unique.
const MAX_STEM_BYTES: usize = 96;

/// An import of records in progress.
pub(super) struct Intake<'a> {
    pub(super) tx: &'a Transaction<'a>,
    pub(super) actor: &'a Actor,
    pub(super) now: u64,
    pub(super) report: ImportReport,
    in_force: Lists,
    /// Serials that must stay listed for an imported twin, whatever becomes of the first holder.
    inherited: Lists,
}

impl<'a> Intake<'a> {
    pub(super) fn new(tx: &'a Transaction<'a>, actor: &'a Actor, now: u64) -> Result<Self> {
        let (mut in_force, outside) = (tx.lists()?, tx.outside_revocations()?);
        in_force.refused.merge(&outside.refused);
        in_force.revoked.merge(&outside.revoked);
        for issuer in tx.keys_for(Purpose::Issuer)? {
            let (refused, revoked) = tx.unlisted_serials(&issuer)?;
            in_force
                .refused
                .revoke_serials(&issuer.public_key, &refused);
            in_force
                .revoked
                .revoke_serials(&issuer.public_key, &revoked);
        }
        for key in tx.banned_keys()? {
            in_force.revoked.ban_key(key);
        }
        Ok(Self {
            tx,
            actor,
            now,
            report: ImportReport::default(),
            in_force,
            inherited: Lists::default(),
        })
    }

    /// Makes a record say what hosts already do with its certificate.
    pub(super) fn follow_lists(
        &mut self,
        row: &CertificateRow,
        issuer: &PublicKey,
        name: &str,
    ) -> Result<()> {
        let record = &row.record;
        if record.revoked_at.is_some() {
            return Ok(());
        }
        let inherit = |from: &Krl, into: &mut Krl| {
            if from
                .serials(issuer)
                .is_some_and(|serials| serials.contains(record.serial))
            {
                into.revoke_serials(issuer, &SerialSet::from_iter([record.serial]));
            }
        };
        inherit(&self.in_force.refused, &mut self.inherited.refused);
        inherit(&self.in_force.revoked, &mut self.inherited.revoked);
        if is_listed_in(self.tx, &self.in_force.revoked, row, Some(issuer))? {
            let order = Order {
                by: self.actor.name(),
                reason: Some(ALREADY_LISTED),
                at: self.now,
            };
            self.report.revoked += 1;
            self.tx.mark_listed_outside(row, Some(&order))?;
        } else if is_listed_in(self.tx, &self.in_force.refused, row, Some(issuer))? {
            self.notice(
                name,
                "the KRL already refuses its serial or key ID, so it shows as superseded",
            );
            self.tx.mark_listed_outside(row, None)?;
        } else if record.status == CertificateStatus::Active && self.tx.is_locked(&record.user)? {
            self.notice(
                name,
                "its owner is locked, but it still opens logins; revoke it",
            );
        }
        Ok(())
    }

    /// Replaces a guessed owner with a known one, and says whether the record changed hands.
    pub(super) fn settle_owner(
        &mut self,
        row: &mut CertificateRow,
        user: &str,
        name: &str,
    ) -> Result<bool> {
        let differs = row.record.user != user;
        let is_another = !same_user(&row.record.user, user);
        if !self.tx.is_owner_guessed(row)? {
            if is_another {
                self.notice(
                    name,
                    &format!("it stays with its owner {}", quoted(&row.record.user)),
                );
            }
            return Ok(false);
        }
        if is_another {
            row.record.label = self.free_label(user, &row.record.label)?;
        }
        row.record.user = user.to_owned();
        self.tx.settle_owner(row)?;
        Ok(differs)
    }

    /// A label like `wanted` that none of the user's records has.
    pub(super) fn free_label(&self, user: &str, wanted: &str) -> Result<String> {
        let clean: String = wanted.chars().filter(|c| !is_unprintable(*c)).collect();
        let fitting = clean
            .char_indices()
            .take_while(|(at, _)| *at < MAX_STEM_BYTES);
        let stem: String = fitting.map(|(_, c)| c).collect();
        let stem = Some(stem.trim())
            .filter(|stem| !stem.is_empty())
            .unwrap_or("imported");
        let is_taken = |label: &str| {
            Ok::<_, Error>(self.tx.latest_with_label(user, label, self.now)?.is_some())
        };
        if !is_taken(stem)? {
            return Ok(stem.to_owned());
        }
        // Doubling, then halving, keeps thousands of files of one name from taking quadratic time.
        let (mut taken, mut free) = (1_u64, 2_u64);
        while is_taken(&format!("{stem}-{free}"))? {
            (taken, free) = (free, free.saturating_mul(2));
        }
        while free - taken > 1 {
            let middle = taken.midpoint(free);
            if is_taken(&format!("{stem}-{middle}"))? {
                taken = middle;
            } else {
                free = middle;
            }
        }
        Ok(format!("{stem}-{free}"))
    }

    pub(super) fn audit(&self, row: &CertificateRow, what: &str) -> Result<()> {
        let event = Event {
            serial: Some(row.record.serial),
            fingerprint: row.record.fingerprint,
            detail: format!("{what} {}", quoted(&row.record.label)),
            ..Event::about("import", &row.record.user)
        };
        Ok(audit::attempt(
            self.tx,
            self.actor,
            self.now,
            event,
            |_, _, _| Ok(()),
        )??)
    }

    pub(super) fn notice(&mut self, name: &str, text: &str) {
        self.report.notices.push(format!("{name}: {text}"));
    }

    pub(super) fn finish(self) -> Result<ImportReport> {
        self.tx
            .keep_outside(&self.inherited.refused, &self.inherited.revoked)?;
        Ok(self.report)
    }
}

/// Text without NUL, which not every database stores.
pub(super) fn storable(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}

pub(super) fn status_at(now: u64, valid_until: u64) -> CertificateStatus {
    if now < valid_until {
        CertificateStatus::Active
    } else {
        CertificateStatus::Expired
    }
}
