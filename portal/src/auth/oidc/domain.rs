//! The domain of email addresses, as people write it in the settings.

use serde::Deserialize;

/// Without the `@` that people often put before it.
#[derive(Clone, Deserialize)]
#[serde(from = "String")]
pub(super) struct Domain(String);

impl Domain {
    pub(super) fn as_str(&self) -> &str {
        &self.0
    }

    pub(super) fn is(&self, domain: &str) -> bool {
        self.0.eq_ignore_ascii_case(domain)
    }

    /// What comes before the `@`, if the address is in exactly this domain.
    pub(super) fn local_part<'a>(&self, address: &'a str) -> Option<&'a str> {
        let (local, domain) = address.split_once('@')?;
        self.is(domain).then_some(local)
    }

    /// False for patterns, URLs and lists, which match nothing.
    pub(super) fn is_plausible(&self) -> bool {
        let is_plain = |c: char| c.is_alphanumeric() || "-_".contains(c);
        (self.0.split('.')).all(|label| !label.is_empty() && label.chars().all(is_plain))
    }
}

impl From<String> for Domain {
    fn from(text: String) -> Self {
        let text = text.trim();
        Self(text.strip_prefix('@').unwrap_or(text).to_owned())
    }
}
