//! Hosts of the real sshca-portal, enrolled natively and with `--llng`.

mod connect;
mod full_disk;
mod history;
mod locking;
mod logins;
mod long_poll;
mod network_process;
mod one_time_passwords;
mod predictions;
mod registration;
mod rollback;
mod scim;
mod temporary_keys;
mod unit;

use serde_json::{Value, json};
use sshca_tests::{Ca, Host, Key, Mode, Outcome, ServedCa, Ssh};

const CONFIG: &str = r#"
[hosts]
poll-interval = "1s"

[[rule]]
groups = ["ops"]
host-groups = ["web"]
sudo = true

[[rule]]
groups = ["dev"]
host-groups = ["web"]
"#;

/// A portal, and a host that is not enrolled yet.
struct Fleet<'a> {
    host: &'a Host,
    ca: Ca<'a>,
    portal: ServedCa<'a>,
}

/// Somebody with an account, an API token, and a key that the portal signed.
struct Person {
    name: &'static str,
    bearer: String,
    key: Key,
    serial: String,
}

impl<'a> Fleet<'a> {
    fn new(host: &'a Host) -> Self {
        let ca = Ca::init(host, "ca", "ed25519");
        let portal = ServedCa::start(host, &ca, CONFIG);
        Self { host, ca, portal }
    }

    /// Joins the group web, and starts sshd and a daemon that polls too seldom to matter.
    fn joined(host: &'a Host, mode: Mode, flags: &str) -> Self {
        let fleet = Self::new(host);
        fleet
            .join(&format!("--poll-interval 1h {flags}"))
            .succeeds();
        fleet.start_sshd(mode);
        let log = host.log().after_now();
        host.spawn("krl-fetcher run");
        log.wait_for(&["answering the PAM module"]);
        fleet
    }

    fn start_sshd(&self, mode: Mode) {
        let host = self.host;
        host.write("/etc/ssh/sshd_config.d/sshca.conf", mode.sshd_settings());
        host.run(&mode.pam_edits().join("\n")).succeeds();
        host.start_sshd();
    }

    fn join(&self, flags: &str) -> Outcome {
        self.ca
            .cli("join-token create --group web >join")
            .succeeds();
        self.enroll(&format!("--join-token-file join {flags}"))
    }

    fn enroll(&self, flags: &str) -> Outcome {
        self.host.run(&self.enroll_command(flags))
    }

    fn enroll_command(&self, flags: &str) -> String {
        let pin = if flags.contains("--llng") {
            let issuer = self.ca.cli("--json issuer show").json();
            text(&issuer, "fingerprint")
        } else {
            self.ca.pin.clone()
        };
        format!("krl-fetcher enroll {} --pin {pin} {flags}", ServedCa::URL)
    }

    fn person(&self, name: &'static str, group: &str) -> Person {
        self.host.add_user(name);
        let bearer = self.ca.api_token(name, &format!("--group {group}"));
        let key = self.host.new_key(name);
        let serial = self.portal.sign(&bearer, &key);
        Person {
            name,
            bearer,
            key,
            serial,
        }
    }

    fn ssh(&self, who: &Person) -> Ssh<'a> {
        self.host.ssh(who.name, &who.key)
    }

    fn central_token(&self, who: &Person) -> String {
        self.token(who, &json!({}), "central")
    }

    fn signed_token(&self, who: &Person, service: &str) -> String {
        self.token(who, &who.wish(service), "signed")
    }

    fn token(&self, who: &Person, wish: &Value, kind: &str) -> String {
        let answer = self.portal.call(&who.bearer, "/pam", wish);
        assert_eq!(answer["kind"], kind);
        text(&answer, "token")
    }

    fn fetch(&self) {
        self.host.run("krl-fetcher fetch").succeeds();
    }
}

impl Person {
    /// What asks for a signed token.
    fn wish(&self, service: &str) -> Value {
        json!({"fingerprint": self.key.fingerprint, "host": "web1", "service": service})
    }
}

#[track_caller]
fn text(object: &Value, name: &str) -> String {
    match object[name].as_str() {
        Some(text) => text.to_owned(),
        None => panic!("expected a string called {name} in {object}"),
    }
}
