use serde_json::json;
use sshca_authority::{AuditEntry, AuditFilter};
use sshca_formats::time::format_time;

use crate::{args::AuditArgs, context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context, args: &AuditArgs) -> Outcome {
    let mut filter = AuditFilter::default();
    filter.user.clone_from(&args.user);
    filter.serial = args.serial;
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
    let detail = match &entry.reason {
        Some(reason) if entry.detail.is_empty() => reason.clone(),
        Some(reason) => format!("{}: {reason}", entry.detail),
        None => entry.detail.clone(),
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
