//! Which names can be accounts, and which of them `$uid` never opens.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

/// In a list of accounts: the account that has the person's own name.
pub const OWN_ACCOUNT: &str = "$uid";

/// Leaves room for the name of a temporary file beside the account's principals file.
const MAX_BYTES: usize = 200;

/// What distributions put on every host. Each host adds the system accounts that it has.
const SYSTEM_ACCOUNTS: [&str; 25] = [
    "_apt", "adm", "backup", "bin", "daemon", "ftp", "games", "halt", "irc", "list", "lp", "mail",
    "man", "news", "nobody", "operator", "proxy", "root", "shutdown", "sshd", "sync", "sys",
    "toor", "uucp", "www-data",
];

/// The accounts of a rule or a denial, perhaps with `$uid` among them.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Accounts(pub(crate) BTreeSet<String>);

/// How a rule names an account.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Naming {
    Literally,
    AsOwn,
}

impl Accounts {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// For a rule.
    pub(crate) fn naming(&self, account: &str, user: &str) -> Option<Naming> {
        let naming = match self.0.contains(account) {
            true => Some(Naming::Literally),
            false => (account == user && self.0.contains(OWN_ACCOUNT)).then_some(Naming::AsOwn),
        };
        naming.filter(|_| is_account_name(account))
    }

    /// For a rule: those that it gives `user`, as far as that is known away from a host.
    pub(crate) fn given_to<'a>(&'a self, user: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter_map(move |it| match it.as_str() {
            OWN_ACCOUNT if !is_account_name(user) || is_system_account_everywhere(user) => None,
            OWN_ACCOUNT => Some(user),
            account => Some(account),
        })
    }

    /// For a denial, where none means all. `user` is `None` for somebody unknown, whose own account
    /// could be any.
    pub(crate) fn deny(&self, account: &str, user: Option<&str>) -> bool {
        let is_it = |name: &String| match name.as_str() {
            OWN_ACCOUNT => user.is_none_or(|user| user.eq_ignore_ascii_case(account)),
            name => name.eq_ignore_ascii_case(account),
        };
        self.is_empty() || self.0.iter().any(is_it)
    }
}

/// Whether the policy can give an account of this name. Such a name is safe as a file's name.
pub fn is_account_name(name: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || "._-@+\\".contains(c);
    (1..=MAX_BYTES).contains(&name.len())
        && !name.starts_with(['-', '.', '+'])
        && name.chars().all(is_allowed)
}

/// In any case, since some directories take `Root` for `root`.
pub(crate) fn is_system_account_everywhere(name: &str) -> bool {
    SYSTEM_ACCOUNTS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(name))
}
