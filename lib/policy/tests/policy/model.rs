//! Random policies, and what docs/reference/policy-file.md says that they mean. This shares no
//! code with the crate.

use std::collections::BTreeMap;

use proptest::{
    collection::{btree_map, vec},
    option,
    prelude::*,
    sample::{select, subsequence},
};
use sshca_formats::time::format_time;
use sshca_policy::{FOREVER, Labels, Person};

use crate::NOW;

pub(crate) const USERS: &[&str] = &["ann", "Ann", "bob", "root", "ann:app", "é\"#"];
pub(crate) const ACCOUNTS: &[&str] = &["ann", "Ann", "bob", "root", "app", "App"];
/// Everything ends at one of these, or never.
pub(crate) const TIMES: [u64; 4] = [NOW, NOW + 1, NOW + 2, NOW + 3];
const GROUPS: &[&str] = &["dev", "Dev", "ops"];
const NAMES: &[&str] = &["web1", "web12", "db1.lan", "web1.lan"];
const NAME_PATTERNS: &[&str] = &["*", "web1", "web?", "web*", "*.lan", "*eb1*", "d*1.lan"];
const ENVS: &[&str] = &["prod", "Prod", "test"];
const ENV_PATTERNS: &[&str] = &["prod", "Prod", "test", "*ROD", "?rod", "*"];

type Name = &'static str;

#[derive(Clone, Debug)]
pub(crate) struct Model {
    groups: BTreeMap<Name, Vec<Name>>,
    rules: Vec<Entry>,
    denials: Vec<Entry>,
}

/// A rule or a denial.
#[derive(Clone, Debug)]
struct Entry {
    users: Vec<Name>,
    groups: Vec<Name>,
    hosts: BTreeMap<Name, Vec<Name>>,
    accounts: Vec<Name>,
    until: Option<u64>,
    sudo: bool,
    has_approvers: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Question<'a> {
    pub(crate) outside: &'a [Person],
    pub(crate) user: &'a str,
    pub(crate) account: &'a str,
    pub(crate) host: &'a Labels,
    pub(crate) sudo: bool,
    pub(crate) now: u64,
}

impl Model {
    pub(crate) fn allows(&self, question: Question<'_>) -> bool {
        self.allows_until(question).is_some()
    }

    /// When the longest of the rules that allow it ends.
    pub(crate) fn allows_until(&self, question: Question<'_>) -> Option<u64> {
        let Question {
            user,
            account,
            host,
            now,
            ..
        } = question;
        let memberships = self.memberships(question.outside);
        let same = |one: &str, other: &str| one.eq_ignore_ascii_case(other);

        let forbids = |it: &Entry| {
            let is_in =
                |group| (memberships.iter()).any(|(u, g, _)| same(u, user) && same(g, group));
            let fits =
                |pattern: &str, value: &str| glob(&pattern.to_lowercase(), &value.to_lowercase());
            let names = |name| same(if name == "$uid" { user } else { name }, account);
            (it.users.iter().any(|it| *it == "*" || same(it, user))
                || it.groups.iter().any(|it| is_in(it)))
                && it.hosts.iter().all(|(key, all)| {
                    host.get(key)
                        .is_none_or(|value| all.iter().any(|it| fits(it, value)))
                })
                && (it.accounts.is_empty() || it.accounts.iter().any(|it| names(*it)))
                && it.until.is_none_or(|end| now < end)
        };
        let gives_until = |it: &Entry| {
            let theirs =
                (memberships.iter()).filter(|(u, g, _)| *u == user && it.groups.contains(g));
            let is_named = it.users.contains(&"*") || it.users.contains(&user);
            let member_until = theirs
                .map(|(.., end)| *end)
                .chain(is_named.then_some(FOREVER))
                .max()?;
            let is_own = it.accounts.contains(&"$uid") && account == user && account != "root";
            let end = member_until.min(it.until.unwrap_or(FOREVER));
            let gives = (is_own || it.accounts.contains(&account))
                && it.hosts.iter().all(|(key, all)| {
                    host.get(key)
                        .is_some_and(|value| all.iter().any(|it| glob(it, value)))
                })
                && (it.sudo || !question.sudo)
                && !it.has_approvers
                && now < end;
            gives.then_some(end)
        };
        let end = self.rules.iter().filter_map(gives_until).max();
        end.filter(|_| !self.denials.iter().any(forbids))
    }

    pub(crate) fn with_first_rule_on_request(&self) -> Self {
        let mut model = self.clone();
        (model.rules.iter_mut().take(1)).for_each(|it| it.has_approvers = true);
        model
    }

    /// As if everybody had an approved request under it, with no end.
    pub(crate) fn with_first_rule_approved(&self) -> Self {
        let mut model = self.clone();
        (model.rules.iter_mut().take(1)).for_each(|it| it.has_approvers = false);
        model
    }

    /// The same, with no other rule and no denial.
    pub(crate) fn first_rule_alone(&self) -> Self {
        let mut model = self.with_first_rule_approved();
        model.rules.truncate(1);
        model.denials.clear();
        model
    }

