//! The pages of the login history, as a browser without scripts gets them.

mod ending;
mod faults;
mod fleet;
mod searching;

use serde_json::{Value, json};

use crate::{
    history::{Reporter, certificate, event},
    hosts::{call, enrol},
    support::{Portal, ledger::Sql},
    visitor::{HOSTILE, Html, Visitor},
};

const OPEN: &str = "/ssh/admin/logins";
const HISTORY: &str = "/ssh/admin/logins/history";
const OWN: &str = "/ssh/my/logins";

/// The IDs of the entries in a page's lists, in order.
fn listed(page: &Html) -> Vec<u64> {
    let rows = page.0.split("data-entry=\"").skip(1);
    Vec::from_iter(rows.map(|row| row.split_once('"').unwrap().0.parse().unwrap()))
}

fn with(mut members: Value, more: Value) -> Value {
    let more = more.as_object().unwrap().clone();
    members.as_object_mut().unwrap().extend(more);
    members
}

fn history_tables(portal: &Portal) -> Sql {
    match portal.ledger.is_on_postgres() {
        true => portal.ledger.connect(),
        false => Sql::Sqlite(rusqlite::Connection::open(portal.dir().join("history.db")).unwrap()),
    }
}

/// A host that says that its history is incomplete.
fn report_problem(portal: &Portal, name: &str, problem: &str) {
    let upload = json!({"format": 1, "stream": "0".repeat(32), "first": 0, "next_within": 600, "problem": problem});
    let host = enrol(portal, name, "default");
    call(portal, &host, "/api/v1/hosts/history", &upload).expect(200);
}

#[test]
fn a_user_sees_their_own_logins_and_nothing_of_others_or_of_the_fleet() {
    let portal = Portal::start("");
    let (web1, db1) = (
        Reporter::new(&portal, "web1"),
        Reporter::new(&portal, "db1"),
    );
    enrol(&portal, "quiet1", "default");
    let alices = certificate(&portal, "alice", "laptop");
    let events = [
        event("login", 1, alices.clone()),
        event("logout", 1, json!({})),
        event(
            "login",
            2,
            with(alices.clone(), json!({"from": "203.0.113.9"})),
        ),
        event("gap", 0, json!({"lost": 3})),
    ];
    web1.report(&portal, &events);
    db1.report(
        &portal,
        &[event("login", 3, certificate(&portal, "bob", "desk"))],
    );

    let alice = Visitor::user(&portal, "alice");
    alice.open("/ssh").has(OWN);
    let page = alice.open(&format!("{OWN}?user=bob"));
    assert_eq!(listed(&page), [2, 1]);
    page.has("203.0.113.9").has("web1").has("deploy");
    page.has(alices["fingerprint"].as_str().unwrap());
    page.has("Revoke the certificate")
        .has("Tell an administrator");
    let one = alice.open(&page.link_after("data-entry=\"2\""));
    for page in [&page, &one] {
        page.lacks("db1").lacks("quiet1").lacks("events lost");
        page.lacks("/ssh/admin");
    }
    alice.open(&one.link_after("<dt>Way in")).has("laptop");

    let bobs = format!("{OWN}/show?id=4");
    Visitor::user(&portal, "bob").open(&bobs).has("db1");
    Html::of(alice.get(&bobs), 404).lacks("db1");
}

