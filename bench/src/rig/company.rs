//! The people and hosts of a made-up company, which are the same in every run.

mod ledger;
mod policy;
mod rule;

use std::collections::BTreeMap;

pub(crate) use self::policy::{Policy, Rights};
use super::History;
use super::history::scramble;

const USERS_A_TEAM: u64 = 50;
const HOSTS_A_TEAM: u64 = 250;
/// The first hosts of the fleet, one for each this many teams, are bastions.
const TEAMS_A_BASTION: u64 = 5;
/// So many users are checked against the whole fleet.
const SAMPLED_USERS: usize = 40;

const REGIONS: [&str; 4] = ["eu", "us", "asia", "latam"];
const ROLES: [&str; 7] = ["web", "web", "api", "api", "worker", "db", "cache"];

pub(crate) struct Company {
    teams: u64,
    pub(crate) users: Vec<User>,
    pub(crate) hosts: Vec<Machine>,
}

#[derive(Clone)]
pub(crate) struct User {
    pub(crate) name: String,
    /// As sign-on gives them.
    pub(crate) groups: Vec<String>,
}

/// A host's labels, with `name` and `group` among them.
#[derive(Clone)]
pub(crate) struct Machine(BTreeMap<&'static str, String>);

/// A host that benchmarks look at, and one of its shared accounts.
pub(crate) struct Example {
    pub(crate) title: &'static str,
    pub(crate) host: Machine,
    pub(crate) account: &'static str,
    /// A group that gives the account.
    pub(crate) group: String,
}

/// Numbers that depend only on the seed.
struct Dice(u64);

impl Company {
    pub(crate) fn of(teams: u16) -> Self {
        let (teams, dice) = (u64::from(teams), &mut Dice(1 << 40));
        let users = (0..teams * USERS_A_TEAM).map(|number| User::new(number, teams, dice));
        let users = users.collect();
        let hosts = (0..teams * HOSTS_A_TEAM).map(|number| Machine::new(number, teams, dice));
        Self {
            teams,
            users,
            hosts: hosts.collect(),
        }
    }

    /// What most of the fleet is like.
    pub(crate) fn team_host(&self) -> Example {
        let is_web_server = |host: &&Machine| host.has("env", "prod") && host.has("role", "web");
        let host = self.hosts.iter().find(is_web_server);
        let host = host.unwrap_or(&self.hosts[0]).clone();
        Example {
            title: "A team's host",
            account: "deploy",
            group: format!("oncall-{}", host.label("team")),
            host,
        }
    }

    /// The hardest case: nearly everybody has an account of their own there, and a shared one.
    pub(crate) fn bastion(&self) -> Example {
        Example {
            title: "A bastion",
            host: self.hosts[0].clone(),
            account: "tunnel",
            group: "staff".to_owned(),
        }
    }

    /// Users from all over the list, and one of each small group that has rules of its own.
    pub(crate) fn sample(&self) -> impl Iterator<Item = &User> {
        let spread = self.users.iter();
        let member = |group| self.users.iter().find(|user| user.is_in(group));
        let special = ["sre", "dba", "interns", "contractors"].map(member);
        (spread.step_by(self.users.len() / SAMPLED_USERS + 1)).chain(special.into_iter().flatten())
    }
}

impl User {
    fn new(number: u64, teams: u64, dice: &mut Dice) -> Self {
        let own = team(number % teams);
        let standing = match dice.below(100) {
            0..5 => "contractors",
            5..8 => "interns",
            _ => "staff",
        };
        let mut groups = vec![
            standing.to_owned(),
            format!("team-{own}"),
            format!("office-{}", dice.pick(&REGIONS)),
            format!("list-{}", dice.below(300)),
        ];
        for (in_a_thousand, group) in [
            (700, "engineering".to_owned()),
            (350, format!("team-{}", team(dice.below(teams)))),
            (100, format!("team-{}", team(dice.below(teams)))),
            (200, format!("oncall-{own}")),
            (10, "sre".to_owned()),
            (5, "dba".to_owned()),
        ] {
            if dice.below(1000) < in_a_thousand && !groups.contains(&group) {
                groups.push(group);
            }
        }
        let name = History::user(number);
        Self { name, groups }
    }

    pub(crate) fn is_in(&self, group: &str) -> bool {
        self.groups.iter().any(|own| own == group)
    }

    /// Leaves the group, or joins it.
    pub(crate) fn toggle(&mut self, group: &str) {
        match self.is_in(group) {
            true => self.groups.retain(|own| own != group),
            false => self.groups.push(group.to_owned()),
        }
    }
}

impl Machine {
    fn new(number: u64, teams: u64, dice: &mut Dice) -> Self {
        let (role, team, env) = match dice.below(100) {
            _ if number < teams / TEAMS_A_BASTION => ("bastion", "infra".to_owned(), "prod"),
            0..60 => (*dice.pick(&ROLES), team(number % teams), "prod"),
            60..85 => (*dice.pick(&ROLES), team(number % teams), "staging"),
            _ => (*dice.pick(&ROLES), team(number % teams), "dev"),
        };
        let region = *dice.pick(&REGIONS);
        let holds_cards = role == "db" && env == "prod" && dice.below(4) == 0;
        let name = format!("{role}{number}.{team}.{env}.{region}.example.com");
        let labels = [
            ("name", name.as_str()),
            ("group", if holds_cards { "pci" } else { "default" }),
            ("env", env),
            ("team", &team),
            ("role", role),
            ("region", region),
        ];
        Self(labels.map(|(key, value)| (key, value.to_owned())).into())
    }

    pub(crate) fn name(&self) -> &str {
        self.label("name")
    }

    pub(crate) fn has(&self, key: &str, value: &str) -> bool {
        self.label(key) == value
    }

    /// Its labels but for the name, as a table for host.toml.
    pub(super) fn table(&self) -> String {
        let labels = self.0.iter().filter(|(key, _)| **key != "name");
        let lines = labels.map(|(key, value)| format!("{key} = {value:?}\n"));
        format!("\n[labels]\n{}", String::from_iter(lines))
    }

    /// Without the name and the group.
    pub(super) fn own_labels(&self) -> BTreeMap<&str, &str> {
        let labels = self.0.iter().map(|(key, value)| (*key, value.as_str()));
        (labels.filter(|(key, _)| !matches!(*key, "name" | "group"))).collect()
    }

    pub(super) fn label(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }
}

impl Dice {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 += 1;
        scramble(self.0) % limit
    }

    fn pick<'a, T>(&mut self, all: &'a [T]) -> &'a T {
        &all[self.below(all.len() as u64) as usize]
    }
}

fn team(number: u64) -> String {
    format!("t{number:03}")
}
