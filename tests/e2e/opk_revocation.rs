//! Bans and locks against OpenPubkey logins.

#[path = "../../sshca-cli/tests/cli/opk_verify/mint.rs"]
#[allow(dead_code, reason = "these tests mint only sound tokens")]
mod mint;

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::json;
use sshca_tests::{Host, Key, Mode, Site};

use crate::faults::full_disks::{
    NO_BLOCKS, RUN, STAND_IN, STATE, fetch_without_room, mount_disk, use_up_with_reserves,
};

const ISSUER: &str = "https://op.example.com";

fn payload(email: &str, subject: &str) -> String {
    let claims = json!({ "iss": ISSUER, "sub": subject, "email": email });
    BASE64_URL_SAFE_NO_PAD.encode(claims.to_string())
}

/// A certificate that sshd takes for alice by `authorized_keys`, so that only the module judges it.
fn unverified(host: &Host, name: &str, payload: &str) -> Key {
    let key = host.new_key(name);
    host.run(&format!(
        "ssh-keygen -q -s {name} -I {name} -n alice -O extension:openpubkey-pkt={payload}:aa:c2VjcmV0:aa:aa {name}.pub
         install -d -o alice ~alice/.ssh
         echo cert-authority $(cat {name}.pub) >>~alice/.ssh/authorized_keys"
    ))
    .succeeds();
    key
}

#[test]
fn the_module_records_a_login_and_a_lock_or_ban_ends_it() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let claims = payload("Carol@Example.com", "c1");
    let carol = unverified(&host, "carol", &claims);
    let dave = unverified(&host, "dave", &payload("dave@example.com", "d1"));
    let mut carols = host.ssh("alice", &carol).open();
    let mut daves = host.ssh("alice", &dave).open();
    carols.run("setsid -f sleep 601 &>/dev/null").succeeds();
    let listed = &host.run("krl-fetcher status --json").json()["logins"];
    assert_eq!(listed[0]["kind"], "openpubkey");
    assert_eq!(listed[0]["key_id"], "Carol@Example.com");
    host.run("grep -r c2VjcmV0 /var/lib/sshca").fails();
    assert_eq!(listed[1]["fingerprint"], dave.fingerprint.as_str());
    let kept = host.run("cat /run/sshca/logins/*.json").text() + &host.log().lines().concat();
    assert!(!kept.contains(&claims) && !kept.contains("c2VjcmV0"));
    assert!(
        !host
            .run("cat /run/sshca/logins/*")
            .text()
            .contains("-cert-")
    );
    site.sudo(&mut carols, "alice", &site.laptop)
        .is_refused_in("auth", "no login record");

    site.ca.revoke("--user carol@example.com --all");
    carols.wait_until_ended();
    host.run("pgrep -f '^sleep 601'").fails();
    host.log()
        .wait_for(&["ended login", "Carol@Example.com", "identity locked"]);
    let again = || host.ssh("alice", &carol).run("whoami");
    again().is_refused_in("session", "identity locked");
    daves.run("whoami").prints("alice");

    site.ca.cli("unlock --user carol@example.com").succeeds();
    site.ca.update_host();
    again().prints("alice");

    site.ca.revoke("--key dave.pub");
    daves.wait_until_ended();
    host.log()
        .wait_for(&["ended login", "dave@example.com", "key banned"]);
    again().prints("alice");
}

#[test]
fn a_login_that_opens_at_the_moment_of_a_lock_runs_nothing() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let carol = unverified(&host, "carol", &payload("carol@example.com", "c1"));
    let while_locking = |user| {
        let lock = || site.ca.revoke(&format!("--user {user} --all"));
        crate::ending::log_in_during(&host, &carol, lock)
    };
    while_locking("dave@example.com").prints("alice");
    while_locking("carol@example.com").is_refused_in("session", "identity locked");
}

#[test]
fn the_module_refuses_a_linked_subject_and_a_token_that_it_cannot_read() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let renamed = unverified(&host, "renamed", &payload("new@example.com", "c1"));
    site.ca.revoke("--user carol --all");
    let login = |key| host.ssh("alice", key).run("whoami");
    login(&renamed).prints("alice");
    let link = format!("identity link --issuer {ISSUER} --subject c1 --user carol");
    site.ca.cli(&link).succeeds();
    site.ca.update_host();
    login(&renamed).is_refused_in("session", "identity locked");

    let garbled = unverified(&host, "garbled", "AAAA");
    login(&garbled).is_refused_in("session", "OpenPubkey token unreadable");
}

