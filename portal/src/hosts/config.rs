//! `[hosts]` in `portal.toml`.

use std::time::Duration;

use serde::Deserialize;
use sshca_formats::time::{HOUR, MINUTE, parse_duration};

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct HostsConfig {
    /// `None` for any.
    client_ids: Option<Vec<String>>,
    pub(crate) max_pending: u64,
    pub(crate) code_validity: Period,
    pub(crate) poll_interval: Period,
    pub(crate) heartbeat_interval: Period,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Period(pub(crate) Duration);

impl HostsConfig {
    pub(crate) fn accepts_client(&self, id: &str) -> bool {
        let listed = self.client_ids.as_ref();
        listed.is_none_or(|ids| ids.iter().any(|known| known == id))
    }
}

impl Default for HostsConfig {
    fn default() -> Self {
        let period = |seconds| Period(Duration::from_secs(seconds));
        Self {
            client_ids: None,
            max_pending: 1000,
            code_validity: period(10 * MINUTE),
            poll_interval: period(5),
            heartbeat_interval: period(5 * MINUTE),
        }
    }
}

impl TryFrom<String> for Period {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let period = parse_duration(&text).map_err(|error| error.to_string())?;
        // An access token is handed out with at least half an hour left.
        if !(1..=HOUR / 2).contains(&period.as_secs()) {
            return Err("give a duration from 1s to 30min".to_owned());
        }
        Ok(Self(period))
    }
}
