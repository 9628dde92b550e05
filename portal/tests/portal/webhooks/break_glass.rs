//! Break-glass logins, as hosts report them.

use serde_json::{Value, json};
use sshca_formats::history::UPLOAD_PATH;

use super::*;
use crate::{
    history::lock_history,
    hosts::{call, enrol},
};

/// Reports `count` logins that are like `login`, as the host's events from `first` on.
fn report(portal: &Portal, host: &Value, (first, count): (u64, u64), login: &Value) {
    let event = |number: u64| {
        let mut event = login.clone();
        event["kind"] = json!("login");
        event["at"] = json!(sshca_system::now());
        event["login"] = json!(format!(
            "{}{number:08x}",
            &host["access_token"].as_str().unwrap()[..24]
        ));
        event
    };
    let upload = json!({
        "format": 1, "stream": "1".repeat(32), "first": first, "next_within": 60,
        "events": Vec::from_iter((first..first + count).map(event)),
    });
    call(portal, host, UPLOAD_PATH, &upload).expect(200);
}

fn rescue() -> Value {
    json!({"account": "rescue", "break_glass": true, "from": "<!here> @all", "method": "key"})
}

#[test]
fn a_login_is_announced_and_a_flood_is_gathered_without_hiding_another_host() {
    let (mut portal, chat, program) = (Portal::start(""), Receiver::start(), Receiver::start());
    let [noisy, quiet] = ["noisy", "quiet"].map(|name| enrol(&portal, name, "web"));
    report(&portal, &quiet, (0, 1), &rescue());
    let first = webhook(&portal, "ops", &program, "");
    portal.configure(&(first + &webhook(&portal, "chat", &chat, "format = 'slack'")));
    portal.restart();

    program.answer(|_| Some("503 Service Unavailable"));
    report(&portal, &noisy, (0, 1), &json!({"account": "deploy"}));
    report(&portal, &noisy, (1, 1), &rescue());
    let text = chat.wait_for(1)[0].text();
    let start = "1 break-glass login on 1 host:\n• `rescue` on `noisy` from `‹!here› ＠all` at ";
    assert!(text.starts_with(start), "{text}");
    wait_until("the first message is tried", || {
        !program.attempts().is_empty()
    });
    for first in [2, 502, 1002] {
        report(&portal, &noisy, (first, 500), &rescue());
    }
    report(&portal, &quiet, (1, 1), &rescue());
    program.answer(|_| Some("200 OK"));

    let messages = program.wait_for(2);
    assert_eq!(summaries(&messages), ["logins.break_glass"; 2]);
    let flood = &messages[1].json()["data"];
    assert_eq!([&flood["count"], &flood["host_count"]], [1501, 2]);
    let listed = flood["logins"].as_array().unwrap();
    assert_eq!((listed.len(), &listed[1]["host"]), (50, &json!("quiet")));
    wait_until("the chat has the other host", || {
        (chat.accepted().iter()).any(|it| it.text().contains("`rescue` on `quiet`"))
    });
}

#[test]
fn a_history_that_is_broken_holds_no_lock_up_and_a_new_one_is_followed() {
    let (site, receiver) = (Site::on(None), Receiver::start());
    site.cli(&["init"]);
    site.configure(&webhook(&site, "ops", &receiver, ""));
    write(&site, "history.db", &"not a database\n".repeat(100));
    let portal = site.serve(&[]);
    portal.cli(&["lock", "ann"]);
    receiver.wait_for(1);
    let is_failing = |count| {
        let metrics = portal.get("/metrics").send().text();
        metrics.contains(&format!("webhooks_failing {count}\n"))
    };
    wait_until("the problem shows", || is_failing(1));
    assert!(portal.log().contains("cannot read the login history"));

    std::fs::remove_file(portal.dir().join("history.db")).unwrap();
    wait_until("the problem is over", || is_failing(0));
    report(&portal, &enrol(&portal, "web1", "web"), (0, 1), &rescue());
    assert_eq!(
        summaries(&receiver.wait_for(2)),
        ["user.locked ann", "logins.break_glass"]
    );
}

#[test]
fn a_history_that_is_put_back_repeats_no_login_and_a_new_one_skips_none() {
    let (site, receiver) = (Site::on(None), Receiver::start());
    site.cli(&["init"]);
    site.configure(&webhook(&site, "ops", &receiver, ""));
    let mut portal = site.serve(&[]);
    let host = enrol(&portal, "web1", "web");
    let dir = portal.dir();
    let move_history = |from: &str, to: &str| {
        for ending in ["", "-wal", "-shm"] {
            let [from, to] = [from, to].map(|name| dir.join(format!("{name}.db{ending}")));
            let _ = std::fs::rename(from, to);
        }
    };
    let counts = |messages: usize| {
        let messages = receiver.wait_for(messages);
        Vec::from_iter(
            messages
                .iter()
                .map(|it| it.json()["data"]["count"].as_u64()),
        )
    };
    report(&portal, &host, (0, 2), &rescue());
    assert_eq!(counts(1), [Some(2)]);

    move_history("history", "away");
    // Its message shows that the webhook has looked at the missing history.
    portal.cli(&["lock", "ann"]);
    receiver.wait_for(2);
    move_history("away", "history");
    portal.restart();
    report(&portal, &host, (2, 1), &rescue());
    assert_eq!(counts(3), [Some(2), None, Some(1)]);

    // The new history passes the webhook's place with its first upload.
    move_history("history", "away");
    portal.restart();
    let seen_at = sshca_system::now();
    wait_until("a second has passed", || sshca_system::now() > seen_at);
    report(&portal, &host, (3, 5), &rescue());
    assert_eq!(counts(4)[3], Some(5));
}

#[test]
fn a_history_that_hangs_holds_up_no_message_of_any_webhook() {
    let (site, watching, other) = (Site::new(), Receiver::start(), Receiver::start());
    // Enough to take every connection that the portal's own work may use.
    let watchers = ["a", "b", "c"].map(|name| webhook(&site, name, &watching, ""));
    site.configure(&(watchers.concat() + &webhook(&site, "d", &other, "events = ['locks']")));
    let portal = site.serve(&[]);
    let host = enrol(&portal, "web1", "web");
    report(&portal, &host, (0, 0), &rescue());
    let _holder = lock_history(&portal);
    portal.wait_for_log("a search took longer than");
    // `lock` would wait for the history a while.
    let admin = portal.cli(&["api-token", "create", "--user=ada", "--admin"]);
    let locking = portal.post("/api/v1/revoke").bearer(admin.trim());
    let locking = locking.json(&json!({"user": "ann", "all": true}));
    locking.send().expect(200);
    assert_eq!(summaries(&other.wait_for(1)), ["user.locked ann"]);
    assert_eq!(summaries(&watching.wait_for(3)), ["user.locked ann"; 3]);
}