    /// Whether the CA has heard of the user, or the file names them to some effect.
    pub(crate) fn knows(&self, outside: &[Person], user: &str) -> bool {
        let lists = |entry: &Entry| {
            let defined = self.groups.iter().filter(|(_, all)| all.contains(&user));
            let is_named =
                |group: &str| entry.groups.iter().any(|it| it.eq_ignore_ascii_case(group));
            entry.users.contains(&user) || defined.into_iter().any(|(it, _)| is_named(it))
        };
        outside.iter().any(|it| it.user == user)
            || self.rules.iter().chain(&self.denials).any(lists)
    }

    pub(crate) fn to_toml(&self) -> String {
        let mut lines = Vec::from_iter(
            (self.groups.iter()).map(|(group, all)| format!("groups.{group} = {all:?}")),
        );
        for (header, entries) in [("rule", &self.rules), ("deny", &self.denials)] {
            for (place, it) in entries.iter().enumerate() {
                lines.push(format!("[[{header}]]\nname = '{header}{place}'"));
                lines.push(format!("users = {:?}\ngroups = {:?}", it.users, it.groups));
                lines.extend(
                    it.hosts
                        .iter()
                        .map(|(key, all)| format!("hosts.{key} = {all:?}")),
                );
                lines.extend(it.hosts.is_empty().then(|| "hosts = '*'".into()));
                lines.extend(
                    (!it.accounts.is_empty()).then(|| format!("accounts = {:?}", it.accounts)),
                );
                lines.extend(it.until.map(|end| format!("until = {}", format_time(end))));
                if header == "rule" {
                    lines.push(format!("sudo = {}", it.sudo));
                    lines.extend(it.has_approvers.then(|| "approvers = 'ops'".into()));
                }
            }
        }
        lines.join("\n")
    }

    /// User, group and end.
    fn memberships<'a>(&self, outside: &'a [Person]) -> Vec<(&'a str, &'a str, u64)> {
        let mut all = Vec::new();
        for (group, members) in &self.groups {
            all.extend(members.iter().map(|user| (*user, *group, FOREVER)));
        }
        for person in outside {
            let groups =
                (person.groups.iter()).filter(|(it, _)| !self.groups.contains_key(it.as_str()));
            all.extend(groups.map(|(group, end)| (&*person.user, &**group, *end)));
        }
        all
    }
}

fn glob(pattern: &str, value: &str) -> bool {
    match pattern.split_at_checked(1) {
        None => value.is_empty(),
        Some(("*", rest)) => (0..=value.len()).any(|skip| glob(rest, &value[skip..])),
        Some((first, rest)) => {
            !value.is_empty()
                && (first == "?" || value.starts_with(first))
                && glob(rest, &value[1..])
        }
    }
}

pub(crate) fn any_model() -> impl Strategy<Value = Model> {
    let groups = btree_map(select(GROUPS), subsequence(USERS, 0..3), 0..2);
    (groups, vec(any_entry(1), 0..9), vec(any_entry(0), 0..4)).prop_map(
        |(groups, rules, denials)| Model {
            groups,
            rules,
            denials,
        },
    )
}

pub(crate) fn any_people() -> impl Strategy<Value = Vec<Person>> {
    let end = prop_oneof![Just(FOREVER), select(&TIMES[..])];
    let groups = btree_map(select(GROUPS).prop_map(String::from), end, 0..3);
    btree_map(select(USERS), groups, 0..6).prop_map(|people| {
        let person = |(user, groups)| {
            let mut person = Person::new(user);
            person.groups = groups;
            person
        };
        people.into_iter().map(person).collect()
    })
}

pub(crate) fn any_hosts() -> impl Strategy<Value = Vec<Labels>> {
    btree_map(select(NAMES), option::weighted(0.8, select(ENVS)), 1..4).prop_map(|hosts| {
        let host = |(name, env): (Name, Option<Name>)| {
            let env = env.map(|it| format!("env={it}"));
            Labels::parse(env.into_iter().chain([format!("name={name}")])).unwrap()
        };
        hosts.into_iter().map(host).collect()
    })
}

fn any_entry(least_accounts: usize) -> impl Strategy<Value = Entry> {
    let users = prop_oneof![3 => Just(vec![]), 3 => subsequence(USERS, 1..3), 1 => Just(vec!["*"])];
    let who = (users, subsequence(GROUPS, 0..3)).prop_filter("for somebody", |(users, groups)| {
        users.len() + groups.len() > 0
    });
    let patterns = |all| option::weighted(0.4, subsequence(all, 1..3));
    let hosts = (patterns(NAME_PATTERNS), patterns(ENV_PATTERNS)).prop_map(|(name, env)| {
        let pairs = [name.map(|it| ("name", it)), env.map(|it| ("env", it))];
        pairs.into_iter().flatten().collect()
    });
    // Entries with the same accounts are merged, so those must be common.
    let accounts = prop_oneof![
        Just(vec!["app"]),
        subsequence(
            &["$uid", "app", "App", "root", "ann"][..],
            least_accounts..3
        ),
    ];
    let flags = (any::<bool>(), prop::bool::weighted(0.1));
    (who, hosts, accounts, option::of(select(&TIMES[..])), flags).prop_map(
        |((users, groups), hosts, accounts, until, (sudo, has_approvers))| Entry {
            users,
            groups,
            hosts,
            accounts,
            until,
            sudo,
            has_approvers,
        },
    )
}
