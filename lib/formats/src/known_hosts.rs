//! The `known_hosts` lines that make an SSH client trust a CA's host certificates.

use std::{fmt, str::FromStr};

use crate::{PublicKey, text::quoted};

const MAX_BYTES: usize = 4096;

/// Host patterns, separated by commas, that are sure to stay one field of a line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HostPatterns(String);

/// Why text is not a list of host patterns.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HostPatternError {
    /// It is empty or has a character that no host name has.
    #[error(
        "{} is not a host pattern; write one like *.example.com, !old.example.com or [*.example.com]:2222",
        quoted(.0)
    )]
    Invalid(String),
    /// ssh needs a pattern that matches, besides those that exclude.
    #[error("patterns that all start with ! match no host; add one such as *")]
    OnlyNegated,
    /// Past the limit.
    #[error("the host patterns are longer than {MAX_BYTES} bytes together")]
    TooLong,
}

/// An `@cert-authority` line for each trusted key, then an `@revoked` line for each revoked one.
///
/// A revoked key is refused for every host, since other lines may trust it more widely.
pub fn lines(hosts: &HostPatterns, trusted: &[PublicKey], revoked: &[PublicKey]) -> Vec<String> {
    let trusted = trusted
        .iter()
        .map(|key| format!("@cert-authority {hosts} {key} sshca"));
    let revoked = revoked.iter().map(|key| format!("@revoked * {key} sshca"));
    trusted.chain(revoked).collect()
}

impl Default for HostPatterns {
    fn default() -> Self {
        Self("*".to_owned())
    }
}

impl FromStr for HostPatterns {
    type Err = HostPatternError;

    fn from_str(list: &str) -> Result<Self, HostPatternError> {
        if list.len() > MAX_BYTES {
            return Err(HostPatternError::TooLong);
        }
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"*?.-_:[]%".contains(&byte);
        for pattern in list.split(',') {
            let name = pattern.strip_prefix('!').unwrap_or(pattern);
            if name.is_empty() || !name.bytes().all(allowed) {
                return Err(HostPatternError::Invalid(pattern.to_owned()));
            }
        }
        if list.split(',').all(|pattern| pattern.starts_with('!')) {
            return Err(HostPatternError::OnlyNegated);
        }
        Ok(Self(list.to_ascii_lowercase()))
    }
}

impl fmt::Display for HostPatterns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
