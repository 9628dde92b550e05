//! Finding the token with which a platform vouches for its job.

use std::{env, fmt, path::Path, time::Duration};

use serde::Deserialize;
use sshca_client::{Limits, Method, Request, Secret, oidc};
use sshca_formats::Fingerprint;

use super::Setback;
use crate::{
    context::http_trusting,
    failure::{Failure, Outcome},
    session::credentials,
};

const TOKEN_VARIABLE: &str = "SSHCA_WORKLOAD_TOKEN";
const REQUEST_URL: &str = "ACTIONS_ID_TOKEN_REQUEST_URL";
const REQUEST_TOKEN: &str = "ACTIONS_ID_TOKEN_REQUEST_TOKEN";
/// Never the pod's default token, which opens the cluster's API and must not leave it.
const POD_TOKEN_FILE: &str = "/var/run/secrets/sshca/token";

/// Together these tell a job from the others on its machine. Forgejo sets GitHub's too.
pub(super) const MARKS: [&str; 5] = [
    "CI_JOB_ID",
    "GITHUB_RUN_ID",
    "GITHUB_RUN_ATTEMPT",
    "GITHUB_JOB",
    "RUNNER_TEMP",
];

const LIMITS: Limits = Limits {
    timeout: Duration::from_secs(30),
    max_bytes: 128 << 10,
};

pub(crate) enum Platform {
    /// GitLab and Kubernetes hand the token over before the job starts.
    Given { token: Secret, source: String },
    /// GitHub and Forgejo make one for each request.
    Actions { url: String, bearer: Secret },
}

#[derive(Deserialize)]
struct Answer {
    value: Secret,
}

impl Platform {
    pub(super) fn find(token_file: Option<&Path>) -> Outcome<Self> {
        if let Some(path) = token_file {
            return Self::from_file(path);
        }
        if let Some(token) = variable(TOKEN_VARIABLE) {
            let (token, source) = (Secret::new(token), TOKEN_VARIABLE.to_owned());
            return Ok(Self::Given { token, source });
        }
        if let (Some(url), Some(bearer)) = (variable(REQUEST_URL), variable(REQUEST_TOKEN)) {
            let bearer = Secret::new(bearer);
            return Ok(Self::Actions { url, bearer });
        }
        match Path::new(POD_TOKEN_FILE) {
            path if path.exists() => Self::from_file(path),
            _ => Err(Failure::new(format_args!(
                "this job has no workload token; {}",
                advice()
            ))),
        }
    }

    pub(super) fn makes_tokens_on_demand(&self) -> bool {
        matches!(self, Self::Actions { .. })
    }

    /// Tells this job's credential from any other, and does not give it away.
    pub(super) fn digest(&self) -> Fingerprint {
        let (Self::Given { token: secret, .. } | Self::Actions { bearer: secret, .. }) = self;
        Fingerprint::of_blob(secret.expose().as_bytes())
    }

    /// A token that was handed over has its audience already.
    pub(super) fn token(&self, audience: &str, ca_file: Option<&Path>) -> Result<Secret, Setback> {
        let (url, bearer) = match self {
            Self::Given { token, .. } => {
                self.check_audience(token, audience)?;
                return Ok(token.clone());
            }
            Self::Actions { url, bearer } => (url, bearer),
        };
        let failed = |cause: &dyn fmt::Display| {
            Setback::Outage(Failure::new(format_args!(
                "cannot get a token from {self}: {cause}"
            )))
        };
        let request = Request::new(Method::GET, url)
            .query("audience", audience)
            .header("accept", "application/json")
            .bearer(bearer.expose());
        let response = http_trusting(ca_file)?.send(&request, LIMITS);
        let response = response.map_err(|cause| failed(&cause))?;
        if !response.status.is_success() {
            return Err(failed(&format_args!("it answered {}", response.status)));
        }
        // The parser's own message could quote the token.
        let answer = serde_json::from_slice::<Answer>(&response.body);
        Ok(answer.map_err(|_| failed(&"its answer has none"))?.value)
    }

    /// A token for another portal, or for the cluster's own API, would still work for whoever saw it.
    fn check_audience(&self, token: &Secret, portal: &str) -> Outcome {
        let refuse = |why: &dyn fmt::Display| {
            Failure::new(format_args!("the token from {self} was not sent: {why}"))
        };
        let audiences =
            oidc::unverified_audiences(token.expose()).map_err(|fault| refuse(&fault))?;
        match audiences
            .iter()
            .any(|it| it.split('#').next() == Some(portal))
        {
            true => Ok(()),
            false => Err(refuse(&format_args!(
                "it is meant for another audience; its audience must be {portal}"
            ))),
        }
    }

    fn from_file(path: &Path) -> Outcome<Self> {
        // The name goes into messages, and a job's log is widely read.
        if path.to_string_lossy().starts_with("eyJ") && !path.exists() {
            return Err(Failure::usage(format_args!(
                "--workload-token-file takes the name of a file; a token itself goes in {TOKEN_VARIABLE}"
            )));
        }
        Ok(Self::Given {
            token: credentials::from_file(path)?,
            source: path.display().to_string(),
        })
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Given { source, .. } => source,
            Self::Actions { .. } => REQUEST_URL,
        })
    }
}

pub(super) fn variable(name: &str) -> Option<String> {
    let value = env::var(name).ok()?;
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}

/// Forgejo sets GitHub's variables too, and either may run in a pod.
fn advice() -> String {
    let is_set = |name| variable(name).is_some();
    if is_set("FORGEJO_ACTIONS") || is_set("GITEA_ACTIONS") {
        "give it `enable-openid-connect: true`".to_owned()
    } else if is_set("GITHUB_ACTIONS") {
        "give it `permissions:` with `id-token: write`".to_owned()
    } else if is_set("GITLAB_CI") {
        format!("give it `id_tokens:` with {TOKEN_VARIABLE}, whose `aud` is the portal's URL")
    } else if is_set("KUBERNETES_SERVICE_HOST") {
        format!(
            "project a serviceAccountToken to {POD_TOKEN_FILE}, with the portal's URL as its audience"
        )
    } else {
        format!(
            "outside GitHub Actions and Forgejo Actions, give one in {TOKEN_VARIABLE} or --workload-token-file"
        )
    }
}
