//! Where a host gets its bundle.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

const MAX_URL_BYTES: usize = 4096;

/// A URL or directory that offers `ssh/bundle`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Url(Url),
    Directory(PathBuf),
}

/// An http or https URL. `Display` and `Debug` leave out the user, the password and the query.
#[derive(Clone, PartialEq, Eq)]
pub struct Url {
    scheme: &'static str,
    credentials: Option<String>,
    host: String,
    path: String,
    query: Option<String>,
}

/// Never repeats the URL, as there is no telling which part of a broken one is secret.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum UrlError {
    #[error("a URL must start with https:// or http://")]
    Scheme,
    #[error("a URL may be at most {MAX_URL_BYTES} bytes long")]
    TooLong,
    #[error("the URL has a space, a #, a stray @ or a non-ASCII character; percent-encode it")]
    Character,
    #[error("the URL has no valid host and port")]
    Host,
}

impl Source {
    pub const BUNDLE: &str = "ssh/bundle";
}

impl FromStr for Source {
    type Err = UrlError;

    fn from_str(text: &str) -> Result<Self, UrlError> {
        if let Some(path) = text.strip_prefix("file://").filter(|p| p.starts_with('/')) {
            Ok(Self::Directory(path.into()))
        } else if text.contains("://") && !Path::new(text).is_absolute() {
            text.parse().map(Self::Url)
        } else {
            Ok(Self::Directory(text.into()))
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(url) => url.fmt(f),
            Self::Directory(path) => path.display().fmt(f),
        }
    }
}

impl Url {
    /// The URL of `relative` below this one, with the same credentials and query.
    pub fn join(&self, relative: &str) -> Self {
        Self {
            path: format!("{}/{relative}", self.path),
            ..self.clone()
        }
    }

    /// The whole URL, for a request or the configuration file but never for a message.
    pub fn with_secrets(&self) -> String {
        let credentials = self.credentials.as_ref().map(|text| format!("{text}@"));
        let query = self.query.as_ref().map(|text| format!("?{text}"));
        format!(
            "{}://{}{}{}{}",
            self.scheme,
            credentials.unwrap_or_default(),
            self.host,
            self.path,
            query.unwrap_or_default()
        )
    }

    pub(crate) fn has_secrets(&self) -> bool {
        self.credentials.is_some() || self.query.is_some()
    }
}

impl FromStr for Url {
    type Err = UrlError;

    fn from_str(text: &str) -> Result<Self, UrlError> {
        if text.len() > MAX_URL_BYTES {
            return Err(UrlError::TooLong);
        }
        let (scheme, rest) = text.split_once("://").ok_or(UrlError::Scheme)?;
        let scheme = ["https", "http"]
            .into_iter()
            .find(|known| known.eq_ignore_ascii_case(scheme))
            .ok_or(UrlError::Scheme)?;
        let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        // An @ further on suggests a password with a / in it, which would be shown as a path.
        if rest.contains('@') || text.bytes().any(|b| !b.is_ascii_graphic() || b == b'#') {
            return Err(UrlError::Character);
        }
        let (credentials, host) = match authority.rsplit_once('@') {
            Some((credentials, host)) => (Some(credentials.to_owned()), host),
            None => (None, authority),
        };
        let (path, query) = match rest.split_once('?') {
            Some((path, query)) => (path, Some(query.to_owned())),
            None => (rest, None),
        };
        let valid_host = match host.rsplit_once(':').filter(|_| !host.ends_with(']')) {
            Some((name, port)) => !name.is_empty() && port.parse::<u16>().is_ok(),
            None => !host.is_empty(),
        };
        if !valid_host {
            return Err(UrlError::Host);
        }
        Ok(Self {
            scheme,
            credentials,
            host: host.to_owned(),
            path: path.trim_end_matches('/').to_owned(),
            query,
        })
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}{}", self.scheme, self.host, self.path)
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_kept_for_requests_and_never_shown() {
        let url: Url = "HTTPS://al:p@ss@[::1]:8443/ca/?sig=x".parse().unwrap();
        let url = url.join(Source::BUNDLE);
        assert_eq!(
            url.with_secrets(),
            "https://al:p@ss@[::1]:8443/ca/ssh/bundle?sig=x"
        );
        assert_eq!(format!("{url:?}"), "https://[::1]:8443/ca/ssh/bundle");
    }

    #[test]
    fn broken_urls_are_refused() {
        for (text, error) in [
            ("ftp://example.org", UrlError::Scheme),
            ("https://", UrlError::Host),
            ("https://example.org:port", UrlError::Host),
            ("https://al:12/34@example.org", UrlError::Character),
            ("https://example.org/\n", UrlError::Character),
        ] {
            assert_eq!(text.parse::<Source>(), Err(error), "{text}");
        }
    }
}
