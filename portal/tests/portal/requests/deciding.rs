//! Who may ask, see and approve.

use std::thread;

use super::*;

#[test]
fn only_another_person_in_the_approvers_group_now_approves() {
    let portal = start();
    let [dave, olga, otto, bob] = ["dave dev ops", "olga ops", "otto ops", "bob dev"]
        .map(|it| Caller::signed_in(&portal, it));
    let id = &dave.ask("on-call", "disk full");

    assert_says(dave.tries("approve", id), 403, "their own request");
    assert_says(
        Caller::signed_in(&portal, "Dave ops").tries("approve", id),
        403,
        "their own request",
    );
    let claiming = Caller::with_token(&portal, "bob --group ops");
    assert_says(
        claiming.tries("approve", id),
        404,
        "yours or for you to decide",
    );
    let administrator = Caller::with_token(&portal, "ada --admin");
    assert_says(
        administrator.tries("approve", id),
        403,
        "not among the approvers",
    );
    assert_says(
        Caller::with_token(&portal, "scim --scim").tries("approve", id),
        401,
        "unknown",
    );
    sign_in(&portal, "--user otto --group sales");
    assert_says(otto.tries("approve", id), 404, "yours or for you to decide");

    for (caller, sees) in [
        (&dave, true),
        (&olga, true),
        (&administrator, true),
        (&bob, false),
        (&otto, false),
    ] {
        for query in ["", "?open=true"] {
            assert_eq!(caller.listed(query).contains(id), sees);
        }
    }
    assert_eq!(olga.does("approve", &id.to_uppercase()), "active");
    assert_eq!(
        trail(&portal, id, "dave"),
        [
            "dave request-create",
            "olga request-approve",
            "olga request-grant"
        ]
    );
}

/// Such a token does give its user groups to log in by, and so to ask by.
#[test]
fn the_groups_of_a_newcomers_first_token_make_no_approver() {
    let portal = start();
    let [dave, bot] =
        ["dave --group dev", "bot --group ops"].map(|it| Caller::with_token(&portal, it));
    let is_warned_of = || {
        let warnings = portal.cli_json(&words("policy status"))["warnings"].to_string();
        warnings.contains(r#"no request under the rule \"on-call\""#)
    };
    let id = &dave.ask("on-call", "disk full");
    for step in ["approve", "deny", "end"] {
        assert_says(bot.tries(step, id), 404, "groups in a token");
    }
    assert!(bot.listed("").is_empty() && is_warned_of());

    sign_in(&portal, "--user bot --group ops");
    assert_eq!(bot.does("approve", id), "active");
    assert!(!is_warned_of());
}

#[test]
fn a_linked_name_or_a_token_made_for_another_does_not_make_two_people_of_one() {
    let portal = start();
    let [dave, olga, sue] =
        ["dave dev", "olga ops", "sue"].map(|it| Caller::signed_in(&portal, it));
    let mint = |maker: &Caller<'_>, line: &str| {
        let made = crate::remote::through(
            &portal,
            &maker.token,
            &format!("api-token create --user {line}"),
        );
        let token = String::from_utf8(made.stdout).unwrap().trim().to_owned();
        assert!(!token.is_empty());
        Caller {
            portal: &portal,
            token,
        }
    };
    let id = &dave.ask("databases", "slow queries");

    let dave_as_admin = Caller::with_token(&portal, "dave --admin");
    let go_between = mint(&dave_as_admin, "ghost --admin");
    for forged in [mint(&dave_as_admin, "olga"), mint(&go_between, "olga")] {
        assert_says(forged.tries("approve", id), 403, "already had a hand");
    }
    let ada = Caller::with_token(&portal, "ada --admin");
    assert_eq!(mint(&ada, "olga").does("approve", id), "pending");
    assert_says(olga.tries("approve", id), 409, "already approved");
    assert_says(
        mint(&ada, "sam").tries("approve", id),
        403,
        "already had a hand",
    );

    // What a sign-in with that address would have left in the ledger.
    let alias = Caller::signed_in(&portal, "dave@example.com ops");
    let link = "INSERT INTO held_names (name, user_name) VALUES ('dave@example.com', 'dave')";
    portal.ledger.connect().execute(link);
    assert_says(alias.tries("approve", id), 403, "already had a hand");
    assert_eq!(sue.does("approve", id), "active");

    let olga_as_admin = Caller::with_token(&portal, "olga --admin");
    let in_his_name = mint(&olga_as_admin, "dave").ask("on-call", "for my own use");
    assert_says(
        olga.tries("approve", &in_his_name),
        403,
        "already had a hand",
    );
}

