use std::{collections::BTreeMap, path::Path};

use serde_json::{Value, json};
use sshca_authority::{CertificateFilter, CertificateRecord, Error, ImportRefusal, Records};
use sshca_formats::{
    Certificate,
    keyfile::{KeyFile, KeyOrCertificate},
    text::quoted,
    time::format_time,
};

use crate::{args::ShowArgs, context::Context, failure::Outcome, input, output};

pub(super) fn run(context: &Context, args: &ShowArgs) -> Outcome {
    if let Some(id) = as_id(&args.subject) {
        return match Records::of(&context.open()?).with_id(id)? {
            (record, Some(certificate)) => print(context, args, &certificate, Some(&record)),
            (record, None) if args.certificate => {
                Err(Error::from(ImportRefusal::NoCertificate(record.serial)).into())
            }
            (record, None) => context.print(&record, || describe_bare(&record)),
        };
    }
    let (certificate, record) = match args.subject.to_str().and_then(|text| text.parse().ok()) {
        Some(serial) => {
            let ca = context.open()?;
            let mut filter = CertificateFilter::default();
            (filter.serial, filter.limit) = (Some(serial), Some(2));
            if let [record] = ca.certificates(&filter)?.as_slice()
                && record.fingerprint.is_none()
                && !args.certificate
            {
                return context.print(record, || describe_bare(record));
            }
            let (certificate, record) = ca.certificate(serial)?;
            (certificate, Some(record))
        }
        None => match input::key_or_certificate(&args.subject)? {
            KeyOrCertificate::Key(_) if args.certificate => {
                return Err(input::about(
                    &args.subject,
                    "this is a key; give a serial, which `show` on the key lists",
                ));
            }
            KeyOrCertificate::Key(file) => return show_key(context, &file),
            KeyOrCertificate::Certificate(certificate) => {
                let record = context
                    .open_if_present()?
                    .map(|ca| ca.record_of(&certificate))
                    .transpose()?
                    .flatten();
                (*certificate, record)
            }
        },
    };
    print(context, args, &certificate, record.as_ref())
}

/// What looks like `17-9f3a01bc`, unless a file has that name.
fn as_id(subject: &Path) -> Option<&str> {
    let text = subject.to_str()?;
    let (row, check) = text.split_once('-')?;
    let fits = row.parse::<u64>().is_ok() && u32::from_str_radix(check, 16).is_ok();
    (fits && !subject.exists()).then_some(text)
}

fn print(
    context: &Context,
    args: &ShowArgs,
    certificate: &Certificate,
    record: Option<&CertificateRecord>,
) -> Outcome {
    context.print(&as_json(certificate, record)?, || match args.certificate {
        true => output::line(certificate),
        false => describe(certificate, record),
    })
}

/// What the certificate says, with the ledger's record laid over it.
fn as_json(certificate: &Certificate, record: Option<&CertificateRecord>) -> Outcome<Value> {
    let terms = certificate.terms();
    let mut shown = json!({
        "certificate": certificate,
        "serial": terms.serial.to_string(),
        "status": "unknown",
        "type": terms.kind,
        "key_id": terms.key_id,
        "key_type": terms.key.algorithm(),
        "fingerprint": terms.key.fingerprint(),
        "principals": terms.principals,
        "valid_from": format_time(terms.valid_after),
        "valid_until": format_time(terms.valid_before),
        "critical_options": terms.critical_options,
        "extensions": terms.extensions,
        "issuer_fingerprint": certificate.issuer().fingerprint(),
        "signature_valid": certificate.verify_signature().is_ok(),
    });
    if let (Some(shown), Value::Object(record)) =
        (shown.as_object_mut(), serde_json::to_value(record)?)
    {
        shown.extend(record);
    }
    Ok(shown)
}

