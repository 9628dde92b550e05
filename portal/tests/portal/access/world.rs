//! A portal with people, a host and things for their requests to act on.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::table::Row;
use crate::callers::{Session, approve, ask_to_enrol, enrol, text};
use crate::openapi::is_page;
use crate::serverless::Key;
use crate::support::{Answer, Call, Portal, ledger::Sql};

/// How the labels of alice's certificates begin.
pub(super) const PRIVATE_LABEL: &str = "private-label";
const CONFIG: &str = "[temporary-keys]\ncleanup-interval = '1d'\n[limits]\nfailed-authentications-per-minute = 100000";

pub(super) struct World {
    pub(super) host_token: String,
    refresh_token: String,
    portal: Portal,
    ledger: Sql,
    watched: Vec<String>,
    /// The rows after the last call, unless something has been made since.
    seen: Option<BTreeSet<(String, String)>>,
    people: BTreeMap<&'static str, (String, Session)>,
    /// What each `<name>` in the table stands for, until a request may have used it up.
    props: BTreeMap<String, String>,
    made: u32,
}

impl World {
    pub(super) fn new() -> Self {
        let portal = Portal::start(CONFIG);
        let (host_token, refresh_token) = enrol(&portal, "web1");
        let ledger = portal.ledger.connect();
        let mut world = Self {
            host_token,
            refresh_token,
            watched: ledger.contents_query(watched_columns),
            ledger,
            seen: None,
            portal,
            people: BTreeMap::new(),
            props: BTreeMap::new(),
            made: 0,
        };
        for name in ["alice", "bob", "eve", "ada"] {
            world.sign_in_again(name);
        }
        world
    }

    /// An API token and a session.
    pub(super) fn credentials(&self, name: &str) -> (String, Session) {
        self.people[name].clone()
    }

    pub(super) fn sign_in_again(&mut self, name: &'static str) {
        self.seen = None;
        let mut who = vec!["--user", name];
        who.extend((name == "ada").then_some("--admin"));
        let token = self
            .portal
            .cli(&[&["api-token", "create"], &who[..]].concat());
        let session = Session::open(&self.portal, &who);
        self.people.insert(name, (token.trim().to_owned(), session));
    }

    /// The row's request, from nobody as yet.
    pub(super) fn call(&mut self, row: &Row) -> Call {
        let (method, path) = row.route.split_once(' ').unwrap();
        let path = &path.replace("/creds/{role}", "/creds/otp");
        let path = &match path.starts_with("/api/v1/ssh/{id}") {
            true => path.replace("{id}", &self.prop("temporary key")),
            false => path.to_string(),
        };
        let is_json = row.input.starts_with('{') || row.input.contains("|{");
        let mut input = String::new();
        for (index, piece) in row.input.split(['<', '>']).enumerate() {
            match index % 2 {
                0 => input.push_str(piece),
                _ if is_json => input.push_str(&self.prop(piece)),
                _ => input.extend(url::form_urlencoded::byte_serialize(
                    self.prop(piece).as_bytes(),
                )),
            }
        }
        let (path, input) = match (input.split_once('|'), path.split_once('{')) {
            (Some((part, input)), Some((front, rest))) => {
                let back = rest.split_once('}').unwrap().1;
                (format!("{front}{part}{back}"), input.to_owned())
            }
            _ => (path.to_owned(), input),
        };
        let path = path.as_str();
        let call = match method {
            "GET" => self
                .portal
                .get(&format!("{}{input}", path.replace(['{', '}'], ""))),
            _ if is_json => self
                .portal
                .call(method, path)
                .body("application/json", input),
            _ => self
                .portal
                .call(method, path)
                .body("application/x-www-form-urlencoded", input),
        };
        call.header(
            "accept",
            if is_page(method, path) {
                "text/html"
            } else {
                "*/*"
            },
        )
    }

    pub(super) fn forget_props(&mut self) {
        self.props.clear();
    }

    /// Also gives the names of the tables that the call changed.
    pub(super) fn send(&mut self, call: Call) -> (Answer, BTreeSet<String>) {
        let rows = || BTreeSet::from_iter(self.ledger.read_contents(&self.watched));
        let before = self.seen.take().unwrap_or_else(rows);
        let answer = call.send();
        let after = self.seen.insert(rows());
        let changed = before.symmetric_difference(after);
        (answer, changed.map(|(table, _)| table.clone()).collect())
    }

    fn prop(&mut self, name: &str) -> String {
        if !self.props.contains_key(name) {
            self.made += 1;
            self.seen = None;
            let value = self.make(name, format!("n{}", self.made));
            self.props.insert(name.to_owned(), value);
        }
        self.props[name].clone()
    }

