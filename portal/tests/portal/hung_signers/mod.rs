//! An agent that hangs, or is slow, holds up only the requests that need its key.
//!
//! The agent stays hung until the test has seen the revocation, so no test measures a time.

mod agent;

use std::thread;

use agent::Agent;
use serde_json::{Value, json};

use crate::{
    accounts::token,
    serverless::Key,
    serving::{is_refused, sign_laptop},
    support::{Answer, Portal, Site, wait_until},
};

const PATIENT: &str = "[limits]\nsigner-timeout = '30s'";
const IMPATIENT: &str = "[limits]\nsigner-timeout = '1s'";

/// The default issuer is in the agent, and the issuer `disk` in a file.
fn start(config: &str) -> (Portal, Agent) {
    let site = Site::without_ca();
    let agent = Agent::start(&site);
    site.cli(&[&["init"][..], &Agent::FLAGS].concat());
    site.cli(&["issuer", "create", "disk"]);
    site.cli(&["publish", "out"]);
    site.configure(config);
    (site.serve(&[]), agent)
}

fn cli(site: &Site, line: &str) -> String {
    site.cli(&line.split(' ').collect::<Vec<_>>())
}

/// Signs a new key `name` for the user `name` at the portal, with the issuer in a file.
fn sign_from_disk(portal: &Portal, admin: &str, name: &str) {
    let order =
        json!({"public_key": portal.new_key(name), "user": name, "label": name, "issuer": "disk"});
    let answer = post(portal, admin, "/api/v1/sign", &json!({"requests": [order]}));
    let answer = answer.expect(200).json();
    let line = answer["results"][0]["signed"]["certificate"].as_str();
    let line = line.unwrap_or_else(|| panic!("{answer}"));
    std::fs::write(portal.path(&format!("{name}-cert.pub")), line).unwrap();
}

fn post(portal: &Portal, token: &str, path: &str, body: &Value) -> Answer {
    portal.post(path).bearer(token).json(body).send()
}

fn serials(site: &Site) -> Vec<u64> {
    let rows = site.ledger.connect();
    let rows = rows.rows("SELECT serial FROM certificates ORDER BY serial");
    let serial = |row: &Vec<Option<String>>| row[0].as_ref().unwrap().parse().unwrap();
    rows.iter().map(serial).collect()
}

#[test]
fn revocations_are_served_while_each_way_of_signing_waits_for_the_agent() {
    let (portal, agent) = start(PATIENT);
    let (admin, alice) = (
        token(&portal, "ada", &["--admin"]),
        token(&portal, "alice", &[]),
    );
    sign_laptop(&portal);
    let ok =
        |token: &str, path: &str, body: Value| drop(post(&portal, token, path, &body).expect(200));
    let order = |name: &str| json!({"public_key": portal.new_key(name), "label": name});
    let proven = |token: &str, path: &str, name: &str, more: Value| {
        ok(
            token,
            path,
            Key::new(&portal, name, "ed25519").body(path, &more),
        );
    };
    cli(
        &portal,
        "role set web --host-certificates --allowed-domain web.example --subdomains",
    );
    let joining = portal.cli_json(&["join-token", "create", "--name", "*.web.example"]);
    let names = json!({"principals": ["a.web.example"]});
    let temporary = json!({"key_type": "ca", "user": "ada", "target_server": "web1"});
    portal.new_key("desk");
    let ways: [&(dyn Fn() + Sync); 6] = [
        &|| ok(&alice, "/ssh/sign", order("one")),
        &|| {
            ok(
                &alice,
                "/api/v1/sign",
                json!({"requests": [order("two"), order("three")]}),
            )
        },
        &|| proven(&alice, "/api/v3/user/certificate", "proven", json!({})),
        &|| {
            proven(
                joining["token"].as_str().unwrap(),
                "/api/v3/host/certificate",
                "host",
                names.clone(),
            )
        },
        &|| ok(&admin, "/api/v1/ssh/generate", temporary.clone()),
        &|| drop(cli(&portal, "sign desk.pub --user alice --label desk")),
    ];
    for (number, way) in ways.into_iter().enumerate() {
        let [by_api, by_cli] = ["api", "cli"].map(|how| format!("{how}{number}"));
        sign_from_disk(&portal, &admin, &by_api);
        sign_from_disk(&portal, &admin, &by_cli);
        agent.hang();
        thread::scope(|scope| {
            let signing = scope.spawn(way);
            agent.wait_until_asked();
            assert!(!is_refused(&portal, &format!("{by_api}-cert.pub")));
            ok(&admin, "/ssh/lock", json!({"user": by_api}));
            assert!(is_refused(&portal, &format!("{by_api}-cert.pub")));
            cli(&portal, &format!("revoke --user {by_cli} --label {by_cli}"));
            wait_until("it is served", || {
                is_refused(&portal, &format!("{by_cli}-cert.pub"))
            });
            // The token key is in a file.
            cli(&portal, "token --user alice --key laptop.pub --host web1");
            assert!(!signing.is_finished(), "way {number}");
            agent.recover();
        });
    }
    cli(&portal, "audit verify");
}

