//! `[openbao]` in `portal.toml`.

use std::time::Duration;

use serde::Deserialize;
use sshca_formats::{
    text::quoted,
    time::{DAY, HOUR, parse_duration},
};

const MAX_NAME_BYTES: usize = 128;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct OpenBaoConfig {
    pub(super) mounts: Vec<Mount>,
    /// For a role that is written without `ttl`.
    pub(super) default_ttl: Lifetime,
    /// For a role that is written without `max_ttl`.
    pub(super) max_ttl: Lifetime,
}

/// A name under `/v1/`. As an extension of a request, the one that it came by.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Mount(pub(super) String);

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Lifetime(pub(super) Duration);

impl OpenBaoConfig {
    pub(super) fn mount(&self, name: &str) -> Option<&Mount> {
        self.mounts.iter().find(|mount| mount.0 == name)
    }
}

impl Default for OpenBaoConfig {
    fn default() -> Self {
        Self {
            mounts: vec![Mount("ssh".to_owned())],
            default_ttl: Lifetime(Duration::from_secs(HOUR)),
            max_ttl: Lifetime(Duration::from_secs(DAY)),
        }
    }
}

impl TryFrom<String> for Mount {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        if !(1..=MAX_NAME_BYTES).contains(&name.len()) || !name.chars().all(is_plain) {
            let name = quoted(&name);
            return Err(format!(
                "the mount {name} is not 1 to {MAX_NAME_BYTES} letters, digits, _ and -"
            ));
        }
        if ["sys", "auth"].contains(&name.as_str()) {
            return Err(format!("the mount name {name} is reserved; choose another"));
        }
        Ok(Self(name))
    }
}

impl TryFrom<String> for Lifetime {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let lifetime = parse_duration(&text).map(Self);
        lifetime.map_err(|error| error.to_string())
    }
}
