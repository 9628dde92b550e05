use sshca_tests::{Health, Host, HttpAnswer, Key, Mode, Portal};

use super::{FETCH, STATUS};

const STATE: &str = "/var/lib/sshca/llng.json";
const RESET: &str = "krl-fetcher fetch --reset-revocations";

/// An enrolled host whose sshd judges two signed keys of alice's.
fn enrolled(host: &Host) -> (Portal<'_>, Key, Key) {
    let portal = Portal::start(host);
    host.add_user("alice");
    let (laptop, phone) = (host.new_key("laptop"), host.new_key("phone"));
    portal.sign("alice", &laptop);
    portal.sign("alice", &phone);
    portal.enroll_without_secret("--no-device-grant").succeeds();
    host.write(
        "/etc/ssh/sshd_config.d/sshca.conf",
        Mode::Certificate.sshd_settings(),
    );
    host.start_sshd();
    (portal, laptop, phone)
}

fn logs_in(host: &Host, key: &Key) -> bool {
    let attempt = host.ssh("alice", key).run("true");
    if !attempt.is_success() {
        attempt.logs(&["revoked by file"]);
    }
    attempt.is_success()
}

#[test]
fn a_revocation_outlives_a_shrinking_list_until_the_reset() {
    let host = Host::boot();
    let (portal, laptop, phone) = enrolled(&host);
    assert!(logs_in(&host, &laptop));
    portal.revoke("alice", &laptop);
    assert_eq!(host.run(FETCH).succeeds().stderr, "");

    portal.serve_krl("serial: 7");
    host.run(FETCH).succeeds().says("it lacks 1 of");
    assert_eq!(host.run(FETCH).succeeds().stderr, "");
    host.run(STATUS).succeeds().says("it lacks 1 of");
    portal.answer_once(
        "/ssh/revoked",
        HttpAnswer::new(200, "application/octet-stream", ""),
    );
    host.run(FETCH).succeeds().says("it lacks 2 of");
    host.run("krl-fetcher enroll").succeeds();
    portal.set_health(Health::Down);
    host.run(RESET).fails().says("/ssh/ca");
    assert!(!logs_in(&host, &laptop) && logs_in(&host, &phone));

    portal.set_health(Health::Up);
    host.run(RESET).succeeds();
    assert_eq!(host.run(STATUS).succeeds().stderr, "");
    assert!(logs_in(&host, &laptop));
}

#[test]
fn a_ban_on_the_ca_key_lasts_only_while_it_is_served() {
    let host = Host::boot();
    let (portal, laptop, phone) = enrolled(&host);
    let serial = portal.sign("alice", &laptop);
    let ca = host.read(&format!("{}.pub", portal.ca.path));
    for form in ["key", "sha1", "sha256"] {
        portal.serve_krl(&format!("serial: {serial}\n{form}: {ca}"));
        host.run(FETCH).succeeds().says("revokes the CA key");
        host.run(STATUS).fails().says("revokes the CA key");
        assert!(!logs_in(&host, &phone));
        portal.serve_krl("serial: 7");
        host.run(FETCH).succeeds();
        assert!(logs_in(&host, &phone));
    }
    assert!(!logs_in(&host, &laptop));
}

#[test]
fn a_bad_answer_changes_nothing() {
    let host = Host::boot();
    let (portal, laptop, _) = enrolled(&host);
    portal.revoke("alice", &laptop);
    host.run(FETCH).succeeds();
    let digest = || {
        host.run(&format!("sha256sum {STATE} /etc/ssh/sshca/*"))
            .text()
    };
    let before = digest();
    let file = |body: &[u8]| HttpAnswer::new(200, "application/octet-stream", body);
    let other_key = host.read(&format!("{}.pub", laptop.path));
    for (path, answer, reason) in [
        ("/ssh/ca", file(other_key.as_bytes()), "and the pin is"),
        (
            "/ssh/ca",
            file(other_key.repeat(2).as_bytes()),
            " or SHA256:",
        ),
        ("/ssh/revoked", file(b"SSHKRL\n\0\0\0\0\x01"), "cut short"),
        (
            "/ssh/revoked",
            file(&vec![0; (16 << 20) + 1]),
            "larger than the limit",
        ),
        ("/ssh/revoked", HttpAnswer::redirect(302, "/"), "HTML page"),
        (
            "/ssh/revoked",
            HttpAnswer::new(200, "text/html", ""),
            "HTML page",
        ),
        (
            "/ssh/revoked",
            HttpAnswer::error(500, "Cannot read KRL"),
            "Cannot read KRL",
        ),
    ] {
        portal.answer_once(path, answer);
        host.run(FETCH).fails().says(reason);
        assert_eq!(digest(), before, "{reason}");
    }
    host.run(FETCH).succeeds();
}

#[test]
fn the_state_and_sshds_files_restore_each_other() {
    let host = Host::boot();
    let (portal, laptop, phone) = enrolled(&host);
    portal.revoke("alice", &laptop);
    host.run(FETCH).succeeds();
    portal.serve_krl("serial: 7");
    host.write(STATE, "{");
    host.run(STATUS).fails().says("the stored list is unusable");
    host.run(FETCH).succeeds().says("it lacks 1 of");

    portal.set_health(Health::Down);
    host.run(&format!("rm /etc/ssh/sshca/*; {FETCH}")).fails();
    assert!(!logs_in(&host, &laptop) && logs_in(&host, &phone));

    portal.set_health(Health::Up);
    host.write(STATE, r#"{"format":2}"#);
    host.run(FETCH).fails().says("upgrade sshca");
    assert_eq!(host.read(STATE), r#"{"format":2}"#);
}

#[test]
fn a_revocation_that_reached_only_sshds_krl_stays() {
    let host = Host::boot();
    let (portal, laptop, phone) = enrolled(&host);
    host.run(&format!("cp -p {STATE} older")).succeeds();
    portal.revoke("alice", &laptop);
    host.run(&format!("{FETCH}; cp -p older {STATE}"))
        .succeeds();
    portal.set_health(Health::Down);
    host.run(FETCH).fails().says("lost its last update");
    assert!(!logs_in(&host, &laptop) && logs_in(&host, &phone));

    portal.set_health(Health::Up);
    portal.serve_krl("serial: 7");
    host.run(&format!("{FETCH}; {STATUS}")).succeeds();
    assert!(!logs_in(&host, &laptop));
}

#[test]
fn staleness_is_the_time_since_the_last_good_fetch() {
    let host = Host::boot();
    let (portal, ..) = enrolled(&host);
    host.run(&format!(
        r#"sed -i 's/"fetched_at":[0-9]*/"fetched_at":1000/' {STATE}"#
    ))
    .succeeds();
    portal.set_health(Health::Down);
    host.run(FETCH).fails();
    host.run(STATUS).fails().says("the list is stale");
    portal.set_health(Health::Up);
    host.run(&format!("{FETCH}; {STATUS}")).succeeds();
}
