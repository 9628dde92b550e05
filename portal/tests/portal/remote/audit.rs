//! Searching the audit trail: locally, through the portal and on its page.

use serde_json::{Value, json};

use super::*;

/// 2020-01-01T00:00:00Z.
const START: u64 = 1_577_836_800;
const DAY: u64 = 86_400;

/// Entries 101 and up, by ann. The clock went back before entry 105.
const ENTRIES: [(u64, &str); 7] = [
    (0, "sign"),
    (DAY - 1, "revoke"),
    (DAY, "sign"),
    (5 * DAY, "unlock"),
    (3600, "sign"),
    (5 * DAY + 60, "of-a-later-release"),
    (9 * DAY, "sign"),
];

fn portal_with_entries() -> (Portal, String) {
    let portal = Portal::start("");
    let token = api_token(&portal, "--user ada --admin");
    for (sequence, (time, action)) in (101..).zip(ENTRIES) {
        portal.ledger.connect().execute(&format!(
            "INSERT INTO audit (sequence, time, actor, via, action, outcome, detail, hash)
             VALUES ({sequence}, {}, 'ann', 'cli', '{action}', 'ok', '', '')",
            START + time
        ));
    }
    (portal, token)
}

fn sequences(output: Output) -> Vec<u64> {
    let found: Value = serde_json::from_str(&succeeds(output)).unwrap();
    let entries = found["entries"].as_array().unwrap().iter();
    entries.map(|it| it["sequence"].as_u64().unwrap()).collect()
}

#[test]
fn times_and_actions_choose_the_same_entries_locally_and_through_the_portal() {
    let (portal, token) = portal_with_entries();
    #[rustfmt::skip]
    let searches: [(&str, &[u64]); 11] = [
        ("--until 2020-01-01", &[105, 102, 101]),
        ("--since 2020-01-02 --until 2020-01-06", &[106, 104, 103]),
        ("--since 2020-01-01T01:00 --until 2020-01-02T01:00+01:00", &[105, 103, 102]),
        ("--since 2020-01-03 --until 2020-01-05", &[]),
        ("--since 2020-01-07 --user ann", &[107]),
        ("--since 1h --action init", &[1]),
        ("--action unlock --action revoke --action unlock", &[104, 102]),
        ("--action sign,revoke --limit 2 --offset 2", &[103, 102]),
        ("--action sign --until 2020-01-01", &[105, 101]),
        ("--action of-a-later-release", &[106]),
        ("--action krl-prune", &[]),
    ];
    for (flags, expected) in searches {
        let line = format!("audit --json {flags}");
        let local = portal.try_cli(&Vec::from_iter(line.split(' ')));
        assert_eq!(sequences(local), expected, "{flags}");
        assert_eq!(sequences(through(&portal, &token, &line)), expected);
    }
    for (flags, code, message) in [
        ("--action revok", 1, "\"revok\"; did you mean "),
        (
            "--action sign --action lock",
            1,
            "did you mean revoke-user?",
        ),
        (
            "--action everything",
            1,
            "the actions are activate-token-key, ",
        ),
        ("--since soon", 2, "--since: \"soon\" is not a time"),
        ("--since 1h --until 2h", 2, "--since is later than --until"),
    ] {
        let line = format!("audit {flags}");
        let local = portal.try_cli(&Vec::from_iter(line.split(' ')));
        says(&local, code, message);
        says(&through(&portal, &token, &line), code, message);
    }
    // So a filter of a later release is never ignored.
    let ask = |body| portal.post("/api/v1/audit/list").bearer(&token).json(&body);
    ask(json!({"user": null, "offset": 0})).send().expect(200);
    let refused = ask(json!({"outcome": "ok"})).send().expect(400);
    assert!(refused.text().contains("unknown field `"), "{refused:?}");
}

#[test]
fn the_audit_page_has_the_same_filters() {
    let (portal, token) = portal_with_entries();
    let page = |query: &str, status| {
        let call = portal.get(&format!("/ssh/admin/audit?{query}"));
        call.bearer(&token).send().expect(status).text()
    };
    let found = page(
        "since=2020-01-01&until=2020-01-06&action=revoke,+unlock",
        200,
    );
    let shown = (101..108).filter(|it| found.contains(&format!("Entry {it}<")));
    assert_eq!(Vec::from_iter(shown), [102, 104]);
    for (query, message) in [
        ("action=lock", "did you mean revoke-user?"),
        ("until=soon", "is not a time"),
        ("since=1h&until=2h", "is later than until"),
    ] {
        let refused = page(query, 400);
        assert!(refused.contains(message), "{refused}");
        assert!(refused.contains("id=\"search\""));
    }
}
