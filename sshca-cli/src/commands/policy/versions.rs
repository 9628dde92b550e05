//! `policy show` and `policy history`.

use serde::Deserialize;
use serde_json::json;
use sshca_authority::{PolicyChange, PolicyVersion, StoredPolicy};
use sshca_formats::{text::printable, time::format_time};

use super::get;
use crate::{backend::Backend, context::Context, failure::Outcome, output};

/// How many changed parts a row of the history names.
const NAMED: usize = 3;

#[derive(Deserialize)]
struct History {
    versions: Vec<PolicyVersion>,
}

pub(super) fn show(context: &Context, version: Option<u64>, diff: bool) -> Outcome {
    let backend = Backend::open(context)?;
    let query = version
        .map(|it| format!("?version={it}"))
        .unwrap_or_default();
    if diff {
        let change: PolicyChange =
            get(&backend, &format!("/diff{query}"), |it| it.change(version))?;
        return context.print(&change, || print_file(&change.about, &change.diff));
    }
    let stored: StoredPolicy = get(&backend, &query, |it| it.stored(version))?;
    context.print(&stored, || print_file(&stored.about, &stored.text))
}

pub(super) fn history(context: &Context, limit: u64, offset: u64) -> Outcome {
    let route = format!("/history?limit={limit}&offset={offset}");
    let History { versions } = get(&Backend::open(context)?, &route, |policies| {
        let versions = policies.history(limit, offset)?;
        Ok(History { versions })
    })?;
    context.print(&json!({ "versions": versions }), || {
        if versions.is_empty() {
            output::notice("no policy has been applied");
            return Ok(());
        }
        output::table(
            ["VERSION", "APPLIED", "BY", "CHANGES", "REASON"],
            versions.iter().map(row),
        )
    })
}

/// The file alone goes to standard output, so that it can be edited and applied again.
fn print_file(about: &PolicyVersion, text: &str) -> Outcome {
    let PolicyVersion {
        version,
        applied_by,
        applied_at,
        ..
    } = about;
    output::notice(format_args!(
        "version {version}, which {applied_by} applied at {}",
        format_time(*applied_at)
    ));
    output::together(|| {
        text.lines().try_for_each(|line| {
            output::escaped_line(&Vec::from_iter(line.split('\t').map(printable)).join("\t"))
        })
    })
}

fn row(version: &PolicyVersion) -> [String; 5] {
    let mut changes = Vec::from_iter(version.changed.iter().take(NAMED).map(|it| it.name.clone()));
    let more = version.changed.len().saturating_sub(NAMED);
    changes.extend((more > 0).then(|| format!("{more} more")));
    [
        version.version.to_string(),
        format_time(version.applied_at),
        version.applied_by.clone(),
        changes.join(", "),
        version.reason.clone().unwrap_or_default(),
    ]
}
