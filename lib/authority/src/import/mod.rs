//! Moving in: the certificates, KRLs and records of a CA that ran elsewhere.
//!
//! Each import can be repeated, and they can come in any order.

mod certificates;
mod krl;
mod llng;
mod records;
mod room;
pub(crate) mod serials;

use serde::Serialize;
use sshca_formats::{Fingerprint, json::decimal, text::quoted};

pub use certificates::OldCertificate;
pub use llng::LlngRecord;

use crate::{Actor, Authority, Error, Refusal, audit::Event, error::Result, ledger::Transaction};

/// What every import takes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// Report what would happen, and change nothing.
    pub dry_run: bool,
    /// The next serial to issue; `None` for one that is clear of other CAs' usual serials.
    pub next_serial: Option<u64>,
}

/// What an import did, or would do.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ImportReport {
    /// Whether nothing was kept.
    pub dry_run: bool,
    /// New records, or 1 for a KRL with something new in it.
    pub added: u64,
    /// Records that gained their certificate, their owner or their revocation.
    pub updated: u64,
    /// What the ledger already had.
    pub unchanged: u64,
    /// Records that now show as revoked, because the old CA or a ban had revoked them.
    pub revoked: u64,
    /// Keys that are newly banned.
    pub banned_keys: u64,
    /// What was left out, and why.
    pub skipped: Vec<String>,
    /// Guesses, and things that will not work as one might expect.
    pub notices: Vec<String>,
    /// No new certificate gets a serial below this one.
    #[serde(with = "decimal")]
    pub next_serial: u64,
}

/// A rule that an import, or a request about an imported certificate, breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum ImportRefusal {
    #[error(
        "this KRL revokes {0}, an issuer of this CA, so every certificate that it signed would stop working and its logins would end; if that is meant, add --force"
    )]
    RevokesIssuer(Fingerprint),
    #[error(
        "the CA's KRL would have more than {limit} {what}, which leaves a bundle too little room for later revocations; take the entries of expired certificates out of what you import"
    )]
    KrlTooLarge { limit: usize, what: &'static str },
    #[error(
        "that would leave too few serials for new certificates; take open-ended ranges out of the KRL, or choose a lower --next-serial"
    )]
    NoSerialsLeft,
    #[error("serials below {0} may have been issued already; give a higher --next-serial, or none")]
    SerialGoesBack(u64),
    #[error(
        "this CA has several issuers, and the records do not say which one signed them; name it with --issuer"
    )]
    IssuerNeeded,
    #[error(
        "no KRL entry can shut out only {} (serial {serial}): neither its serial nor its key ID is usable and its own; ban its key with `sshca-cli revoke --key`, and sign a new key",
        quoted(label)
    )]
    CannotSingleOut { serial: u64, label: String },
    #[error("the key ID {} is revoked, so the certificate would never work; have the role give another key ID", quoted(.0))]
    KeyIdRevoked(String),
    #[error("the key's imported certificate can be superseded only by its key ID {}, which would shut out the new one too; give the new one another key ID, with --key-id or in the role", quoted(.0))]
    KeyIdSuperseded(String),
    #[error(
        "{count} certificates have serial {serial}; `sshca-cli list --all` shows them, `revoke` takes --label, and `show` takes the file"
    )]
    AmbiguousSerial { serial: u64, count: usize },
    #[error(
        "serial {0} was imported without its certificate; add that with `sshca-cli import certificates`"
    )]
    NoCertificate(u64),
}

impl From<ImportRefusal> for Error {
    fn from(refusal: ImportRefusal) -> Self {
        Refusal::from(refusal).into()
    }
}

impl Authority {
    /// Runs an import as one audited change. A dry run does the same work and rolls it back.
    fn import(
        &self,
        actor: &Actor,
        action: &'static str,
        options: &ImportOptions,
        work: impl FnOnce(&Transaction<'_>, u64) -> Result<ImportReport>,
    ) -> Result<ImportReport> {
        let run = |tx: &Transaction<'_>, now| {
            let report = work(tx, now)?;
            Ok(ImportReport {
                dry_run: options.dry_run,
                next_serial: tx.next_serial()?,
                ..report
            })
        };
        if options.dry_run {
            self.require_administrator(actor, action)?;
            return self.ledger.rehearse(|tx| run(tx, self.now()));
        }
        self.change(actor, Event::new(action), |tx, now, event| {
            let report = run(tx, now)?;
            event.detail = format!(
                "added {}, updated {}, unchanged {}, skipped {}, revoked {}, banned keys {}; next serial {}",
                report.added, report.updated, report.unchanged, report.skipped.len(), report.revoked, report.banned_keys, report.next_serial
            );
            Ok(report)
        })
    }
}
