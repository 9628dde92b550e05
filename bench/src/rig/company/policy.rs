//! The company's access policy, and the answers that the product must give under it.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use serde_json::json;

use super::rule::Rule;
use super::{Company, Dice, Example, Machine, User, team};
use crate::Result;
use crate::rig::process::output;
use crate::rig::{Ca, now};

const RULES_A_TEAM: u64 = 5;
/// One user in the file's own group, and one who is denied everything, for each this many teams.
const TEAMS_A_NAMED_USER: u64 = 10;
const FILE_GROUP: &str = "security";
const DAY: u64 = 86_400;

/// By user and account: whether sudo comes with it.
pub(crate) type Rights<'a> = BTreeMap<(&'a str, &'a str), bool>;

pub(crate) struct Policy {
    security: Vec<String>,
    /// With the denials.
    rules: Vec<Rule>,
    text: String,
}

impl Company {
    /// The policy, and the same after a change that concerns most users.
    pub(crate) fn policies(&self) -> Result<[Policy; 2]> {
        let today = now()? / DAY * DAY;
        Ok([false, true].map(|is_changed| Policy::new(self, is_changed, today)))
    }
}

impl Policy {
    fn new(company: &Company, is_changed: bool, today: u64) -> Self {
        let (teams, dice) = (company.teams, &mut Dice(1 << 41));
        let mut rules = company_rules(is_changed);
        rules.extend((0..teams).flat_map(|number| team_rules(number, is_changed)));
        for number in rules.len() as u64..teams * RULES_A_TEAM {
            let (user, host) = (dice.pick(&company.users), dice.pick(&company.hosts));
            let mut rule = Rule::for_user(format!("exception-{number}"), &user.name);
            rule.until = Some(today + (2 + dice.below(30)) * DAY);
            rules.push(rule.on("name", host.name()).giving("$uid"));
        }
        rules.extend([
            Rule::for_group("no-interns-in-prod", "interns").on("env", "prod"),
            Rule::for_group("no-contractors-near-cards", "contractors").on("group", "pci"),
        ]);
        let mut security = Vec::new();
        for number in 0..teams / TEAMS_A_NAMED_USER {
            security.push(dice.pick(&company.users).name.clone());
            let absent = &dice.pick(&company.users).name;
            rules.push(Rule::for_user(format!("on-leave-{number}"), absent));
        }
        let mut text = format!(
            "version = 1\n\n[groups]\n{FILE_GROUP} = {}\n",
            json!(security)
        );
        text.extend(rules.iter().map(Rule::text));
        let mut policy = Self {
            security,
            rules,
            text,
        };
        // A member of each team, on one of its hosts.
        let hosts = company.hosts.iter().skip(teams as usize);
        for (user, host) in company.users.iter().zip(hosts).take(teams as usize) {
            policy.text += &policy.test(user, host);
        }
        policy
    }

    /// `policy apply` with this file.
    pub(crate) fn apply_command(&self, ca: &Ca, flags: &[&str]) -> Result<Command> {
        fs::write(ca.path("policy.toml"), &self.text)?;
        let mut command = ca.command("sshca-cli")?;
        command.args(["policy", "apply", "policy.toml"]).args(flags);
        Ok(command)
    }

    pub(crate) fn apply(&self, ca: &Ca) -> Result<()> {
        output(&mut self.apply_command(ca, &[])?).map(drop)
    }

