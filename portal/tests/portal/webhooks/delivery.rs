//! Signing, order, retries, restarts and several portals, with locks for events.

use serde_json::json;

use super::*;
use crate::{
    accounts::token,
    cluster::{copy_of, new_ca},
};

fn problems(site: &Site) -> String {
    site.cli_json(&["status"])["webhook_problems"].to_string()
}

fn has_metric(portal: &Portal, line: &str) -> bool {
    let metrics = portal.get("/metrics").send().text();
    metrics.contains(&format!("sshca_portal_{line}\n"))
}

#[test]
fn locks_are_announced_signed_in_both_formats_and_the_past_is_not() {
    let (site, program, chat) = (Site::new(), Receiver::start(), Receiver::start());
    site.cli(&["lock", "earlier"]);
    write(&site, "chat.url", &format!("{}\n", chat.url));
    let unsigned = "[[webhook]]\nname = 'chat'\nurl-file = 'chat.url'\nformat = 'slack'";
    site.configure(&(webhook(&site, "ops", &program, "") + unsigned));
    let portal = site.serve(&[]);

    let reason = "<!channel> @all `see` [this](https://e.test/x)";
    portal.cli(&["lock", "ann", "--reason", reason]);
    portal.assert_cli_refuses(&["unlock", "bob"], "not locked");
    portal.cli(&["unlock", "ann"]);
    let messages = program.wait_for(2);
    assert_eq!(
        summaries(&messages),
        ["user.locked ann", "user.unlocked ann"]
    );
    assert_ne!(messages[0].id(), messages[1].id());
    assert!(messages[0].is_signed_with(&KEY) && !messages[0].is_signed_with(&[8; 32]));
    assert_eq!(messages[0].headers["content-type"], "application/json");
    assert_eq!(messages[0].json()["data"]["reason"], reason);

    let shown = &chat.wait_for(2)[0];
    let (text, inert) = (
        shown.text(),
        "‹!channel› ＠all 'see' ［this］(https∶//e․test/x)",
    );
    assert!(text.starts_with("`ann` was locked by `"), "{text}");
    assert!(
        text.ends_with(&format!(" UTC.\nReason: `{inert}`")),
        "{text}"
    );
    assert_eq!(shown.json()["unfurl_links"], false);
    assert!(!shown.headers.contains_key("webhook-signature"));
}

#[test]
fn a_lock_by_scim_is_announced() {
    let (site, receiver) = (Site::new(), Receiver::start());
    let mock = crate::sign_on::mock::Mock::start();
    site.configure(&(mock.config("corp", "") + "\n" + &webhook(&site, "ops", &receiver, "")));
    let portal = site.serve(&[]);
    let scim = token(&portal, "scim", &["--scim"]);
    let leaver = json!({"userName": "ann", "active": false});
    let call = portal.post("/scim/v2/Users").bearer(&scim);
    call.json(&leaver).send().expect(201);
    let messages = receiver.wait_for(1);
    assert_eq!(summaries(&messages), ["user.locked ann"]);
    assert!(messages[0].body.contains("through SCIM"));
}

#[test]
fn messages_outlast_a_slow_receiver_a_failing_one_and_a_restart() {
    let receiver = Receiver::start();
    receiver.answer(|_| None);
    let mut portal = serve(&receiver, "timeout = '1s'");
    let admin = token(&portal, "ada", &["--admin"]);
    let page = |portal: &Portal| portal.get("/ssh/admin").bearer(&admin).send().text();
    portal.cli(&["lock", "ann"]);
    portal.cli(&["lock", "bob"]);
    portal.wait_for_log("timed out after 1s");
    receiver.answer(|_| Some("503 Service Unavailable\r\nretry-after: 3"));
    wait_until("the failure shows", || {
        page(&portal).contains("keeps trying: the receiver answered 503")
    });
    assert!(has_metric(&portal, "webhooks_failing 1"));
    let warned = String::from_utf8(portal.try_cli(&["status"]).stderr).unwrap();
    assert!(
        warned.contains("warning: the webhook ops cannot deliver"),
        "{warned}"
    );

    portal.signal("TERM");
    portal.wait_for_exit();
    portal.cli(&["unlock", "ann"]);
    receiver.answer(|_| Some("200 OK"));
    portal.restart();
    let messages = receiver.wait_for(3);
    let expected = ["user.locked ann", "user.locked bob", "user.unlocked ann"];
    assert_eq!(summaries(&messages), expected);
    for failed in receiver.attempts().iter().filter(|it| !it.is_accepted) {
        assert_eq!(
            (failed.id(), &failed.body),
            (messages[0].id(), &messages[0].body)
        );
    }
    wait_until("all is well", || has_metric(&portal, "webhooks_failing 0"));
    assert!(problems(&portal) == "[]" && !page(&portal).contains("webhook"));
    for secret in [PATH, &BASE64_STANDARD.encode(KEY)] {
        assert!(!(portal.log() + &warned).contains(secret));
    }
}

