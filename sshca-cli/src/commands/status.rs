use sshca_authority::{CertificateCounts, IssuerSummary, Status};
use sshca_formats::{text::quoted, time::format_time};

use crate::{context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context) -> Outcome {
    let ca = context.open_minding_clock()?;
    let (status, logins) = (ca.status()?, super::logins::Summary::of(ca));
    for user in &status.missed_by_lock {
        output::warning(format_args!(
            "the certificates of {} still work, because an earlier release locked the name in other capitals; run `sshca-cli lock` for that user again",
            quoted(user)
        ));
    }
    status.policy.problem.iter().for_each(output::warning);
    let scim_warnings = status.scim.iter().flat_map(|it| &it.warnings);
    scim_warnings.for_each(output::warning);
    status.webhook_problems.iter().for_each(output::warning);
    let mut whole = serde_json::to_value(&status)?;
    whole["logins"] = serde_json::to_value(&logins)?;
    context.print(&whole, || {
        let CertificateCounts {
            active,
            expired,
            revoked,
            superseded,
        } = status.certificates;
        let mut fields = vec![
            ("Directory", context.dir()?.display().to_string()),
            ("Ledger", format!("format {}", status.ledger_format)),
            ("Pin", status.pin.to_string()),
        ];
        fields.extend(super::rotate::status_fields(&status));
        fields.extend(
            status
                .issuers
                .iter()
                .map(|issuer| ("Issuer", describe_issuer(issuer))),
        );
        fields.extend([
            (
                "Certificates",
                format!(
                    "{active} active, {expired} expired, {revoked} revoked, {superseded} superseded"
                ),
            ),
            ("Banned keys", status.banned_keys.to_string()),
            ("Locked users", status.locked_users.join(", ")),
            (
                "Bundle",
                format!(
                    "version {}, signed {}",
                    status.bundle_version,
                    format_time(status.bundle_generated_at)
                ),
            ),
            ("Published", describe_published(&status)),
            ("Rotation", status.rotation.summary.clone()),
            (
                "Next step",
                status.rotation.next_step.clone().unwrap_or_default(),
            ),
        ]);
        fields.extend(super::policy::summary_fields(&status.policy));
        fields.extend(
            status
                .scim
                .iter()
                .map(|it| ("SCIM", super::scim::describe(it))),
        );
        fields.extend(logins.iter().map(|it| ("Logins", it.describe())));
        if let Some(rollback) = &status.rollback {
            fields.extend(super::recovery::fields("Recovery", rollback));
        }
        output::fields(&fields)
    })
}

pub(super) fn describe_issuer(issuer: &IssuerSummary) -> String {
    format!(
        "{} {} ({}, {})",
        issuer.public_key.algorithm(),
        issuer.fingerprint,
        issuer.reference(),
        super::issuer::standing(issuer)
    )
}

fn describe_published(status: &Status) -> String {
    if let Some(backup_time) = status.awaits_merge_since {
        return sshca_authority::BackupError::AwaitsMerge(backup_time).to_string();
    }
    if let (None, Some(version)) = (&status.published, &status.served_version) {
        return format!("version {version}, by the portal");
    }
    match &status.published {
        None => "never; run `sshca-cli publish DIR` or the portal".to_owned(),
        Some(last) if last.version < status.bundle_version || status.bundle_is_behind => {
            format!(
                "version {}, which is behind; run `sshca-cli publish {}`",
                last.version, last.directory
            )
        }
        Some(last) => format!(
            "version {} to {}, {}",
            last.version,
            last.directory,
            format_time(last.at)
        ),
    }
}
