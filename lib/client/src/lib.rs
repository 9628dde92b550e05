//! The HTTP client of sshca's programs. Every request is bounded in time, size and redirects.

#![forbid(unsafe_code)]

pub mod llng;
#[cfg(target_os = "linux")]
pub mod network_process;
#[cfg(feature = "oidc")]
pub mod oidc;
pub mod portal;
pub mod vault;

mod clock;
mod error;
mod freshness;
mod request;
mod secret;
mod validator;

use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use rustls::NamedGroup;
use serde::{Deserialize, Serialize};
use ureq::http::uri::Scheme;
use ureq::http::{Uri, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig};
use ureq::{Agent, Proxy, ResponseExt};

pub use error::HttpError;
pub use freshness::Freshness;
pub use portal::{PortalClient, PortalError};
pub use request::{Request, Response};
pub use secret::Secret;
pub use ureq::http::{Method, StatusCode};
pub use validator::Validator;

const MAX_REDIRECTS: u32 = 5;
/// RFC 3229's way to ask for a difference. A server that does not know it sends the file.
const ACCEPT_PACKED: &str = "a-im";

pub struct Client {
    agent: Agent,
    /// If it is there, it makes every request in place of `agent`.
    #[cfg(target_os = "linux")]
    remote: Option<Box<network_process::Remote>>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Settings {
    proxy: ProxyChoice,
    keeps_connection: bool,
}

#[derive(Clone, Serialize, Deserialize)]
enum ProxyChoice {
    Given(Option<String>),
    Environment,
}

/// What one request may cost.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// For everything together: name look-up, connection, redirects and the whole body.
    pub timeout: Duration,
    pub max_bytes: u64,
}

#[derive(Debug)]
pub enum Download {
    NotModified,
    Body {
        bytes: Vec<u8>,
        validator: Option<Validator>,
    },
}

/// The answer to [`Client::get_bundle`].
#[derive(Debug)]
#[non_exhaustive]
pub struct BundleDownload {
    pub download: Download,
    pub freshness: Freshness,
    /// Whether the body came compressed, or as a difference.
    pub was_packed: bool,
}

impl Client {
    /// `roots` are PEM certificates that replace the system's trust store.
    /// Proxy variables in the environment are ignored.
    pub fn new(roots: Option<&[u8]>, proxy: Option<&str>) -> Result<Self, HttpError> {
        // Requests are far apart, and a connection the server has since closed would fail one.
        Self::through(roots, ProxyChoice::Given(proxy.map(Into::into)), false)
    }

    /// Like [`Client::new`], for requests that follow each other at once, on one connection.
    pub fn persistent(roots: Option<&[u8]>, proxy: Option<&str>) -> Result<Self, HttpError> {
        Self::through(roots, ProxyChoice::Given(proxy.map(Into::into)), true)
    }

    /// For a person's commands: it obeys `ALL_PROXY`, `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`.
    pub fn from_environment(roots: Option<&[u8]>) -> Result<Self, HttpError> {
        Self::through(roots, ProxyChoice::Environment, false)
    }

    fn through(
        roots: Option<&[u8]>,
        proxy: ProxyChoice,
        keeps_connection: bool,
    ) -> Result<Self, HttpError> {
        let settings = Settings {
            proxy,
            keeps_connection,
        };
        let parsed = roots.map_or(Ok(RootCerts::PlatformVerifier), parse_roots)?;
        Ok(Self {
            agent: Self::direct(&settings, parsed)?.agent,
            #[cfg(target_os = "linux")]
            remote: network_process::Remote::if_separated(settings, roots).map(Box::new),
        })
    }