#[test]
fn a_token_key_that_hangs_and_a_key_that_is_being_added_hold_nothing_up() {
    let site = Site::new();
    let agent = Agent::start(&site);
    site.configure(PATIENT);
    let portal = site.serve(&[]);
    let admin = token(&portal, "ada", &["--admin"]);
    sign_laptop(&portal);
    let wish = json!({"user": "alice", "serial": "1", "host": "web1"});
    let replace = [&["rotate", "token-key", "--compromised"][..], &Agent::FLAGS].concat();
    let ways: [&(dyn Fn() + Sync); 3] = [
        &|| drop(portal.cli(&replace)),
        &|| drop(post(&portal, &admin, "/api/v1/token", &wish).expect(200)),
        &|| {
            drop(cli(
                &portal,
                "token --user alice --key laptop.pub --host web1",
            ))
        },
    ];
    for (number, way) in ways.into_iter().enumerate() {
        agent.hang();
        thread::scope(|scope| {
            let signing = scope.spawn(way);
            agent.wait_until_asked();
            let user = json!({"user": format!("user{number}")});
            post(&portal, &admin, "/ssh/lock", &user).expect(200);
            assert!(!signing.is_finished(), "way {number}");
            agent.recover();
        });
    }
}

#[test]
fn a_slow_agent_finishes_although_others_keep_taking_serials() {
    let (portal, agent) = start(PATIENT);
    let admin = token(&portal, "ada", &["--admin"]);
    sign_from_disk(&portal, &admin, "before");
    let asked = agent.signatures_asked();
    agent.hang();
    thread::scope(|scope| {
        scope.spawn(|| sign_laptop(&portal));
        for name in ["first", "second"] {
            agent.wait_until_asked();
            sign_from_disk(&portal, &admin, name);
            agent.answer_one();
        }
    });
    assert_eq!(agent.signatures_asked() - asked, 2);
    sign_from_disk(&portal, &admin, "after");
    let serials = serials(&portal);
    assert_eq!(serials, Vec::from_iter(serials[0]..serials[0] + 5));
    let stored = portal.ledger.open_authority().certificate(serials[2]);
    let (certificate, record) = stored.unwrap();
    certificate.verify_signature().unwrap();
    assert_eq!(record.user, "alice");
}

#[test]
fn a_user_who_is_locked_while_the_agent_signs_gets_nothing() {
    let (portal, agent) = start(PATIENT);
    let alice = token(&portal, "alice", &[]);
    let order = json!({"public_key": portal.new_key("laptop"), "label": "laptop"});
    agent.hang();
    let answer = thread::scope(|scope| {
        let signing = scope.spawn(|| post(&portal, &alice, "/ssh/sign", &order));
        agent.wait_until_asked();
        cli(&portal, "revoke --user alice --all");
        agent.recover();
        signing.join().unwrap()
    });
    assert!(answer.expect(403).text().contains("is locked"));
    assert!(serials(&portal).is_empty());
}

#[test]
fn past_the_deadline_signing_fails_until_the_agent_answers_again() {
    let (portal, agent) = start(IMPATIENT);
    let alice = token(&portal, "alice", &[]);
    let order = json!({"public_key": portal.new_key("laptop"), "label": "laptop"});
    let sign = || post(&portal, &alice, "/ssh/sign", &order);
    let asked = agent.signatures_asked();
    agent.hang();
    for _ in 0..5 {
        assert!(sign().expect(503).text().contains("unavailable"));
    }
    assert!(portal.log().contains("did not answer within 1 s"));
    agent.wait_until_asked();
    assert_eq!(agent.signatures_asked() - asked, 1);
    assert!(serials(&portal).is_empty());
    agent.recover();
    wait_until("signing works again", || sign().status == 200);
    assert_eq!(serials(&portal).len(), 1);
}

#[test]
fn with_the_root_key_hung_a_revocation_is_recorded_and_the_bundle_follows_later() {
    let site = Site::new();
    let agent = Agent::start(&site);
    site.cli(&[&["rotate", "root-key"][..], &Agent::FLAGS].concat());
    sign_laptop(&site);
    site.configure(IMPATIENT);
    let portal = site.serve(&[]);
    let admin = token(&portal, "ada", &["--admin"]);
    let bundle = || portal.get("/ssh/bundle").send().expect(200).body;
    let before = bundle();
    agent.hang();
    let answer = post(&portal, &admin, "/ssh/lock", &json!({"user": "alice"}));
    assert!(answer.expect(503).text().contains("is recorded"));
    assert!(is_refused(&portal, "laptop-cert.pub"));
    assert_eq!(bundle(), before);
    agent.recover();
    wait_until("the bundle is signed", || bundle() != before);
}
