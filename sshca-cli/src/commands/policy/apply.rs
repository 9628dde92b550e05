//! `policy apply`.

use sshca_authority::{Policies, PolicyReport, PolicyRequest};
use sshca_policy::{Change, Comparison, PolicyFile};

use super::{located, logins::show_ended, post};
use crate::{
    args::policy::ApplyArgs,
    backend::Backend,
    context::Context,
    failure::{Failure, Outcome},
    input,
    output::{self, counted},
};

/// A dry run, and `--json`, give every change.
const SHOWN_WHEN_APPLIED: usize = 40;

pub(super) fn run(context: &Context, args: &ApplyArgs) -> Outcome {
    let (request, name) = request(args)?;
    let backend = Backend::open(context)?;
    let report = post(&backend, "", &request, |policies| {
        let review = policies.review(&context.actor, &request)?;
        match request.dry_run {
            true => Ok(review.into_report()),
            false => policies.apply(&context.actor, review),
        }
    })?;
    let synced = if report.applied {
        backend.sync()
    } else {
        Ok(())
    };

    report
        .mistakes
        .iter()
        .for_each(|it| output::error(located(&name, it)));
    report
        .warnings
        .iter()
        .for_each(|it| output::warning(located(&name, it)));
    report.notices.iter().for_each(output::notice);
    context.print(&report, || show(&report, args.dry_run))?;
    if !report.refusals.is_empty() {
        let verb = if args.dry_run {
            "would not be"
        } else {
            "was not"
        };
        return Err(Failure::new(format_args!(
            "the policy {verb} applied: {}",
            report.refusals.join(". Also, ")
        )));
    }
    synced?;
    if let (true, Some(ca)) = (report.applied, backend.local())
        && let Some(problem) = Policies::of(ca).summary()?.problem
    {
        return Err(Failure::new(problem));
    }
    if report.applied
        && let Some(command) = backend.publish_command()?
    {
        output::notice(format_args!(
            "hosts that read a directory get it with {command}, which needs --with-policy the first time"
        ));
    }
    Ok(())
}

/// Also gives the name by which messages call the file.
fn request(args: &ApplyArgs) -> Outcome<(PolicyRequest, String)> {
    let mut request = PolicyRequest::default();
    request.from_history = args.from_history;
    request.replaces = args.replaces;
    request.force = args.force;
    request.dry_run = args.dry_run;
    request.reason.clone_from(&args.reason);
    let Some(path) = &args.file else {
        return Ok((
            request,
            format!("version {}", args.from_history.unwrap_or_default()),
        ));
    };
    let text = PolicyFile::decode(&input::read(path, PolicyFile::MAX_BYTES)?);
    request.text = Some(text.map_err(|mistake| input::about(path, mistake))?);
    Ok(match input::is_standard_stream(path) {
        true => (request, "standard input".to_owned()),
        false => (request, path.display().to_string()),
    })
}

fn show(report: &PolicyReport, dry_run: bool) -> Outcome {
    let Some(version) = report.version else {
        return Ok(());
    };
    let tests = format!(
        "{} passed",
        counted(report.tests.saturating_sub(report.mistakes.len()), "test")
    );
    if report.unchanged {
        return output::line(format_args!(
            "Nothing to change: this is version {version}; {tests}"
        ));
    }
    let limit = if dry_run {
        usize::MAX
    } else {
        SHOWN_WHEN_APPLIED
    };
    if report.registered.hosts > 0 {
        let title = counted(report.registered.hosts, "registered host");
        show_changes(&format!("On {title}"), &report.registered, "host", limit)?;
    }
    if let Some(described) = report.described.as_ref().filter(|it| it.hosts > 0) {
        show_changes(
            "On unregistered hosts, by the kinds that the rules describe",
            described,
            "kind",
            limit,
        )?;
    }
    if let Some(ended) = &report.ended_logins {
        show_ended(ended, report.applied)?;
    }
    match (report.applied, report.refusals.is_empty()) {
        (true, _) => output::line(format_args!(
            "Applied the policy as version {version}; {tests}"
        )),
        (false, true) => output::line(format_args!("This would be version {version}; {tests}")),
        (false, false) => Ok(()),
    }
}

fn show_changes(title: &str, comparison: &Comparison, unit: &str, limit: usize) -> Outcome {
    let changes = &comparison.changes;
    if changes.is_empty() {
        return output::line(format_args!("{title}, nobody gains or loses an account."));
    }
    output::line(format_args!("{title}:"))?;
    let on = |login: usize, sudo: usize| match (login, sudo) {
        (0, 0) => "-".to_owned(),
        (0, _) => format!("sudo on {}", counted(sudo, unit)),
        (_, 0) => counted(login, unit),
        _ => format!("{}, sudo on {sudo}", counted(login, unit)),
    };
    let row = |it: &Change| {
        [
            it.user.clone(),
            it.account.clone(),
            on(it.gained, it.sudo_gained),
            on(it.lost, it.sudo_lost),
        ]
    };
    output::table(
        ["USER", "ACCOUNT", "GAINS", "LOSES"],
        changes.iter().take(limit).map(row),
    )?;
    match changes.len().saturating_sub(limit) {
        0 => Ok(()),
        more => output::line(format_args!(
            "and {more} more, which --dry-run and --json list"
        )),
    }
}
