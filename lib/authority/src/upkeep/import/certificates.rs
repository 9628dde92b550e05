//! Importing certificates that one of our issuers signed elsewhere.

use sshca_formats::{Certificate, CertificateKind, CertificateTerms, text::quoted};
use sshca_policy::Prefix;

use super::{
    ImportOptions, ImportReport,
    records::{Intake, status_at, storable},
};
use crate::{
    ca::{authority::Authority, serials::Jump},
    model::{Actor, CertificateRecord, Result, names},
    store::{CertificateRow, KeyRow, Purpose},
};

/// A certificate to import.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OldCertificate {
    /// The certificate.
    pub certificate: Certificate,
    /// What the report calls it, such as its file.
    pub name: String,
    /// Its label, which is made valid and unique.
    pub label: String,
}

impl OldCertificate {
    /// A certificate with its name for the report and its label.
    pub fn new(certificate: Certificate, name: String, label: String) -> Self {
        Self {
            certificate,
            name,
            label,
        }
    }
}

impl Authority {
    /// Records certificates for `user`, or else for a guessed owner. It supersedes and revokes
    /// nothing, and skips those that no issuer of this CA signed.
    pub fn import_certificates(
        &self,
        actor: &Actor,
        certificates: &[OldCertificate],
        user: Option<&str>,
        options: &ImportOptions,
    ) -> Result<ImportReport> {
        // Checked before the ledger is locked, since this is the slow part.
        let mut checked: Vec<_> = certificates
            .iter()
            .map(|old| (old, old.certificate.verify_signature_of_any_age().is_ok()))
            .collect();
        checked.sort_by_key(|(old, _)| old.certificate.terms().valid_after);
        self.import(actor, "import-certificates", options, |tx, now| {
            user.map_or(Ok(()), names::check_user)?;
            let issuers = tx.keys_for(Purpose::Issuer)?;
            let mut intake = Intake::new(tx, actor, now)?;
            let mut ours = Vec::new();
            for (old, is_genuine) in checked {
                let (name, signer) = (&old.name, old.certificate.issuer());
                match issuers.iter().find(|row| row.public_key == *signer) {
                    Some(_) if old.certificate.terms().principals.iter().any(|it| Prefix::is_reserved(it)) => {
                        intake.report.skipped.push(format!(
                            "{name}: it has an owner principal, which no import may bring; to revoke it, use `sshca-cli revoke --key`"
                        ));
                    }
                    Some(issuer) if is_genuine => ours.push((old, issuer)),
                    Some(_) => intake.report.skipped.push(format!("{name}: its signature does not verify")),
                    None => intake.report.skipped.push(format!(
                        "{name}: it was signed by {}, which is not an issuer of this CA; run `sshca-cli issuer import` first",
                        signer.fingerprint()
                    )),
                }
            }
            let serials = ours.iter().map(|(old, _)| old.certificate.serial()).collect();
            Jump::past(tx, serials, options.next_serial, now)?.apply(tx)?;
            for (old, issuer) in ours {
                intake.take_certificate(old, issuer, user)?;
            }
            intake.finish()
        })
    }
}

