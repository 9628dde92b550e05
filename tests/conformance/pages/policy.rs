//! The pages of the access policy, used in order and looked at in every size.

use serde_json::json;
use sshca_tests::{Host, quote};

use super::{HOSTILE, Scene, looks::inspect};

const POLICY: &str = r#"version = 1

[groups]
ops = ["carol", "olga"]
dev = ["alice", "dave"]

[[rule]]
name = "dev-staging"
groups = ["dev"]
hosts = { env = "staging" }
accounts = ["$uid", "deploy"]

[[rule]]
name = "ops-prod"
groups = ["ops", "on-call"]   # the second comes from sign-on
hosts = { env = "prod" }
accounts = ["$uid"]
sudo = true
until = 2099-01-31T18:00:00Z
"#;

#[test]
fn an_administrator_labels_hosts_and_asks_and_a_user_finds_their_logins() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let (ca, browser, url) = (&scene.ca, &scene.browser, &scene.portal.url);
    scene.sign_in("alice", "/ssh");
    ca.sign("alice", &host.new_key("laptop"), "");
    scene.sign_in("carol", "/ssh/admin");
    inspect(browser.follow(".tabs [href$=policy]"), "policy-none");

    let ask = |path: &str, rest: &str| host.run(&format!("curl -fsS {url}{path} {rest}")).json();
    for (name, labels, mode) in [
        ("db1.example.com", "env=prod role=postgres", "enforce"),
        ("stage1.example.com", "env=staging", "observe"),
    ] {
        let proposal = "-d client_id=pam-access -d scope=pam:server -d labels=env=wanted";
        let codes = ask("/oauth2/device", proposal);
        let [user_code, device_code] =
            ["user_code", "device_code"].map(|it| codes[it].as_str().unwrap());
        scene
            .open(&format!("/device?user_code={user_code}"))
            .shows("#proposed", "env=wanted");
        if mode == "enforce" {
            inspect(browser, "policy-device");
        }
        browser
            .fill("#name", name)
            .fill("#labels", labels)
            .follow("[value=approve]")
            .shows(".notice", labels);
        let grant = "-d grant_type=urn:ietf:params:oauth:grant-type:device_code";
        let tokens = ask(
            "/oauth2/token",
            &format!("{grant} -d device_code={device_code}"),
        );
        let state = json!({"mode": mode, "version": "1", "revision": "1"});
        let report = json!({"bundle_version": "1", "release": "0.2.0", "policy": state});
        let bearer = tokens["access_token"].as_str().unwrap();
        let body = quote(&report.to_string());
        ask(
            "/api/v1/hosts/report",
            &format!("--oauth2-bearer {bearer} --json {body}"),
        );
    }
    host.write("/root/policy.toml", POLICY);
    ca.cli("policy apply /root/policy.toml").succeeds();
    let second = format!("{}# {HOSTILE}\n", POLICY.replace("\"deploy\"", "\"www\""));
    host.write("/root/policy.toml", &second);
    ca.cli(&format!(
        "policy apply /root/policy.toml --reason {}",
        quote(HOSTILE)
    ))
    .succeeds();
    sshca_tests::wait_until("both reports are stored", || {
        ca.cli("--json hosts").text().matches("0.2.0").count() == 2
    });

    inspect(scene.open("/ssh/admin/hosts"), "policy-hosts");
    browser
        .follow("#hosts [href*='labels?name=db1']")
        .fill("#labels", "env=test\ngroup=default")
        .follow("#relabel button")
        .shows(".notice.bad", "nobody reach db1");
    inspect(browser, "policy-labels");
    browser
        .click("#force")
        .follow("#relabel button")
        .shows(".notice.good", "Saved")
        .fill("#labels", "env=prod\ngroup=databases")
        .follow("#relabel button")
        .follow("[href*='policy/who']")
        .shows("#reachers", "olga");
    inspect(browser, "policy-who");
    browser
        .fill("#user", "alice")
        .fill("#host", "stage1.example.com")
        .click("#sudo")
        .follow("#check button")
        .shows("#verdict", "allows the login, but not sudo");
    inspect(browser, "policy-check");
    browser.follow("#rule").follow(".source a");
    browser
        .shows(".source :target", "dev-staging")
        .shows(".source", HOSTILE);
    inspect(browser, "policy-file");
    inspect(browser.follow(".parts [href$=history]"), "policy-history");
    browser
        .follow("[href$='change?version=2']")
        .shows(".removed", "deploy")
        .shows(".added", "www")
        .shows("#reason", HOSTILE);
    inspect(browser, "policy-change");
    browser
        .follow(".parts [href$=policy]")
        .shows("#not-enforcing", "stage1")
        .shows("#warnings", "on-call");
    inspect(browser, "policy-status");

    scene.sign_in("alice", "/ssh");
    inspect(
        browser.shows("#certificates", "needs renewal"),
        "policy-home",
    );
    browser
        .follow(".heading [href$=access]")
        .shows("#logins", "ssh -l www stage1.example.com");
    inspect(browser, "policy-access");
    browser
        .follow("[href$=why]")
        .fill("#host", "db1.example.com")
        .follow("#check button")
        .shows("#verdict", "alice may not log in as alice");
    inspect(browser, "policy-why");
}