    fn make(&self, name: &str, fresh: String) -> String {
        let portal = &self.portal;
        let as_alice = |path| portal.post(path).bearer(&self.people["alice"].0);
        let enrolment = || ask_to_enrol(portal, "pam-access", "pam:server");
        match name {
            "fresh" => fresh,
            "uid" => fresh.replace('n', "700"),
            "key" => portal.new_key(&fresh),
            "serial" | "fingerprint" => {
                let label = format!("{PRIVATE_LABEL} {fresh}");
                let order = json!({"public_key": portal.new_key(&fresh), "label": label});
                text(
                    &as_alice("/ssh/sign").json(&order).send().expect(200).json(),
                    name,
                )
            }
            "token" => text(&as_alice("/pam").form(&[]).send().expect(200).json(), name),
            "locked" => {
                let lock = portal.post("/ssh/lock").bearer(&self.people["ada"].0);
                lock.json(&json!({"user": fresh})).send().expect(200);
                fresh
            }
            "link" => portal
                .cli(&["sign-in-link", "--user", &fresh])
                .trim()
                .to_owned(),
            // These stand for several members of a JSON object.
            "v2 proof" | "v3 proof" | "v2 renewal" | "v3 renewal" => {
                let (key, mut more) = (Key::new(portal, &fresh, "ed25519"), json!({}));
                if name.ends_with("renewal") {
                    let route = "/api/v3/host/certificate";
                    let order = key.body(route, &json!({"principals": [fresh]}));
                    let call = portal.post(route).bearer(&self.people["ada"].0);
                    more = call.json(&order).send().expect(200).json();
                }
                let body = key.body(&format!("/api/{name}"), &more).to_string();
                body.trim_matches(['{', '}']).to_owned()
            }
            "otp role" | "otp address" | "otp" | "lease" => {
                let file = portal.dir().join("otp-role.json");
                if !file.exists() {
                    let terms = json!({"networks": ["192.0.2.0/24"]});
                    let role = json!({"users": ["alice"], "one-time-passwords": terms});
                    std::fs::write(&file, role.to_string()).unwrap();
                    portal.cli(&["role", "set", "otp", "--file", file.to_str().unwrap()]);
                }
                let creds = as_alice("/v1/ssh/creds/otp").json(&json!({"ip": "192.0.2.1"}));
                let answer = creds.send().expect(200).json();
                match name {
                    "otp role" => "otp".to_owned(),
                    "otp address" => text(&answer["data"], "ip"),
                    "otp" => text(&answer["data"], "key"),
                    _ => text(&answer, "lease_id"),
                }
            }
            "temporary server" => {
                let role = "role set temporary --user alice --temporary-key dynamic --server web1";
                portal.cli(&role.split(' ').collect::<Vec<_>>());
                "web1".to_owned()
            }
            "temporary key" => {
                let server = self.make("temporary server", fresh);
                let order = json!({"user": "alice", "target_server": server});
                let made = as_alice("/api/v1/ssh/generate").json(&order).send();
                text(&made.expect(200).json()["data"], "id")
            }
            "bao issuer" => {
                portal.cli(&["issuer", "create", &fresh]);
                fresh
            }
            "bao role" => {
                portal.cli(&["role", "set", &fresh, "--user=alice", "--supersede=false"]);
                fresh
            }
            // Not alice's, since a ban would sign her out.
            "lost key" => {
                portal.new_key(&fresh);
                let sign = format!("sign {fresh}.pub --user {fresh} --label lost");
                text(
                    &portal.cli_json(&sign.split(' ').collect::<Vec<_>>()),
                    "fingerprint",
                )
            }
            "subject" => {
                let link = format!(
                    "identity link --issuer https://a.example --subject {fresh} --user {fresh}"
                );
                portal.cli(&link.split(' ').collect::<Vec<_>>());
                fresh
            }
            "api token" => text(
                &portal.cli_json(&["api-token", "create", "--user", &fresh]),
                "id",
            ),
            // A rule of a new name ends the earlier requests, so alice stays within her limit.
            "request rule" | "request rule for bob" => {
                let approver = if name.ends_with("bob") { "bob" } else { "eve" };
                let policy = format!(
                    "version = 1\ngroups.ops = ['{approver}']\n[[rule]]\nname = '{fresh}'\nusers = ['alice']\nhosts = '*'\naccounts = ['deploy']\napprovers = ['ops']"
                );
                let apply = portal.post("/api/v1/policy").bearer(&self.people["ada"].0);
                apply.json(&json!({"text": policy})).send().expect(200);
                fresh
            }
            "request" | "request to bob" => {
                let rule = self.make(
                    &name.replace("request", "request rule").replace("to", "for"),
                    fresh,
                );
                let order = json!({"rule": rule, "seconds": 60, "reason": "on call"});
                text(
                    &as_alice("/api/v1/requests")
                        .json(&order)
                        .send()
                        .expect(200)
                        .json(),
                    "id",
                )
            }
            "login" => {
                let key = format!("{:032x}", self.made);
                let login = json!({"kind": "login", "at": sshca_system::now(), "login": key, "user": "alice", "key_id": PRIVATE_LABEL});
                let upload = json!({"format": 1, "stream": key, "first": 0, "events": [login], "next_within": 60});
                let call = portal
                    .post("/api/v1/hosts/history")
                    .bearer(&self.host_token);
                call.json(&upload).send().expect(200);
                text(
                    &portal.cli_json(&["logins", "--limit=1"])["logins"][0],
                    "id",
                )
            }
            "join token" => text(&portal.cli_json(&["join-token", "create"]), "id"),
            "user_code" => enrolment().1,
            "host" => {
                approve(portal, &enrolment().1, &fresh);
                fresh
            }
            "access_token" => self.host_token.clone(),
            "refresh_token" => self.refresh_token.clone(),
            _ => panic!("the table asks for the unknown <{name}>"),
        }
    }
}

fn watched_columns(table: &str) -> Option<&'static str> {
    match table {
        // Refusals are audited, and the bundle is rebuilt in the background.
        "audit" | "ca" | "derived" | "unlisted_serials" | "policy_document" => None,
        "policy_state" => Some("prefix, version, suspended"),
        // Hosts' reports are written in batches, so an allowed one may land during a later call.
        "hosts" => {
            Some("name, host_group, client_id, scope, approved_by, refresh_hash, access_hash")
        }
        _ => Some("*"),
    }
}
