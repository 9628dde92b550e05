//! A host that makes an account for each of a thousand people.

use std::fs;

use crate::report::{Figure, Samples};
use crate::rig::{Ca, Host};
use crate::{Options, Result};

const PEOPLE: usize = 1000;
const TARGET_MS: f64 = 60_000.0;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let ca = &Ca::init()?;
    apply(ca, 0)?;
    let host = Host::making_accounts(ca)?;
    let fetch = |people| {
        apply(ca, people)?;
        host.hand_over_policy()?;
        host.fetch_and_expect(people + 1)
    };
    let first = fetch(PEOPLE)?;
    let unchanged = (0..options.rounds).map(|_| host.fetch_and_expect(PEOPLE + 1));
    let unchanged = Samples::new(unchanged.collect::<Result<_>>()?)?.percentile(50);
    Ok(vec![
        Figure::milliseconds(format!("Making {PEOPLE} accounts"), first).under(TARGET_MS),
        Figure::milliseconds("A fetch that changes none of them", unchanged),
        Figure::milliseconds("Disabling one of them", fetch(PEOPLE - 1)?),
        Figure::milliseconds("Disabling all the others", fetch(0)?),
    ])
}

/// One more person is always there, since `setup` refuses a host that nobody can reach.
fn apply(ca: &Ca, people: usize) -> Result<()> {
    let users = Vec::from_iter((0..=people).map(|number| format!("person{number}")));
    let rule =
        "name = 'all'\nhosts = '*'\naccounts = ['$uid']\nsudo = true\nlocal-groups = ['audio']";
    let policy = format!("version = 1\n[[rule]]\n{rule}\nusers = {users:?}\n");
    fs::write(ca.path("policy.toml"), policy)?;
    ca.cli(&["policy", "apply", "policy.toml"]).map(drop)
}
