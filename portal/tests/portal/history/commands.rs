//! `logins`, and what `revoke` and `lock` say of logins.

use std::{process::Output, thread};

use serde_json::{Value, json};

use super::{Reporter, certificate, event, ids, lock_history};
use crate::{
    hosts::call,
    remote::through,
    support::{Portal, wait_until},
};

fn token(portal: &Portal, who: &[&str]) -> String {
    let made = portal.cli(&[&["api-token", "create", "--user"], who].concat());
    made.trim().to_owned()
}

fn said(output: &Output) -> (&str, &str) {
    let text = |bytes| str::from_utf8(bytes).unwrap();
    (text(&output.stdout), text(&output.stderr))
}

#[track_caller]
fn json_of(output: &Output) -> Value {
    assert!(output.status.success(), "{}", said(output).1);
    serde_json::from_str(said(output).0.lines().last().unwrap()).unwrap()
}

#[test]
fn each_filter_gives_the_same_locally_and_through_the_portal() {
    let portal = Portal::start("");
    let ada = token(&portal, &["ada", "--admin"]);
    let [web1, web2] = ["web1", "web2"].map(|name| Reporter::new(&portal, name));
    let (laptop, long_ago) = (certificate(&portal, "alice", "laptop"), 1_700_000_000);
    web1.report(
        &portal,
        &[
            event(
                "login",
                1,
                json!({"at": long_ago, "account": "rescue", "break_glass": true}),
            ),
            event("logout", 1, json!({"at": long_ago + 60})),
            event("login", 2, laptop.clone()),
            event("sudo", 2, json!({"target": "root", "user": "alice"})),
        ],
    );
    web2.report(
        &portal,
        &[event("login", 1, laptop), event("logout", 1, json!({}))],
    );
    for (flags, expected) in [
        ("", "4 2 1"),
        (" --open", "2"),
        (" --user ALICE", "4 2"),
        (" --user bob", ""),
        (" --host web1", "2 1"),
        (" --account rescue", "1"),
        (" --key laptop-cert.pub --host web2", "4"),
        (" --since yesterday", "4 2"),
        (" --until 2h", "1"),
        (" --since 2023-11-14 --until 2023-11-14", "1"),
        (" --kind sudo,login --user alice", "4 3 2"),
        (" --without-certificate", "1"),
        (" --break-glass --from 192.0.2.7", "1"),
        (" --limit 1", "4"),
    ] {
        let line = format!("logins{flags}");
        let local = portal.cli_json(&Vec::from_iter(line.split(' ')));
        assert_eq!(ids(&local["logins"]).join(" "), expected, "{line}");
        assert_eq!(
            json_of(&through(&portal, &ada, &format!("{line} --json"))),
            local
        );
    }
    let open = &portal.cli_json(&["logins", "--open"])["logins"][0];
    for member in [
        "user",
        "account",
        "host",
        "from",
        "serial",
        "fingerprint",
        "opened_at",
    ] {
        assert!(open[member].is_string(), "{member} in {open}");
    }
    assert_eq!(open.get("closed_at"), Some(&Value::Null));
    assert!(
        portal
            .cli(&["logins", "show", "2"])
            .contains("sudo to root")
    );
    portal.assert_cli_refuses(&["logins", "show", "3"], "no login with the ID 3");
    let mistyped = portal.try_cli(&["logins", "--since", "last week"]);
    assert!(mistyped.status.code() == Some(2) && said(&mistyped).1.contains("is not a time"));
}

#[test]
fn users_see_their_own_logins_and_nothing_of_the_fleet() {
    let portal = Portal::start("");
    let alice = token(&portal, &["alice"]);
    let [web1, _never_heard] = ["web1", "web2"].map(|name| Reporter::new(&portal, name));
    let logins =
        [(1, "alice"), (2, "bob")].map(|(n, user)| event("login", n, json!({"user": user})));
    web1.report(&portal, &logins);
    web1.report(
        &portal,
        &[event("gap", 0, json!({"lost": 4, "reason": "full"}))],
    );
    let own = through(&portal, &alice, "logins --json");
    assert_eq!(ids(&json_of(&own)["logins"]), ["1"]);
    assert!(!said(&own).0.contains("web2") && said(&own).1.is_empty());
    let other = through(&portal, &alice, "logins --user bob");
    assert!(said(&other).1.contains("needs an administrator"));

    assert!(
        portal
            .cli(&["status"])
            .contains("2 open, and not all are known on 1 of 2 hosts")
    );
    let all = portal.try_cli(&["logins"]);
    assert!(said(&all).1.contains("the history of web1 has a gap"));
    assert!(
        said(&all)
            .1
            .contains("on web2 are known: it has never reported")
    );
}

