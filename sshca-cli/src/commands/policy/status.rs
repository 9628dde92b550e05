//! `policy status`, and the policy's lines in `status` and `hosts`.

use sshca_authority::{Host, PolicyStatus, PolicySummary};
use sshca_formats::time::format_time;

use super::{get, located, logins::show_observed};
use crate::{
    backend::Backend,
    commands::rollout::contact_text,
    context::Context,
    failure::{Failure, Outcome},
    output,
};

/// `hosts` lists them all.
const NAMED_HOSTS: u64 = 1000;

pub(super) fn run(context: &Context, since: Option<u64>) -> Outcome {
    let query = since.map(|time| format!("?since={}", format_time(time)));
    let route = format!("/status{}", query.unwrap_or_default());
    let status: PolicyStatus = get(&Backend::open(context)?, &route, |it| {
        it.status(NAMED_HOSTS, since)
    })?;
    context.print(&status, || {
        let mut fields = summary_fields(&status.summary);
        if let Some(latest) = &status.latest {
            let applied = format!(
                "{}, by {}",
                format_time(latest.applied_at),
                latest.applied_by
            );
            fields.insert(1, ("Applied", applied));
        }
        output::fields(&fields)?;
        let counts = status.summary.hosts;
        let not_enforcing = counts.observing.saturating_add(counts.without);
        show_hosts(
            "do not enforce a policy",
            &status.not_enforcing,
            not_enforcing,
        )?;
        show_hosts("are behind", &status.behind, counts.behind)?;
        show_account_problems(&status.with_account_problems, counts.with_account_problems)?;
        status.observed.as_ref().map_or(Ok(()), show_observed)
    })?;
    status
        .warnings
        .iter()
        .for_each(|it| output::warning(located("the policy", it)));
    status.notices.iter().for_each(output::notice);
    status
        .summary
        .problem
        .map_or(Ok(()), |problem| Err(Failure::new(problem)))
}

pub(in crate::commands) fn summary_fields(summary: &PolicySummary) -> Vec<(&'static str, String)> {
    let Some(version) = summary.version else {
        let none = "none, so a certificate opens its principals' accounts on every host; see `sshca-cli policy`";
        return vec![("Policy", none.to_owned())];
    };
    let hosts = summary.hosts;
    let enforcement = match hosts.enforcing + hosts.observing + hosts.without {
        0 => "unknown, since no host is registered; run `krl-fetcher status` on each".to_owned(),
        all => format!(
            "{} of {all} registered hosts; {} only observe, {} take no notice of it, {} are behind",
            hosts.enforcing, hosts.observing, hosts.without, hosts.behind
        ),
    };
    let unowned = match summary.certificates_without_owner {
        0 => String::new(),
        count => format!(
            "{} with no owner principal, which enforcing hosts refuse; `sshca-cli login` or signing again renews one",
            output::counted(count, "active certificate")
        ),
    };
    let account_problems = match hosts.with_account_problems {
        0 => String::new(),
        count => format!("problems on {}", output::counted(count, "host")),
    };
    let suspended = if summary.problem.is_some() {
        ", which hosts do not get"
    } else {
        ""
    };
    vec![
        ("Policy", format!("version {version}{suspended}")),
        ("Enforced on", enforcement),
        ("To renew", unowned),
        ("Accounts", account_problems),
    ]
}

pub(in crate::commands) fn describe_mode(host: &Host) -> String {
    let Some(policy) = &host.policy else {
        return "not enforced".to_owned();
    };
    let version = policy
        .version
        .map_or("no policy".to_owned(), |it| format!("version {it}"));
    let problem = if policy.problem.is_some() {
        ", with a problem"
    } else if policy
        .accounts
        .as_ref()
        .is_some_and(|it| it.problem_count > 0)
    {
        ", with account problems"
    } else {
        ""
    };
    format!("{} {version}{problem}", policy.mode.as_str())
}

fn show_hosts(what: &str, hosts: &[Host], count: u64) -> Outcome {
    if hosts.is_empty() {
        return Ok(());
    }
    output::line("")?;
    output::line(format_args!("Registered hosts that {what}:"))?;
    let row = |host: &Host| {
        [
            host.name.to_string(),
            host.release.clone().unwrap_or_else(|| "unknown".to_owned()),
            describe_mode(host),
            contact_text(host.last_contact),
            host.policy
                .as_ref()
                .and_then(|it| it.problem.clone())
                .unwrap_or_default(),
        ]
    };
    output::table(
        ["NAME", "RELEASE", "POLICY", "LAST CONTACT", "PROBLEM"],
        hosts.iter().map(row),
    )?;
    show_rest(hosts, count)
}

fn show_account_problems(hosts: &[Host], count: u64) -> Outcome {
    if hosts.is_empty() {
        return Ok(());
    }
    output::line("")?;
    output::line("Registered hosts with account problems:")?;
    let mut rows = Vec::new();
    for host in hosts {
        let Some(accounts) = host.policy.as_ref().and_then(|it| it.accounts.as_ref()) else {
            continue;
        };
        let more = u64::from(accounts.problem_count).saturating_sub(accounts.problems.len() as u64);
        let more =
            (more > 0).then(|| format!("and {more} more; run `krl-fetcher accounts list` there"));
        let problems = accounts.problems.iter().cloned().chain(more);
        rows.extend(problems.map(|problem| [host.name.to_string(), problem]));
    }
    output::table(["NAME", "PROBLEM"], rows)?;
    show_rest(hosts, count)
}

fn show_rest(hosts: &[Host], count: u64) -> Outcome {
    match count.saturating_sub(hosts.len() as u64) {
        0 => Ok(()),
        more => output::line(format_args!("and {more} more; see `sshca-cli hosts`")),
    }
}
