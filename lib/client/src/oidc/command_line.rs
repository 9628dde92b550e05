//! How a portal wants a program on the user's machine to sign in at one of its providers.

use serde::{Deserialize, Serialize};

use super::{Attempt, Metadata, Registration};
use crate::Secret;

const ANY_PORT: &str = "http://127.0.0.1:0/callback";

/// What `/api/v1/info` says beside a provider's released fields. A portal of release 0.1.0 says
/// nothing, which gives the defaults.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CommandLineTerms {
    /// Google demands one of programs too, and does not take it for confidential.
    pub client_secret: Option<Secret>,
    /// For a provider that wants a client of its own for the device flow.
    pub device_client_id: Option<String>,
    pub device_client_secret: Option<Secret>,
    /// To be tried in order. With none, any port of 127.0.0.1 will do.
    pub redirect_uris: Vec<String>,
    /// The age in seconds beyond which the provider is to ask the person again.
    pub max_age: Option<u64>,
    /// Whether offline access is asked for in Google's way.
    pub is_google: bool,
    /// Whether only the ID token of a sign-in itself tells the portal when that was.
    pub distrusts_auth_time: bool,
    /// The claims that the portal reads. If an ID token lacks one, the access token goes with it.
    pub wanted_claims: Vec<String>,
}

impl CommandLineTerms {
    /// The client for one of the two flows, with no redirect URI yet.
    pub fn client<'a>(&'a self, client_id: &'a str, is_device: bool) -> Registration<'a> {
        let (client_id, client_secret) = match &self.device_client_id {
            Some(id) if is_device => (id.as_str(), &self.device_client_secret),
            _ => (client_id, &self.client_secret),
        };
        Registration {
            client_id,
            client_secret: client_secret.as_ref(),
            redirect_uri: "",
        }
    }

    pub fn redirect_uris(&self) -> Vec<&str> {
        match self.redirect_uris.as_slice() {
            [] => vec![ANY_PORT],
            fixed => fixed.iter().map(String::as_str).collect(),
        }
    }

    /// `openid`, the portal's scopes, and offline access if the provider lists it.
    pub fn scope(&self, scopes: &[String], metadata: &Metadata) -> String {
        let mut supported = metadata.scopes_supported.iter().flatten();
        let offline = supported.find(|name| *name == "offline_access");
        let mut scope = vec!["openid"];
        for name in scopes.iter().chain(offline) {
            if !scope.contains(&name.as_str()) {
                scope.push(name);
            }
        }
        scope.join(" ")
    }

    /// With `afresh`, the provider is to ask the person who they are even if it knows the browser.
    pub fn attempt(&self, seed: &[u8], afresh: bool, now: u64) -> Attempt {
        let mut attempt = Attempt::from_seed(seed);
        attempt.stamp(now);
        attempt.max_age = self.max_age;
        if afresh {
            attempt.demand_new_sign_in();
        }
        if self.is_google {
            attempt.parameters = vec![("access_type", "offline"), ("prompt", "consent")];
        }
        attempt
    }
}
