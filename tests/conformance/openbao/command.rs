//! The `bao` command against our portal, and through it into a real sshd.

use serde_json::json;
use sshca_tests::{Host, OpenBao, ServedCa};

use super::Engine;

/// Starts sshd on a host that is enrolled with the portal, and has the accounts alice and bob.
fn enrolled<'a>(host: &'a Host, enroll_flags: &str, setup_flags: &str) -> Engine<'a> {
    OpenBao::install_clients(host);
    host.add_user("alice");
    host.add_user("bob");
    let engine = Engine::start(host);
    engine
        .ca
        .cli("join-token create --group web >join")
        .succeeds();
    let (url, pin) = (ServedCa::URL, &engine.ca.pin);
    let enroll =
        format!("krl-fetcher enroll {url} --pin {pin} --join-token-file join {enroll_flags}");
    host.run(&enroll).succeeds();
    host.run(&format!(
        "krl-fetcher setup --mode certificate --no-break-glass {setup_flags}"
    ))
    .succeeds();
    host.start_sshd();
    let log = host.log().after_now();
    host.spawn("krl-fetcher run");
    log.wait_for(&["answering the PAM module"]);
    engine
}

#[test]
fn a_certificate_from_bao_logs_in_is_listed_and_can_be_revoked() {
    let host = Host::boot();
    let engine = enrolled(&host, "", "");
    engine
        .run(
            "bao write ssh/roles/users key_type=ca allow_user_certificates=true \
                 allowed_users=alice 'allowed_extensions=*' ttl=30m",
        )
        .succeeds();
    engine
        .run("bao read -field=ttl -format=json ssh/roles/users")
        .prints("1800");
    assert_eq!(
        engine.run("bao status -format=json").json()["sealed"],
        false
    );
    assert_eq!(
        engine.run("bao list -format=json ssh/roles").json(),
        json!(["users"])
    );

    let key = host.new_key("laptop");
    let bao_ssh = |account: &str| {
        engine.run(&format!(
            "bao ssh -mode=ca -role=users -private-key-path=laptop -public-key-path=laptop.pub \
                 {account}@web1 whoami"
        ))
    };
    bao_ssh("alice").prints("alice").is_allowed_in("account");
    bao_ssh("bob").fails().says("Code: 400").says("bob");

    let sign =
        "bao write -format=json ssh/sign/users public_key=@laptop.pub valid_principals=alice";
    let signed = &engine.run(sign).json()["data"];
    host.write(
        "/root/laptop-cert.pub",
        signed["signed_key"].as_str().unwrap(),
    );
    host.ssh("alice", &key).run("whoami").prints("alice");

    // The second certificate for the key has not superseded the first.
    let listed = engine.ca.cli("--json list --all --status active").json();
    let listed = listed["certificates"].as_array().unwrap();
    assert_eq!(listed.len(), 2, "{listed:?}");
    let serial = u64::from_str_radix(signed["serial_number"].as_str().unwrap(), 16).unwrap();
    assert!(
        listed
            .iter()
            .any(|record| record["serial"] == json!(serial.to_string()))
    );

    engine
        .ca
        .cli(&format!("revoke --user token --serial {serial}"))
        .succeeds();
    host.run("krl-fetcher fetch").succeeds();
    host.ssh("alice", &key)
        .run("whoami")
        .fails()
        .logs(&["revoked by file"]);
}

#[test]
fn a_one_time_password_from_bao_logs_in_once() {
    let host = Host::boot();
    let engine = enrolled(&host, "--one-time-passwords true", "--one-time-passwords");
    engine
        .run("bao write ssh/roles/otp key_type=otp default_user=alice cidr_list=127.0.0.0/8")
        .succeeds();
    let bao_ssh = |account: &str| {
        engine.run(&format!(
            "bao ssh -mode=otp -role=otp {account}@web1 whoami"
        ))
    };
    bao_ssh("alice").prints("alice").is_allowed_in("auth");
    bao_ssh("bob").fails().says("Code: 400").says("bob");

    let password = engine
        .run("bao write -field=key ssh/creds/otp ip=127.0.0.1")
        .text();
    let login = host.ssh("alice", &host.new_key("unknown")).token(&password);
    login.run("whoami").prints("alice");
    login
        .run("whoami")
        .is_refused_in("auth", "one-time password");
}
