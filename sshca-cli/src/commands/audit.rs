use std::path::PathBuf;

use serde_json::json;
use sshca_authority::{AuditEntry, AuditFilter};
use sshca_formats::time::format_time;

use crate::{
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
    filter.limit = args.page.limit;
    filter.offset = args.page.offset;
    let entries = context.open()?.audit_trail(&filter)?;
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
    let report = context.open_as_it_is()?.verify_audit(&bundles)?;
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
