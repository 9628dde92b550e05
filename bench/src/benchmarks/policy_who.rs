//! `policy who`, for one host and for all that have a label.

use std::collections::BTreeMap;

use crate::report::{Figure, medians};
use crate::rig::{Ca, Company, Example, Policy, Rights, printed_in};
use crate::{Options, Result};

const RUNS_A_ROUND: u64 = 3;
const TARGET_MS: f64 = 200.0;
const LABEL: (&str, &str) = ("env", "prod");

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let company = Company::of(options.teams);
    let [policy, _] = &company.policies()?;
    let (ca, rounds) = (&company.ca(policy)?, u64::from(options.rounds));
    let mut figures = Vec::new();
    for Example { title, host, .. } in [company.team_host(), company.bastion()] {
        let expected = policy.rights_on(&host, &company.users);
        let [time] = medians(RUNS_A_ROUND * rounds, |_| {
            let mut who = ca.command("sshca-cli")?;
            let (table, time) = printed_in(who.args(["policy", "who", host.name()]))?;
            let told = rows(&table)?.into_iter();
            match Rights::from_iter(told.map(|(right, (sudo, _))| (right, sudo))) == expected {
                true => Ok([time]),
                false => Err(format!("the list for {} is wrong", host.name()).into()),
            }
        })?;
        let what = format!("{title}: {} rows", expected.len());
        figures.push(Figure::milliseconds(what, time).under(TARGET_MS));
    }
    figures.push(by_label(&company, policy, ca, rounds)?);
    Ok(figures)
}

fn by_label(company: &Company, policy: &Policy, ca: &Ca, rounds: u64) -> Result<Figure> {
    let (key, value) = LABEL;
    let hosts = Vec::from_iter(company.hosts.iter().filter(|host| host.has(key, value)));
    let (label, mut table) = (format!("{key}={value}"), String::new());
    let [time] = medians(rounds, |_| {
        let mut who = ca.command("sshca-cli")?;
        let time;
        (table, time) = printed_in(who.args(["policy", "who", "--label", &label]))?;
        Ok([time])
    })?;
    let told = rows(&table)?;
    for user in company.sample() {
        let mut expected = BTreeMap::<_, (bool, usize)>::new();
        for (right, sudo) in policy.rights_of(user, hosts.iter().copied()).flatten() {
            let (anywhere, count) = expected.entry(right).or_default();
            (*anywhere, *count) = (*anywhere || sudo, *count + 1);
        }
        let theirs = told.iter().filter(|((name, _), _)| *name == user.name);
        let theirs = theirs.map(|(right, (sudo, count))| Ok((*right, (*sudo, count.parse()?))));
        if theirs.collect::<Result<BTreeMap<_, _>>>()? != expected {
            return Err(format!("the rows of {} for {label} are wrong", user.name).into());
        }
    }
    let (hosts, rows) = (hosts.len(), told.len());
    let what = format!("`--label {label}`: {hosts} hosts, {rows} rows");
    Ok(Figure::milliseconds(what, time))
}

/// By user and account: sudo, and the word after it.
type Rows<'a> = BTreeMap<(&'a str, &'a str), (bool, &'a str)>;

fn rows(table: &str) -> Result<Rows<'_>> {
    let lines = table.lines().skip(1);
    let rows = lines.map(|line| match Vec::from_iter(line.split_whitespace())[..] {
        [user, account, sudo, next, ..] => Ok(((user, account), (sudo == "yes", next))),
        _ => Err(format!("this is no row: {line}").into()),
    });
    rows.collect()
}
