//! Choosing the label of a new certificate.

use sshca_formats::CertificateKind;

use super::request::SignRequest;
use crate::{
    model::{CertificateStatus, Error, Refusal, Result, names},
    store::{CertificateRow, Transaction},
};

/// The label that was asked for, else a usable comment, else the role's name.
pub(super) fn standalone_label(
    request: &SignRequest,
    role: Option<&str>,
) -> Result<String, Refusal> {
    let comment = Some(request.comment.trim()).filter(|text| names::check_label(text).is_ok());
    let label = request.label.as_deref().or(comment).or(role);
    let label = label.ok_or(Refusal::NoLabel)?.trim();
    names::check_label(label)?;
    Ok(label.to_owned())
}

/// The label that was asked for, else the comment, else the one that the key had before.
pub(super) fn choose_label(
    tx: &Transaction<'_>,
    request: &SignRequest,
    principals: &[String],
    earlier: Option<&CertificateRow>,
    now: u64,
) -> Result<String> {
    let check = |label: &str| {
        let label = label.trim();
        names::check_label(label)?;
        match tx
            .latest_with_label(&request.user, label, now)?
            .map(|row| row.record)
        {
            Some(other)
                if other.status == CertificateStatus::Active
                    && other.fingerprint != Some(request.key.fingerprint()) =>
            {
                Err(Error::from(Refusal::LabelInUse {
                    label: label.to_owned(),
                    serial: other.serial,
                }))
            }
            _ => Ok(label.to_owned()),
        }
    };
    if let Some(label) = &request.label {
        return check(label);
    }
    let comment = Some(request.comment.as_str()).filter(|comment| !comment.trim().is_empty());
    let default = comment.or(earlier.map(|row| row.record.label.as_str()));
    match (
        default.ok_or(Refusal::NoLabel.into()).and_then(check),
        principals.first(),
    ) {
        // All of a server's host keys carry the same comment, or none.
        (Err(Error::Refused(_)), Some(name)) if request.kind == CertificateKind::Host => {
            check(&format!("{name} {}", request.key.algorithm()))
        }
        (chosen, _) => chosen,
    }
}