/// Publishes `key` on the host's loopback, and has sshd ask `opk verify`, run by bob.
fn trust_provider(host: &Host, key: &mint::Key) -> String {
    let listener = host.on_its_network(|| TcpListener::bind("127.0.0.1:0").unwrap());
    let issuer = format!("http://{}", listener.local_addr().unwrap());
    let body = json!({ "issuer": issuer, "jwks_uri": format!("{issuer}/keys"), "keys": [key.jwk],
        "userinfo_endpoint": format!("{issuer}/userinfo"), "sub": "erin", "email": "erin@example.com" });
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut head = BufReader::new(&stream).lines().map_while(Result::ok);
            head.find(String::is_empty);
            let _ = write!(stream, "HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n{body}");
        }
    });
    host.run(&format!(
        "mkdir -p /etc/opk; cd /etc/opk
         echo {issuer} client 24h >providers
         echo alice oidc-match-end:email:@example.com {issuer} >auth_id
         chgrp $(id -g bob) *; chmod 640 *
         cd /etc/ssh/sshd_config.d
         echo AuthorizedKeysCommand /usr/bin/sshca-cli opk verify %u %k %t >opk.conf
         echo AuthorizedKeysCommandUser bob >>opk.conf
         # Otherwise sshd would stop a banned key by itself.
         sed -i /^RevokedKeys/d sshca.conf
         if sshd -T | grep -q ^persourcepenalties; then echo PerSourcePenalties no >>opk.conf; fi"
    ))
    .succeeds();
    host.start_sshd();
    issuer
}

fn signed_in(host: &Host, issuer: &str, provider: &mint::Key, name: &str) -> Key {
    let client = mint::Key::new("EdDSA");
    let draft = mint::Draft::new(issuer, provider, &client)
        .with("email", format!("{name}@example.com"))
        .with("email_verified", name != "frank")
        .with("sub", name);
    let mut terms = client.terms(&draft.compact());
    // Only userinfo knows her address.
    if name == "erin" {
        terms = client.terms(&draft.with("email", serde_json::Value::Null).compact());
        let access_token = ("openpubkey-act".into(), "access".into());
        terms.extensions.extend([access_token]);
    }
    let certificate = client.certify(&terms);
    let path = format!("/root/{name}");
    host.write(&path, client.ssh.to_openssh().unwrap().as_bytes());
    host.write(&format!("{path}-cert.pub"), certificate.to_string());
    host.run(&format!("chmod 600 {path}")).succeeds();
    let fingerprint = certificate.key().fingerprint().to_string();
    Key { path, fingerprint }
}

#[test]
fn verify_follows_the_hosts_bans_and_locks_without_root() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let provider = mint::Key::new("EdDSA");
    let issuer = trust_provider(&host, &provider);
    let [carol, dave, erin] =
        ["carol", "dave", "erin"].map(|name| signed_in(&host, &issuer, &provider, name));
    let login = |key| host.ssh("alice", key).run("whoami");
    let refused = |key, reason| {
        login(key).fails().logs(&["sshca-opk", "refused", reason]);
    };
    let mut carols = host.ssh("alice", &carol).open();
    let mut daves = host.ssh("alice", &dave).open();

    site.ca.revoke("--user Carol@example.com --all");
    carols.wait_until_ended();
    refused(&carol, "identity locked");
    daves.run("whoami").prints("alice");
    site.ca.cli("unlock --user Carol@example.com").succeeds();
    site.ca.update_host();
    login(&carol).prints("alice");

    site.ca.revoke(&format!("--key {}", dave.fingerprint));
    daves.wait_until_ended();
    refused(&dave, "key banned");

    login(&erin).prints("alice");
    site.ca.revoke("--user erin@example.com --all");
    refused(&erin, "identity locked");

    // The source is a directory, so the proxy is never used.
    host.run("krl-fetcher enroll --proxy http://al:hunter2@127.0.0.1:9 --state-dir /var/lib/moved")
        .succeeds();
    host.run_as("bob", "cat /etc/sshca/host.toml").fails();
    assert!(!host.read("/etc/sshca/host.public.toml").contains("hunter2"));
    login(&carol).prints("alice");
    site.ca.revoke("--user carol@example.com --all");
    refused(&carol, "identity locked");

    host.run("rm /var/lib/moved/bundle").succeeds();
    refused(&carol, "trust unusable");
    host.run("rm /etc/sshca/host.toml; sed -i /pam_sshca/d /etc/pam.d/sshd")
        .succeeds();
    login(&carol).prints("alice");
}

