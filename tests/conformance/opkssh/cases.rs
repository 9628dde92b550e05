//! The table. In every text, ISSUER stands for the mock provider's URL.

mod policies;
mod tokens;

use std::fmt;

use serde_json::{Value, json};

pub(super) struct Case {
    pub(super) name: String,
    pub(super) verdict: Verdict,
    pub(super) account: &'static str,
    pub(super) providers: String,
    pub(super) auth_id: String,
    /// Run as root once the two files are written.
    pub(super) script: String,
    /// For `mint` in tests/peers/mock-provider.js.
    pub(super) token: Value,
}

/// A refusal names a part of our message. A difference says why; docs/guides/openpubkey.md lists them.
#[derive(Clone, Copy)]
pub(super) enum Verdict {
    /// By both, with the same line for sshd.
    Allowed,
    Refused(&'static str),
    OnlyWeRefuse(&'static str, Why),
    /// A safety rule of our own. What the peer does with such input is not ours to record.
    WeRefuse(&'static str, Why),
    OnlyWeAllow(Why),
}

type Why = &'static str;

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Allowed => write!(f, "both allow"),
            Self::Refused(message) => write!(f, "both refuse, we with {message:?}"),
            Self::OnlyWeRefuse(message, why) => {
                write!(f, "we alone refuse, with {message:?}: {why}")
            }
            Self::WeRefuse(message, why) => write!(f, "we refuse, with {message:?}: {why}"),
            Self::OnlyWeAllow(why) => write!(f, "we alone allow: {why}"),
        }
    }
}

pub(super) fn all() -> impl Iterator<Item = Case> {
    tokens::all().into_iter().chain(policies::all())
}

/// alice's fresh token for her own account, which her address is allowed to use.
fn case(name: &str, verdict: Verdict) -> Case {
    Case {
        name: name.to_owned(),
        verdict,
        account: "alice",
        providers: "ISSUER client 24h".to_owned(),
        auth_id: "alice alice@example.com ISSUER".to_owned(),
        script: String::new(),
        token: json!({}),
    }
}

impl Case {
    fn account(self, account: &'static str) -> Self {
        Self { account, ..self }
    }

    fn providers(self, text: &str) -> Self {
        let providers = text.to_owned();
        Self { providers, ..self }
    }

    fn expiry(self, policy: &str) -> Self {
        self.providers(&format!("ISSUER client {policy}"))
    }

    fn auth_id(self, text: &str) -> Self {
        let auth_id = text.to_owned();
        Self { auth_id, ..self }
    }

    fn script(mut self, text: &str) -> Self {
        self.script = format!("{}\n{text}", self.script);
        self
    }

    fn config(self, text: &str) -> Self {
        self.script(&super::policy_file("config.yml", text))
    }

    fn token(self, token: Value) -> Self {
        Self { token, ..self }
    }

    fn claims(self, claims: Value) -> Self {
        self.token(json!({ "claims": claims }))
    }
}
