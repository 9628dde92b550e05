//! The login history: the live view, ending a login, the search, a host's page and a user's own.

use std::cell::Cell;

use serde_json::{Value, json};
use sshca_tests::{Host, quote};

use super::{HOSTILE, Scene, looks::inspect};

const HOUR: u64 = 3600;
const POLICY: &str = r#"version = 1

[[rule]]
name = "emergency"
users = ["alice"]
hosts = "*"
accounts = ["deploy"]
approvals = 0
"#;

/// A registered host that the test plays.
struct Reporter<'a> {
    host: &'a Host,
    post: String,
    sent: Cell<usize>,
}

impl<'a> Reporter<'a> {
    fn enrol(host: &'a Host, scene: &Scene<'_>, name: &str) -> Self {
        let curl = format!("curl -fsS {}", scene.portal.url);
        let ask = |rest: &str, member: &str| {
            let answer = host.run(&format!("{curl}/oauth2/{rest}")).json();
            (answer[member].as_str().unwrap().to_owned(), answer)
        };
        let (code, codes) = ask(
            "device -d client_id=pam-access -d scope=pam:server",
            "user_code",
        );
        let approve = format!("hosts approve {code} --name {name} --label env=prod");
        scene.ca.cli(&approve).succeeds();
        let grant = "grant_type=urn:ietf:params:oauth:grant-type:device_code";
        let code = &codes["device_code"];
        let (token, _) = ask(
            &format!("token -d {grant} -d device_code={code}"),
            "access_token",
        );
        Self {
            host,
            post: format!("{curl}/api/v1/hosts/history --oauth2-bearer {token}"),
            sent: Cell::new(0),
        }
    }

    fn report(&self, events: &[Value], problem: Option<&str>) {
        let first = self.sent.replace(self.sent.get() + events.len());
        let upload = json!({"format": 1, "stream": "0".repeat(32), "first": first, "events": events, "next_within": 600, "problem": problem});
        let body = quote(&upload.to_string());
        self.host
            .run(&format!("{} --json {body}", self.post))
            .succeeds();
    }
}

fn event(kind: &str, login: u64, at: u64, parts: &[&Value]) -> Value {
    let mut event = json!({"kind": kind, "at": at, "login": format!("{login:032x}")});
    for part in parts {
        let members = event.as_object_mut().unwrap();
        members.extend(part.as_object().unwrap().clone());
    }
    event
}