#[test]
fn a_workload_does_not_approve_and_a_locked_approvers_yes_is_taken_back() {
    let portal = start();
    let [dave, olga, sam, sue, bot] =
        ["dave dev", "olga ops", "sam", "sue", "bot ops"].map(|it| Caller::signed_in(&portal, it));
    let id = &dave.ask("databases", "slow queries");
    // No command gives a workload a token, so this is the only way to reach the check.
    portal
        .ledger
        .connect()
        .execute("INSERT INTO workloads (user_name) VALUES ('bot')");
    assert_says(bot.tries("approve", id), 403, "is a workload");

    assert_eq!(olga.does("approve", id), "pending");
    portal.cli(&words("lock olga"));
    portal.cli(&words("unlock olga"));
    assert_eq!(sam.does("approve", id), "pending");
    assert_eq!(check(&portal, "dave dave@db1")["allowed"], false);
    assert_eq!(sue.does("approve", id), "active");
    assert_eq!(check(&portal, "dave dave@db1 --sudo")["request"], json!(id));
}

#[test]
fn a_request_must_fit_its_rule_and_the_limits() {
    let portal = start();
    crate::policy::host(&portal, "web1", "prod", None);
    crate::policy::host(&portal, "lab1", "lab", None);
    let [dave, ivan] = ["dave dev", "ivan dev interns"].map(|it| Caller::signed_in(&portal, it));
    let order = |field: &str, value: Value| {
        let mut order = json!({"rule": "on-call", "seconds": 14400, "reason": "r".repeat(1024), "hosts": ["web1"]});
        order[field] = value;
        order
    };
    for (field, value, status, reason) in [
        ("rule", json!("emergency"), 403, "takes requests from"),
        ("rule", json!("no\0such"), 403, "takes requests from"),
        ("seconds", json!(14401), 400, "from 1s to 4h"),
        ("seconds", json!(0), 400, "from 1s to 4h"),
        ("reason", json!(" "), 400, "needs a reason"),
        ("reason", json!("r".repeat(1025)), 400, "longer than 1024"),
        ("reason", json!("a\0b"), 400, "NUL"),
        (
            "hosts",
            json!(["web1", "lab1"]),
            400,
            "no registered host named lab1",
        ),
        (
            "hosts",
            json!(["wbe1"]),
            400,
            "no registered host named wbe1",
        ),
        ("hosts", json!(vec!["web1"; 101]), 400, "limit is 100"),
        ("user", json!("olga"), 400, "unknown field"),
    ] {
        assert_says(dave.post("", &order(field, value)), status, reason);
    }
    let fitting = order("rule", json!("on-call"));
    assert_says(ivan.post("", &fitting), 409, "a denial");
    let first = text(&dave.post("", &fitting).expect(200).json(), "id");
    assert_says(dave.get("/a%00b"), 404, "no request");

    (1..10).for_each(|count| drop(dave.ask("on-call", &count.to_string())));
    assert_says(
        dave.post("", &order("seconds", json!(1))),
        403,
        "10 open requests",
    );
    dave.does("end", &first);
    dave.post("", &order("seconds", json!(1))).expect(200);
    assert_eq!(dave.listed("?limit=1&offset=10"), [first]);
}

/// Through two portals, so that it is the ledger that puts them in order.
#[test]
fn calls_that_race_have_one_outcome() {
    let portal = start();
    let second =
        Site::on(portal.database.clone()).serve(&["--dir", portal.dir().to_str().unwrap()]);
    let [dave, olga, sam, sue] =
        ["dave dev", "olga ops", "sam", "sue"].map(|it| Caller::signed_in(&portal, it));
    let elsewhere = |caller: &Caller<'_>| Caller {
        portal: &second,
        token: caller.token.clone(),
    };
    let race = |id: &str, steps: &[(&Caller<'_>, &str)]| {
        thread::scope(|scope| {
            let racing = Vec::from_iter(
                steps
                    .iter()
                    .map(|(who, step)| scope.spawn(move || who.tries(step, id).status)),
            );
            let mut statuses = Vec::from_iter(racing.into_iter().map(|it| it.join().unwrap()));
            statuses.sort();
            statuses
        })
    };
    for round in 0..3 {
        let reason = &format!("round {round}");
        let id = &thread::scope(|scope| {
            let twin = scope.spawn(|| elsewhere(&dave).ask("databases", reason));
            let id = dave.ask("databases", reason);
            assert_eq!(twin.join().unwrap(), id);
            id
        });
        assert_eq!(
            race(id, &[(&olga, "approve"), (&elsewhere(&olga), "approve")]),
            [200, 409]
        );
        assert_eq!(
            race(id, &[(&sam, "approve"), (&elsewhere(&sue), "approve")]),
            [200, 409]
        );
        assert_eq!(trail(&portal, id, "dave").len(), 4);

        let id = &dave.ask("on-call", reason);
        race(id, &[(&olga, "approve"), (&elsewhere(&dave), "end")]);
        assert_eq!(state(&portal, id), "ended");
        assert_eq!(check(&portal, "dave deploy@web1")["allowed"], false);
    }
}
