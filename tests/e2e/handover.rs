//! Token logins while the root key and the token key are replaced.

use sshca_tests::{Host, Mode, Site};

#[test]
fn a_host_that_slept_through_two_rotations_catches_up() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Token);
    let token = || ca.token("alice", &laptop, "sshd");
    let whoami = |token: &str| host.ssh("alice", &laptop).token(token).run("whoami");
    host.run(&format!("cp -a {} /root/before", ca.directory))
        .succeeds();

    let mut tokens = Vec::new();
    for _ in 0..2 {
        tokens.push(token());
        ca.cli("rotate root-key").succeeds();
        ca.cli("rotate token-key").succeeds();
        ca.publish();
        ca.cli("rotate token-key --activate --force").succeeds();
    }
    whoami(&token()).is_refused_in("auth", "signature");
    host.run("krl-fetcher fetch").succeeds();
    tokens.push(token());
    for token in &tokens {
        whoami(token).prints("alice");
    }
    let status = host.run("krl-fetcher status --json").json();
    assert_eq!(status["pin"], ca.pin);
    assert_ne!(status["root"], ca.pin);
    assert_eq!(status["root"], ca.cli("--json status").json()["pin"]);
    host.run(&format!("ls {}/keys | cut -d- -f1 | xargs", ca.directory))
        .prints("issuer root token");

    let publish_old = format!("sshca-cli --dir /root/before publish {}", ca.source);
    let refusal = host.run(&format!("! {publish_old} 2>&1")).text();
    assert!(refusal.contains("later root key"), "{refusal}");
    host.run(&format!("rm {}/ssh/bundle && {publish_old}", ca.source))
        .succeeds();
    let refusal = host.run("! krl-fetcher fetch 2>&1").text();
    assert!(refusal.contains("followed a hand-over"), "{refusal}");
    whoami(&token()).prints("alice");
}

#[test]
fn no_token_fails_in_a_rotation_and_a_compromised_key_goes_at_once() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Token);
    let token = || ca.token("alice", &laptop, "sshd");
    let whoami = |token: &str| host.ssh("alice", &laptop).token(token).run("whoami");

    let oldest = token();
    let mut earlier = token();
    for step in ["token-key", "root-key", "token-key --activate --force"] {
        ca.cli(&format!("rotate {step}")).succeeds();
        whoami(&token()).prints("alice");
        ca.update_host();
        whoami(&earlier).prints("alice");
        earlier = token();
    }

    ca.cli("rotate token-key --compromised").succeeds();
    ca.update_host();
    whoami(&oldest).is_refused_in("auth", "signature");
    whoami(&earlier).is_refused_in("auth", "signature");
    whoami(&token()).prints("alice");
}
