//! The values that say how the portal is reached, and how much it takes.

use std::{net::IpAddr, num::NonZeroU32, path::PathBuf, time::Duration};

use ipnet::IpNet;
use serde::Deserialize;
use sshca_formats::time::parse_duration;
use url::Url;

const LONGEST_PERIOD: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Tls {
    pub(crate) certificate: PathBuf,
    pub(crate) key: PathBuf,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Limits {
    pub(crate) body_bytes: NonZeroU32,
    pub(crate) header_timeout: Period,
    pub(crate) body_timeout: Period,
    pub(crate) request_timeout: Period,
    pub(crate) shutdown_timeout: Period,
    pub(crate) signer_timeout: Period,
    pub(crate) connections: NonZeroU32,
    pub(crate) connections_per_client: NonZeroU32,
    pub(crate) requests_per_minute: NonZeroU32,
    pub(crate) polls_per_minute: NonZeroU32,
    pub(crate) failed_authentications_per_minute: NonZeroU32,
    pub(crate) history_events_per_minute: NonZeroU32,
}

/// From a second to a day.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Period(pub(crate) Duration);

/// A scheme, a host and perhaps a port.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct PublicUrl(pub(crate) Url);

/// One address, or a range such as `10.0.0.0/8`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Network(pub(crate) IpNet);

impl Default for Limits {
    fn default() -> Self {
        let count = |number| NonZeroU32::new(number).unwrap_or(NonZeroU32::MIN);
        let seconds = |number| Period(Duration::from_secs(number));
        Self {
            body_bytes: count(128 * 1024),
            header_timeout: seconds(15),
            body_timeout: seconds(15),
            request_timeout: seconds(30),
            shutdown_timeout: seconds(15),
            signer_timeout: seconds(10),
            connections: count(60_000),
            connections_per_client: count(20_000),
            requests_per_minute: count(600_000),
            polls_per_minute: count(3_000_000),
            failed_authentications_per_minute: count(100),
            history_events_per_minute: count(30_000),
        }
    }
}

impl TryFrom<String> for Period {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match parse_duration(&text).map_err(|error| error.to_string())? {
            period if period <= LONGEST_PERIOD => Ok(Self(period)),
            _ => Err("this can be a day at most".to_owned()),
        }
    }
}

impl TryFrom<String> for PublicUrl {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_origin = |url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && url.as_str().strip_suffix('/') == Some(&url.origin().ascii_serialization())
        };
        let url = Url::parse(&text).ok().filter(is_origin);
        url.map(Self)
            .ok_or("the url must be like https://ssh.example.com, with no path, query or user")
    }
}

impl TryFrom<String> for Network {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let single = || text.parse().map(|one: IpAddr| one.to_canonical().into());
        let network = text.parse().or_else(|_| single());
        network
            .map(Self)
            .map_err(|_| "a proxy is an address such as 10.0.0.5, or a range such as 10.0.0.0/24")
    }
}
