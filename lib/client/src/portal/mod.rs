//! The client of sshca-portal's own API.

mod certificates;
mod messages;
mod workloads;

use std::time::Duration;

use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

pub use messages::*;
pub use workloads::{WorkloadLogout, WorkloadOrder};

use crate::request::protected_uri;
use crate::{Client, HttpError, Limits, Method, Request, Response, Secret, StatusCode};

const LIMITS: Limits = Limits {
    timeout: Duration::from_secs(60),
    max_bytes: 64 << 20,
};
const MAX_MESSAGE_CHARS: usize = 2000;

/// Holds what follows the ID token in a provider's bearer, so that a portal of release 0.1.0 still
/// finds a plain JWT in `Authorization`.
pub const FURTHER_TOKENS_HEADER: &str = "x-sshca-further-tokens";

/// One portal. It follows no redirect, so the bearer token reaches no other origin.
pub struct PortalClient {
    http: Client,
    base: String,
    bearer: Option<Secret>,
    limits: Limits,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PortalError {
    #[error("write the portal's address as https://HOST[:PORT], with no user, query or fragment")]
    BadAddress,
    #[error("the portal's address must be https; only loopback may go without")]
    NeedsHttps,
    #[error("cannot reach the portal {portal}: {cause}")]
    Unreachable { portal: String, cause: HttpError },
    #[error("the portal does not know who you are: {0}; run `sshca-cli login`, or check the token")]
    Unauthenticated(String),
    /// The portal's own words.
    #[error("{message}")]
    Refused { status: StatusCode, message: String },
    #[error(
        "{portal} answered with a redirect, which is never followed; give the portal's own address"
    )]
    Redirected { portal: String },
    #[error("{portal} answered {status}, and not as sshca-portal does; check the address")]
    Unexpected { portal: String, status: StatusCode },
    #[error("the portal's answer is wrong: {0}")]
    WrongAnswer(&'static str),
}

impl PortalClient {
    /// `url` must be HTTPS, except on loopback.
    pub fn new(http: Client, url: &str) -> Result<Self, PortalError> {
        Ok(Self {
            http,
            base: Self::address(url)?,
            bearer: None,
            limits: LIMITS,
        })
    }

    /// Checks a portal's address, and spells it one way.
    pub fn address(url: &str) -> Result<String, PortalError> {
        if url.contains(['@', '?', '#']) || !url.contains("://") {
            return Err(PortalError::BadAddress);
        }
        let uri = protected_uri(url).map_err(|error| match error {
            HttpError::NeedsHttps => PortalError::NeedsHttps,
            _ => PortalError::BadAddress,
        })?;
        let (scheme, authority) =
            (uri.scheme().zip(uri.authority())).ok_or(PortalError::BadAddress)?;
        let origin = format!("{scheme}://{authority}").to_ascii_lowercase();
        Ok(origin + uri.path().trim_end_matches('/'))
    }

    pub fn with_bearer(mut self, token: Secret) -> Self {
        self.bearer = Some(token);
        self
    }

    /// Refuses larger answers than this, in place of the usual 64 MiB.
    pub fn with_max_answer_bytes(mut self, max_bytes: u64) -> Self {
        self.limits.max_bytes = max_bytes;
        self
    }

    /// With no final slash.
    pub fn url(&self) -> &str {
        &self.base
    }

    /// Needs no bearer.
    pub fn info(&self) -> Result<Info, PortalError> {
        self.get("/api/v1/info")
    }

    pub fn whoami(&self) -> Result<Caller, PortalError> {
        self.get("/ssh/whoami")
    }

    pub fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, PortalError> {
        self.call(Method::GET, path, None)
    }

    pub fn post<T: DeserializeOwned>(
        &self,
        path: &str,
        body: &impl Serialize,
    ) -> Result<T, PortalError> {
        let body = serde_json::to_value(body)
            .map_err(|_| PortalError::WrongAnswer("the request cannot be written as JSON"))?;
        self.call(Method::POST, path, Some(&body))
    }

    /// Any JSON route. It is never repeated, since it may have taken effect.
    pub fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> Result<T, PortalError> {
        let url = format!("{}/{}", self.base, path.trim_start_matches('/'));
        let mut request = Request::new(method, url).header("accept", "application/json");
        if let Some(token) = &self.bearer {
            let (token, further) = split_provider_tokens(token.expose());
            request = request.bearer(token);
            if !further.is_empty() {
                request = request.header(FURTHER_TOKENS_HEADER, further);
            }
        }
        if let Some(body) = body {
            request = request.json(body);
        }
        let response = self.http.send(&request, self.limits);
        let response = response.map_err(|cause| PortalError::Unreachable {
            portal: self.base.clone(),
            cause,
        })?;
        if !response.status.is_success() {
            return Err(self.failure(&response));
        }
        // The parser's own message can quote the body, which may hold a token.
        serde_json::from_slice(&response.body).map_err(|_| self.unexpected(response.status))
    }

    fn failure(
        &self,
        &Response {
            status, ref body, ..
        }: &Response,
    ) -> PortalError {
        if status.is_redirection() {
            let portal = self.base.clone();
            return PortalError::Redirected { portal };
        }
        let body: Value = serde_json::from_slice(body).unwrap_or_default();
        let mut fields = ["/detail", "/error", "/errors/0/message"].into_iter();
        let Some(message) = fields.find_map(|name| body.pointer(name)?.as_str()) else {
            return self.unexpected(status);
        };
        let message = message.chars().take(MAX_MESSAGE_CHARS).collect();
        // Under /api/v3, 401 is for a known caller who may not have what they asked for.
        let is_known = body.get("errors").is_some();
        match status {
            StatusCode::UNAUTHORIZED if !is_known => PortalError::Unauthenticated(message),
            _ => PortalError::Refused { status, message },
        }
    }

    fn unexpected(&self, status: StatusCode) -> PortalError {
        let portal = self.base.clone();
        PortalError::Unexpected { portal, status }
    }
}

fn split_provider_tokens(bearer: &str) -> (&str, &str) {
    let split = bearer
        .find(['+', '~'])
        .and_then(|at| bearer.split_at_checked(at));
    split
        .filter(|(jwt, _)| jwt.matches('.').count() == 2)
        .unwrap_or((bearer, ""))
}
