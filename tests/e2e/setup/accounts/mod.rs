//! `setup --accounts`, judged by sshd, sudo, cron, systemd and the shadow tools' own checkers.

mod clashes;
mod faults;
mod joining;
mod leaving;
mod requests;
mod units;

use sshca_tests::{Host, Outcome};

use super::Bed;

const ACCOUNTS: &str = "--mode certificate --policy enforce --accounts --break-glass-user rescue";
const SUDOERS: &str = "/etc/sudoers.d/sshca-accounts";
/// As distributions ship it. A throwaway host's includes nothing.
const STOCK_SUDOERS: &str = "echo '@includedir /etc/sudoers.d' >>/etc/sudoers";
/// The tools' own verdict on the account files.
const FILES_ARE_WHOLE: &str =
    "pwck -qr; grpck -r; test -z \"$(find /etc -maxdepth 1 -name '[a-z]*.lock')\"";

/// A rule that gives `$uid` on every host.
fn own(name: &str, users: &str, more: &str) -> String {
    let users = Vec::from_iter(users.split_whitespace());
    format!(
        "[[rule]]\nname = '{name}'\nusers = {users:?}\nhosts = '*'\naccounts = ['$uid']\n{more}\n"
    )
}

impl<'a> Bed<'a> {
    fn with_accounts(host: &'a Host, rules: &str) -> Self {
        let bed = Self::new(host);
        bed.sh(STOCK_SUDOERS);
        bed.rules(rules);
        bed.setup(ACCOUNTS).succeeds();
        bed
    }

    /// Applies and publishes, and leaves fetching to the caller.
    #[track_caller]
    fn offer(&self, rules: &str) {
        (self.host).write("/root/policy.toml", format!("version = 1\n{rules}"));
        self.ca.cli("policy apply policy.toml --force").succeeds();
        let publish = format!("publish {} --with-policy", self.ca.source);
        self.ca.cli(&publish).succeeds();
    }

    #[track_caller]
    fn rules(&self, rules: &str) {
        self.offer(rules);
        self.sh("krl-fetcher fetch");
    }

    fn accounts(&self, arguments: &str) -> Outcome {
        self.host.run(&format!("krl-fetcher accounts {arguments}"))
    }

    /// `active`, `disabled` or `unfinished`, and empty for an account that is not managed.
    fn state_of(&self, name: &str) -> String {
        let listing = self.accounts("list --json").json();
        let mut accounts = listing["accounts"].as_array().unwrap().iter();
        let found = accounts.find(|it| it["name"] == name);
        found.map_or("", |it| it["state"].as_str().unwrap()).into()
    }

    /// The account's lines in all four files.
    fn lines_of(&self, name: &str) -> String {
        let script = format!("grep -hw {name} /etc/{{passwd,shadow,group,gshadow}}");
        self.host.run(&script).text()
    }
}
