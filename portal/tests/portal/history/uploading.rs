//! What the portal takes from hosts, and what it turns away.

use serde_json::json;

use super::{PATH, Reporter, certificate, event, ids, key};
use crate::{hosts::call, support::Portal};

#[test]
fn an_upload_past_a_limit_is_refused_whole_and_one_at_the_limit_is_taken() {
    let portal = Portal::start("");
    let web1 = Reporter::new(&portal, "web1");
    let sudo = |count| vec![event("sudo", 1, json!({})); count];
    let base = json!({"format": 1, "stream": key(0), "first": 0, "next_within": 60});
    for (member, value, reason) in [
        ("events", json!(sudo(501)), "more than 500 events"),
        ("open", json!(vec![key(1); 10_001]), "more than 10000 open"),
        ("format", json!(2), "upgrade the portal"),
        ("stream", json!("short"), "not an upload"),
    ] {
        let mut upload = base.clone();
        upload[member] = value;
        let answer = call(&portal, &web1.tokens, PATH, &upload).expect(400);
        assert!(answer.text().contains(reason), "{}", answer.text());
    }
    let listed = || portal.cli_json(&["logins", "--kind=all"]);
    assert_eq!(ids(&listed()["logins"]).len(), 0);
    (0..3).for_each(|_| web1.report(&portal, &sudo(500)));
    assert_eq!(ids(&listed()["logins"]).len(), 1500);
}

#[test]
fn a_noisy_host_is_told_to_wait_and_the_others_are_not() {
    let portal = Portal::start("[limits]\nhistory-events-per-minute = 100");
    let [noisy, quiet] = ["web1", "web2"].map(|name| Reporter::new(&portal, name));
    noisy.report(&portal, &vec![event("refusal", 1, json!({})); 500]);
    // Large, so that the answer is ready while the host is still sending.
    let flood = vec![event("refusal", 1, json!({"reason": "x".repeat(1500)})); 500];
    for _ in 0..10 {
        noisy.try_report(&portal, &flood).expect(429);
    }
    let answer = noisy.try_report(&portal, &flood).expect(429);
    assert!(answer.text().contains("faster than its share"));
    assert!(
        answer
            .header("retry-after")
            .unwrap()
            .parse::<u64>()
            .unwrap()
            > 60
    );
    quiet.report(&portal, &[event("login", 1, json!({"host": "web1"}))]);
    assert_eq!(portal.cli_json(&["logins"])["logins"][0]["host"], "web2");
}

#[test]
fn what_was_stored_before_a_restart_is_not_stored_again() {
    let mut portal = Portal::start("");
    let web1 = Reporter::new(&portal, "web1");
    let events = [event("sudo", 1, json!({})), event("sudo", 1, json!({}))];
    web1.report(&portal, &events[..1]);
    portal.restart();
    web1.next.set(0);
    web1.report(&portal, &events);
    let listed = portal.cli_json(&["logins", "--kind=all"]);
    assert_eq!(ids(&listed["logins"]), ["2", "1"]);
}

mod sqlite_file {
    use super::*;

    #[test]
    fn a_damaged_history_stops_no_revocation_and_starts_afresh_once_it_is_removed() {
        let portal = Portal::start("");
        let web1 = Reporter::new(&portal, "web1");
        let login = [event("login", 1, certificate(&portal, "alice", "laptop"))];
        let file = portal.dir().join("history.db");
        std::fs::write(&file, "not a database, and long enough to show it").unwrap();
        let answer = web1.try_report(&portal, &login).expect(503);
        assert!(answer.text().contains("cannot store the login history"));
        assert!(
            portal
                .get("/metrics")
                .send()
                .text()
                .contains("history_failing 1")
        );
        portal.assert_cli_refuses(
            &["logins"],
            "the login history cannot be used: it is damaged",
        );

        let status = portal.try_cli(&["status"]);
        assert!(
            status.status.success() && str::from_utf8(&status.stderr).unwrap().contains("damaged")
        );
        let locked = portal.try_cli(&["lock", "alice"]);
        assert!(locked.status.success());
        let said = String::from_utf8(locked.stderr).unwrap();
        assert!(
            said.contains("not known which open logins it ends"),
            "{said}"
        );

        std::fs::remove_file(file).unwrap();
        web1.report(&portal, &login);
        assert_eq!(portal.cli_json(&["logins"])["logins"][0]["revoked"], true);
    }
}
