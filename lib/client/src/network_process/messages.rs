//! The heads of the frames. The program sends a `Start` and gets `Ready`. After that, each
//! `Call` gets one `Answer`.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sshca_formats::text::printable;

use crate::{Freshness, HttpError, Settings, StatusCode, Validator};

const MAX_TEXT_CHARS: usize = 2000;

/// Its body holds the TLS roots, if they are not the system's.
#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    pub(super) settings: Settings,
    pub(super) confinement: Confinement,
}

/// How much a process tries to give up. A sandbox may answer a try with SIGSYS instead of an error.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Confinement {
    UserAndFilter,
    User,
    Neither,
}

/// It is sent before the process has seen the network, so it can be believed.
#[derive(Serialize, Deserialize)]
pub(super) struct Ready {
    /// Why the process is still root, if it is.
    pub(super) still_root: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Call {
    pub(super) url: String,
    pub(super) timeout: Duration,
    pub(super) max_bytes: u64,
    pub(super) action: Action,
}

/// One for each method of the client that uses the network.
#[derive(Serialize, Deserialize)]
pub(super) enum Action {
    Get {
        known: Option<Validator>,
        /// Whether the bundle may come packed. The call's body is then the base for a difference.
        has_base: bool,
        bearer: Option<String>,
    },
    Send {
        method: String,
        headers: Vec<(String, String)>,
        has_body: bool,
    },
    ServerTime,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Answer {
    NotModified(Freshness),
    Downloaded {
        validator: Option<Validator>,
        freshness: Freshness,
        was_packed: bool,
    },
    Response {
        #[serde(with = "status")]
        status: StatusCode,
        headers: Vec<(String, Vec<u8>)>,
    },
    ServerTime(Option<u64>),
    Failed {
        #[serde(with = "Cause")]
        cause: HttpError,
        /// From [`HttpError::ThroughProxy`].
        proxy: Option<String>,
    },
}

/// How an [`HttpError`] is written in a frame.
#[derive(Serialize, Deserialize)]
#[serde(remote = "HttpError")]
enum Cause {
    NoRoots,
    BadProxy,
    BadUrl,
    HostNotFound,
    Connection(#[serde(deserialize_with = "text")] String),
    Proxy(#[serde(deserialize_with = "text")] String),
    Tls(#[serde(deserialize_with = "text")] String),
    TimedOut(Duration),
    Status(#[serde(with = "status")] StatusCode),
    NotHttp,
    CutOff,
    TooLarge(u64),
    TooManyRedirects,
    Downgrade,
    NeedsHttps,
    BadHeader,
    BadPacking(#[serde(deserialize_with = "text")] String),
    Unconfirmed,
    #[serde(skip)]
    #[allow(dead_code, reason = "serde needs every variant to be listed")]
    ThroughProxy {
        proxy: String,
        cause: Box<HttpError>,
    },
}

impl Confinement {
    pub(super) fn lesser(self) -> Option<Self> {
        match self {
            Self::UserAndFilter => Some(Self::User),
            Self::User => Some(Self::Neither),
            Self::Neither => None,
        }
    }
}

impl Answer {
    pub(super) fn failed(error: HttpError) -> Self {
        let (cause, proxy) = match error {
            HttpError::ThroughProxy { proxy, cause } => (*cause, Some(proxy)),
            cause => (cause, None),
        };
        Self::Failed { cause, proxy }
    }

    /// Turns `Failed` back into its error.
    pub(super) fn into_result(self) -> Result<Self, HttpError> {
        match self {
            Self::Failed { cause, proxy } => Err(match proxy {
                Some(proxy) => HttpError::ThroughProxy {
                    proxy: fit_to_show(&proxy),
                    cause: Box::new(cause),
                },
                None => cause,
            }),
            answer => Ok(answer),
        }
    }
}

/// These words end up in logs, in `fetch.json` and on terminals.
fn fit_to_show(text: &str) -> String {
    printable(text).chars().take(MAX_TEXT_CHARS).collect()
}

fn text<'de, D: Deserializer<'de>>(from: D) -> Result<String, D::Error> {
    Ok(fit_to_show(&String::deserialize(from)?))
}

mod status {
    use super::{Deserialize, Deserializer, Serializer, StatusCode};

    pub(super) fn serialize<S: Serializer>(status: &StatusCode, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_u16(status.as_u16())
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<StatusCode, D::Error> {
        StatusCode::from_u16(u16::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passed_on(error: HttpError) -> String {
        let head = serde_json::to_vec(&Answer::failed(error)).unwrap();
        let answer: Answer = serde_json::from_slice(&head).unwrap();
        answer.into_result().err().unwrap().to_string()
    }

    #[test]
    fn an_error_keeps_its_words_unless_they_are_unfit_to_show() {
        let through_proxy = || HttpError::ThroughProxy {
            proxy: "the proxy squid:3128".into(),
            cause: Box::new(HttpError::TimedOut(Duration::from_secs(5))),
        };
        assert_eq!(passed_on(through_proxy()), through_proxy().to_string());

        let shown = passed_on(HttpError::Connection("\x1b[2J\n".repeat(50_000)));
        assert!(shown.len() < 2 * MAX_TEXT_CHARS && !shown.contains(char::is_control));
    }
}
