//! The ends of a request, none of which can be undone.

use sshca_authority::Requests;

use super::*;
use crate::{cluster::copy_of, postgres::Postgres, support::wait_until};

#[test]
fn a_denied_or_ended_request_stays_so() {
    let portal = start();
    let [dave, olga] = ["dave dev", "olga ops"].map(|it| Caller::signed_in(&portal, it));
    let id = &dave.ask("on-call", "curious");
    assert_says(dave.tries("deny", id), 403, "not among the approvers");
    olga.post(&format!("/{id}/deny"), &json!({"reason": "use staging"}))
        .expect(200);
    assert_eq!(
        dave.get(&format!("/{id}")).json()["closing_reason"],
        "use staging"
    );
    for step in ["approve", "deny", "end"] {
        assert_says(olga.tries(step, id), 409, "already denied");
    }
    assert_eq!(
        trail(&portal, id, "dave"),
        ["dave request-create", "olga request-deny"]
    );

    let id = &olga.ask("emergency", "the site is down");
    assert_eq!(&olga.ask("emergency", "the site is down"), id);
    assert_eq!(check(&portal, "olga rescue@web1")["allowed"], true);
    assert_eq!(olga.does("end", id), "ended");
    assert_eq!(check(&portal, "olga rescue@web1")["allowed"], false);
    assert_eq!(
        trail(&portal, id, "olga"),
        [
            "olga request-create",
            "olga request-grant",
            "olga request-end"
        ]
    );
}

#[test]
fn past_requests_are_found_by_the_time_that_they_were_in_force() {
    let portal = start();
    let [dave, olga] = ["dave dev", "olga ops"].map(|it| Caller::signed_in(&portal, it));
    let [ended, active, _pending] = ["one", "two", "three"].map(|it| dave.ask("on-call", it));
    let before = sshca_system::now() - 1;
    for (step, id) in [("approve", &ended), ("approve", &active), ("end", &ended)] {
        olga.does(step, id);
    }
    let (ca, after) = (portal.ledger.open_authority(), sshca_system::now() + 1);
    let during = |since, until| {
        let found = Requests::of(&ca).in_force_during(since, until).unwrap();
        Vec::from_iter(found.into_iter().map(|it| it.id))
    };
    assert_eq!(during(0, before), [""; 0]);
    assert_eq!(during(before, after), [&*ended, &*active]);
    assert_eq!(during(after, u64::MAX), [&*active]);
    assert_eq!(during(after + 3600, u64::MAX), [""; 0]);
}

#[test]
fn an_unlock_brings_no_request_back() {
    let portal = start();
    let olga = Caller::signed_in(&portal, "olga ops");
    let id = &olga.ask("emergency", "the site is down");
    portal.cli(&words("lock OLGA"));
    portal.cli(&words("unlock olga"));
    let olga = Caller::signed_in(&portal, "olga ops");
    assert_eq!(state(&portal, id), "ended");
    assert_eq!(check(&portal, "olga rescue@web1")["allowed"], false);
    assert_ne!(&olga.ask("emergency", "the site is down"), id);
    assert_eq!(check(&portal, "olga rescue@web1")["allowed"], true);
}

#[test]
fn a_move_of_the_ledger_ends_no_request_and_brings_none_back() {
    let postgres = Postgres::start();
    let site = Site::on(None);
    site.cli(&["init"]);
    let portal = site.serve(&[]);
    apply(&portal, POLICY);
    let [dave, olga] = ["dave dev", "olga ops"].map(|it| Caller::signed_in(&portal, it));
    let [active, ended] = ["one", "two"].map(|reason| dave.ask("on-call", reason));
    let half_approved = dave.ask("databases", "three");
    for id in [&active, &ended, &half_approved] {
        olga.does("approve", id);
    }
    olga.does("end", &ended);

    let mut site = copy_of(&portal, None);
    let requests = |site: &Site| site.cli_json(&words("request list"));
    let before = requests(&site);
    let states = [&active, &ended, &half_approved].map(|id| state(&site, id));
    assert_eq!(states, ["active", "ended", "pending"]);
    site.database = Some(postgres.new_database());
    site.cli(&words("move-ledger --to=postgres"));
    assert_eq!(check(&site, "dave deploy@web1")["request"], active.as_str());
    let moved = requests(&site);
    site.cli(&words("move-ledger --to=sqlite"));
    site.database = None;
    // A pending request's outlook counts from the present.
    let stored = |mut listed: Value| {
        for request in listed["requests"].as_array_mut().unwrap() {
            request["outlook"].take();
        }
        listed
    };
    let [before, moved, back] = [before, moved, requests(&site)].map(stored);
    assert_eq!([&moved, &back], [&before; 2]);
}

