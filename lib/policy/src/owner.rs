//! Owner principals, by which sshd tells whose certificate it sees.
//!
//! `PREFIX:USER` opens whatever the policy gives the user. `PREFIX:USER:ACCOUNT` opens that one
//! account, and only where the policy gives it to the user.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::DocumentError;

const START: &str = "sshca-";
const RANDOM_BYTES: usize = 8;
const LENGTH: usize = START.len() + 2 * RANDOM_BYTES;

/// What a CA's owner principals begin with, such as `sshca-3f09c1d2e47a5b68`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Prefix(String);

/// Whose a certificate is, as its owner principals say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Owner {
    user: String,
    /// `None` for the full owner principal.
    accounts: Option<Vec<String>>,
}

impl Prefix {
    /// It is drawn at random, so that no earlier certificate has it.
    pub fn new(random: [u8; RANDOM_BYTES]) -> Self {
        Self(format!(
            "{START}{}",
            base16ct::lower::encode_string(&random)
        ))
    }

    /// Whether `principal` looks like an owner principal of any CA. Nobody may ask for such a name.
    pub fn is_reserved(principal: &str) -> bool {
        let start = principal.get(..LENGTH);
        start.is_some_and(|start| is_prefix(&start.to_ascii_lowercase()))
    }

    /// The principal that opens whatever the policy gives `user`.
    pub fn full(&self, user: &str) -> String {
        format!("{}:{}", self.0, escape(user))
    }

    /// The principal that opens only `account`, where the policy gives it to `user`.
    pub fn narrow(&self, user: &str, account: &str) -> String {
        format!("{}:{}:{}", self.0, escape(user), escape(account))
    }

    /// The owner that a certificate's principals name. It is `None` if they name nobody, or
    /// several people, or if one is malformed. Believe it only of a trusted issuer.
    pub fn owner_in(&self, principals: &[String]) -> Option<Owner> {
        let (mut user, mut accounts) = (None, Some(Vec::new()));
        for principal in principals {
            let Some(rest) = principal.strip_prefix(&self.0) else {
                continue;
            };
            let rest = rest.strip_prefix(':')?;
            let (name, account) = match rest.split_once(':') {
                Some((name, account)) => (unescape(name)?, Some(unescape(account)?)),
                None => (unescape(rest)?, None),
            };
            if *user.get_or_insert_with(|| name.clone()) != name {
                return None;
            }
            match (account, &mut accounts) {
                (Some(account), Some(accounts)) => accounts.push(account),
                _ => accounts = None,
            }
        }
        Some(Owner {
            user: user?,
            accounts,
        })
    }
}

impl Owner {
    /// The user's name.
    pub fn user(&self) -> &str {
        &self.user
    }

    /// Whether the certificate opens whatever the policy gives the user.
    pub fn is_full(&self) -> bool {
        self.accounts.is_none()
    }

    /// Whether the certificate is good for `account`, if the policy gives that to the user.
    pub fn may_open(&self, account: &str) -> bool {
        let accounts = self.accounts.as_ref();
        accounts.is_none_or(|accounts| accounts.iter().any(|it| it == account))
    }
}

impl TryFrom<String> for Prefix {
    type Error = DocumentError;

    fn try_from(text: String) -> Result<Self, DocumentError> {
        match is_prefix(&text) {
            true => Ok(Self(text)),
            false => Err(DocumentError::Malformed("its prefix is not one".into())),
        }
    }
}

impl FromStr for Prefix {
    type Err = DocumentError;

    fn from_str(text: &str) -> Result<Self, DocumentError> {
        text.to_owned().try_into()
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn is_prefix(text: &str) -> bool {
    let is_digit = |byte: u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    let digits = text.strip_prefix(START).filter(|_| text.len() == LENGTH);
    digits.is_some_and(|digits| digits.bytes().all(is_digit))
}

/// A name may hold a colon, and sshd would take `#`, a comma or a space for something else.
fn escape(name: &str) -> String {
    let mut escaped = String::with_capacity(name.len());
    for byte in name.bytes() {
        match byte.is_ascii_alphanumeric() || b"._-@+".contains(&byte) {
            true => escaped.push(byte.into()),
            false => escaped.push_str(&format!("%{byte:02X}")),
        }
    }
    escaped
}

/// Only the one spelling that [`escape`] gives counts, since sshd compares the text.
fn unescape(text: &str) -> Option<String> {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend_from_slice(rest.as_bytes());
    }
    let name = String::from_utf8(bytes).ok()?;
    (!name.is_empty() && escape(&name) == text).then_some(name)
}
