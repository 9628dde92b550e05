use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use sshca_authority::{AuditEntry, AuditFilter};
use sshca_formats::time::{format_time, parse_moment};

use crate::{
    administration::Administration,
    args::{AuditArgs, backup::AuditCommand},
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

pub(super) fn run(context: &Context, args: &AuditArgs) -> Outcome {
    if let Some(AuditCommand::Verify { bundle }) = &args.command {
        return verify(context, bundle);
    }
    let mut filter = filter(args)?;
    let (ca, mut entries) = (Administration::open(context)?, Vec::<AuditEntry>::new());
    ca.in_pages((args.page.limit, args.page.offset), |limit, offset| {
        (filter.limit, filter.offset) = (limit, offset);
        let page = ca.call("audit/list", &question(&filter), |ca, _| {
            ca.audit_trail(&filter)
        });
        let page = page.map_err(explain_unknown_filter)?;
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

fn filter(args: &AuditArgs) -> Outcome<AuditFilter> {
    let now = sshca_system::now();
    let moment = |flag: &str, text: Option<&str>| {
        let moment = text.map(|text| parse_moment(text, now)).transpose();
        moment.map_err(|error| Failure::usage(format!("{flag}: {error}")))
    };
    let mut filter = AuditFilter::default();
    filter.since = moment("--since", args.since.as_deref())?.map(|it| it.first);
    filter.until = moment("--until", args.until.as_deref())?.map(|it| it.last);
    if filter.until.is_some_and(|until| filter.since > Some(until)) {
        return Err(Failure::usage("--since is later than --until; swap them"));
    }
    filter.actions.clone_from(&args.action);
    filter.user.clone_from(&args.user);
    filter.serial = args.serial;
    if let Some(key) = &args.key {
        filter.fingerprint = Some(input::fingerprint_and_serial(key)?.0);
    }
    Ok(filter)
}

/// A portal refuses a member that it does not know, so the later ones go only when they are used.
fn question(filter: &AuditFilter) -> Value {
    let mut asked = json!({
        "user": filter.user, "serial": filter.serial, "fingerprint": filter.fingerprint,
        "limit": filter.limit, "offset": filter.offset,
    });
    let later = [
        ("since", filter.since.map(|time| json!(format_time(time)))),
        ("until", filter.until.map(|time| json!(format_time(time)))),
        (
            "actions",
            (!filter.actions.is_empty()).then(|| json!(filter.actions)),
        ),
    ];
    if let Some(members) = asked.as_object_mut() {
        members.extend((later.into_iter()).filter_map(|(name, value)| Some((name.into(), value?))));
    }
    asked
}

fn explain_unknown_filter(failure: Failure) -> Failure {
    match failure.message().contains("unknown field `") {
        true => Failure::new(
            "the portal is of an earlier release, which lacks --since, --until and --action; upgrade it, or leave them out",
        ),
        false => failure,
    }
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
