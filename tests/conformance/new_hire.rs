//! One person's time at a company, with a real provider, portal, fetcher and sshd.

use serde_json::json;
use sshca_tests::{Ca, Host, ServedCa, WebPortal, wait_until};

const POLICY: &str = "version = 1
groups.dev-leads = ['olga']
[[rule]]
name = 'dev'
groups = ['dev', 'dev-leads']
hosts = '*'
accounts = ['$uid']
";

const BROWSER: &str = r#"#!/bin/bash
get() { curl -qsSL -b ~/jar -c ~/jar -o ~/page "$@"; }
get -d login=bob "$(get -w '%{url_effective}' "$1")"
"#;

#[test]
fn scim_brings_an_account_before_the_first_sign_in_and_takes_it_away_again() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    host.write("/root/policy.toml", POLICY);
    ca.cli("policy apply policy.toml").succeeds();
    let web = WebPortal::start(&host, &ca, "");
    ca.cli("join-token create >join").succeeds();
    host.run(&format!(
        "krl-fetcher enroll {} --pin {} --join-token-file join --poll-interval 1h
         krl-fetcher setup --mode certificate --policy enforce --accounts --no-break-glass",
        web.url, ca.pin
    ))
    .succeeds();
    host.start_sshd();
    host.spawn("krl-fetcher run");

    let (portal, token) = (ServedCa::wait_for(&host), ca.api_token("scim", "--scim"));
    let scim = |line: &str, body| {
        let (status, answer) = portal.send(&token, line, &body);
        assert!(status < 300, "{line}: {answer}");
        answer["id"].as_str().unwrap().to_owned()
    };
    let id = scim(
        "POST /scim/v2/Users",
        json!({"userName": "bob", "active": true}),
    );
    scim(
        "POST /scim/v2/Groups",
        json!({"displayName": "dev", "members": [{"value": id}]}),
    );
    host.log()
        .wait_for(&["made the account bob with UID 70001"]);

    host.add_user("laptop");
    host.write("/usr/bin/test-browser", BROWSER);
    host.run("chmod 755 /usr/bin/test-browser").succeeds();
    let laptop =
        |script: &str| host.run_as("laptop", &format!("export BROWSER=test-browser; {script}"));
    let ssh =
        "ssh -i .ssh/sshca-127.0.0.1_8080 -oBatchMode=yes -oStrictHostKeyChecking=no bob@127.0.0.1";
    laptop(&format!("sshca-cli login {}", web.url)).succeeds();
    wait_until("bob logs in", || {
        laptop(&format!("{ssh} id -u")).stdout == "70001\n"
    });
    let me = laptop("sshca-cli whoami --json").json();
    assert_eq!(
        [&me["uid"], &me["access"][0]["account"]],
        [&json!(70001), &json!("bob")]
    );
    laptop(&format!("{ssh} 'setsid sleep 600 &>/dev/null &'")).succeeds();
    host.run("pgrep -U bob sleep").succeeds();

    let set_active = |active: bool| {
        let operation = json!({"op": "replace", "value": {"active": active}});
        scim(
            &format!("PATCH /scim/v2/Users/{id}"),
            json!({"Operations": [operation]}),
        );
    };
    set_active(false);
    host.log().wait_for(&["disabled the account bob"]);
    wait_until("his processes end", || {
        !host.run("pgrep -U bob sleep").is_success()
    });
    laptop(&format!("{ssh} true"))
        .fails()
        .says("Permission denied");
    laptop("sshca-cli login --force").fails().says("is locked");

    set_active(true);
    host.log().wait_for(&["restored the account bob"]);
    laptop("sshca-cli login --force")
        .succeeds()
        .says("a new sign-in is needed");
    wait_until("bob logs in again", || {
        laptop(&format!("{ssh} true")).is_success()
    });
}
