use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;
use sshca_authority::{AuditEntry, AuditFilter};
use sshca_formats::time::format_time;

use crate::{
    administration::Administration,
    args::{AuditArgs, backup::AuditCommand},
    context::Context,
    failure::Outcome,
    input, output,
};

pub(super) fn run(context: &Context, args: &AuditArgs) -> Outcome {
    if let Some(AuditCommand::Verify { bundle }) = &args.command {
        return verify(context, bundle);
    }
    let mut filter = AuditFilter::default();
    filter.user.clone_from(&args.user);
    filter.serial = args.serial;
    if let Some(key) = &args.key {
        filter.fingerprint = Some(input::fingerprint_and_serial(key)?.0);
    }
    let (ca, mut entries) = (Administration::open(context)?, Vec::<AuditEntry>::new());
    ca.in_pages((args.page.limit, args.page.offset), |limit, offset| {
        (filter.limit, filter.offset) = (limit, offset);
        let asked = json!({
            "user": filter.user, "serial": filter.serial, "fingerprint": filter.fingerprint,
            "limit": limit, "offset": offset,
        });
        let page = ca.call("audit/list", &asked, |ca, _| ca.audit_trail(&filter))?;
        // New entries push earlier ones onto the next page.
        let (count, oldest) = (page.len(), entries.last().map(|it| it.sequence));
        entries.extend(
            page.into_iter()
                .filter(|it| oldest.is_none_or(|last| it.sequence < last)),
        );
        Ok(count)
    })?;
    context.print(&json!({ "entries": entries }), || {
        output::table(
            [
                "TIME", "ACTOR", "ACTION", "OUTCOME", "USER", "SERIAL", "DETAIL",
            ],
            entries.iter().map(row),
        )
    })
}

fn row(entry: &AuditEntry) -> [String; 7] {
    let mut detail = entry.detail.clone();
    // Release 0.1.0 left the key out of a ban's detail.
    if let (Some(key), "banned the key") = (
        &entry.fingerprint,
        detail.split(';').next().unwrap_or_default(),
    ) {
        detail = detail.replacen("the key", &format!("the key {key}"), 1);
    }
    let detail = match &entry.reason {
        Some(reason) if detail.is_empty() => reason.clone(),
        Some(reason) => format!("{detail}: {reason}"),
        None => detail,
    };
    [
        format_time(entry.time),
        entry.actor.clone(),
        entry.action.clone(),
        entry.outcome.clone(),
        entry.user.clone().unwrap_or_default(),
        entry
            .serial
            .map(|serial| serial.to_string())
            .unwrap_or_default(),
        detail,
    ]
}

fn verify(context: &Context, bundles: &[PathBuf]) -> Outcome {
    let bundles = bundles.iter().map(|path| super::backup::read_bundle(path));
    let bundles = bundles.collect::<Outcome<Vec<_>>>()?;
    // A repair would replace the `bundle` file, which is evidence.
    let ca = Administration::open_as_it_is(context)?;
    let encoded = Vec::from_iter(bundles.iter().map(|it| BASE64_STANDARD.encode(it)));
    let report = ca.call("audit/verify", &json!({ "bundles": encoded }), |ca, _| {
        ca.verify_audit(&bundles)
    })?;
    context.print(&report, || match report.fault {
        Some(_) => Ok(()),
        None => output::fields(&[
            ("Entries", format!("{}, all in order", report.entries)),
            ("Signed", format!("up to entry {}", report.signed_through)),
            (
                "Not yet signed",
                match report.unsigned_entries {
                    0 => "0".to_owned(),
                    count => {
                        format!("{count}; until the next bundle, a rewrite of these would not show")
                    }
                },
            ),
        ]),
    })?;
    report.fault.map_or(Ok(()), |fault| Err(fault.into()))
}
