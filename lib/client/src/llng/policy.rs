//! What a registered host asks and tells sshca-portal about the access policy.

use std::time::Duration;

use serde::Serialize;
use serde::de::IgnoredAny;

use super::{LlngClient, LlngError, successful};
use crate::{Download, HttpError, Limits, Method, Request, Secret, Validator};

/// What is in force on a host that observes or enforces the policy.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PolicyReport {
    pub mode: String,
    pub version: Option<String>,
    pub revision: Option<String>,
    pub problem: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accounts: Option<AccountsReport>,
}

/// How the accounts are on a host that makes them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AccountsReport {
    pub active: usize,
    pub disabled: usize,
    pub problem_count: usize,
    /// The first few.
    pub problems: Vec<String>,
}

impl LlngClient {
    /// `GET /api/v1/hosts/policy`. `known` and `base` are as for [`Client::get_bundle`](crate::Client::get_bundle).
    pub fn policy(
        &self,
        access: &Secret,
        known: Option<&Validator>,
        base: Option<&[u8]>,
        limits: Limits,
    ) -> Result<Download, LlngError> {
        let url = format!("{}/api/v1/hosts/policy", self.base);
        match self
            .http
            .get_as(Some(access.expose()), &url, known, base, limits)
        {
            Ok(answer) => Ok(answer.download),
            Err(HttpError::Status(status)) => Err(LlngError::Status {
                status,
                error: None,
                description: None,
            }),
            Err(error) => Err(error.into()),
        }
    }

    /// `GET /api/v1/hosts/labels`: the signed statement, which the caller verifies.
    pub fn labels(&self, access: &Secret, limits: Limits) -> Result<Vec<u8>, LlngError> {
        let request = Request::new(Method::GET, format!("{}/api/v1/hosts/labels", self.base));
        let response = self.http.send(&request.bearer(access.expose()), limits)?;
        Ok(successful(response)?.body)
    }

    /// Like [`LlngClient::report_bundle`], with this program's release, whether logins here ask
    /// `/pam/authorize`, and the policy's state.
    pub fn report_host(
        &self,
        access: &Secret,
        bundle_version: u64,
        authorizes: bool,
        policy: Option<&PolicyReport>,
        timeout: Duration,
    ) -> Result<(), LlngError> {
        let mut body = serde_json::Map::new();
        body.insert("bundle_version".into(), bundle_version.to_string().into());
        body.insert("release".into(), env!("CARGO_PKG_VERSION").into());
        body.insert("authorizes".into(), authorizes.into());
        body.extend(policy.map(|policy| ("policy".into(), serde_json::json!(policy))));
        let request = self.post("api/v1/hosts/report").bearer(access.expose());
        self.call::<IgnoredAny>(&request.json(&body.into()), timeout)
            .map(drop)
    }
}
