//! One rule or denial: its text, and what it means. The product's own code has no part in either.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;

use super::Machine;

#[derive(Default)]
pub(super) struct Rule {
    pub(super) name: String,
    pub(super) users: Vec<String>,
    pub(super) groups: Vec<String>,
    /// For each label, the patterns of which one must match.
    pub(super) hosts: Vec<(&'static str, Vec<String>)>,
    /// A denial has none, and covers all.
    pub(super) accounts: Vec<&'static str>,
    pub(super) sudo: bool,
    /// Always after the end of the run.
    pub(super) until: Option<u64>,
}

impl Rule {
    pub(super) fn for_group(name: impl Into<String>, group: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            groups: vec![group.into()],
            ..Self::default()
        }
    }

    pub(super) fn for_user(name: String, user: &str) -> Self {
        Self {
            name,
            users: vec![user.to_owned()],
            ..Self::default()
        }
    }

    /// `patterns` are separated by spaces, as are the `accounts` below.
    pub(super) fn on(mut self, label: &'static str, patterns: &str) -> Self {
        let patterns = patterns.split(' ').map(str::to_owned);
        self.hosts.push((label, patterns.collect()));
        self
    }

    pub(super) fn giving(mut self, accounts: &'static str) -> Self {
        self.accounts.extend(accounts.split(' '));
        self
    }

    pub(super) fn with_sudo(self, sudo: bool) -> Self {
        Self { sudo, ..self }
    }

    pub(super) fn is_denial(&self) -> bool {
        self.accounts.is_empty()
    }

    pub(super) fn names(&self, user: &str, is_in: impl Fn(&str) -> bool) -> bool {
        self.users.iter().any(|it| it == user) || self.groups.iter().any(|it| is_in(it))
    }

    pub(super) fn selects(&self, host: &Machine) -> bool {
        let fits = |(label, patterns): &(&str, Vec<String>)| {
            patterns.iter().any(|it| matches(it, host.label(label)))
        };
        self.hosts.iter().all(fits)
    }

    /// A JSON string, or a list of them, is TOML as well.
    pub(super) fn text(&self) -> String {
        let labels = self.hosts.iter();
        let labels = labels.map(|(label, patterns)| format!("{label} = {}", json!(patterns)));
        let hosts = match self.hosts.is_empty() {
            true => json!("*").to_string(),
            false => format!("{{ {} }}", Vec::from_iter(labels).join(", ")),
        };
        let header = if self.is_denial() { "deny" } else { "rule" };
        let mut text = format!("\n[[{header}]]\nname = {:?}\nhosts = {hosts}\n", self.name);
        for (key, list) in [
            ("users", json!(self.users)),
            ("groups", json!(self.groups)),
            ("accounts", json!(self.accounts)),
        ] {
            if list != json!([]) {
                text += &format!("{key} = {list}\n");
            }
        }
        if self.sudo {
            text += "sudo = true\n";
        }
        if let Some(until) = self.until {
            let until = humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(until));
            text += &format!("until = {until}\n");
        }
        text
    }
}

fn matches(pattern: &str, value: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else {
        return pattern == value;
    };
    let tail = value.strip_prefix(start);
    tail.is_some_and(|tail| (0..=tail.len()).any(|skipped| matches(rest, &tail[skipped..])))
}
