use std::collections::BTreeSet;

use serde_json::json;
use sshca_authority::{CertificateFilter, CertificateRecord};
use sshca_formats::{text::quoted, time::format_time};

use crate::{args::ListArgs, backend::Backend, context::Context, failure::Outcome, output};

pub(super) fn run(context: &Context, args: &ListArgs) -> Outcome {
    let ca = Backend::open(context)?;
    let mut filter = CertificateFilter::default();
    filter.user = (!args.all)
        .then(|| ca.user(args.user.as_ref()))
        .transpose()?;
    filter.status = args.status;
    filter.serial = args.serial;
    filter.key_id.clone_from(&args.key_id);
    filter.limit = args.page.limit;
    filter.offset = args.page.offset;
    let records = ca.list(&filter)?;
    context.print(&json!({ "certificates": records }), || {
        match &filter.user {
            _ if !records.is_empty() => return table(&records),
            Some(user) => output::notice(format_args!(
                "no certificates of {} match; --all lists everybody's",
                quoted(user)
            )),
            None => output::notice("no certificates match"),
        }
        Ok(())
    })
}

/// With IDs, if a serial alone may not tell the certificates apart.
pub(super) fn table(records: &[CertificateRecord]) -> Outcome {
    let mut serials = BTreeSet::from([0]);
    let shows_ids = !records.iter().all(|record| serials.insert(record.serial));
    let row = |record: &CertificateRecord| {
        [
            record.serial.to_string(),
            record.status.to_string(),
            record.user.clone(),
            record.label.clone(),
            record.kind.as_str().to_owned(),
            record.principals.join(","),
            format_time(record.valid_until),
            if shows_ids {
                record.id.clone()
            } else {
                String::new()
            },
        ]
    };
    // An empty last column leaves no trace.
    output::table(
        [
            "SERIAL",
            "STATUS",
            "USER",
            "LABEL",
            "TYPE",
            "PRINCIPALS",
            "VALID UNTIL",
            if shows_ids { "ID" } else { "" },
        ],
        records.iter().map(row),
    )
}
