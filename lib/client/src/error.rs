//! Why a request failed. No message repeats a URL, which may hold credentials.

use std::io::ErrorKind;
use std::time::Duration;

use sshca_formats::text::printable;
use sshca_formats::time::format_duration;
use ureq::Proxy;
use ureq::http::StatusCode;

use crate::MAX_REDIRECTS;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum HttpError {
    #[error("the CA file holds no usable PEM certificate")]
    NoRoots,
    #[error("the proxy is not a valid URL; write it as http://HOST:PORT")]
    BadProxy,
    #[error("the URL, or a redirect from it, is not valid")]
    BadUrl,
    #[error("the host name was not found")]
    HostNotFound,
    #[error("the connection failed: {0}")]
    Connection(String),
    #[error("the proxy refused the connection: {0}")]
    Proxy(String),
    /// A proxy that a variable chose, which its user may not have in mind.
    #[error("through {proxy} from the environment, {cause}")]
    ThroughProxy { proxy: String, cause: Box<Self> },
    #[error("TLS failed: {0}; check the server's certificate, this host's clock and the CA file")]
    Tls(String),
    #[error("timed out after {}", format_duration(*.0))]
    TimedOut(Duration),
    #[error("the server answered {0}")]
    Status(StatusCode),
    #[error("the answer is not valid HTTP")]
    NotHttp,
    #[error("the answer was cut off")]
    CutOff,
    #[error("the answer is larger than the limit of {0} bytes")]
    TooLarge(u64),
    #[error("more than {MAX_REDIRECTS} redirects")]
    TooManyRedirects,
    #[error("refused a redirect from https to http")]
    Downgrade,
    #[error("the URL, or a redirect from it, is not https; only loopback may go without")]
    NeedsHttps,
    #[error("a token or other header value holds a character that HTTP does not allow")]
    BadHeader,
    #[error("the packed bundle is unusable: {0}")]
    BadPacking(String),
    #[error(
        "the portal cannot read its ledger, so it cannot tell whether there is a newer bundle; \
         check the portal's database"
    )]
    Unconfirmed,
}

impl HttpError {
    pub(crate) fn from_ureq(error: ureq::Error, timeout: Duration) -> Self {
        use ureq::Error;
        match error {
            Error::Timeout(_) => Self::TimedOut(timeout),
            Error::HostNotFound => Self::HostNotFound,
            Error::BodyExceedsLimit(limit) => Self::TooLarge(limit),
            Error::TooManyRedirects => Self::TooManyRedirects,
            Error::RequireHttpsOnly(_) => Self::Downgrade,
            Error::BadUri(_) | Error::Http(_) | Error::RedirectFailed => Self::BadUrl,
            Error::Protocol(_) | Error::LargeResponseHeader(..) | Error::BodyStalled => {
                Self::NotHttp
            }
            Error::ConnectProxyFailed(reason) => Self::Proxy(reason),
            Error::Rustls(error) => Self::Tls(escaped(&error)),
            Error::Io(error) if error.kind() == ErrorKind::UnexpectedEof => Self::CutOff,
            Error::Io(error) if error.get_ref().is_some_and(|e| e.is::<rustls::Error>()) => {
                Self::Tls(escaped(&error))
            }
            Error::Io(error) => Self::Connection(escaped(&error)),
            other => Self::Connection(escaped(&other)),
        }
    }

    /// Whether no whole answer came, which may be the fault of the network or of a proxy.
    pub fn is_unreachable(&self) -> bool {
        use HttpError::{Connection, CutOff, HostNotFound, ThroughProxy, TimedOut};
        matches!(
            self,
            HostNotFound
                | Connection(_)
                | Self::Proxy(_)
                | TimedOut(_)
                | CutOff
                | ThroughProxy { .. }
        )
    }

    /// Names the proxy, where the fault may be its own.
    pub(crate) fn through(self, proxy: Option<&Proxy>) -> Self {
        match proxy {
            Some(proxy) if self.is_unreachable() => Self::ThroughProxy {
                proxy: proxy_name(proxy),
                cause: Box::new(self),
            },
            _ => self,
        }
    }

    /// For a request that had only a part of `limit` left.
    pub(crate) fn with_time_limit(self, limit: Duration) -> Self {
        match self {
            Self::TimedOut(_) => Self::TimedOut(limit),
            Self::ThroughProxy { proxy, cause } => Self::ThroughProxy {
                proxy,
                cause: Box::new(cause.with_time_limit(limit)),
            },
            other => other,
        }
    }
}

fn proxy_name(proxy: &Proxy) -> String {
    let (host, url) = (proxy.host(), proxy.uri().to_string());
    let (address, url) = (
        format!("{host}:{}", proxy.port()),
        url.trim_end_matches('/'),
    );
    // After a bare `/` in a password, the user's name passes for the host.
    match url.ends_with(&address) || url.ends_with(host) {
        true => format!("the proxy {address}"),
        false => "a proxy".to_owned(),
    }
}

/// TLS errors quote names that the server chose.
fn escaped(error: &dyn std::error::Error) -> String {
    printable(&error.to_string()).to_string()
}