#[test]
fn what_a_host_reports_stays_text_in_a_terminal_and_in_a_spreadsheet() {
    let portal = Portal::start("");
    let hostile = json!({"account": "=cmd()\"", "user": "a\u{1b}[2J\u{202e}\nb"});
    Reporter::new(&portal, "web1").report(&portal, &[event("login", 1, hostile.clone())]);
    for flag in ["--open", "--csv", "--json"] {
        let shown = portal.cli(&["logins", flag]);
        assert!(
            !shown.contains(['\u{1b}', '\u{202e}']) && shown.lines().count() <= 2,
            "{shown}"
        );
    }
    assert!(portal.cli(&["logins", "--csv"]).contains(r#""'=cmd()""""#));
    assert_eq!(
        portal.cli_json(&["logins"])["logins"][0]["user"],
        hostile["user"]
    );
}

#[test]
fn ending_a_login_succeeds_only_once_its_host_confirms_it() {
    let portal = Portal::start("");
    let (ada, web1) = (
        token(&portal, &["ada", "--admin"]),
        Reporter::new(&portal, "web1"),
    );
    web1.report(&portal, &[1, 2].map(|n| event("login", n, json!({}))));
    portal.assert_cli_refuses(
        &["logins", "end", "1", "--wait=1s"],
        "web1 has not confirmed it",
    );
    let is_ordered = |n| {
        portal
            .get("/ssh/bundle")
            .send()
            .text()
            .contains(&super::key(n))
    };
    assert!(is_ordered(1) && !is_ordered(2));
    thread::scope(|scope| {
        let ending = scope.spawn(|| through(&portal, &ada, "logins end 2 --reason idle --json"));
        wait_until("the order is in the bundle", || is_ordered(2));
        web1.report(&portal, &[event("logout", 2, json!({}))]);
        assert!(json_of(&ending.join().unwrap())["closed_at"].is_string());
    });
    let audited = &portal.cli_json(&["audit"])["entries"][0];
    assert_eq!(
        (&audited["action"], &audited["reason"]),
        (&json!("login-end"), &json!("idle"))
    );
}

#[test]
fn revoke_and_lock_name_the_logins_that_they_end_and_those_that_they_cannot() {
    let portal = Portal::start("");
    let (ada, web1) = (
        token(&portal, &["ada", "--admin"]),
        Reporter::new(&portal, "web1"),
    );
    let keys = [("alice", "laptop"), ("alice", "desk"), ("bob", "stolen")];
    let [laptop, desk, stolen] = keys.map(|(user, label)| certificate(&portal, user, label));
    let bare = json!({"fingerprint": stolen["fingerprint"]});
    let logins = [laptop, desk, stolen, bare].into_iter().zip(1..);
    web1.report(
        &portal,
        &Vec::from_iter(logins.map(|(key, n)| event("login", n, key))),
    );

    let revoked = portal.cli_json(&["revoke", "--user=alice", "--label=desk"]);
    assert_eq!(ids(&revoked["open_logins"]), ["2"]);
    let banned = through(&portal, &ada, "revoke --key stolen.pub");
    let (results, messages) = said(&banned);
    assert!(
        results.contains("This ends the login 3 of bob as deploy on web1"),
        "{results}"
    );
    assert!(
        !results.contains("login 4") && messages.contains("`sshca-cli logins end 4` closes it")
    );

    thread::scope(|scope| {
        let locking = scope.spawn(|| through(&portal, &ada, "lock alice --wait --json"));
        let is_locked = || portal.cli_json(&["users", "alice"])["locked"] == true;
        wait_until("alice is locked", is_locked);
        let ends = [1, 2].map(|n| event("logout", n, json!({"reason": "certificate revoked"})));
        web1.report(&portal, &ends);
        wait_until("the command ends", || {
            let version = &portal.get("/api/v1/rollout").bearer(&ada).send().json()["version"];
            let report = json!({ "bundle_version": version });
            call(&portal, &web1.tokens, "/api/v1/hosts/report", &report).expect(200);
            locking.is_finished()
        });
        let waited = json_of(&locking.join().unwrap());
        assert_eq!(ids(&waited["ended_logins"]), ["1", "2"]);
        assert_eq!(waited["open_logins"], json!([]));
    });
}

#[test]
fn a_revocation_does_not_claim_to_end_a_break_glass_login() {
    let portal = Portal::start("");
    let laptop = certificate(&portal, "alice", "laptop");
    let mut logins = [1, 2].map(|n| event("login", n, laptop.clone()));
    logins[1]["break_glass"] = json!(true);
    Reporter::new(&portal, "web1").report(&portal, &logins);
    let locked = portal.try_cli(&["lock", "alice"]);
    let (results, messages) = said(&locked);
    assert!(
        results.contains("This ends the login 1") && !results.contains("login 2"),
        "{results}"
    );
    assert!(
        messages.contains("login 2 of alice as deploy on web1 may stay open, since its account is a break-glass account"),
        "{messages}"
    );
}

#[test]
fn waiting_gives_empty_lists_if_no_login_was_reached() {
    let portal = Portal::start("");
    let locked = portal.try_cli(&["lock", "alice", "--wait", "--json"]);
    let waited = said(&locked).0.lines().last().unwrap();
    let waited: Value = serde_json::from_str(waited).unwrap();
    assert_eq!(
        [&waited["ended_logins"], &waited["open_logins"]],
        [&json!([]); 2]
    );
}

#[test]
fn lock_and_status_give_up_on_a_history_that_hangs() {
    let portal = Portal::start("");
    let ada = token(&portal, &["ada", "--admin"]);
    Reporter::new(&portal, "web1").report(&portal, &[]);
    let _holder = lock_history(&portal);
    let outputs = thread::scope(|scope| {
        let commands = [
            scope.spawn(|| portal.try_cli(&["lock", "alice", "--json"])),
            scope.spawn(|| through(&portal, &ada, "lock bob --json")),
            scope.spawn(|| portal.try_cli(&["status", "--json"])),
        ];
        commands.map(|it| it.join().unwrap())
    });
    for output in &outputs {
        let (result, messages) = (json_of(output), said(output).1);
        assert!(result["open_logins"].is_null() && result["logins"].is_null());
        assert!(
            messages.contains("the login history did not answer within 5s"),
            "{messages}"
        );
    }
}

#[test]
fn a_gap_is_a_warning_unless_it_is_in_the_list() {
    let portal = Portal::start("");
    let events = [
        event("gap", 0, json!({"lost": 4})),
        event("login", 1, json!({"user": "alice"})),
    ];
    Reporter::new(&portal, "web1").report(&portal, &events);
    for (flag, warns) in [
        ("--user=alice", true),
        ("--limit=1", true),
        ("--host=web1", false),
    ] {
        let shown = portal.try_cli(&["logins", "--kind=all", "--csv", flag]);
        assert_eq!(said(&shown).1.contains("web1 has a gap"), warns, "{flag}");
    }
}

#[test]
fn showing_a_login_says_when_its_uses_of_sudo_are_cut_short() {
    let portal = Portal::start("");
    let web1 = Reporter::new(&portal, "web1");
    web1.report(&portal, &[event("login", 1, json!({}))]);
    for is_cut in [false, true] {
        web1.report(&portal, &vec![event("sudo", 1, json!({})); 500]);
        let shown = portal.try_cli(&["logins", "show", "1"]);
        assert_eq!(said(&shown).1.contains("first 1000 uses of sudo"), is_cut);
    }
}

#[test]
fn a_search_for_more_text_than_an_entry_holds_is_refused() {
    let portal = Portal::start("");
    let (ada, long) = (token(&portal, &["ada", "--admin"]), "a".repeat(512));
    for flag in ["--user", "--account", "--from", "--request"] {
        portal.cli(&["logins", flag, &long]);
        let refused = through(&portal, &ada, &format!("logins {flag} {long}a"));
        assert!(said(&refused).1.contains("longer than 512 bytes"), "{flag}");
    }
}
