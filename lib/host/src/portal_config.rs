//! What `host.toml` says about a portal: the kind of source, and the `[portal]` table.

use std::time::Duration;

use serde::{Deserialize, Serialize};

const MAX_NAME_BYTES: usize = 256;

/// Where trust comes from. This says nothing about credentials or central checks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SourceKind {
    /// A signed `ssh/bundle`.
    #[default]
    Bundle,
    /// A LemonLDAP::NG portal's unsigned `ssh/ca` and `ssh/revoked`.
    Llng,
}

/// Present when the host has credentials for the `/pam/*` protocol at its source's URL, whether
/// that is sshca-portal or LemonLDAP::NG. A host without them makes no central checks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields, default)]
#[non_exhaustive]
pub struct PortalConfig {
    pub client_id: String,
    /// `None` leaves the choice to the portal.
    pub server_group: Option<String>,
    /// Whether the module asks `/pam/verify` about tokens that are not signed.
    pub verify_tokens: bool,
    /// Whether the module asks `/pam/authorize` about logins and sudo.
    pub authorize: bool,
    /// Whether the module lets a one-time password open an account over SSH, with no key.
    pub one_time_passwords: bool,
    /// How long a yes may stand in for a portal that cannot be reached.
    #[serde(with = "optional_duration")]
    pub cache_authorization: Option<Duration>,
}

impl SourceKind {
    pub(crate) fn is_bundle(&self) -> bool {
        *self == Self::Bundle
    }
}

impl Default for PortalConfig {
    fn default() -> Self {
        Self {
            client_id: "pam-access".into(),
            server_group: None,
            verify_tokens: true,
            authorize: true,
            one_time_passwords: false,
            cache_authorization: None,
        }
    }
}

impl PortalConfig {
    /// Whether the module asks the portal anything, and so needs `krl-fetcher run`.
    pub fn needs_daemon(&self) -> bool {
        self.authorize || self.verify_tokens || self.one_time_passwords
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        for (key, name) in [
            ("client-id", Some(&self.client_id)),
            ("server-group", self.server_group.as_ref()),
        ] {
            if name.is_some_and(|name| !(1..=MAX_NAME_BYTES).contains(&name.len())) {
                return Err(format!("{key} must be 1 to {MAX_NAME_BYTES} bytes long"));
            }
        }
        Ok(())
    }
}

mod optional_duration {
    use std::time::Duration;

    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
    use sshca_formats::time::parse_duration;

    pub(super) fn serialize<S: Serializer>(
        duration: &Option<Duration>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        duration.map(crate::config::exact).serialize(serializer)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Duration>, D::Error> {
        let text = String::deserialize(deserializer)?;
        parse_duration(&text).map(Some).map_err(D::Error::custom)
    }
}
