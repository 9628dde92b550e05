//! Where a new certificate stands among its key's earlier ones.

use super::{
    grant::{Grant, Lineage},
    labels::{choose_label, standalone_label},
    request::SignRequest,
};
use crate::{
    ca::{revocation::records::check_supersedable, roles::DEFAULT_ROLE},
    model::{CertificateRecord, CertificateStatus, Error, Result, RoleRefusal},
    store::{CertificateRow, Transaction},
};

/// Finding one writes nothing.
pub(super) struct Place {
    /// The key's active certificates, the latest first.
    pub(super) active: Vec<CertificateRow>,
    /// The key's latest certificate, whatever its status.
    pub(super) earlier: Option<CertificateRecord>,
    pub(super) label: String,
    /// Names the record that the new certificate continues or begins.
    pub(super) first_serial: u64,
}

impl Place {
    pub(super) fn find(tx: &Transaction<'_>, grant: &Grant<'_>, now: u64) -> Result<Self> {
        let (request, terms) = (grant.request(), grant.terms());
        if grant.lineage() == Lineage::Separate {
            return Ok(Self {
                active: Vec::new(),
                earlier: None,
                label: standalone_label(request, grant.role())?,
                first_serial: terms.serial,
            });
        }
        let fingerprint = request.key.fingerprint();
        let active = tx.active_for_key(&request.user, &fingerprint, now)?;
        let earlier = match active.first() {
            None => tx.latest_ended_for_key(&request.user, &fingerprint, now)?,
            latest => latest.cloned(),
        };
        if grant.lineage() == Lineage::Supersedes {
            check_supersedable(tx, &active, &terms.key_id, &grant.issuer().public_key, now)?;
            check_same_role(request, grant.role(), earlier.as_ref())?;
        }
        let label = match choose_label(tx, request, &terms.principals, earlier.as_ref(), now) {
            Err(Error::Refused(_)) if grant.invents_label() => fingerprint.to_string(),
            label => label?,
        };
        let first_serial = match &earlier {
            Some(row) if continues_record(tx, row)? => row.first_serial,
            _ => terms.serial,
        };
        Ok(Self {
            active,
            earlier: earlier.map(|row| row.record),
            label,
            first_serial,
        })
    }
}

/// Whether signing the key again continues this certificate's record. One that fell with its
/// issuer leaves the record open, so that a later revocation reaches the earlier logins too.
fn continues_record(tx: &Transaction<'_>, latest: &CertificateRow) -> Result<bool> {
    Ok(latest.record.revoked_at.is_none() || tx.record_has_unrevoked(latest)?)
}

/// A certificate from before there were roles is renewed under `default`.
fn check_same_role(
    request: &SignRequest,
    role: Option<&str>,
    earlier: Option<&CertificateRow>,
) -> Result<(), RoleRefusal> {
    match earlier.map(|row| &row.record) {
        Some(held)
            if !request.replace
                && held.status == CertificateStatus::Active
                && held.role.as_deref().unwrap_or(DEFAULT_ROLE) != role.unwrap_or(DEFAULT_ROLE) =>
        {
            Err(RoleRefusal::HeldUnderAnotherRole {
                serial: held.serial,
                role: held.role.clone(),
            })
        }
        _ => Ok(()),
    }
}