fn describe(certificate: &Certificate, record: Option<&CertificateRecord>) -> Outcome {
    let terms = certificate.terms();
    let of_record = |field: fn(&CertificateRecord) -> Option<String>| {
        record.and_then(field).unwrap_or_default()
    };
    let signature = if certificate.verify_signature().is_ok() {
        ""
    } else {
        " (the signature does not verify)"
    };
    output::fields(&[
        ("Serial", terms.serial.to_string()),
        (
            "Status",
            record.map_or_else(
                || "unknown: it is not in this CA's ledger".to_owned(),
                |record| record.status.to_string(),
            ),
        ),
        ("User", of_record(|record| Some(record.user.clone()))),
        ("Label", of_record(|record| Some(record.label.clone()))),
        ("Role", of_record(|record| record.role.clone())),
        ("Type", terms.kind.as_str().to_owned()),
        ("Key ID", terms.key_id.clone()),
        ("Key", format!("{:?}", terms.key)),
        ("Issuer", format!("{:?}{signature}", certificate.issuer())),
        (
            "Principals",
            if terms.principals.is_empty() {
                "(none)".to_owned()
            } else {
                terms.principals.join(", ")
            },
        ),
        ("Valid from", format_time(terms.valid_after)),
        ("Valid until", format_time(terms.valid_before)),
        ("Restrictions", describe_options(&terms.critical_options)),
        ("Extensions", describe_options(&terms.extensions)),
        (
            "Superseded by",
            of_record(|record| record.superseded_by.map(|serial| serial.to_string())),
        ),
        (
            "Revoked at",
            of_record(|record| record.revoked_at.map(format_time)),
        ),
        ("Revoked by", of_record(|record| record.revoked_by.clone())),
        ("Reason", of_record(|record| record.revoke_reason.clone())),
        ("ID", of_record(|record| Some(record.id.clone()))),
    ])
}

/// A record that was imported without its certificate.
fn describe_bare(record: &CertificateRecord) -> Outcome {
    output::fields(&[
        ("Serial", record.serial.to_string()),
        ("Status", record.status.to_string()),
        ("User", record.user.clone()),
        ("Label", record.label.clone()),
        ("Key ID", record.key_id.clone()),
        (
            "Key",
            "unknown until the certificate is imported".to_owned(),
        ),
        ("Principals", record.principals.join(", ")),
        ("Valid until", format_time(record.valid_until)),
        (
            "Revoked at",
            record.revoked_at.map(format_time).unwrap_or_default(),
        ),
        ("Revoked by", record.revoked_by.clone().unwrap_or_default()),
        ("Reason", record.revoke_reason.clone().unwrap_or_default()),
        ("ID", record.id.clone()),
    ])
}

fn describe_options(options: &BTreeMap<String, String>) -> String {
    let describe = |(name, value): (&String, &String)| {
        if value.is_empty() {
            name.clone()
        } else {
            format!("{name}={}", quoted(value))
        }
    };
    options.iter().map(describe).collect::<Vec<_>>().join(", ")
}

fn show_key(context: &Context, KeyFile { key, comment, .. }: &KeyFile) -> Outcome {
    let mut filter = CertificateFilter::default();
    filter.fingerprint = Some(key.fingerprint());
    let (records, banned) = match context.open_if_present()? {
        Some(ca) => (
            ca.certificates(&filter)?,
            ca.krl()?.check_key(key).is_some(),
        ),
        None => (Vec::new(), false),
    };
    let shown = json!({
        "public_key": key,
        "key_type": key.algorithm(),
        "bits": key.bits(),
        "fingerprint": key.fingerprint(),
        "comment": comment,
        "banned": banned,
        "certificates": records,
    });
    context.print(&shown, || {
        let status = if banned { "banned" } else { "" };
        output::fields(&[
            ("Key", format!("{key:?}")),
            ("Bits", key.bits().to_string()),
            ("Comment", comment.clone()),
            ("Status", status.to_owned()),
        ])?;
        if records.is_empty() {
            Ok(())
        } else {
            output::line("").and_then(|()| super::list::table(&records))
        }
    })
}
