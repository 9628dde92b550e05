use std::time::{Duration, Instant};

use serde_json::json;
use sshca_tests::{Host, HttpAnswer, Portal};

use super::{CREDENTIALS, FETCH, STATUS};

const NOTHING_WRITTEN: &str = "test ! -e /etc/sshca/host.toml -a ! -e /etc/ssh/sshca/ca.pub";

#[test]
fn the_grant_waits_slows_down_and_keeps_its_secrets() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    let cookie = HttpAnswer::error(400, "authorization_pending").header("Set-Cookie", "a=b");
    portal.answer_once("/oauth2/token", cookie);
    portal.answer_once("/oauth2/token", HttpAnswer::error(400, "slow_down"));
    let started = Instant::now();
    let enrolled = portal.enroll("--server-group web");
    enrolled.succeeds().says("BCDF-GHJK");
    assert!(started.elapsed() >= Duration::from_secs(1 + 1 + 6));

    let requests = portal.take_requests("/");
    assert!(requests.iter().all(|sent| sent.header("cookie").is_none()));
    let beat = requests.iter().find(|sent| sent.path == "/pam/heartbeat");
    let beat = beat.unwrap().fields();
    assert_eq!(beat["server_group"], "web");
    let token = beat["refresh_token"].as_str().unwrap();
    assert!(!enrolled.stdout.contains(token) && !enrolled.stderr.contains(token));
    host.run(&format!(
        "grep -rl -e {token} -e s3cret /etc/sshca /var/lib/sshca"
    ))
    .prints(CREDENTIALS);
    host.run(&format!("stat -c %a {CREDENTIALS}")).prints("600");
    host.add_user("alice");
    host.run_as("alice", STATUS).succeeds();
}

#[test]
fn a_grant_that_fails_writes_nothing() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    let error = HttpAnswer::error;
    let brief = json!({
        "device_code": "d", "user_code": "U", "verification_uri": "/", "expires_in": 1, "interval": 1,
    });
    for (path, answer, reason) in [
        (
            "/oauth2/device",
            error(400, "unauthorized_client"),
            "may not use the device grant",
        ),
        ("/oauth2/device", error(400, "x\x1b[2J"), r"x\u{1b}[2J"),
        (
            "/oauth2/device",
            HttpAnswer::redirect(307, "/elsewhere"),
            "answered 307",
        ),
        (
            "/oauth2/token",
            error(400, "access_denied"),
            "denied at the portal",
        ),
        (
            "/oauth2/token",
            error(400, "expired_token"),
            "the code expired",
        ),
        (
            "/oauth2/token",
            error(400, "invalid_grant"),
            "invalid_grant",
        ),
        (
            "/oauth2/token",
            HttpAnswer::json(200, &json!({"access_token": "a"})),
            "no refresh token",
        ),
        (
            "/pam/heartbeat",
            error(403, "Invalid token scope"),
            "pam:server",
        ),
    ] {
        portal.answer_once(path, answer);
        portal.enroll("").fails().says(reason);
    }
    portal.answer_once("/oauth2/device", HttpAnswer::json(200, &brief));
    portal.answer_once("/oauth2/token", error(400, "authorization_pending"));
    portal.enroll("").fails().says("the code expired");
    portal
        .enroll_without_secret("")
        .fails()
        .says("--client-secret-file");
    assert!(portal.take_requests("/elsewhere").is_empty());
    host.run(NOTHING_WRITTEN).succeeds();

    portal.answer_once("/oauth2/token", error(503, "restarting"));
    portal.enroll("").succeeds().says("still waiting");
}

#[test]
fn a_terminal_is_asked_for_the_secret() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    let (url, pin, secret) = (&portal.url, &portal.ca.fingerprint, Portal::CLIENT_SECRET);
    host.run(&format!(
        "{{ until grep -qs 'Client secret' screen; do sleep 0.05; done
            echo '{secret}'
            until grep -qs -e Enrolled -e error screen; do sleep 0.05; done
         }} | script -qefc 'krl-fetcher enroll {url} --pin {pin} --llng' screen
         test -s {CREDENTIALS}"
    ))
    .succeeds();
}

#[test]
fn no_secret_goes_to_a_portal_with_another_key_or_without_https() {
    let host = Host::boot();
    let (mut portal, other) = (Portal::start(&host), Portal::start(&host));
    let url = std::mem::replace(&mut portal.url, other.url.clone());
    portal.enroll("").fails().says("the portal's CA key is");
    assert!(other.take_requests("/oauth2").is_empty());
    // Each of these names would reach the portal itself.
    host.run("echo 127.0.0.1 sso.test >>/etc/hosts").succeeds();
    let named = url.replace("127.0.0.1", "sso.test");
    portal.url = named.clone();
    portal.enroll("").fails().says("is not https");
    portal.url = url.replace("//", "//al:pw@");
    portal.enroll("").fails().says("no user or query");
    assert!(portal.take_requests("/").is_empty());
    portal.url = url;
    portal.answer_once(
        "/ssh/ca",
        HttpAnswer::redirect(302, &format!("{named}/ssh/ca")),
    );
    portal.enroll("").fails().says("is not https");
    assert_eq!(portal.take_requests("/").len(), 1);
    host.run(NOTHING_WRITTEN).succeeds();

    portal.answer_once("/ssh/ca", HttpAnswer::redirect(302, "/ssh/ca"));
    portal.enroll("").succeeds();
}

#[test]
fn enrolling_again_keeps_credentials_for_as_long_as_they_work() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    let grants = || portal.take_requests("/oauth2/device").len();
    portal.enroll("--cache-authorization 1h").succeeds();
    assert_eq!(grants(), 1);
    host.run("krl-fetcher enroll --stale-after 1h").succeeds();
    portal.enroll("--state-dir /var/lib/moved").succeeds();
    host.run(&format!("test ! -e {CREDENTIALS}")).succeeds();
    assert_eq!(grants(), 0);
    assert!(
        host.read("/etc/sshca/host.toml")
            .contains("cache-authorization = \"1h\"")
    );

    portal.enroll("--device-grant").succeeds();
    assert_eq!(grants(), 1);
    portal.forget_hosts();
    portal.enroll("").succeeds().says("needs new credentials");
    assert_eq!(grants(), 1);

    let other = Portal::start(&host);
    other.enroll("--force").succeeds();
    assert_eq!(other.take_requests("/oauth2/")[0].path, "/oauth2/device");
}

#[test]
fn a_host_without_the_grant_asks_only_for_the_two_files() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    portal.enroll("").succeeds();
    portal.take_requests("/");
    portal.enroll_without_secret("--no-device-grant").succeeds();
    portal.enroll_without_secret("").succeeds();
    host.run(&format!("{FETCH}; test ! -e {CREDENTIALS}"))
        .succeeds();
    let requests = portal.take_requests("/");
    assert!(requests.iter().all(|sent| sent.path.starts_with("/ssh/")));
    assert_eq!(
        host.run("krl-fetcher status --json").json()["has_credentials"],
        false
    );
    portal.enroll("").fails().says("--device-grant");
    portal.enroll("--device-grant").succeeds();
}
