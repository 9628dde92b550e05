//! A host certificate in exchange for an earlier one.

use std::time::Duration;

use sshca_formats::{Certificate, CertificateKind};

use super::{Possession, audited};
use crate::{
    ca::{
        audit::Event,
        authority::Authority,
        revocation::restrictions::check_unrestricted,
        roles::{self, DEFAULT_ROLE, applied::AppliedRole},
        signing::{
            batch::Batch,
            grant::{Grant, Route},
            request::{Issued, SignRequest},
        },
    },
    model::{
        Actor, CertificateRecord, CertificateStatus, Error, Identity, ProvenRefusal, Result, Role,
    },
    store::{CertificateRow, IssuerRow, Transaction},
};

/// A request to renew a host certificate. Start from [`Renewal::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Renewal {
    /// The certificate that the host has.
    pub certificate: Certificate,
    /// A shorter validity than that one's.
    pub validity: Option<Duration>,
}

impl Renewal {
    /// For as long again.
    pub fn new(certificate: Certificate) -> Self {
        Self {
            certificate,
            validity: None,
        }
    }
}

impl Authority {
    /// Gives the refusals of [`Authority::renew_host`] that anybody can cause, with only a read.
    pub fn check_renewal(&self, renewal: &Renewal, possession: &Possession) -> Result<()> {
        let (old, now) = (&renewal.certificate, self.now());
        self.ledger.read(|tx| {
            recorded(tx, old, now)?;
            possession.check(tx, old.key(), now)
        })
    }

    /// Signs the same key for the same names and owner. The old certificate is left to expire.
    /// Anybody can ask, so a refusal is audited only for the holder of a recorded key.
    pub fn renew_host(
        &self,
        via: &str,
        renewal: &Renewal,
        possession: &Possession,
    ) -> Result<Issued> {
        let old = &renewal.certificate;
        let outcome = self.in_rounds(|rounds| {
            self.write(|tx| {
                let now = self.now();
                let row = recorded(tx, old, now)?;
                possession.check(tx, old.key(), now)?;
                let record = &row.record;
                let began = record.issued_at.max(record.valid_from);
                let span = Duration::from_secs(record.valid_until.saturating_sub(began));
                let request = SignRequest {
                    kind: CertificateKind::Host,
                    comment: record.label.clone(),
                    principals: old.terms().principals.clone(),
                    validity: Some(renewal.validity.map_or(span, |asked| asked.min(span))),
                    reason: Some(format!("renews {}", record.serial)),
                    ..SignRequest::new(old.key().clone(), &record.user)
                };
                let actor = Actor::new(Identity::new(format!("host-{}", record.serial)), via);
                let event = Event {
                    serial: Some(record.serial),
                    ..request.event()
                };
                audited(tx, &actor, now, event, |event| {
                    check_unrestricted(tx, &record.user, &old.key().fingerprint())?;
                    check_renewable(tx, &row, now)?;
                    let applied = applied_role(tx, record, now)?;
                    let issued = Batch::run(rounds, tx, now, |batch| {
                        let grant = Grant::under(batch, applied, &actor, &request, Route::Proven)?;
                        batch.issue(grant, event)
                    })?;
                    possession.spend(tx, now)?;
                    tx.record_renewal(&issued.record, &row)?;
                    Ok(issued)
                })
            })
        });
        outcome?.map_err(Error::Refused)
    }
}

/// The very bytes must be in the ledger, so that a stolen issuer's forgery is not renewed.
fn recorded(tx: &Transaction<'_>, certificate: &Certificate, now: u64) -> Result<CertificateRow> {
    if certificate.terms().kind != CertificateKind::Host {
        return Err(ProvenRefusal::NotHostCertificate.into());
    }
    let row = tx.row_of(certificate, now)?;
    Ok(row.ok_or(ProvenRefusal::UnknownCertificate)?)
}

fn check_renewable(tx: &Transaction<'_>, row: &CertificateRow, now: u64) -> Result<()> {
    let record = &row.record;
    let issuers = tx.issuer_rows()?;
    let issuer_stands = |record: &CertificateRecord| {
        let mut standing = issuers.iter().filter(|issuer| issuer.revoked_at.is_none());
        standing.any(|issuer| issuer.key.id == record.issuer_id)
    };
    let is_trusted = |issuer: &IssuerRow| issuer.key.id == record.issuer_id && issuer.listed;
    // An imported KRL revokes single serials. A chain that has left a revoked issuer goes on.
    let is_withdrawn =
        |link: &CertificateRow| link.record.revoked_at.is_some() && issuer_stands(&link.record);
    if record.status == CertificateStatus::Revoked
        || tx.renewal_chain(row, now)?.iter().any(is_withdrawn)
    {
        return Err(ProvenRefusal::Revoked.into());
    }
    let problem = if record.status != CertificateStatus::Active {
        record.status.as_str()
    } else if now < record.valid_from {
        "not valid yet"
    } else if !issuer_stands(record) || !issuers.iter().any(is_trusted) {
        "from an issuer that is no longer trusted"
    } else {
        return Ok(());
    };
    Err(ProvenRefusal::NotRenewable(problem).into())
}

/// The role's limits as they are now. Its members are not asked for, since nobody signs in.
fn applied_role(tx: &Transaction<'_>, record: &CertificateRecord, now: u64) -> Result<AppliedRole> {
    let (name, role) = match &record.role {
        Some(name) => (Some(name.clone()), roles::named(tx, name)?),
        None => match tx.role(DEFAULT_ROLE)?.filter(|role| role.host_certificates) {
            Some(role) => (Some(DEFAULT_ROLE.to_owned()), role),
            None => (None, Role::built_in(true)),
        },
    };
    let mut known = tx.latest_identity(&record.user, now)?;
    if let Some(who) = &mut known {
        tx.drop_groups_that_scim_ended(who, None)?;
    }
    let who = known.unwrap_or_else(|| Identity::new(&record.user));
    Ok(AppliedRole { name, role, who })
}
