//! A host's side of LemonLDAP::NG's `ssh-ca` and `pam-access` protocol.

mod device;
mod error;
mod history;
mod pam;
mod policy;

use std::time::Duration;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use sshca_formats::{Krl, PublicKey};

pub use device::{Applicant, DeviceGrant, OauthClient, Poll, Tokens};
pub use error::{LlngError, ServerText};
pub use history::UploadAnswer;
pub use pam::{Authorization, Denial, Heartbeat, Login, UNKNOWN_KEY, Verification};
pub use policy::{AccountsReport, PolicyReport};

use crate::request::protected_uri;
use crate::{Client, Limits, Method, Request, Response, Secret, StatusCode};

const JSON: &str = "application/json";
const MAX_REPLY_BYTES: u64 = 1 << 20;
const MAX_CA_BYTES: u64 = 64 << 10;
/// Two million serials.
const MAX_KRL_BYTES: u64 = 16 << 20;

/// One portal. Each call takes its own time limit, and none is ever repeated.
pub struct LlngClient {
    http: Client,
    base: String,
}

impl LlngClient {
    /// `url` must be HTTPS, except on loopback.
    pub fn new(http: Client, url: &str) -> Result<Self, LlngError> {
        protected_uri(url)?;
        let base = url.trim_end_matches('/').to_owned();
        Ok(Self { http, base })
    }

    /// `GET /ssh/ca`: at least one key. The caller picks the one that it pins.
    pub fn ca_keys(&self, timeout: Duration) -> Result<Vec<PublicKey>, LlngError> {
        let body = self.file("ssh/ca", timeout, MAX_CA_BYTES)?.body;
        let text = String::from_utf8_lossy(&body);
        // Unlike `lines`, this gives an empty answer a line, which is then refused.
        let lines = text.trim().split('\n');
        lines
            .map(|line| Ok(PublicKey::from_line(line.trim())?))
            .collect()
    }

    /// `GET /ssh/revoked`, parsed in full. Before its first revocation a portal sends zero bytes.
    pub fn revoked(&self, timeout: Duration) -> Result<Krl, LlngError> {
        let response = self.file("ssh/revoked", timeout, MAX_KRL_BYTES)?;
        if response.body.is_empty() {
            return Ok(Krl::default());
        }
        Ok(Krl::parse(&response.body)?)
    }

    /// `POST /api/v1/hosts/report`, which only sshca-portal has.
    pub fn report_bundle(
        &self,
        access: &Secret,
        version: u64,
        timeout: Duration,
    ) -> Result<(), LlngError> {
        let body = serde_json::json!({ "bundle_version": version.to_string() });
        let request = self.post("api/v1/hosts/report").bearer(access.expose());
        self.call::<IgnoredAny>(&request.json(&body), timeout)
            .map(drop)
    }

    /// `POST /api/v1/hosts/bundle`, which only sshca-portal has. It says whether the CA had lost it.
    pub fn hand_back_bundle(
        &self,
        access: &Secret,
        bundle: &[u8],
        timeout: Duration,
    ) -> Result<bool, LlngError> {
        #[derive(Deserialize)]
        struct Reply {
            was_lost: bool,
        }
        let request = self.post("api/v1/hosts/bundle").bearer(access.expose());
        let request = request.body("application/octet-stream", bundle);
        Ok(self.call::<Reply>(&request, timeout)?.was_lost)
    }

    fn file(&self, path: &str, timeout: Duration, max_bytes: u64) -> Result<Response, LlngError> {
        let url = format!("{}/{path}", self.base);
        let limits = Limits { timeout, max_bytes };
        successful(self.http.get_unsigned(&url, JSON, limits)?)
    }

    fn post(&self, path: &str) -> Request {
        Request::new(Method::POST, format!("{}/{path}", self.base)).header("accept", JSON)
    }

    fn call<T: DeserializeOwned>(
        &self,
        request: &Request,
        timeout: Duration,
    ) -> Result<T, LlngError> {
        let max_bytes = MAX_REPLY_BYTES;
        let response = successful(self.http.send(request, Limits { timeout, max_bytes })?)?;
        parse(&response.body)
    }
}

#[derive(Default, Deserialize)]
struct ErrorReply {
    error: Option<ServerText>,
    error_description: Option<ServerText>,
}

/// Reads straight into `T`. A tree of the whole answer can take over 16 times its size, and the
/// daemon has many answers in hand at once.
fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, LlngError> {
    let malformed = |problem: &str| LlngError::Malformed(problem.into());
    // serde would also read a struct from an array.
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(malformed("it is not a JSON object"));
    }
    serde_json::from_slice(body).map_err(|error| {
        // Its other messages quote values, which may be tokens.
        let message = error.to_string();
        if message.starts_with("missing field") || message.starts_with("duplicate field") {
            malformed(message.split(" at line ").next().unwrap_or_default())
        } else if error.is_data() {
            malformed("a field has the wrong type")
        } else {
            malformed("it is not a JSON object")
        }
    })
}

fn successful(response: Response) -> Result<Response, LlngError> {
    if response.status != StatusCode::OK {
        let reply: ErrorReply = parse(&response.body).unwrap_or_default();
        return Err(LlngError::Status {
            status: response.status,
            error: reply.error,
            description: reply.error_description,
        });
    }
    let content_type = response.headers.get("content-type");
    let declared_html =
        content_type.is_some_and(|value| value.as_bytes().starts_with(b"text/html"));
    // An empty page must not pass for an empty list.
    if response.body.trim_ascii().starts_with(b"<") || (declared_html && response.body.is_empty()) {
        return Err(LlngError::Html);
    }
    Ok(response)
}