#[test]
fn a_message_that_is_refused_for_good_is_given_up_and_the_next_one_goes() {
    let receiver = Receiver::start();
    receiver.answer(|message| match message.body.contains("\"ann\"") {
        true => Some("400 Bad Request"),
        false => Some("200 OK"),
    });
    let mut portal = serve(&receiver, "");
    portal.cli(&["lock", "ann"]);
    portal.cli(&["lock", "bob"]);
    assert_eq!(summaries(&receiver.wait_for(1)), ["user.locked bob"]);
    assert_eq!(receiver.attempts().len(), 4);
    wait_until_idle(&portal);
    assert!(problems(&portal).contains("gave up a message at "));
    assert!(portal.log().contains("gave up a message"));
    let dropped = r#"events_total{event="webhook",outcome="dropped"} 1"#;
    assert!(has_metric(&portal, dropped));

    portal.configure("");
    portal.restart();
    wait_until("a webhook that is gone has no problem", || {
        problems(&portal) == "[]"
    });
}

#[test]
fn a_receiver_that_hangs_delays_no_revocation_webhook_or_shutdown() {
    let (site, hung, sound) = (Site::new(), Receiver::start(), Receiver::start());
    hung.answer(|_| None);
    let first = webhook(&site, "hung", &hung, "timeout = '1min'");
    site.configure(&(first + &webhook(&site, "sound", &sound, "")));
    let mut portal = site.serve(&[]);
    portal.cli(&["lock", "ann"]);
    wait_until("it hangs", || hung.attempts().len() == 1);
    let bundle = portal.get("/ssh/bundle").send().body;
    portal.cli(&["lock", "bob"]);
    assert_ne!(portal.get("/ssh/bundle").send().body, bundle);
    sound.wait_for(2);
    portal.signal("TERM");
    assert!(portal.wait_for_exit().success());
    assert!(!portal.log().contains("timed out"));
}

#[test]
fn only_the_chosen_events_go_and_others_cost_no_write() {
    let receiver = Receiver::start();
    let mut portal = serve(&receiver, "events = ['hosts']");
    portal.cli(&["lock", "unwanted"]);
    portal.configure(&webhook(&portal, "ops", &receiver, "events = ['locks']"));
    portal.restart();
    token(&portal, "ada", &[]);
    portal.restart();
    portal.cli(&["lock", "ann"]);
    assert_eq!(summaries(&receiver.wait_for(1)), ["user.locked ann"]);
    wait_until_idle(&portal);
    // Two subscriptions, a claim and its outcome.
    let writes = portal
        .ledger
        .connect()
        .rows("SELECT revision FROM webhooks");
    assert_eq!(writes, [[Some("4".to_owned())]]);
}

#[test]
fn several_portals_send_each_event_once_and_in_order() {
    let ((_postgres, url, desk), receiver) = (new_ca(), Receiver::start());
    desk.configure(&webhook(&desk, "ops", &receiver, ""));
    let _nodes = [(); 3].map(|()| copy_of(&desk, Some(url.clone())).serve(&[]));
    let users = Vec::from_iter((0..12).map(|number| format!("user{number}")));
    for user in &users {
        desk.cli(&["lock", user]);
    }
    let expected = users.iter().map(|user| format!("user.locked {user}"));
    assert_eq!(summaries(&receiver.wait_for(12)), Vec::from_iter(expected));
}
