//! Any request to an API, and its answer whatever the status.

use std::net::IpAddr;
use std::time::Instant;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use ureq::http::uri::Scheme;
use ureq::http::{self, HeaderMap, Method, StatusCode, Uri, header};

use crate::{Client, HttpError, Limits, MAX_REDIRECTS, is_https};

pub(crate) const FORM_ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// Has no `Debug`, as its headers and body hold secrets.
pub struct Request {
    pub(crate) method: Method,
    pub(crate) url: String,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: Option<Vec<u8>>,
}

pub struct Response {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Request {
    pub fn new(method: Method, url: impl Into<String>) -> Self {
        Self {
            method,
            url: url.into(),
            headers: Vec::new(),
            body: None,
        }
    }

    pub fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name.to_owned(), value.into()));
        self
    }

    /// Adds a parameter to those that the URL has.
    pub fn query(mut self, name: &'static str, value: &str) -> Self {
        let separator = if self.url.contains('?') { '&' } else { '?' };
        let value = utf8_percent_encode(value, FORM_ESCAPED);
        self.url.push_str(&format!("{separator}{name}={value}"));
        self
    }

    pub fn bearer(self, token: &str) -> Self {
        self.header("authorization", format!("Bearer {token}"))
    }

    pub fn json(self, value: &serde_json::Value) -> Self {
        self.body("application/json", value.to_string())
    }

    pub fn form(self, fields: &[(&str, &str)]) -> Self {
        let escaped = |text| utf8_percent_encode(text, FORM_ESCAPED);
        let fields: Vec<_> = fields
            .iter()
            .map(|(name, value)| format!("{}={}", escaped(name), escaped(value)))
            .collect();
        self.body("application/x-www-form-urlencoded", fields.join("&"))
    }

    pub(crate) fn body(mut self, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        self.body = Some(body.into());
        self.header("content-type", content_type)
    }
}

impl Client {
    /// Sends `request` over HTTPS, or over HTTP to loopback. No cookie is kept, and a redirect is
    /// returned rather than followed, so credentials reach only the URL that the caller named.
    pub fn send(&self, request: &Request, limits: Limits) -> Result<Response, HttpError> {
        let uri = protected_uri(&request.url)?;
        #[cfg(target_os = "linux")]
        if let Some(remote) = &self.remote {
            return remote.send(request, limits);
        }
        let mut head = http::Request::builder().method(&request.method).uri(&uri);
        for (name, value) in &request.headers {
            head = head.header(name, value);
        }
        let mut response = match &request.body {
            Some(body) => self.run(head.body(body.as_slice()), limits),
            None => self.run(head.body(()), limits),
        }?;
        Ok(Response {
            body: crate::read_body(response.body_mut(), limits)?,
            status: response.status(),
            headers: response.into_parts().0.headers,
        })
    }

    /// Gets a public file that only the transport vouches for. Redirects are followed, and each
    /// is held to the rule of [`Client::send`] before it is.
    pub(crate) fn get_unsigned(
        &self,
        url: &str,
        accept: &str,
        limits: Limits,
    ) -> Result<Response, HttpError> {
        let started = Instant::now();
        let mut uri = protected_uri(url)?;
        for _ in 0..=MAX_REDIRECTS {
            let request = Request::new(Method::GET, uri.to_string())
                .header("accept", accept)
                .header("cache-control", "max-age=0");
            let timeout = limits.timeout.saturating_sub(started.elapsed());
            let response = self.send(&request, Limits { timeout, ..limits });
            let response = response.map_err(|error| error.with_time_limit(limits.timeout))?;
            let location = response.headers.get(header::LOCATION);
            let Some(location) = location.filter(|_| response.status.is_redirection()) else {
                return Ok(response);
            };
            let location = location.to_str().map_err(|_| HttpError::BadUrl)?;
            let next = protected_uri(&resolve(&uri, location))?;
            if is_https(&uri) && !is_https(&next) {
                return Err(HttpError::Downgrade);
            }
            uri = next;
        }
        Err(HttpError::TooManyRedirects)
    }

    fn run(
        &self,
        request: http::Result<http::Request<impl ureq::AsSendBody>>,
        limits: Limits,
    ) -> Result<http::Response<ureq::Body>, HttpError> {
        let request = request.map_err(|_| HttpError::BadHeader)?;
        let is_plain = !is_https(request.uri());
        let proxy = self.environment_proxy(request.uri()).filter(|_| !is_plain);
        let mut configured = self
            .agent
            .configure_request(request)
            .max_redirects(0)
            .timeout_global(Some(limits.timeout));
        if is_plain {
            // Through a proxy, it would cross the network in the clear.
            configured = configured.proxy(None);
        }
        let response = self.agent.run(configured.build());
        response.map_err(|error| HttpError::from_ureq(error, limits.timeout).through(proxy))
    }
}

/// Parses a URL whose traffic the network can neither read nor change.
pub(crate) fn protected_uri(url: &str) -> Result<Uri, HttpError> {
    let uri: Uri = url.parse().map_err(|_| HttpError::BadUrl)?;
    let host = uri.host().ok_or(HttpError::BadUrl)?;
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    let is_loopback =
        host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|ip| ip.is_loopback());
    if is_https(&uri) || (uri.scheme() == Some(&Scheme::HTTP) && is_loopback) {
        Ok(uri)
    } else {
        Err(HttpError::NeedsHttps)
    }
}

fn resolve(base: &Uri, location: &str) -> String {
    let scheme = base.scheme_str().unwrap_or_default();
    let authority = base.authority().map_or("", |authority| authority.as_str());
    let first_segment = location.split(['/', '?']).next().unwrap_or_default();
    if first_segment.contains(':') {
        location.to_owned()
    } else if location.starts_with("//") {
        format!("{scheme}:{location}")
    } else if location.starts_with('/') {
        format!("{scheme}://{authority}{location}")
    } else if location.starts_with('?') {
        format!("{scheme}://{authority}{}{location}", base.path())
    } else {
        let (directory, _) = base.path().rsplit_once('/').unwrap_or_default();
        format!("{scheme}://{authority}{directory}/{location}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_for_loopback_only() {
        for host in ["127.0.0.1:81", "127.9.9.9", "[::1]:81", "LocalHost"] {
            assert!(protected_uri(&format!("http://{host}/")).is_ok(), "{host}");
        }
        for host in [
            "192.0.2.1",
            "localhost.example",
            "127.0.0.1.example",
            "127.0.0.1@sso.example",
        ] {
            let plain = protected_uri(&format!("http://{host}/"));
            assert!(matches!(plain, Err(HttpError::NeedsHttps)), "{host}");
            assert!(protected_uri(&format!("https://{host}/")).is_ok(), "{host}");
        }
    }

    #[test]
    fn locations_are_resolved_against_the_request() {
        let base = "https://a.example/ssh/ca".parse().unwrap();
        for (location, expected) in [
            ("http://b.example/x", "http://b.example/x"),
            ("//b.example/x", "https://b.example/x"),
            ("/?url=http://x", "https://a.example/?url=http://x"),
            ("?node=2", "https://a.example/ssh/ca?node=2"),
            ("ca.pub", "https://a.example/ssh/ca.pub"),
        ] {
            assert_eq!(resolve(&base, location), expected);
        }
    }
}
