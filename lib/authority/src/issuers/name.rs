use std::str::FromStr;

use crate::{Refusal, names::refuse_if};

/// The reference that stands for the default issuer, in any case.
pub(super) const DEFAULT: &str = "default";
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
            name.eq_ignore_ascii_case(DEFAULT),
            "is reserved for whichever issuer is the default",
        )?;
        refuse(name.parse::<uuid::Uuid>().is_ok(), "looks like an id")?;
        Ok(Self(name.to_owned()))
    }
}
