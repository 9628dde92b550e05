//! Asking for access, waiting for the answer, and giving it.

use sshca_tests::Host;

use super::{HOSTILE, Scene, looks::inspect};

const POLICY: &str = r#"version = 1

[groups]
ops = ["dave", "olga"]

[[rule]]
name = "on-call"
groups = ["dba"]
hosts = { env = "prod" }
accounts = ["$uid", "deploy"]
sudo = true
local-groups = ["adm"]
approvers = ["ops"]
approvals = 2
max-duration = "4h"

[[rule]]
name = "emergency"
groups = ["dba"]
hosts = "*"
accounts = ["rescue"]
approvals = 0
"#;

#[test]
fn a_person_asks_two_others_approve_and_her_page_shows_the_answer_by_itself() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let (ca, browser, url) = (&scene.ca, &scene.browser, &scene.portal.url);
    host.write("/root/policy.toml", POLICY);
    ca.cli("policy apply /root/policy.toml").succeeds();

    scene.sign_in("alice", "/ssh");
    browser
        .follow("[href$=requests]")
        .click("[value=on-call]")
        .fill("#duration", "5h")
        .fill("#hosts", "web1, db1")
        .fill("#reason", HOSTILE)
        .follow("#ask .primary")
        .shows(".notice.bad", "from 1s to 4h");
    inspect(browser, "requests-ask");
    browser
        .fill("#duration", "2h")
        .follow("#ask .primary")
        .shows("#watch", "waiting for an answer");
    assert_eq!(browser.count("#approve"), 0);
    inspect(browser, "requests-pending");
    let address = browser.url();
    let path = address.strip_prefix(url.as_str()).unwrap();

    scene.sign_in("dave", "/ssh");
    browser.follow("#waiting a").shows("#waiting", HOSTILE);
    inspect(browser, "requests-waiting");
    browser.follow("#waiting a");
    for fact in [
        "alice, deploy",
        "adm",
        "env=prod name=db1,web1",
        "2h",
        HOSTILE,
    ] {
        browser.shows("#request", fact);
    }
    inspect(browser, "requests-deciding");
    browser.fill("#reason", HOSTILE).press("\u{e007}");
    browser
        .follow("#approve")
        .shows(".notice.good", "one more approval");

    scene.sign_in("alice", path);
    browser
        .shows("#approvals", "1 of 2")
        .shows("#approvals", HOSTILE);
    let (id, olgas) = (path.rsplit('/').next().unwrap(), ca.api_token("olga", ""));
    browser.navigate(|| {
        host.run(&format!(
            "SSHCA_TOKEN={olgas} sshca-cli --portal {url} request approve {id}"
        ))
        .succeeds();
    });
    browser.shows("#state", "active");
    inspect(browser, "requests-active");
    scene.open("/ssh/my/access").follow("#grants a");
    browser.confirm("#end").shows("#state", "ended");
    inspect(browser, "requests-ended");
}
