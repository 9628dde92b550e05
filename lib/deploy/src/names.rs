//! Names that can never become an ssh option or shell text.

use std::fmt;
use std::net::Ipv6Addr;
use std::str::FromStr;

const MAX_ACCOUNT: usize = 64;
const MAX_HOST: usize = 253;

/// An account's name: letters, digits, `.`, `_` and `-`, not starting with `.` or `-`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Account(String);

/// `[user@]host[:port]`. An IPv6 address takes brackets when a port follows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Server {
    user: Option<Account>,
    host: String,
    port: Option<u16>,
}

/// A name that was refused, shortened for display.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum NameError {
    /// Not an [`Account`].
    #[error(
        "{0:?} is not an account name: use up to {MAX_ACCOUNT} letters, digits, '.', '_' and '-', \
         not starting with '.' or '-'"
    )]
    Account(String),
    /// Not a [`Server`].
    #[error("{0:?} is not a server: write [user@]host[:port], with a host name or an IP address")]
    Server(String),
}

impl Account {
    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Account {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        // su and id would take a number for a user id.
        if is_plain(text, MAX_ACCOUNT) && !text.bytes().all(|byte| byte.is_ascii_digit()) {
            Ok(Self(text.to_owned()))
        } else {
            Err(NameError::Account(shortened(text)))
        }
    }
}

impl fmt::Display for Account {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl Server {
    /// The account before `@`, if one was written.
    pub fn user(&self) -> Option<&Account> {
        self.user.as_ref()
    }

    /// The name in lower case, or the address without brackets.
    pub fn host(&self) -> &str {
        &self.host
    }

    /// The port, if one was written.
    pub fn port(&self) -> Option<u16> {
        self.port
    }

    /// `host[:port]`, without the user.
    pub fn address(&self) -> String {
        match self.port {
            None => self.host.clone(),
            Some(port) if self.host.contains(':') => format!("[{}]:{port}", self.host),
            Some(port) => format!("{}:{port}", self.host),
        }
    }

    /// The last of ssh's arguments before a command: they lead to `account` on this server.
    pub fn ssh_arguments(&self, account: &Account) -> Vec<String> {
        let mut arguments = Vec::new();
        if let Some(port) = self.port {
            arguments.extend(["-p".to_owned(), port.to_string()]);
        }
        arguments.extend(["-l", account.as_str(), "--", &self.host].map(str::to_owned));
        arguments
    }
}

impl FromStr for Server {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        let (user, address) = match text.split_once('@') {
            Some((user, address)) => (Some(user.parse()?), address),
            None => (None, text),
        };
        let (host, port) = split(address).ok_or_else(|| NameError::Server(shortened(text)))?;
        Ok(Self { user, host, port })
    }
}

impl fmt::Display for Server {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(user) = &self.user {
            write!(out, "{user}@")?;
        }
        out.write_str(&self.address())
    }
}

fn split(address: &str) -> Option<(String, Option<u16>)> {
    if let Some(host) = host(address) {
        return Some((host, None));
    }
    let (name, port) = address.rsplit_once(':')?;
    let is_ambiguous = name.contains(':') && !name.starts_with('[');
    if is_ambiguous || !port.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let port = port.parse().ok().filter(|port| *port != 0)?;
    Some((host(name)?, Some(port)))
}

fn host(text: &str) -> Option<String> {
    let bare = text
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    match bare.unwrap_or(text).parse::<Ipv6Addr>() {
        Ok(address) => Some(address.to_string()),
        Err(_) => is_plain(text, MAX_HOST).then(|| text.to_ascii_lowercase()),
    }
}

fn is_plain(text: &str, limit: usize) -> bool {
    (1..=limit).contains(&text.len())
        && !text.starts_with(['-', '.'])
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

fn shortened(text: &str) -> String {
    text.chars().take(80).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn servers_are_read_in_every_form() {
        for (text, shown) in [
            ("Web1.example.com", "web1.example.com"),
            ("alice@web1:2222", "alice@web1:2222"),
            ("192.0.2.1:22", "192.0.2.1:22"),
            ("[::1]", "::1"),
            ("::1:22", "::1:22"),
            ("root@[2001:DB8::1]:22", "root@[2001:db8::1]:22"),
        ] {
            assert_eq!(text.parse::<Server>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn options_and_shell_text_are_not_names() {
        let long = "a".repeat(254);
        for text in [
            "", "-v", "-oPort=1", "a b", "a;b", "$(a)", "`a`", "a'b", "a\nb", "%h", "a/b", "..",
            "a:0", "a:+1", "a:65536", "a:", "[a]", "é", &long,
        ] {
            assert!(
                matches!(text.parse::<Server>(), Err(NameError::Server(_))),
                "{text}"
            );
            assert!(
                matches!(text.parse::<Account>(), Err(NameError::Account(_))),
                "{text}"
            );
            assert!(format!("{text}@web1").parse::<Server>().is_err(), "{text}");
            assert!(format!("alice@{text}").parse::<Server>().is_err(), "{text}");
        }
    }
}