#[test]
fn a_logins_page_has_its_sudo_and_leads_to_its_user_host_certificate_and_key() {
    let portal = Portal::start("");
    let web1 = Reporter::new(&portal, "web1");
    let alices = certificate(&portal, "alice", "laptop");
    let events = [
        event(
            "login",
            1,
            with(alices, json!({"rule": "on-call", "request": "k3x9"})),
        ),
        event("sudo", 1, json!({"target": "postgres"})),
        event(
            "login",
            2,
            json!({"request": "../../admin", "serial": "1", "method": "other-ca"}),
        ),
        event("sudo", 2, json!({"target": "backup"})),
    ];
    web1.report(&portal, &events);
    let ada = Visitor::administrator(&portal);
    let page = ada.open(&format!("{OPEN}/show?id=1"));
    page.has("sudo to postgres").lacks("backup").has("on-call");
    assert_eq!(page.link_after("<dt>Request"), "/ssh/my/requests/k3x9");
    ada.open(&page.link_after("<dt>Host")).has("Who is in now");

    let user = ada.open(&page.link_after("<dt>User"));
    assert_eq!(listed(&ada.open(&user.link_after("<dt>Web sessions"))), [1]);
    let record = ada.open(&page.link_after("<dt>Way in"));
    let of_key = record.link_after("Its audit trail");
    assert_eq!(of_key, page.link_after("<dt>Key"));
    assert_eq!(listed(&ada.open(&of_key)), [1]);

    let foreign = ada.open(&format!("{OPEN}/show?id=3"));
    foreign
        .lacks("/ssh/my/requests")
        .lacks("/ssh/admin/certificate");
    Html::of(ada.get(&format!("{OPEN}/show?id=2")), 404).has("no login with the ID 2");
    Html::of(ada.get(&format!("{OPEN}/show?id=x")), 400).has("whole number");
}

#[test]
fn whatever_a_host_says_stays_text_on_every_page() {
    let portal = Portal::start("");
    let web1 = Reporter::new(&portal, "web1");
    let mut said = json!({"would_refuse": true});
    for member in "user account from key_id rule request target reason".split(' ') {
        said[member] = HOSTILE.into();
    }
    let alices = with(said.clone(), json!({"user": "alice", "at": 0}));
    let kinds = ["login", "sudo", "refusal", "gap", "logout", "login"];
    web1.report(&portal, &kinds.map(|kind| event(kind, 1, said.clone())));
    web1.report(&portal, &[event("login", 2, alices)]);
    report_problem(&portal, "db1", HOSTILE);

    let (ada, alice) = (
        Visitor::administrator(&portal),
        Visitor::user(&portal, "alice"),
    );
    for (visitor, path) in [
        (&ada, OPEN),
        (&ada, HISTORY),
        (&ada, "/ssh/admin/logins/show?id=1"),
        (&ada, "/ssh/admin/logins/show?id=5"),
        (&ada, "/ssh/admin/hosts/show?name=web1"),
        (&ada, "/ssh/admin/hosts/show?name=db1"),
        (&alice, OWN),
        (&alice, "/ssh/my/logins/show?id=6"),
    ] {
        let page = visitor.open(path);
        page.has("b class=injected").lacks("\u{202e}").lacks("\"'>");
    }
}

#[test]
fn an_openpubkey_subject_is_not_the_user_of_the_same_name() {
    let portal = Portal::start("");
    let by = |login, name| {
        event(
            "login",
            login,
            json!({"method": "openpubkey", "user": name}),
        )
    };
    Reporter::new(&portal, "web1")
        .report(&portal, &[by(1, "subject alice"), by(2, "Bob@example.com")]);
    let alice = Visitor::user(&portal, "alice");
    assert_eq!(listed(&alice.open(OWN)), [0; 0]);
    Html::of(alice.get(&format!("{OWN}/show?id=1")), 404).has("no login with the ID 1");
    alice
        .post(&format!("{OWN}/end"), &[("id", "1")])
        .expect(404);
    let bob = Visitor::user(&portal, "bob@example.com");
    assert_eq!(listed(&bob.open(OWN)), [2]);
    Visitor::administrator(&portal)
        .open(OPEN)
        .has("subject alice");
}

#[test]
fn a_logins_page_keeps_its_sudo_when_the_hosts_clock_is_set_back() {
    let portal = Portal::start("");
    let at =
        |ahead: u64| json!({"at": sshca_system::now() + ahead, "target": format!("at{ahead}")});
    let events = [("login", 120), ("sudo", 0), ("sudo", 240), ("logout", 10)];
    let events = events.map(|(kind, ahead)| event(kind, 1, at(ahead)));
    Reporter::new(&portal, "web1").report(&portal, &events);
    let page = Visitor::administrator(&portal).open(&format!("{OPEN}/show?id=1"));
    page.has("sudo to at0").has("sudo to at240");
}