    /// What `users` may do on one host.
    pub(crate) fn rights_on<'a>(&self, host: &Machine, users: &'a [User]) -> Rights<'a> {
        let rules = Vec::from_iter(self.rules.iter().filter(|rule| rule.selects(host)));
        let of_user = |user| {
            let theirs = rules.iter().copied();
            rights(user, theirs.filter(|rule| self.concerns(rule, user)))
        };
        users.iter().flat_map(of_user).collect()
    }

    /// What one user may do on each of `hosts`.
    pub(crate) fn rights_of<'a>(
        &self,
        user: &'a User,
        hosts: impl IntoIterator<Item = &'a Machine>,
    ) -> impl Iterator<Item = Rights<'a>> {
        let rules = Vec::from_iter(self.rules.iter().filter(|rule| self.concerns(rule, user)));
        let on_host = move |host| rights(user, rules.iter().copied().filter(|it| it.selects(host)));
        hosts.into_iter().map(on_host)
    }

    /// The place of the last user who has the example's account only by being in its group.
    pub(crate) fn member_for(&self, example: &Example, users: &[User]) -> Result<usize> {
        let may_log_in = |user: &User| {
            let mut rights = self.rights_of(user, [&example.host]).flatten();
            rights.any(|((_, account), _)| account == example.account)
        };
        let depends_on_group = |user: &User| {
            let mut outside = user.clone();
            outside.toggle(&example.group);
            user.is_in(&example.group) && may_log_in(user) && !may_log_in(&outside)
        };
        let found = users.iter().rposition(depends_on_group);
        Ok(found.ok_or("nobody depends on the group")?)
    }

    fn concerns(&self, rule: &Rule, user: &User) -> bool {
        rule.names(&user.name, |group| match group {
            FILE_GROUP => self.security.contains(&user.name),
            group => user.is_in(group),
        })
    }

    fn test(&self, user: &User, host: &Machine) -> String {
        let mut rights = self.rights_of(user, [host]).flatten();
        let may_deploy = rights.any(|((_, account), _)| account == "deploy");
        format!(
            "\n[[test]]\nuser = {:?}\nhost = {:?}\naccount = \"deploy\"\nexpect = {:?}\n",
            user.name,
            host.name(),
            if may_deploy { "allow" } else { "deny" }
        )
    }
}

/// From the rules and denials that concern both the user and the host.
fn rights<'a, 'r>(user: &'a User, rules: impl Iterator<Item = &'r Rule>) -> Rights<'a> {
    let (name, mut rights) = (user.name.as_str(), Rights::new());
    for rule in rules {
        if rule.is_denial() {
            return Rights::new();
        }
        for &account in &rule.accounts {
            let account = if account == "$uid" { name } else { account };
            *rights.entry((name, account)).or_default() |= rule.sudo;
        }
    }
    rights
}

fn company_rules(is_changed: bool) -> Vec<Rule> {
    let (logs_on, tunnel_for) = match is_changed {
        false => ("dev", "staff"),
        true => ("dev staging", "engineering"),
    };
    let rule = Rule::for_group;
    vec![
        rule("sre", "sre").giving("$uid deploy").with_sudo(true),
        (rule("dba", "dba").on("name", "db*").giving("postgres")).with_sudo(true),
        rule("audit", FILE_GROUP).giving("audit"),
        rule("logs", "engineering")
            .on("env", logs_on)
            .giving("logs"),
        rule("bastion", "staff")
            .on("role", "bastion")
            .giving("$uid"),
        (rule("tunnel", tunnel_for).on("role", "bastion")).giving("tunnel"),
    ]
}

fn team_rules(number: u64, is_changed: bool) -> [Rule; 4] {
    let team = team(number);
    let rule = |name, group| Rule::for_group(format!("{team}-{name}"), format!("{group}-{team}"));
    let own = |name, group, env| rule(name, group).on("team", &team).on("env", env);
    let keeps_sudo = !is_changed || number.is_multiple_of(2);
    [
        (own("dev", "team", "dev staging").giving("$uid deploy")).with_sudo(keeps_sudo),
        (own("prod", "team", "prod").on("role", "web api worker")).giving("$uid"),
        (own("oncall", "oncall", "prod").giving("$uid deploy")).with_sudo(true),
        (rule("db", "team").on("name", &format!("db*.{team}.*"))).giving("readonly"),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_company_has_the_size_that_the_targets_name() {
        let company = Company::of(200);
        let policy = Policy::new(&company, false, 0);
        let count = |header| policy.text.matches(header).count();
        assert_eq!([company.users.len(), company.hosts.len()], [10_000, 50_000]);
        assert_eq!(
            ["[[rule]]", "[[deny]]", "[[test]]"].map(count),
            [1000, 22, 200]
        );
        assert!(count("\"allow\"") > 50 && count("\"deny\"") > 50);
    }
}
