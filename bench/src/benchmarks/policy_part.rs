//! One `krl-fetcher fetch`, from a new policy document to sshd's files.

use crate::report::{Figure, Samples};
use crate::rig::{Company, Example, Follower, Policy, Portal, Usage, User};
use crate::{Options, Result};

const TARGET_MS: f64 = 200.0;
const TARGET_MB: f64 = 50.0;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let company = Company::of(options.teams);
    let [policy, changed] = &company.policies()?;
    let ca = &company.ca(policy)?;
    let portal = Portal::start(ca)?;
    let (mut figures, mut users) = (Vec::new(), company.users.clone());
    for example in [company.team_host(), company.bastion()] {
        let member = policy.member_for(&example, &users)?;
        let (mut first, mut by_group, mut by_policy) = (Vec::new(), Vec::new(), Vec::new());
        let mut files = 0;
        for _ in 0..options.rounds {
            let host = Follower::enroll(ca, &example.host)?;
            first.push(fetch(&host, &example, policy, &users)?);
            files = host.principals()?.len();
            // Each change is taken back, so that every round starts alike.
            for _ in 0..2 {
                users[member].toggle(&example.group);
                portal.spend(&ca.sign_in_link(&users[member])?)?;
                by_group.push(fetch(&host, &example, policy, &users)?);
            }
            for next in [changed, policy] {
                next.apply(ca)?;
                by_policy.push(fetch(&host, &example, next, &users)?);
            }
        }
        let title = example.title;
        figures.extend(pair(
            &format!("{title}, writing all {files} files"),
            &first,
        )?);
        for (change, usages) in [("one person's group", by_group), ("the policy", by_policy)] {
            let [time, memory] = pair(&format!("{title}, after a change of {change}"), &usages)?;
            figures.extend([time.under(TARGET_MS), memory.under(TARGET_MB)]);
        }
    }
    Ok(figures)
}

fn fetch(host: &Follower<'_>, example: &Example, policy: &Policy, users: &[User]) -> Result<Usage> {
    let usage = host.fetch()?;
    let rights = policy.rights_on(&example.host, users);
    let mut expected = Vec::from_iter(rights.keys().map(|&(user, account)| (account, user)));
    expected.sort_unstable();
    let files = host.principals()?;
    let found = (files.iter())
        .flat_map(|(account, users)| users.iter().map(|user| (account.as_str(), user.as_str())));
    match found.eq(expected) {
        true => Ok(usage),
        false => Err(format!("{}: sshd's files differ from the policy", example.title).into()),
    }
}

/// The median time, and the most memory.
fn pair(what: &str, usages: &[Usage]) -> Result<[Figure; 2]> {
    let times = Samples::new(usages.iter().map(|usage| usage.time).collect())?;
    let memory = usages.iter().map(|it| it.megabytes).fold(0.0, f64::max);
    Ok([
        Figure::milliseconds(format!("{what}: time"), times.percentile(50)),
        Figure::new(format!("{what}: peak memory"), memory, "MB"),
    ])
}
