//! Which hosts have a bundle: `revoke --wait`, and the warning of `issuer default`.

use std::{
    thread,
    time::{Duration, Instant},
};

use serde_json::json;
use sshca_authority::{Authority, HistoryEntry, IssuerSummary, MissingHost, Rollout};
use sshca_formats::time::format_time;

use super::logins::revoked;
use crate::{
    context::Context,
    failure::{Failure, Outcome},
    output,
};

const ASK_EVERY: Duration = Duration::from_millis(200);
const MAX_NAMED: u64 = 1000;
const MAX_NAMED_IN_WARNING: u64 = 20;

/// Follows a revocation, which the current bundle therefore has. `logins` gives those that it
/// reached, as they stand afterwards.
pub(super) fn wait(
    context: &Context,
    patience: Duration,
    logins: impl FnOnce() -> Option<Vec<HistoryEntry>>,
) -> Outcome {
    let rollout = follow(context, patience).map_err(|failure| {
        Failure::new(format_args!(
            "the revocation is recorded, but it is not known which hosts have it: {}",
            failure.message()
        ))
    })?;
    let mut result = json!({ "rollout": rollout });
    let logins = logins();
    if let Some(logins) = &logins {
        let (left, ended): (Vec<_>, Vec<_>) = logins.iter().partition(|login| login.is_open());
        (result["ended_logins"], result["open_logins"]) = (json!(ended), json!(left));
    }
    let logins = logins.unwrap_or_default();
    context.print(&result, || {
        describe(&rollout).and_then(|()| revoked::report_ends(&logins))
    })?;
    revoked::warn_of_unconfirmed(&logins);
    if rollout.hosts == 0 {
        return Err(Failure::new(
            "the revocation is recorded, but no host is enrolled with the portal, so none can confirm it; see `krl-fetcher status` on each host",
        ));
    }
    match lacking(&rollout) {
        0 => Ok(()),
        count => Err(Failure::new(format_args!(
            "the revocation is recorded, but {} did not confirm it in time; `sshca-cli hosts` shows who has bundle version {} since",
            hosts(count),
            rollout.version
        ))),
    }
}

pub(super) fn warn_if_untrusted(ca: &Authority, issuer: &IssuerSummary) -> Outcome {
    let rollout = ca.issuer_rollout(&issuer.id, MAX_NAMED_IN_WARNING)?;
    if lacking(&rollout) > 0 {
        let names = rollout.missing.iter().map(|host| host.name.to_string());
        let names: Vec<_> = names.chain(unnamed(&rollout)).collect();
        output::warning(format_args!(
            "{} is not known to be trusted yet on {} of {}, which may refuse its certificates: {}",
            issuer.reference(),
            grouped(lacking(&rollout)),
            hosts(rollout.hosts),
            names.join(", ")
        ));
    }
    Ok(())
}

fn follow(context: &Context, patience: Duration) -> Outcome<Rollout> {
    let Some(portal) = context.portal()? else {
        let ca = context.open_as_it_is()?;
        return poll(patience, |version| Ok(ca.rollout(version, MAX_NAMED)?));
    };
    poll(patience, |version| {
        let version = version.map(|version| format!("&version={version}"));
        let query = format!("limit={MAX_NAMED}{}", version.unwrap_or_default());
        Ok(portal.get(&format!("/api/v1/rollout?{query}"))?)
    })
}

/// The first answer fixes the version, so that later bundles do not move the goal.
fn poll(patience: Duration, ask: impl Fn(Option<u64>) -> Outcome<Rollout>) -> Outcome<Rollout> {
    let started = Instant::now();
    let first = ask(None)?;
    let version = first.version;
    let mut latest = Ok(first);
    // A portal that restarts meanwhile is waited for.
    while !latest.as_ref().is_ok_and(|rollout| lacking(rollout) == 0)
        && let Some(left) = patience.checked_sub(started.elapsed())
    {
        thread::sleep(left.min(ASK_EVERY));
        latest = ask(Some(version));
    }
    latest
}

fn describe(rollout: &Rollout) -> Outcome {
    if rollout.hosts == 0 {
        return Ok(());
    }
    output::line(format_args!(
        "The revocation is in force on {} of {}",
        grouped(rollout.in_force),
        hosts(rollout.hosts)
    ))?;
    if rollout.missing.is_empty() {
        if lacking(rollout) > 0 {
            output::notice("the portal names the others to administrators only");
        }
        return Ok(());
    }
    let header = ["MISSING ON", "BUNDLE", "LAST CONTACT"];
    output::table(header, rollout.missing.iter().map(row))?;
    unnamed(rollout).map_or(Ok(()), output::line)
}

fn row(host: &MissingHost) -> [String; 3] {
    [
        host.name.to_string(),
        version_text(host.bundle_version),
        contact_text(host.last_contact),
    ]
}

pub(super) fn version_text(version: Option<u64>) -> String {
    version.map_or("unknown".to_owned(), |version| version.to_string())
}

pub(super) fn contact_text(time: Option<u64>) -> String {
    time.map_or("never".to_owned(), format_time)
}

fn lacking(rollout: &Rollout) -> u64 {
    rollout.hosts.saturating_sub(rollout.in_force)
}

fn unnamed(rollout: &Rollout) -> Option<String> {
    let count = lacking(rollout).saturating_sub(rollout.missing.len() as u64);
    (count > 0).then(|| format!("and {} more", grouped(count)))
}

fn hosts(count: u64) -> String {
    output::counted(grouped(count), "host")
}

fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_read_as_people_write_them() {
        let texts = [1, 998, 1000, 2_050_007].map(hosts);
        assert_eq!(
            texts,
            ["1 host", "998 hosts", "1,000 hosts", "2,050,007 hosts"]
        );
    }
}
