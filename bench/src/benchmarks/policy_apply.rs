//! `policy apply` of a change that concerns most users, with its list of who gains and loses.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::report::{Figure, medians};
use crate::rig::{Ca, Company, Policy, User, printed_in};
use crate::{Options, Result};

const TARGET_MS: f64 = 2000.0;

/// By account, on how many hosts: gained, lost, sudo gained and sudo lost.
type Counts<'a> = BTreeMap<&'a str, [usize; 4]>;

#[derive(Deserialize)]
struct Report {
    tests: usize,
    registered: Comparison,
}

#[derive(Deserialize)]
struct Comparison {
    hosts: usize,
    changes: Vec<Change>,
}

#[derive(Deserialize)]
struct Change {
    user: String,
    account: String,
    gained: usize,
    lost: usize,
    sudo_gained: usize,
    sudo_lost: usize,
}

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let company = Company::of(options.teams);
    let policies = company.policies()?;
    let ca = company.ca(&policies[0])?;
    let Report { tests, registered } = checked_report(&company, &ca, &policies)?;
    let changes = registered.changes.len();
    let [dry_run, applied] = medians(options.rounds.into(), |round| {
        // Going back has as many changes.
        let (next, version) = (&policies[usize::from(round % 2 == 0)], round + 2);
        let (listed, dry_run) = printed_in(&mut next.apply_command(&ca, &["--dry-run"])?)?;
        if listed.lines().filter(|it| it.starts_with("user")).count() != changes {
            return Err("the dry run does not list every change".into());
        }
        let (told, applied) = printed_in(&mut next.apply_command(&ca, &[])?)?;
        let shown = told.lines().filter(|it| it.starts_with("user")).count();
        if !told.contains(&format!("and {} more", changes - shown))
            || !told.ends_with(&format!("version {version}; {tests} tests passed"))
            || ca.policy_in_bundle()? != version
        {
            return Err(format!("version {version} was not applied in full: {told}").into());
        }
        Ok([dry_run, applied])
    })?;
    let mut users = Vec::from_iter(registered.changes.iter().map(|it| &it.user));
    users.dedup();
    Ok(vec![
        Figure::new("Whom the change concerns", users.len() as f64, "users"),
        Figure::milliseconds("`--dry-run`, which lists every change", dry_run).under(TARGET_MS),
        Figure::milliseconds("Applied, and signed for hosts", applied).under(TARGET_MS),
    ])
}

fn checked_report(company: &Company, ca: &Ca, policies: &[Policy; 2]) -> Result<Report> {
    let (json, _) = printed_in(&mut policies[1].apply_command(ca, &["--dry-run", "--json"])?)?;
    let report: Report = serde_json::from_str(&json)?;
    let Comparison { hosts, changes } = &report.registered;
    if *hosts != company.hosts.len() || changes.len() < company.users.len() / 2 {
        return Err(format!("only {} changes on {hosts} hosts", changes.len()).into());
    }
    for user in company.sample() {
        let theirs = changes.iter().filter(|it| it.user == user.name);
        let told = Counts::from_iter(theirs.map(|it| {
            let counts = [it.gained, it.lost, it.sudo_gained, it.sudo_lost];
            (it.account.as_str(), counts)
        }));
        let expected = changes_of(user, company, policies);
        if told != expected {
            return Err(format!("{} has {told:?}, and not {expected:?}", user.name).into());
        }
    }
    Ok(report)
}

fn changes_of<'a>(user: &'a User, company: &'a Company, policies: &[Policy; 2]) -> Counts<'a> {
    let [before, after] = (policies.each_ref()).map(|it| it.rights_of(user, &company.hosts));
    let mut counts = Counts::new();
    for (before, after) in before.zip(after) {
        for (kind, one, other) in [(0, &after, &before), (1, &before, &after)] {
            for (right @ (_, account), &sudo) in one {
                if !other.contains_key(right) {
                    counts.entry(account).or_default()[kind] += 1;
                }
                if sudo && other.get(right) != Some(&true) {
                    counts.entry(account).or_default()[kind + 2] += 1;
                }
            }
        }
    }
    counts
}