#[test]
fn an_administrator_follows_a_key_and_ends_a_login_and_a_user_finds_their_own() {
    let host = Host::boot();
    let scene = Scene::new(&host);
    let (ca, browser) = (&scene.ca, &scene.browser);
    host.write("/root/policy.toml", POLICY);
    ca.cli("policy apply /root/policy.toml").succeeds();
    scene.sign_in("alice", "/ssh/my/requests");
    browser
        .click("[value=emergency]")
        .fill("#duration", "1h")
        .fill("#reason", "the site is down")
        .follow("#ask .primary");
    let request = browser.text("h1").replace("Request ", "");
    let key = host.new_key("laptop");
    let signed = ca.cli(&format!(
        "--json sign {}.pub --user alice --label laptop",
        key.path
    ));
    let signed = signed.json();
    let alices = json!({"method": "certificate", "serial": signed["serial"], "fingerprint": signed["fingerprint"], "account": "deploy", "from": "192.0.2.7", "rule": "dev-staging"});

    let [web1, db1, _] = ["web1.example.com", "db1.example.com", "old1.example.com"]
        .map(|name| Reporter::enrol(&host, &scene, name));
    let now: u64 = host.run("date +%s").text().trim().parse().unwrap();
    let on_request = json!({"rule": "emergency", "request": request});
    let to_root = json!({"target": "root"});
    let rescue = json!({"method": "password", "account": "rescue", "break_glass": true, "from": "2001:db8:85a3:8d3:1319:8a2e:370:7348"});
    let long = format!("{HOSTILE}{}", "w".repeat(200));
    let hostile = json!({"method": "key", "user": HOSTILE, "account": HOSTILE, "from": long, "key_id": long, "rule": HOSTILE});
    let events = [
        event("login", 1, now - 600, &[&alices, &on_request]),
        event("sudo", 1, now - 500, &[&alices, &on_request, &to_root]),
        event("login", 2, now - 400, &[&alices]),
        event("login", 3, now - 300, &[&rescue]),
        event("login", 4, now - 200, &[&hostile]),
        event(
            "refusal",
            0,
            now - 100,
            &[
                &alices,
                &json!({"account": "root", "rule": null, "reason": "no rule gives alice this account"}),
            ],
        ),
        event(
            "gap",
            0,
            now - 50,
            &[&json!({"lost": 12, "reason": "the spool was full"})],
        ),
    ];
    web1.report(&events, None);
    let earlier = (1..9).flat_map(|n| {
        let at = now - n * n * 9 * HOUR;
        [
            event("login", n + 10, at, &[&alices]),
            event("logout", n + 10, at + n * 700, &[]),
        ]
    });
    db1.report(
        &Vec::from_iter(earlier),
        Some("the spool cannot be written"),
    );

    scene.open("/ssh").follow("[href$='my/logins']");
    browser.shows("#open", "192.0.2.7").shows("#recent", "db1");
    assert_eq!(browser.count("#open tbody tr"), 2);
    inspect(browser, "logins-own");
    browser
        .confirm("[data-entry='3'] button")
        .shows("#ending", "not confirmed");
    inspect(browser, "logins-own-ending");
    // The page notices the end by itself.
    browser.navigate(|| web1.report(&[event("logout", 2, now, &[])], None));
    browser.shows("#state", "ended");
    scene.open("/ssh").click("#certificates .danger");
    browser
        .shows("#confirm-logins", "ends 1 open login,")
        .click("#confirm-no");

    scene.sign_in("carol", "/ssh/admin");
    browser
        .follow(".tabs [href$=logins]")
        .shows("#unknown", "old1.example.com: never reported")
        .shows("#open", HOSTILE);
    inspect(browser, "logins-open");
    inspect(browser.follow("[data-entry='5'] th a"), "logins-hostile");
    browser
        .follow("#login [href*=hosts]")
        .shows("#gaps", "12 events lost");
    inspect(browser, "logins-host");

    scene
        .open("/ssh/admin/logins")
        .follow(".parts [href$=history]");
    browser
        .shows("#chart-login", "Logins: 12")
        .click("#charts summary");
    inspect(browser, "logins-history");
    browser
        .fill("#user", "alice")
        .fill("#since", "a while")
        .follow("#search .primary")
        .shows(".notice.bad", "is not a time");
    assert_eq!(browser.value("#user"), "alice");
    browser.fill("#since", "2h").follow("#search .primary");
    browser.shows("#chart-login", "Logins: 2");

    browser
        .follow("[data-entry='1'] th a")
        .shows("#sudo", "sudo to root");
    inspect(browser, "logins-one");
    browser.follow("#login [href*=requests]").follow("#logins");
    assert_eq!(browser.count("[data-entry]"), 2);
    browser
        .follow("[data-entry='1'] [href*=certificate]")
        .click("#ban");
    browser.fill("#reason", "stolen").click("#revoke .danger");
    browser.shows("#confirm-logins", "ends 1 open login,");
    inspect(browser, "logins-revoking");
    browser.click("#confirm-no").follow("[href*='history?key']");
    browser.shows("#reached", "db1.example.com × 8");
    inspect(browser, "logins-key");

    scene
        .open("/ssh/admin/logins")
        .confirm("[data-entry='1'] button");
    browser
        .shows("#ending", "not confirmed")
        .shows("#state", "open");
    browser.navigate(|| web1.report(&[event("logout", 1, now, &[])], None));
    browser.shows("#state", "ended");
    assert_eq!(browser.count("#ending, #end"), 0);
}
