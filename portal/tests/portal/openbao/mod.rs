//! OpenBao's SSH engine, with ssh-keygen judging what comes out.

mod issuers;
mod otp;
mod roles;
mod signing;
mod transport;

use std::{fs, process::Command};

use serde_json::{Value, json};

use crate::{
    callers::text,
    support::{Answer, Portal},
};

struct Bao {
    portal: Portal,
    admin: String,
}

impl Bao {
    fn start(config: &str) -> Self {
        let portal = Portal::start(config);
        let admin = portal.cli(&["api-token", "create", "--user", "ada", "--admin"]);
        let admin = admin.trim().to_owned();
        Self { portal, admin }
    }

    fn token(&self, flags: &[&str]) -> String {
        let token = self.portal.cli(&[&["api-token", "create"], flags].concat());
        token.trim().to_owned()
    }

    /// An administrator's request with no body, under `/v1/`.
    fn ask(&self, method: &str, path: &str) -> Answer {
        let call = self.portal.call(method, &format!("/v1/{path}"));
        call.header("x-vault-token", &self.admin).send()
    }

    fn read(&self, path: &str) -> Value {
        self.ask("GET", path).expect(200).json()["data"].take()
    }

    fn write(&self, path: &str, body: Value) -> Answer {
        self.write_as(&self.admin, path, body)
    }

    fn write_as(&self, token: &str, path: &str, body: Value) -> Answer {
        let call = self.portal.call("PUT", &format!("/v1/{path}"));
        call.header("x-vault-token", token).json(&body).send()
    }

    /// Writes a role for user certificates.
    fn role(&self, name: &str, mut fields: Value) -> Answer {
        fields["key_type"] = json!("ca");
        fields["allow_user_certificates"] = json!(true);
        self.write(&format!("ssh/roles/{name}"), fields)
    }

    /// What `ssh-keygen -L` says of the certificate in an answer, on one line.
    fn certificate(&self, answer: Answer) -> String {
        let line = text(&answer.expect(200).json()["data"], "signed_key");
        fs::write(self.portal.path("cert.pub"), line).unwrap();
        let shown = self.keygen(&["-L", "-f", "cert.pub"]);
        shown.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn fingerprint(&self, key: &str) -> String {
        fs::write(self.portal.path("some.pub"), key).unwrap();
        let shown = self.keygen(&["-l", "-f", "some.pub"]);
        shown.split(' ').nth(1).unwrap().to_owned()
    }

    fn keygen(&self, args: &[&str]) -> String {
        let mut keygen = Command::new("ssh-keygen");
        let output = keygen.current_dir(self.portal.path("")).args(args);
        let output = output.output().unwrap();
        let shown = String::from_utf8(output.stdout).unwrap();
        assert!(
            !shown.is_empty(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        shown
    }
}

#[track_caller]
fn assert_refused(answer: Answer, status: u16, reason: &str) {
    assert_has(&answer.expect(status).json()["errors"][0], reason);
}

#[track_caller]
fn assert_warns(answer: Answer, warning: &str) -> Value {
    let mut body = answer.expect(200).json();
    assert_has(&body["warnings"], warning);
    body["data"].take()
}

#[track_caller]
fn assert_has(whole: &impl ToString, part: &str) {
    let whole = whole.to_string();
    assert!(whole.contains(part), "{part:?} is not in {whole}");
}
