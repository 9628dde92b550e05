//! What `policy apply`, `policy status` and `policy review` make of the history.

use std::cell::Cell;

use serde_json::{Value, json};

use super::{Reporter, certificate, event};
use crate::{
    callers::Session,
    policy::{api_token, apply, assert_says, host, words},
    remote::through,
    support::Portal,
};

const DEV: &str = r#"version = 1
[[rule]]
name = "dev"
users = ["alice", "bob"]
hosts = "*"
accounts = ["deploy"]
"#;

fn reporter(portal: &Portal, name: &str, env: &str, mode: &str) -> Reporter {
    Reporter {
        tokens: host(portal, name, env, Some(mode)),
        next: Cell::new(0),
    }
}

fn with(base: &Value, more: Value) -> Value {
    let mut both = base.as_object().unwrap().clone();
    both.extend(more.as_object().unwrap().clone());
    both.into()
}

/// The same locally and through the portal, in the member `part`.
#[track_caller]
fn both_ways(portal: &Portal, line: &str, part: &str) -> Value {
    let token = api_token(portal, "--user ada --admin");
    let remote = through(portal, &token, &format!("{line} --json"));
    assert!(remote.status.success(), "{remote:?}");
    let remote: Value = serde_json::from_slice(&remote.stdout).unwrap();
    assert_eq!(remote[part], portal.cli_json(&words(line))[part]);
    remote[part].clone()
}

fn page(portal: &Portal, path: &str) -> crate::support::Answer {
    let session = Session::open(portal, &words("--user ada --admin"));
    session.on(portal.get(path)).send()
}

#[test]
fn apply_names_the_open_logins_that_hosts_would_end() {
    let portal = Portal::start("");
    apply(&portal, DEV);
    let web1 = reporter(&portal, "web1", "prod", "enforce");
    let watcher = reporter(&portal, "web2", "prod", "observe");
    reporter(&portal, "quiet", "prod", "enforce");
    let [alice, bob, carl] = ["alice", "bob", "carl"].map(|it| certificate(&portal, it, it));
    let by_rule = |who| with(who, json!({"rule": "dev"}));
    let logins = [
        by_rule(&alice),
        by_rule(&bob),
        carl,
        json!({"method": "openpubkey", "user": "bob@example.com"}),
        json!({"method": "other-ca"}),
        json!({"method": "key"}),
        with(&by_rule(&bob), json!({"break_glass": true})),
        json!({"method": "other-ca", "would_refuse": true}),
        by_rule(&bob),
    ];
    let logins = (1..).zip(logins).map(|(n, it)| event("login", n, it));
    web1.report(&portal, &Vec::from_iter(logins));
    web1.report(&portal, &[event("logout", 9, json!({}))]);
    watcher.report(&portal, &[event("login", 1, by_rule(&bob))]);

    let denial = |user| {
        format!("{DEV}[[deny]]\nname = \"out\"\nusers = [\"{user}\", \"{user}@example.com\"]\n")
    };
    for (policy, ids, why) in [
        (format!("{DEV}sudo = true\n"), "", ""),
        (denial("carl"), "5 3", "the denial \"out\" forbids it"),
        (denial("bob"), "5 2 4", "the denial \"out\" forbids it"),
        (DEV.replace(", \"bob\"", ""), "2", "no rule allows it"),
    ] {
        std::fs::write(portal.path("new.toml"), &policy).unwrap();
        let line = "policy apply new.toml --dry-run --replaces 1";
        let ended = both_ways(&portal, line, "ended_logins");
        let first = ended["first"].as_array().unwrap();
        assert_eq!(super::ids(&ended["first"]).join(" "), ids, "{policy}");
        assert_eq!(
            first.last().map_or("", |it| it["why"].as_str().unwrap()),
            why
        );
        assert_eq!(
            (&ended["count"], &ended["unknown_hosts"]),
            (&json!(first.len()), &json!(1))
        );
    }
    let said = portal.cli(&words("policy apply new.toml"));
    for part in [
        "This ends 1 open login",
        "web1",
        "unknown for 1 enforcing host",
    ] {
        assert!(said.contains(part), "{said}");
    }
}

#[test]
fn status_sums_up_what_observers_would_refuse_and_what_is_allowed_now() {
    let portal = Portal::start("");
    let unowned = certificate(&portal, "alice", "old");
    apply(&portal, DEV);
    let [web1, web2] = ["web1", "web2"].map(|it| reporter(&portal, it, "prod", "observe"));
    let refused = json!({"would_refuse": true, "reason": "no rule <b>allows</b> it"});
    let carl = with(&certificate(&portal, "carl", "carl"), refused.clone());
    let long_ago = json!({"at": sshca_system::now() - 8 * 86_400});
    web1.report(
        &portal,
        &[
            event("login", 1, carl.clone()),
            event("sudo", 1, carl.clone()),
        ],
    );
    let old = event("login", 2, with(&with(&unowned, refused), long_ago));
    web2.report(
        &portal,
        &[old, event("login", 1, carl), event("login", 3, json!({}))],
    );

    let summed = |flags: &str| {
        let status = portal.cli_json(&words(&format!("policy status{flags}")));
        let groups = status["observed"]["groups"].as_array().unwrap().iter();
        let row = |it: &Value| json!([it["user"], it["count"], it["hosts"], it["still_refused"]]);
        Value::from_iter(groups.map(row))
    };
    assert_eq!(summed(""), json!([["carl", 2, 2, 2], ["carl", 1, 1, 1]]));
    apply(&portal, &DEV.replace("bob", "carl"));
    assert_eq!(summed(""), json!([["carl", 1, 1, 1], ["carl", 2, 2, 0]]));
    let said = portal.cli(&words("policy status"));
    assert!(
        said.contains("but not sudo") && said.contains("still refuse 1 of these 3"),
        "{said}"
    );
    apply(
        &portal,
        &format!("{}sudo = true\n", DEV.replace("bob", "carl")),
    );
    assert!(
        portal
            .cli(&words("policy status"))
            .contains("allows all of these.")
    );

    let longer = both_ways(&portal, "policy status --since 2020-01-01", "observed");
    let reason = longer["groups"][0]["reason_now"].as_str().unwrap();
    assert!(reason.contains("has no owner principal"), "{reason}");
    let html = page(&portal, "/ssh/admin/policy?since=30d")
        .expect(200)
        .text();
    assert!(
        html.contains("still refuse 1 of these 4") && !html.contains("<b>"),
        "{html}"
    );
    assert_says(
        page(&portal, "/ssh/admin/policy?since=soon"),
        400,
        "is not a time",
    );
}

