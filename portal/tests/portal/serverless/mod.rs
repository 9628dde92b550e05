//! `/api/v2` and `/api/v3`, with proofs made by ssh-keygen.

mod joining;
mod renewal;
mod requests;

use std::{
    fs,
    path::PathBuf,
    process::Command,
    time::{SystemTime, UNIX_EPOCH},
};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use sshca_formats::{Certificate, PublicKey, time::DAY};

use crate::support::{Answer, Portal, Site};

const V3: &str = "proof-of-possession@com.github.serverless-ssh-ca.andrewheberle";
const USER: &str = "/api/v3/user/certificate";
const HOST: &str = "/api/v3/host/certificate";
const RENEW: &str = "/api/v3/host/renew";
const LENIENT: &str = "[limits]\nfailed-authentications-per-minute = 1000";

pub(crate) struct Key {
    path: PathBuf,
    public: PublicKey,
}

impl Key {
    pub(crate) fn new(site: &Site, name: &str, kind: &str) -> Self {
        let path = site.path(name);
        let mut keygen = Command::new("ssh-keygen");
        keygen.args(["-q", "-t", kind, "-N", "", "-C", "", "-f"]);
        assert!(keygen.arg(&path).status().unwrap().success());
        let line = fs::read_to_string(path.with_extension("pub")).unwrap();
        let public = PublicKey::from_line(line.trim()).unwrap();
        Self { path, public }
    }

    /// A body for `route`, with a new proof and `more` laid over it.
    pub(crate) fn body(&self, route: &str, more: &Value) -> Value {
        let mut body = json!({"public_key": BASE64_STANDARD.encode(self.public.blob())});
        match route.starts_with("/api/v2") {
            true => body["nonce"] = self.proof("file", 0).into(),
            false => body["proof"] = self.proof(V3, 0).into(),
        }
        for (name, value) in more.as_object().unwrap() {
            body[name] = value.clone();
        }
        body
    }

    fn proof(&self, namespace: &str, seconds_ahead: i128) -> String {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap();
        let time = now.as_millis().cast_signed() + seconds_ahead * 1000;
        self.signed(&format!("{time}.{}", self.public.fingerprint()), namespace)
    }

    fn signed(&self, message: &str, namespace: &str) -> String {
        let file = self.path.with_extension("message");
        fs::write(&file, message).unwrap();
        let mut keygen = Command::new("ssh-keygen");
        keygen
            .args(["-Y", "sign", "-n", namespace, "-f"])
            .arg(&self.path);
        let output = keygen
            .stdin(fs::File::open(file).unwrap())
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        format!("{message}.{}", BASE64_STANDARD.encode(output.stdout))
    }

    fn ask(&self, portal: &Portal, route: &str, token: &str, more: &Value) -> Answer {
        portal
            .post(route)
            .bearer(token)
            .json(&self.body(route, more))
            .send()
    }

    fn ask_as(&self, portal: &Portal, token: &str, names: &[&str]) -> Answer {
        self.ask(portal, HOST, token, &json!({"principals": names}))
    }

    fn renew(&self, portal: &Portal, old: &Certificate) -> Answer {
        portal
            .post(RENEW)
            .json(&self.body(RENEW, &renewing(old)))
            .send()
    }
}

fn renewing(old: &Certificate) -> Value {
    json!({"certificate": BASE64_STANDARD.encode(format!("{old} a comment\n"))})
}

fn cli(site: &Site, line: &str) -> String {
    site.cli(&line.split(' ').collect::<Vec<_>>())
        .trim()
        .to_owned()
}

/// With the role `web` for alice, and her API token.
fn start() -> (Portal, String) {
    let portal = Portal::start(LENIENT);
    cli(
        &portal,
        "role set web --user alice --host-certificates --allowed-domain web.example --subdomains",
    );
    let token = cli(&portal, "api-token create --user alice");
    (portal, token)
}

#[track_caller]
fn issued(answer: Answer) -> Certificate {
    let body = answer.expect(200).json();
    let line = BASE64_STANDARD.decode(body["certificate"].as_str().unwrap());
    let line = String::from_utf8(line.unwrap()).unwrap();
    let certificate = Certificate::from_line(&line).unwrap();
    assert_eq!(certificate.to_string(), line);
    certificate.verify_signature().unwrap();
    certificate
}

/// Gives the error's `path`.
#[track_caller]
fn refused(answer: Answer, status: u16, reason: &str) -> Value {
    let body = answer.expect(status).json();
    let error = &body["errors"][0];
    let code = match status {
        400 => 7001,
        401 => 7003,
        403 => 7004,
        _ => 7000,
    };
    assert_eq!(
        (&body["success"], &body["result"]),
        (&json!(false), &json!({}))
    );
    assert_eq!(error["code"], code);
    assert!(
        error["message"].as_str().unwrap().contains(reason),
        "{body}"
    );
    error["path"].clone()
}

/// Without the five minutes of backdating.
fn lifetime(certificate: &Certificate) -> u64 {
    certificate.terms().valid_before - certificate.terms().valid_after - 300
}

/// By ssh-keygen, against the KRL being served.
fn is_in_krl(portal: &Portal, certificate: &Certificate) -> bool {
    let (krl, file) = (portal.path("krl"), portal.path("asked-cert.pub"));
    fs::write(&krl, portal.get("/ssh/revoked").send().expect(200).body).unwrap();
    fs::write(&file, certificate.to_string()).unwrap();
    let output = Command::new("ssh-keygen")
        .arg("-Qf")
        .args([krl, file])
        .output();
    let verdict = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(
        verdict.contains("REVOKED") || verdict.contains(": ok"),
        "{verdict}"
    );
    verdict.contains("REVOKED")
}
