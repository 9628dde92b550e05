//! What lets a server answer "not modified".

use std::time::Duration;

use serde::{Deserialize, Serialize};
use ureq::http::header::{self, HeaderMap, HeaderName};

const MAX_ETAG_BYTES: usize = 512;
const MAX_WAIT: &str = "sshca-max-wait";

/// Modification times count whole seconds, and on FAT every second one.
const SETTLED_AFTER: Duration = Duration::from_secs(2);

/// Identifies the content of an earlier answer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Validator {
    Etag(String),
    /// From sshca-portal, which can hold a request until the tag no longer matches.
    WaitableEtag(String),
    LastModified(String),
}

impl Validator {
    /// Whether the server takes `wait=SECONDS` in the query.
    pub fn is_waitable(&self) -> bool {
        matches!(self, Self::WaitableEtag(_))
    }

    /// A file served in the second it was written can change again and keep its Last-Modified.
    /// It can keep its ETag too, which many servers make from that time and the size. Such an
    /// answer gives no validator. Only the server's own clock is consulted.
    pub(crate) fn from_headers(headers: &HeaderMap) -> Option<Self> {
        let text = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let modified = text(header::LAST_MODIFIED);
        if let Some(modified) = modified {
            let served = httpdate::parse_http_date(text(header::DATE)?).ok()?;
            let written = httpdate::parse_http_date(modified).ok()?;
            if served.duration_since(written).ok()? < SETTLED_AFTER {
                return None;
            }
        }
        match text(header::ETAG).filter(|etag| (1..=MAX_ETAG_BYTES).contains(&etag.len())) {
            Some(etag) if headers.contains_key(MAX_WAIT) => Some(Self::WaitableEtag(etag.into())),
            Some(etag) => Some(Self::Etag(etag.to_owned())),
            None => modified.map(|time| Self::LastModified(time.to_owned())),
        }
    }

    /// Whether [`Self::from_headers`] could have made it.
    #[cfg(target_os = "linux")]
    pub(crate) fn is_well_formed(&self) -> bool {
        let condition = self.condition();
        condition.is_some_and(|(_, value)| (1..=MAX_ETAG_BYTES).contains(&value.len()))
    }

    /// `None` if the value was damaged in storage, or would match whatever the server has.
    pub(crate) fn condition(&self) -> Option<(HeaderName, header::HeaderValue)> {
        let (name, value) = match self {
            Self::Etag(etag) | Self::WaitableEtag(etag) => (header::IF_NONE_MATCH, etag),
            Self::LastModified(time) => (header::IF_MODIFIED_SINCE, time),
        };
        let matches_all = value.split(',').any(|tag| tag.trim() == "*");
        Some((name, value.parse().ok().filter(|_| !matches_all)?))
    }
}
