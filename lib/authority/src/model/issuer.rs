//! The name and the state of an issuer.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{names::refuse_if, refusal::Refusal};

/// The reference that stands for the default issuer, in any case.
pub(crate) const DEFAULT_ISSUER: &str = "default";

const MAX_BYTES: usize = 128;

/// A name for an issuer, which cannot be taken for another kind of reference or for an option.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IssuerName(String);

impl IssuerName {
    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for IssuerName {
    type Err = Refusal;

    fn from_str(name: &str) -> Result<Self, Refusal> {
        let refuse = |broken, problem| refuse_if(broken, "issuer name", name, problem);
        let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
        refuse(name.len() > MAX_BYTES, "is longer than 128 bytes")?;
        refuse(
            !(name.starts_with(is_word)
                && name.ends_with(is_word)
                && name.chars().all(|c| is_word(c) || c == '-' || c == '.')),
            "must be letters, digits and _, with - and . allowed inside",
        )?;
        refuse(
            name.eq_ignore_ascii_case(DEFAULT_ISSUER),
            "is reserved for whichever issuer is the default",
        )?;
        refuse(name.parse::<uuid::Uuid>().is_ok(), "looks like an id")?;
        Ok(Self(name.to_owned()))
    }
}

/// Where an issuer is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum IssuerState {
    /// It is trusted and may sign.
    Active,
    /// It signs no more, and is trusted while its certificates last.
    Retired,
    /// Its key is banned for ever.
    Revoked,
    /// Only its public key is left, for the records and revocations that name it.
    Deleted,
}

impl IssuerState {
    /// The state as one lower-case word.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Retired => "retired",
            Self::Revoked => "revoked",
            Self::Deleted => "deleted",
        }
    }
}