#[test]
fn a_review_is_the_same_by_command_file_and_page() {
    let portal = Portal::start("");
    let [web1, db1] = [("web1", "prod"), ("db1", "test")].map(|(name, env)| {
        let host = reporter(&portal, name, env, "enforce");
        host.report(&portal, &[]);
        host
    });
    apply(&portal, &format!("{DEV}sudo = true\n"));
    let alice = with(
        &certificate(&portal, "alice", "alice"),
        json!({"rule": "dev"}),
    );
    let odd = json!({"account": "=cmd()<b>", "method": "password"});
    web1.report(
        &portal,
        &[event("login", 1, alice.clone()), event("login", 2, odd)],
    );
    db1.report(
        &portal,
        &[event("login", 1, alice.clone()), event("sudo", 1, alice)],
    );

    let until = sshca_formats::time::format_time(sshca_system::now());
    for (flags, hosts, sudo) in [
        ("", 2, "used"),
        (" --label env=prod", 1, "unused"),
        (" --host db1", 1, "used"),
        (" --host db1 --host web1 --label env=prod", 1, "unused"),
    ] {
        let rights = both_ways(
            &portal,
            &format!("policy review --until {until}{flags}"),
            "rights",
        );
        let row = |it: &Value| {
            json!([
                it["user"],
                it["given"]["hosts"],
                it["logins"]["hosts"],
                it["verdict"],
                it["sudo_verdict"]
            ])
        };
        assert_eq!(
            Value::from_iter(rights.as_array().unwrap().iter().map(row)),
            json!([
                ["alice", hosts, hosts, "used", sudo],
                ["bob", hosts, 0, "unused", "unused"]
            ])
        );
    }
    let text = portal.cli(&words("policy review"));
    assert!(
        text.contains("1 of 2 users") && text.contains("password"),
        "{text}"
    );

    let csv = portal.cli(&words(&format!("policy review --csv --until {until}")));
    for part in [
        r#""right","bob","deploy","dev","","unused""#,
        "\"'=cmd()<b>\"",
        "only today's groups",
    ] {
        assert!(csv.contains(part), "{csv}");
    }
    let file = page(
        &portal,
        &format!("/ssh/admin/policy/review.csv?until={until}"),
    )
    .expect(200);
    assert!(
        file.header("content-disposition")
            .unwrap()
            .starts_with("attachment")
    );
    assert_eq!(file.text(), csv);
    let html = page(&portal, "/ssh/admin/policy/review?since=")
        .expect(200)
        .text();
    assert!(html.contains(">bob<") && html.contains("=cmd()") && !html.contains("<b>"));

    portal.assert_cli_refuses(
        &words("policy review --label env=prdo"),
        "has the labels env=prdo",
    );
    let backwards = portal.try_cli(&words("policy review --since 1h --until 2h"));
    assert_eq!(backwards.status.code(), Some(2));
    let backwards = page(&portal, "/ssh/admin/policy/review?since=1h&until=2h");
    assert_says(backwards, 400, "starts after it ends");
}

/// On PostgreSQL the history hangs, and on SQLite it is damaged.
#[test]
fn an_unavailable_history_does_not_stop_a_new_policy() {
    let portal = Portal::start("");
    apply(&portal, DEV);
    let web1 = reporter(&portal, "web1", "prod", "enforce");
    let _holder = portal.database.is_some().then(|| {
        web1.report(&portal, &[]);
        let holder = portal.ledger.connect();
        holder.execute("BEGIN; LOCK TABLE history_state");
        holder
    });
    if portal.database.is_none() {
        let file = portal.dir().join("history.db");
        std::fs::write(file, "not a database, and long enough to show it").unwrap();
        portal.assert_cli_refuses(&words("policy review"), "login history cannot be used");
    }
    std::fs::write(portal.path("new.toml"), format!("{DEV}sudo = true\n")).unwrap();
    let token = api_token(&portal, "--user ada --admin");
    let says = |line, part| {
        let output = through(&portal, &token, line);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && said.contains(part), "{said}");
    };
    std::thread::scope(|both| {
        both.spawn(|| says("policy status", "not known what observing hosts"));
        says(
            "policy apply new.toml --replaces 1",
            "not known which open logins",
        );
    });
    assert_eq!(portal.cli_json(&words("policy show"))["version"], "2");
}
