//! The list of users and a user's page, with SCIM behind them, in every size.

use serde_json::{Value, json};
use sshca_tests::{Host, quote};

use super::{HOSTILE, Scene, looks::inspect};

const POLICY: &str = r#"version = 1

[groups]
ops = ["olga", "alice"]

[[rule]]
name = "databases"
groups = ["dba", "on-call", "ops"]
hosts = { env = "prod" }
accounts = ["$uid", "postgres"]
"#;

#[test]
fn an_administrator_finds_a_person_sees_where_their_groups_came_from_and_locks_them() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let (ca, browser, url) = (&scene.ca, &scene.browser, &scene.portal.url);
    host.write("/root/policy.toml", POLICY);
    ca.cli("policy apply /root/policy.toml").succeeds();
    scene.sign_in("alice", "/ssh");
    ca.sign("alice", &host.new_key("laptop"), "");
    ca.api_token("alice", &format!("--group ci --label {}", quote(HOSTILE)));

    let bearer = ca.api_token("scim", "--scim");
    let send = |method: &str, path: &str, body: Value| {
        let body = quote(&body.to_string());
        let call = format!(
            "curl -fsS -X {method} --oauth2-bearer {bearer} --json {body} {url}/scim/v2/{path}"
        );
        host.run(&call).json()["id"].as_str().unwrap().to_owned()
    };
    let alice = send("POST", "Users", json!({"userName": "alice@example.com"}));
    send("POST", "Users", json!({"userName": "new.hire@example.com"}));
    send(
        "POST",
        "Users",
        json!({"userName": HOSTILE, "active": false}),
    );
    for name in ["on-call", HOSTILE] {
        send(
            "POST",
            "Groups",
            json!({"displayName": name, "members": [{"value": alice}]}),
        );
    }

    scene.sign_in("carol", "/ssh/admin");
    browser
        .follow(".tabs [href$=users]")
        .shows("#users", "olga")
        .shows("#unmatched", HOSTILE)
        .shows(".notice.warn", "match nobody");
    inspect(browser, "people-list");
    browser.fill("#find", "ALI").follow("#search button");
    assert_eq!(browser.count("#users tbody tr"), 1);
    browser.follow("#users a");
    for source in [
        "sign-on",
        "SCIM",
        "an API token",
        "the policy file",
        HOSTILE,
    ] {
        browser.shows("#groups", source);
    }
    browser
        .shows("#access", "postgres")
        .shows("#certificates", "laptop")
        .shows("#identities", "http://")
        .shows("#tokens", HOSTILE);
    inspect(browser, "people-user");

    browser
        .fill("#reason", HOSTILE)
        .confirm("#lock button")
        .shows(".notice.good", "1 certificate is revoked")
        .shows("#user", HOSTILE)
        .shows("#access", "no account");
    inspect(browser, "people-locked");
    browser
        .confirm("#unlock button")
        .shows("#user .badge", "active");

    let set_active = |active: bool| {
        let body = json!({"Operations": [{"op": "replace", "value": {"active": active}}]});
        send("PATCH", &format!("Users/{alice}"), body);
        scene.open("/ssh/admin/users/show?user=alice")
    };
    inspect(
        set_active(false).shows("#lock", "The provider locked this user"),
        "people-disabled",
    );
    browser
        .fill("#reason", "left for good")
        .confirm("#lock button")
        .shows("#unlock", "Enable them there first");
    set_active(true).shows("#user .badge", "locked");
}