#[test]
fn the_history_names_only_a_person_whom_verify_has_admitted() {
    let host = Host::boot();
    let _site = Site::new(&host, Mode::Certificate);
    let provider = mint::Key::new("EdDSA");
    let issuer = trust_provider(&host, &provider);
    let recorded = |key: &Key, mut event: serde_json::Value| {
        host.ssh("alice", key).run("whoami").prints("alice");
        (event["kind"], event["fingerprint"]) = (json!("login"), json!(key.fingerprint));
        host.event_like(&event);
    };
    let only_claims = |name: &str| {
        let claim = format!("unverified OpenPubkey claim: {name}@example.com");
        json!({"method": "other-ca", "user": null, "key_id": claim})
    };
    let [carol, dave, frank] =
        ["carol", "dave", "frank"].map(|name| signed_in(&host, &issuer, &provider, name));
    recorded(&dave, only_claims("dave"));
    host.log().wait_for(&["allowed", "history-lacks-person"]);

    host.run("install -d -m 700 -o bob /var/cache/sshca-opk")
        .succeeds();
    let verified = json!({"method": "openpubkey", "user": "carol@example.com", "key_id": null});
    recorded(&carol, verified);
    let claims = json!({"iss": issuer, "sub": "carol", "email": "carol@example.com"});
    let claims = BASE64_URL_SAFE_NO_PAD.encode(claims.to_string());
    recorded(
        &unverified(&host, "impostor", &claims),
        only_claims("carol"),
    );

    // The provider doubts his address, so it is not his name.
    host.run(&format!("echo alice frank {issuer} >>/etc/opk/auth_id"))
        .succeeds();
    host.run("touch -d '2 hours ago' /var/cache/sshca-opk/admitted-1/*")
        .succeeds();
    recorded(
        &frank,
        json!({"method": "openpubkey", "user": "subject frank"}),
    );
    host.run("ls /var/cache/sshca-opk/admitted-1 | wc -l")
        .prints("1");

    host.run("chmod 777 /var/cache/sshca-opk/admitted-1")
        .succeeds();
    recorded(&frank, only_claims("frank"));
}

#[test]
fn verify_follows_a_bundle_that_found_no_room() {
    let host = Host::boot();
    mount_disk(&host, &[STATE]);
    let site = Site::new(&host, Mode::Certificate);
    let provider = mint::Key::new("EdDSA");
    let issuer = trust_provider(&host, &provider);
    let [carol, dave] = ["carol", "dave"].map(|name| signed_in(&host, &issuer, &provider, name));
    let login = |key| host.ssh("alice", key).run("whoami");
    host.run(&format!(
        "sed -i /pam_sshca/d /etc/pam.d/sshd; chmod 700 {RUN}"
    ))
    .succeeds();
    login(&carol).prints("alice");

    use_up_with_reserves(&host, NO_BLOCKS);
    site.ca.cli("lock carol@example.com").succeeds();
    fetch_without_room(&site);
    login(&carol)
        .fails()
        .logs(&["sshca-opk", "identity locked"]);
    login(&dave).prints("alice");

    host.run(&format!("chmod 600 {STAND_IN}")).succeeds();
    login(&dave).fails().logs(&["sshca-opk", "trust unusable"]);
}

#[test]
fn a_run_directory_that_verify_cannot_reach_locks_nobody_out_and_doctor_names_it() {
    let host = Host::boot();
    Site::new(&host, Mode::Certificate);
    let provider = mint::Key::new("EdDSA");
    let issuer = trust_provider(&host, &provider);
    let carol = signed_in(&host, &issuer, &provider, "carol");
    host.run(
        "sed -i /pam_sshca/d /etc/pam.d/sshd; mkdir -m 700 /run/closed
         krl-fetcher enroll --run-dir /run/closed/sshca",
    )
    .succeeds();
    host.ssh("alice", &carol).run("whoami").prints("alice");
    let findings = || host.run("krl-fetcher doctor | grep -c opk-run-dir || true");
    findings().prints("1");
    host.run("chmod o+x /run/closed").succeeds();
    findings().prints("0");
}