impl Intake<'_> {
    fn take_certificate(
        &mut self,
        old: &OldCertificate,
        issuer: &KeyRow,
        user: Option<&str>,
    ) -> Result<()> {
        let (certificate, name) = (&old.certificate, old.name.as_str());
        let key_id = storable(certificate.key_id());
        let mut bare = None;
        for mut row in
            self.tx
                .with_serial_and_key_id(&issuer.id, certificate.serial(), &key_id, self.now)?
        {
            if row.record.fingerprint.is_none() {
                bare = Some(row);
            } else if row.record.fingerprint == Some(certificate.key().fingerprint())
                && self.tx.stored_certificate(&row)? == *certificate
            {
                if user.map_or(Ok(false), |user| self.settle_owner(&mut row, user, name))? {
                    self.report.updated += 1;
                    return self.audit(&row, "corrected the owner of");
                }
                self.report.unchanged += 1;
                return Ok(());
            }
        }
        let (mut row, what) = match bare {
            Some(mut row) => {
                self.report.updated += 1;
                if let Some(user) = user {
                    self.settle_owner(&mut row, user, name)?;
                }
                row.record.label = self.free_label(&row.record.user, &old.label)?;
                self.tx.settle_owner(&row)?;
                (row, "filled in")
            }
            None => (self.add_record(old, issuer, user, key_id)?, "added"),
        };
        self.tx.attach_certificate(&mut row, certificate)?;
        self.follow_lists(&row, &issuer.public_key, name)?;
        self.note_oddities(&row, old)?;
        self.audit(&row, what)
    }

    fn add_record(
        &mut self,
        old: &OldCertificate,
        issuer: &KeyRow,
        user: Option<&str>,
        key_id: String,
    ) -> Result<CertificateRow> {
        let terms = old.certificate.terms();
        let owner = user.unwrap_or_else(|| guess_owner(terms).unwrap_or(self.actor.name()));
        if user.is_none() {
            self.notice(
                &old.name,
                &format!(
                    "its owner is guessed to be {}; import it again with --user to correct that",
                    quoted(owner)
                ),
            );
        }
        let record = CertificateRecord {
            key_id,
            kind: terms.kind,
            valid_from: terms.valid_after,
            valid_until: terms.valid_before,
            issued_at: terms.valid_after.min(self.now),
            status: status_at(self.now, terms.valid_before),
            ..CertificateRecord::imported(
                terms.serial,
                &issuer.id,
                owner,
                self.free_label(owner, &old.label)?,
            )
        };
        self.report.added += 1;
        self.tx.insert_imported(record, user.is_none())
    }

    fn note_oddities(&mut self, row: &CertificateRow, old: &OldCertificate) -> Result<()> {
        let terms = old.certificate.terms();
        if self.now >= terms.valid_before {
            return Ok(());
        }
        let for_anyone = |kind| terms.principals.is_empty() && terms.kind == kind;
        let oddities = [
            (
                terms.valid_before == u64::MAX,
                "it is valid for ever, until it is revoked or its key is signed again",
            ),
            (
                terms.serial == 0,
                "a KRL cannot list its serial 0, so revoking it will go by its key ID or need a ban of its key",
            ),
            (
                terms.serial != 0 && self.tx.is_serial_shared(row)?,
                "another certificate of its issuer has the same serial, so revoking either will go by key ID or need a ban of the key",
            ),
            (
                for_anyone(CertificateKind::User),
                "it has no principals, so sshd refuses it under TrustedUserCAKeys",
            ),
            (
                for_anyone(CertificateKind::Host),
                "it has no principals, so clients may accept it for any host name",
            ),
            (
                old.certificate.signature_algorithm().as_deref() == Some("ssh-rsa"),
                "it is signed with SHA-1, which OpenSSH refuses by default since 8.2 and pam_sshca always does; sign its key again",
            ),
        ];
        for (_, text) in oddities.into_iter().filter(|(applies, _)| *applies) {
            self.notice(&old.name, text);
        }
        Ok(())
    }
}

/// `None` where the certificate names no person, as a host's never does.
fn guess_owner(terms: &CertificateTerms) -> Option<&str> {
    let key_id = terms.key_id.as_str();
    let stamped = ["@llng-", "@sshca-"]
        .into_iter()
        .find_map(|mark| Some(key_id.rsplit_once(mark)?.0));
    let principals = || terms.principals.iter().map(String::as_str);
    let mailbox = key_id.split('@').next();
    let people = principals()
        .filter(|principal| *principal == key_id || Some(*principal) == mailbox)
        .chain(principals().filter(|principal| *principal != "root"))
        .chain([key_id])
        .chain(principals())
        .filter(|_| terms.kind == CertificateKind::User);
    stamped
        .into_iter()
        .chain(people)
        .find(|name| names::check_user(name).is_ok())
}