#[test]
fn a_restore_keeps_the_requests_and_ends_the_open_ones() {
    let portal = start();
    let [dave, olga] = ["dave dev", "olga ops"].map(|it| Caller::signed_in(&portal, it));
    let (active, pending) = (&dave.ask("on-call", "one"), &dave.ask("on-call", "two"));
    olga.does("approve", active);
    portal.cli(&words("backup saved"));
    olga.does("end", active);

    let restored = Site::on(None);
    let (backup, bundle) = (portal.path("saved"), portal.dir().join("bundle"));
    restored.cli(&[
        "restore",
        backup.to_str().unwrap(),
        "--merge",
        bundle.to_str().unwrap(),
    ]);
    restored.cli(&words("policy apply --from-history 1"));
    for id in [active, pending] {
        let request = restored.cli_json(&["request", "show", id]);
        assert_eq!(request["closing_reason"], "the ledger went back in time");
        assert_eq!(
            trail(&restored, id, "dave").pop().unwrap(),
            "sshca request-end"
        );
    }
    assert_eq!(
        restored.cli_json(&["request", "show", active])["approved_by"][0]["user"],
        "olga"
    );
    assert_eq!(
        check(&restored, "dave deploy@web1")["reason"],
        "needs-approval"
    );
}

#[test]
fn a_ledger_that_went_back_in_time_does_not_bring_an_ended_request_back() {
    let site = Site::new();
    let policy = POLICY.replace(
        "groups = [\"ops\"]",
        &format!("users = ['{}']", sshca_system::caller()),
    );
    std::fs::write(site.path("policy.toml"), policy).unwrap();
    site.cli(&words("policy apply policy.toml"));
    let id = &text(
        &site.cli_json(&words("request create emergency --for 1h --reason down")),
        "id",
    );
    site.ledger
        .turn_back_after(|| drop(site.cli(&["request", "end", id])));
    let request = site.cli_json(&["request", "show", id]);
    assert_eq!(request["closing_reason"], "the ledger went back in time");
}

#[test]
fn time_ends_a_request_with_no_portal_and_the_next_portal_audits_that() {
    let mut portal = start();
    let [dave, olga] = ["dave dev", "olga ops"].map(|it| Caller::signed_in(&portal, it));
    let (active, pending) = (&dave.ask("on-call", "one"), &dave.ask("on-call", "two"));
    olga.does("approve", active);
    let olgas = olga.token;
    portal.signal("TERM");
    portal.wait_for_exit();
    let mut site = copy_of(&portal, portal.database.clone());

    for (clock, states, is_allowed) in [
        ("+59m", ["active", "pending"], true),
        ("+61m", ["expired", "pending"], false),
        ("+481m", ["expired", "lapsed"], false),
    ] {
        site.clock = Some(clock);
        assert_eq!([active, pending].map(|id| state(&site, id)), states);
        assert_eq!(check(&site, "dave deploy@web1")["allowed"], is_allowed);
    }
    let portal = &site.serve(&[]);
    let olga = Caller {
        portal,
        token: olgas,
    };
    assert_says(olga.tries("approve", pending), 409, "already lapsed");
    for (id, last) in [
        (active, "sshca request-expire"),
        (pending, "sshca request-lapse"),
    ] {
        wait_until("it is audited", || {
            trail(portal, id, "dave").pop().unwrap() == last
        });
    }
}
