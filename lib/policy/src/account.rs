//! Which names can be accounts, and which of them `$uid` never opens.

/// In a list of accounts: the account that has the person's own name.
pub const OWN_ACCOUNT: &str = "$uid";

/// Leaves room for the name of a temporary file beside the account's principals file.
const MAX_BYTES: usize = 200;

/// What distributions put on every host. Each host adds the system accounts that it has.
const SYSTEM_ACCOUNTS: [&str; 23] = [
    "_apt", "adm", "backup", "bin", "daemon", "ftp", "games", "halt", "irc", "list", "lp", "mail",
    "man", "news", "nobody", "operator", "proxy", "root", "shutdown", "sshd", "sync", "sys",
    "www-data",
];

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
