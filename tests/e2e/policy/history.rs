//! The policy's part in the login history.

use serde_json::json;
use sshca_tests::{Host, Mode};

use super::logins::self_signed;
use super::{ENFORCE, Rig, denial};

const RULES: &str = r#"
[[rule]]
name = "deployers"
users = ["alice"]
accounts = ["deploy"]
hosts = ["*"]

[[rule]]
name = "admins"
users = ["alice"]
accounts = ["alice"]
hosts = ["*"]
sudo = true
"#;

#[test]
fn the_history_names_the_person_and_the_rule() {
    let host = Host::boot();
    let rig = Rig::enforcing(&host, Mode::Certificate, &["alice", "deploy"], RULES);
    rig.sh("sed -i '1a session optional pam_sshca.so record-only' /etc/pam.d/sudo");
    let key = rig.key("alice");
    host.ssh("alice", &key).run("sudo whoami").prints("root");
    let mut login = host.ssh("deploy", &key).open();
    login.run("sudo whoami").fails();
    for (kind, account, rule) in [
        ("login", "alice", "admins"),
        ("sudo", "alice", "admins"),
        ("login", "deploy", "deployers"),
        ("refusal", "deploy", "deployers"),
    ] {
        host.event_like(&json!({"kind": kind, "user": "alice", "account": account, "rule": rule}));
    }

    rig.change(&RULES.replace("[\"deploy\"]", "[\"other\"]"));
    login.wait_until_ended();
    host.wait_until_no_login_is_open();
    let end = host.event_like(&json!({"kind": "logout", "account": "deploy"}));
    assert!(
        end["reason"]
            .as_str()
            .unwrap()
            .starts_with("policy refuses")
    );
}

#[test]
fn an_observing_host_records_what_it_would_refuse() {
    let host = Host::boot();
    let rig = Rig::new(&host, &["alice", "bob"], RULES);
    rig.enroll();
    rig.configure("mode = 'observe'");
    rig.start_sshd(Mode::Certificate, "");
    for user in ["alice", "bob"] {
        host.ssh(user, &rig.key(user)).run("whoami").prints(user);
    }
    host.event_like(&json!({"kind": "login", "rule": "admins", "would_refuse": null}));
    let bob = host.event_like(&json!({"kind": "login", "user": "bob", "would_refuse": true}));
    assert!(
        bob["reason"]
            .as_str()
            .unwrap()
            .starts_with("policy refuses \"bob\"")
    );
}

#[test]
fn a_denial_names_no_person_whom_a_certificate_only_claims() {
    let host = Host::boot();
    let policy = RULES.to_owned() + &denial("out", "eve@example.com", "");
    let rig = Rig::new(&host, &["alice", "deploy"], &policy);
    rig.enroll();
    rig.configure("mode = 'observe'");
    rig.start_sshd(Mode::Certificate, "");
    let claim = self_signed(&host, "claim", Some("eve@example.com"));
    rig.admits(&claim, "deploy");
    host.event_like(&json!({"kind": "login", "would_refuse": true, "rule": "out", "user": null}));

    rig.configure(ENFORCE);
    rig.module_refuses(&claim, "deploy", "forbids it");
    host.event_like(&json!({"kind": "refusal", "rule": "out", "user": null}));
}
