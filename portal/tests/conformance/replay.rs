//! Sends the recorded requests to our portal, with its own secrets and serials in place of theirs.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::callers::{Session, approve, ask_to_enrol, text};
use crate::compare::{Answer, Origins, differences};
use crate::recording::{Exchange, Request, media_type};
use crate::support::{Call, Portal, wait_until};

/// The recorded portal's rules: dwho may sudo, rtyler may log in, and msmith may do neither.
const CONFIG: &str = include_str!("portal.toml");
/// What answers hand out and later requests send back.
const HANDED_OUT: [&str; 6] = [
    "access_token",
    "device_code",
    "refresh_token",
    "serial",
    "token",
    "user_code",
];
const OFFLINE: &str = "pam:server offline_access";

pub(crate) struct Replay {
    portal: Portal,
    /// By recorded cookie.
    sessions: BTreeMap<String, Session>,
    /// Our value for each recorded one.
    stand_ins: BTreeMap<String, String>,
    origins: Origins,
    /// By the exchange that issued them.
    recorded_certificates: BTreeMap<String, String>,
    our_certificates: BTreeMap<String, String>,
}

impl Replay {
    pub(crate) fn start(exchanges: &[Exchange]) -> Self {
        let portal = Portal::start(CONFIG);
        let mut sessions = BTreeMap::new();
        for (cookie, user) in exchanges.iter().filter_map(Exchange::signed_in) {
            sessions
                .entry(cookie.to_owned())
                .or_insert_with(|| sign_in(&portal, user));
        }
        Self {
            portal,
            sessions,
            stand_ins: BTreeMap::new(),
            origins: Origins::new(),
            recorded_certificates: BTreeMap::new(),
            our_certificates: BTreeMap::new(),
        }
    }

    /// Gives the ways in which our answer differs.
    pub(crate) fn play(&mut self, exchange: &Exchange) -> BTreeSet<String> {
        self.prepare(exchange);
        let (recorded, ours) = (exchange.answer(), self.send(exchange));
        let bodies = [&recorded, &ours].map(|answer| answer.json().unwrap_or_default());
        self.learn(&exchange.name, &bodies[0], &bodies[1]);

        let mut found = differences(&recorded, &ours, &self.origins);
        if exchange.request.path == "/ssh/revoked" && recorded.status == 200 {
            let theirs = match recorded.body.is_empty() {
                true => BTreeSet::new(),
                false => self.revoked_by(&recorded.body, &self.recorded_certificates),
            };
            let ours = self.revoked_by(&ours.body, &self.our_certificates);
            found.extend(
                ours.difference(&theirs)
                    .map(|name| format!("revokes {name}")),
            );
            found.extend(
                theirs
                    .difference(&ours)
                    .map(|name| format!("spares {name}")),
            );
        }
        found
    }

    /// Takes the steps that the recording leaves out.
    fn prepare(&mut self, exchange: &Exchange) {
        let (portal, name) = (&self.portal, exchange.name.as_str());
        let sent = |field| sent_field(&exchange.request, field);
        if let Some(code) = sent("device_code").filter(|code| self.is_new(code)) {
            let scope = match name {
                "token_ok_without_offline_access" | "token_ok_approved_by_nonadmin" => "pam:server",
                "token_ok_no_pam_scope" => "openid offline_access",
                _ => OFFLINE,
            };
            let (ours, user_code) = ask_to_enrol(portal, &sent("client_id").unwrap(), scope);
            match name {
                "token_denied" => drop(portal.cli(&["hosts", "deny", &user_code])),
                "token_ok_approved_by_nonadmin" => {
                    let form = [
                        ("user_code", &*user_code),
                        ("action", "approve"),
                        ("name", "h2"),
                    ];
                    sign_in(portal, "rtyler")
                        .on(portal.post("/device"))
                        .form(&form)
                        .send();
                }
                _ => approve(portal, &user_code, &name.replace('_', "-")),
            }
            self.stand_ins.insert(code, ours);
        } else if exchange.request.path == "/pam/verify"
            && let Some(token) = sent("token").filter(|token| self.is_new(token))
        {
            let expires = name == "verify_expired";
            let mint = sign_in(portal, "dwho").on(portal.post("/pam"));
            let minted = mint
                .form(&[("duration", if expires { "1" } else { "600" })])
                .send();
            if expires {
                let end = SystemTime::now() + Duration::from_secs(1);
                wait_until("the token expires", || SystemTime::now() > end);
            }
            self.stand_ins
                .insert(token, text(&minted.expect(200).json(), "token"));
        }
    }

    /// The recording uses zeros for a secret that never existed.
    fn is_new(&self, secret: &str) -> bool {
        !self.stand_ins.contains_key(secret) && secret.bytes().any(|digit| digit != b'0')
    }