    /// A client that opens its sockets itself.
    fn direct(settings: &Settings, roots: RootCerts) -> Result<Self, HttpError> {
        let proxy = match &settings.proxy {
            ProxyChoice::Given(url) => parse_proxy(url.as_deref())?,
            ProxyChoice::Environment => Proxy::try_from_env(),
        };
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but is a light build"
        )]
        let mut provider = rustls::crypto::ring::default_provider();
        // The first is sent unasked, and the portal would ask again for X25519.
        (provider.kx_groups).sort_by_key(|group| group.name() != NamedGroup::X25519);
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(provider))
            .root_certs(roots)
            .build();
        let agent = Agent::config_builder()
            .tls_config(tls)
            .proxy(proxy)
            .user_agent(concat!("sshca/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(MAX_REDIRECTS)
            .save_redirect_history(true)
            .max_idle_connections(settings.keeps_connection.into())
            .build()
            .new_agent();
        Ok(Self {
            agent,
            #[cfg(target_os = "linux")]
            remote: None,
        })
    }

    /// Downloads `url`, unless the server says that `known` still describes it.
    pub fn get(
        &self,
        url: &str,
        known: Option<&Validator>,
        limits: Limits,
    ) -> Result<Download, HttpError> {
        Ok(self.get_bundle(url, known, None, limits)?.download)
    }

    /// Like [`Client::get`]. Given the `base` that `known` describes, or an empty one, it lets a
    /// portal send the bundle packed, and unpacks it. The caller still has to verify the result.
    pub fn get_bundle(
        &self,
        url: &str,
        known: Option<&Validator>,
        base: Option<&[u8]>,
        limits: Limits,
    ) -> Result<BundleDownload, HttpError> {
        self.get_as(None, url, known, base, limits)
    }

    /// A `bearer` is held to the rules of [`Client::send`]: no plain HTTP, and no redirect.
    fn get_as(
        &self,
        bearer: Option<&str>,
        url: &str,
        known: Option<&Validator>,
        base: Option<&[u8]>,
        limits: Limits,
    ) -> Result<BundleDownload, HttpError> {
        #[cfg(target_os = "linux")]
        if let Some(remote) = &self.remote {
            return remote.get(bearer, url, known, base, limits);
        }
        let failed = |error| HttpError::from_ureq(error, limits.timeout);
        let uri: Uri = url.parse().map_err(|_| HttpError::BadUrl)?;
        let mut request = self
            .agent
            .get(&uri)
            .header(header::CACHE_CONTROL, "max-age=0")
            .config()
            .https_only(is_https(&uri))
            .timeout_global(Some(limits.timeout))
            .build();
        if let Some(token) = bearer {
            request::protected_uri(url)?;
            request = request.header(header::AUTHORIZATION, format!("Bearer {token}"));
            request = request.config().max_redirects(0).build();
            if !is_https(&uri) {
                request = request.config().proxy(None).build();
            }
        } else if let Some(value) = basic_authorization(&uri) {
            request = request.header(header::AUTHORIZATION, value);
        }
        let condition = known.and_then(Validator::condition);
        if let Some((name, value)) = &condition {
            request = request.header(name, value);
        }
        if base.is_some() {
            request = request.header(ACCEPT_PACKED, sshca_difference::ENCODING);
        }
        let mut proxy = self.environment_proxy(&uri);
        if proxy.is_some() && !is_https(&uri) {
            // A person's commands use plain HTTP only to this machine's loopback.
            proxy = None;
            request = request.config().proxy(None).build();
        }
        let response = request.call();
        let mut response = response.map_err(|error| failed(error).through(proxy))?;

        // `https_only` cannot see a chain that starts at http, goes to https and comes back.
        let hops = response.get_redirect_history().unwrap_or_default();
        if !hops.iter().map(is_https).is_sorted() {
            return Err(HttpError::Downgrade);
        }
        let (status, freshness) = (
            response.status(),
            Freshness::from_headers(response.headers()),
        );
        let validator = Validator::from_headers(response.headers());
        let mut body = || read_body(response.body_mut(), limits);
        let bytes = match (status, base) {
            (StatusCode::OK, _) => Some(body()?),
            (StatusCode::IM_USED, Some(base)) => Some(unpack(&body()?, base, limits)?),
            (StatusCode::NOT_MODIFIED, _) if condition.is_some() => None,
            _ if freshness.is_unconfirmed => return Err(HttpError::Unconfirmed),
            _ => return Err(HttpError::Status(status)),
        };
        Ok(BundleDownload {
            download: bytes.map_or(Download::NotModified, |bytes| Download::Body {
                bytes,
                validator,
            }),
            freshness,
            was_packed: status == StatusCode::IM_USED,
        })
    }

    /// A proxy that the caller gave is the caller's to name.
    fn environment_proxy(&self, uri: &Uri) -> Option<&Proxy> {
        let proxy = self.agent.config().proxy();
        proxy.filter(|proxy| proxy.is_from_env() && !proxy.is_no_proxy(uri))
    }
}

fn read_body(body: &mut ureq::Body, limits: Limits) -> Result<Vec<u8>, HttpError> {
    if body.content_length() > Some(limits.max_bytes) {
        return Err(HttpError::TooLarge(limits.max_bytes));
    }
    let bytes = body.with_config().limit(limits.max_bytes).read_to_vec();
    bytes.map_err(|error| HttpError::from_ureq(error, limits.timeout))
}

fn unpack(packed: &[u8], base: &[u8], limits: Limits) -> Result<Vec<u8>, HttpError> {
    let bytes = sshca_difference::unpack(packed, base);
    let bytes = bytes.map_err(|error| HttpError::BadPacking(error.to_string()))?;
    match bytes.len() as u64 <= limits.max_bytes {
        true => Ok(bytes),
        false => Err(HttpError::TooLarge(limits.max_bytes)),
    }
}

/// Left to itself, ureq would send the URL's user and password still percent-encoded.
fn basic_authorization(uri: &Uri) -> Option<String> {
    let (credentials, _) = uri.authority()?.as_str().rsplit_once('@')?;
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let decoded: Vec<u8> = percent_decode_str(&format!("{user}:{password}")).collect();
    Some(format!("Basic {}", BASE64_STANDARD.encode(decoded)))
}

fn parse_proxy(url: Option<&str>) -> Result<Option<Proxy>, HttpError> {
    url.map(Proxy::new)
        .transpose()
        .map_err(|_| HttpError::BadProxy)
}

fn is_https(uri: &Uri) -> bool {
    uri.scheme() == Some(&Scheme::HTTPS)
}

fn parse_roots(pem: &[u8]) -> Result<RootCerts, HttpError> {
    let mut roots = Vec::new();
    for item in ureq::tls::parse_pem(pem) {
        if let PemItem::Certificate(root) = item.map_err(|_| HttpError::NoRoots)? {
            roots.push(root);
        }
    }
    if roots.is_empty() {
        return Err(HttpError::NoRoots);
    }
    Ok(RootCerts::new_with_certs(&roots))
}
