//! Access on request: who may ask and decide, what that gives, and what takes it away.

mod command;
mod damage;
mod deciding;
mod ending;
mod giving;

use serde_json::{Value, json};

use crate::{
    callers::text,
    policy::{api_token, apply, assert_says, sign_in, words},
    support::{Answer, Portal, Site},
};

pub(crate) const POLICY: &str = r#"version = 1
[groups]
security = ["sam", "sue"]

[[rule]]
name = "on-call"
groups = ["dev"]
hosts = { env = "prod" }
accounts = ["deploy"]
approvers = ["ops"]
max-duration = "4h"

[[rule]]
name = "databases"
groups = ["dev"]
hosts = { env = "prod" }
accounts = ["$uid"]
sudo = true
approvers = ["ops", "security"]
approvals = 2

[[rule]]
name = "emergency"
groups = ["ops"]
hosts = "*"
accounts = ["rescue"]
approvals = 0

[[deny]]
name = "no-interns"
groups = ["interns"]
"#;

/// Somebody's API token at a portal.
pub(crate) struct Caller<'a> {
    portal: &'a Portal,
    token: String,
}

fn start() -> Portal {
    let portal = Portal::start("");
    apply(&portal, POLICY);
    portal
}

impl<'a> Caller<'a> {
    /// `who` is a name, and then the groups that their sign-in has.
    pub(crate) fn signed_in(portal: &'a Portal, who: &str) -> Self {
        sign_in(portal, &format!("--user {}", who.replace(' ', " --group ")));
        Self::with_token(portal, words(who)[0])
    }

    /// `flags` start with the name.
    fn with_token(portal: &'a Portal, flags: &str) -> Self {
        let token = api_token(portal, &format!("--user {flags}"));
        Self { portal, token }
    }

    fn get(&self, route: &str) -> Answer {
        let call = self.portal.get(&format!("/api/v1/requests{route}"));
        call.bearer(&self.token).send()
    }

    fn post(&self, route: &str, body: &Value) -> Answer {
        let call = self.portal.post(&format!("/api/v1/requests{route}"));
        call.bearer(&self.token).json(body).send()
    }

    /// For an hour. Gives the ID.
    #[track_caller]
    pub(crate) fn ask(&self, rule: &str, reason: &str) -> String {
        let order = json!({"rule": rule, "seconds": 3600, "reason": reason});
        text(&self.post("", &order).expect(200).json(), "id")
    }

    pub(crate) fn tries(&self, step: &str, id: &str) -> Answer {
        self.post(&format!("/{id}/{step}"), &json!({}))
    }

    /// Gives the state afterwards.
    #[track_caller]
    pub(crate) fn does(&self, step: &str, id: &str) -> String {
        text(&self.tries(step, id).expect(200).json(), "state")
    }

    fn listed(&self, query: &str) -> Vec<String> {
        let found = self.get(query).expect(200).json();
        let requests = found["requests"].as_array().unwrap().iter();
        requests.map(|it| text(it, "id")).collect()
    }
}

/// What `policy check` says of `USER ACCOUNT@HOST` and its flags, on a host with `env=prod`.
fn check(site: &Site, login: &str) -> Value {
    let line = format!("policy check {login} --label env=prod --json");
    serde_json::from_slice(&site.try_cli(&words(&line)).stdout).unwrap()
}

fn state(site: &Site, id: &str) -> String {
    text(&site.cli_json(&["request", "show", id]), "state")
}

/// `ACTOR ACTION` for each step of the request that was not refused, oldest first.
fn trail(site: &Site, id: &str, user: &str) -> Vec<String> {
    let audit = site.cli_json(&["audit"]);
    let entries = audit["entries"].as_array().unwrap().iter().rev();
    let entries = entries.filter(|it| it["outcome"] == "ok" && text(it, "detail").starts_with(id));
    let step = |entry: &Value| {
        assert_eq!(entry["user"], user);
        format!("{} {}", text(entry, "actor"), text(entry, "action"))
    };
    entries.map(step).collect()
}