    fn send(&self, exchange: &Exchange) -> Answer {
        let request = &exchange.request;
        if exchange.name == "revoke_missing_session_id" {
            return self.revoke_a_spare(request);
        }
        let mut call = self
            .portal
            .call(&request.method, &self.translate(&request.path));
        for (name, value) in &request.headers {
            call = match self.sessions.get(value) {
                Some(session) => session.on(call),
                None if name == "Content-Type" => call,
                None => call.header(name, &self.translate(value)),
            };
        }
        if let Some(body) = &request.body {
            // It stands for a serial that was never issued, which 1 may have been here.
            let body = self.translate(&body.replace(r#""serial": "1""#, r#""serial": "999999""#));
            // Our form also asks what to call a host that claimed no name.
            let name = if request.path == "/device" {
                "&name=h1"
            } else {
                ""
            };
            call = call.body(&request.headers["Content-Type"], body + name);
        }
        received(call)
    }

    /// A serial alone is enough here, and the recorded one must stay for the exchanges that follow.
    fn revoke_a_spare(&self, request: &Request) -> Answer {
        let portal = &self.portal;
        let order = json!({"public_key": portal.new_key("spare"), "label": "spare"});
        let signed = sign_in(portal, "msmith")
            .on(portal.post("/ssh/sign"))
            .json(&order)
            .send();
        let serial = text(&signed.expect(200).json(), "serial");
        let session = &self.sessions[&request.headers["Cookie"]];
        received(
            session
                .on(portal.post(&request.path))
                .json(&json!({"serial": serial})),
        )
    }

    fn translate(&self, recorded: &str) -> String {
        let replace = |text: String, (theirs, ours): (&String, &String)| text.replace(theirs, ours);
        self.stand_ins.iter().fold(recorded.to_owned(), replace)
    }

    fn learn(&mut self, name: &str, recorded: &Value, ours: &Value) {
        for field in HANDED_OUT {
            self.pair(&recorded[field], &ours[field]);
        }
        let sides = [
            (recorded, &mut self.recorded_certificates),
            (ours, &mut self.our_certificates),
        ];
        for (body, certificates) in sides {
            if let Some(certificate) = body["certificate"].as_str() {
                certificates.insert(name.to_owned(), certificate.to_owned());
                self.origins.insert(text(body, "serial"), name.to_owned());
            }
        }
        for entry in recorded["certificates"].as_array().into_iter().flatten() {
            let mut our_entries = ours["certificates"].as_array().into_iter().flatten();
            if let Some(our_entry) = our_entries.find(|other| other["user"] == entry["user"]) {
                self.pair(&entry["session_id"], &our_entry["session_id"]);
            }
        }
    }

    fn pair(&mut self, recorded: &Value, ours: &Value) {
        if let (Some(recorded), Some(ours)) = (recorded.as_str(), ours.as_str()) {
            self.stand_ins
                .entry(recorded.to_owned())
                .or_insert_with(|| ours.to_owned());
        }
    }

    /// Those of `certificates` that ssh-keygen finds in `krl`.
    fn revoked_by(&self, krl: &[u8], certificates: &BTreeMap<String, String>) -> BTreeSet<String> {
        let directory = self.portal.path("");
        fs::write(directory.join("krl"), krl).unwrap();
        for (name, certificate) in certificates {
            fs::write(directory.join(name), format!("{certificate}\n")).unwrap();
        }
        let mut query = Command::new("ssh-keygen");
        query.current_dir(directory).args(["-Q", "-f", "krl"]);
        let output = query.args(certificates.keys()).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        let verdicts = String::from_utf8(output.stdout).unwrap();
        assert_eq!(verdicts.lines().count(), certificates.len());
        let verdicts = certificates.keys().zip(verdicts.lines());
        verdicts
            .filter(|(_, line)| line.ends_with("REVOKED"))
            .map(|(name, _)| name.clone())
            .collect()
    }
}

fn received(call: Call) -> Answer {
    let answer = call.send();
    Answer {
        status: answer.status,
        media_type: media_type(answer.header("content-type")),
        challenge: answer.header("www-authenticate").map(str::to_owned),
        body: answer.body,
    }
}

fn sign_in(portal: &Portal, user: &str) -> Session {
    let (group, full_name) = match user {
        "dwho" => ("timelords", "Doctor Who"),
        "rtyler" => ("earthlings", "Rose Tyler"),
        _ => ("earthlings", "Mickey Smith"),
    };
    let (mail, gecos) = (
        format!("mail={user}@badwolf.org"),
        format!("gecos={full_name}"),
    );
    let mut who = vec!["--user", user, "--group", "users", "--group", group];
    who.extend(["--attribute", &mail, "--attribute", &gecos]);
    who.extend((user == "dwho").then_some("--admin"));
    Session::open(portal, &who)
}

/// From a JSON object or a form.
fn sent_field(request: &Request, field: &str) -> Option<String> {
    let body = request.body.as_deref()?;
    match serde_json::from_str::<Value>(body) {
        Ok(object) => object[field].as_str().map(str::to_owned),
        Err(_) => url::form_urlencoded::parse(body.as_bytes())
            .find(|(name, _)| name == field)
            .map(|(_, value)| value.into_owned()),
    }
}
