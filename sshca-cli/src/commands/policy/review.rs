//! `policy review`.

use std::io;

use serde_json::json;
use sshca_authority::{AccessReview, Policies, ReviewScope, Usage};
use sshca_formats::time::format_time;

use crate::{
    administration::Administration,
    args::policy::ReviewArgs,
    backend::Backend,
    context::Context,
    failure::{Failure, Outcome},
    output::{self, counted},
};

/// `--json` and `--csv` name more.
const NAMED_HOSTS: usize = 20;

pub(super) fn run(context: &Context, args: &ReviewArgs) -> Outcome {
    if args.csv && context.json() {
        return Err(Failure::usage("--json and --csv exclude each other"));
    }
    let mut scope = ReviewScope::default();
    scope.since = args.since.map(|it| it.first);
    scope.until = args.until.map(|it| it.last);
    scope.hosts.clone_from(&args.hosts);
    scope.labels = args.labels.labels()?;
    if (scope.since.zip(scope.until)).is_some_and(|(since, until)| since > until) {
        return Err(Failure::usage("--since is later than --until"));
    }
    let ca = Administration::of(context, Backend::open(context)?.place);
    let review = ca.call("policy/review", &json!(scope), |ca, _| {
        Policies::of(ca).access_review(&scope, None)
    })?;
    match args.csv {
        true => (review.write_csv(io::stdout().lock())).map_err(output::write_failure)?,
        false => context.print(&review, || show(&review))?,
    }
    review.notices.iter().for_each(output::notice);
    Ok(())
}

fn show(review: &AccessReview) -> Outcome {
    let coverage = &review.coverage;
    let covered = match coverage.since {
        None => "none of the period".to_owned(),
        Some(start) => format!(
            "{} of these hosts, from {}",
            coverage.hosts.saturating_sub(coverage.hosts_not_covered),
            format_time(start)
        ),
    };
    let period = [review.since, review.until].map(format_time).join(" to ");
    output::fields(&[
        ("Period", period),
        ("Hosts", counted(coverage.hosts, "registered host")),
        ("Policy versions", review.versions.join(", ")),
        ("History covers", covered),
    ])?;

    let hosts = coverage.not_covered.iter().take(NAMED_HOSTS);
    section(
        "Hosts that the history does not cover",
        ["HOST", "WHY"],
        hosts.map(|it| [it.name.to_string(), it.reason.clone()]),
    )?;
    if let more @ 1.. = coverage
        .hosts_not_covered
        .saturating_sub(NAMED_HOSTS as u64)
    {
        output::line(format_args!(
            "and {more} more; --json and --csv name up to 1,000"
        ))?;
    }
    section(
        "Rules",
        [
            "RULE", "USED BY", "HOSTS", "VERDICT", "LOGINS", "SUDO", "LAST USE",
        ],
        review.rules.iter().map(|it| {
            let [hosts, verdict, logins, sudo, last] = cells(&it.usage);
            let name = it.rule.clone() + if it.on_request { ", on request" } else { "" };
            let users = format!("{} of {}", it.active_users, counted(it.users, "user"));
            [name, users, hosts, verdict, logins, sudo, last]
        }),
    )?;
    section(
        "Who could log in, and who did",
        [
            "USER", "ACCOUNT", "RULE", "HOSTS", "VERDICT", "LOGINS", "SUDO", "LAST USE", "ENDED",
        ],
        review.rights.iter().map(|it| {
            let [hosts, verdict, logins, sudo, last] = cells(&it.usage);
            let end = it.usage.given.map(|it| it.until);
            let ended = time(end.filter(|end| *end < review.until));
            let (user, account) = (it.user.clone(), it.account.clone());
            [
                user,
                account,
                it.describe_rule(),
                hosts,
                verdict,
                logins,
                sudo,
                last,
                ended,
            ]
        }),
    )?;
    let or_dash = |text: &Option<String>| text.as_deref().unwrap_or("-").to_owned();
    section(
        "Logins with no rule, or with no certificate of this CA",
        ["USER", "ACCOUNT", "WITH", "LOGINS", "SUDO", "LAST USE"],
        review.others.iter().map(|it| {
            [
                or_dash(&it.user),
                or_dash(&it.account),
                it.describe(),
                it.logins.to_string(),
                it.sudo.to_string(),
                time(it.logins.last.max(it.sudo.last)),
            ]
        }),
    )
}

fn section<const N: usize>(
    title: &str,
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
) -> Outcome {
    output::line("")?;
    if rows.len() == 0 {
        return output::line(format_args!("{title}: none"));
    }
    output::line(format_args!("{title}:"))?;
    output::table(header, rows)
}

fn cells(usage: &Usage) -> [String; 5] {
    let sudo = match usage.sudo_verdict {
        None => "not given".to_owned(),
        Some(_) if usage.sudo.count > 0 => usage.sudo.to_string(),
        Some(verdict) => verdict.to_string(),
    };
    [
        usage.describe_hosts(),
        usage.verdict.to_string(),
        usage.logins.to_string(),
        sudo,
        time(usage.logins.last.max(usage.sudo.last)),
    ]
}

fn time(time: Option<u64>) -> String {
    time.map_or("-".to_owned(), format_time)
}
