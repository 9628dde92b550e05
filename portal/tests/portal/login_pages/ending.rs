//! The End button, and the count of what a revocation ends.

use super::*;
use crate::visitor::encoded;

const UNCONFIRMED: &str = "has not confirmed it";

/// Presses End, and gives the page that follows.
fn end(portal: &Portal, who: &[&str], list: &str, id: &str) -> Html {
    let session = crate::callers::Session::open(portal, who);
    let form = session.on(portal.post(&format!("{list}/end")));
    let answer = form
        .form(&[("id", id), ("reason", "odd hour")])
        .send()
        .expect(303);
    let notice = answer
        .header("set-cookie")
        .unwrap()
        .split(';')
        .next()
        .unwrap();
    let next = portal.get(answer.header("location").unwrap());
    let cookies = format!("{}; {notice}", session.cookie);
    Html::of(next.header("cookie", &cookies).send(), 200)
}

#[test]
fn an_order_is_shown_as_an_end_only_once_the_host_reports_it() {
    let portal = Portal::start("");
    let web1 = Reporter::new(&portal, "web1");
    let alices = json!({"user": "alice"});
    web1.report(
        &portal,
        &[1, 2].map(|it| event("login", it, alices.clone())),
    );
    let (ada, as_ada) = (
        Visitor::administrator(&portal),
        ["--user", "ada", "--admin"],
    );
    ada.open(OPEN).has("data-confirm").lacks("Told to end");
    for _ in 0..2 {
        let page = end(&portal, &as_ada, OPEN, "1");
        page.has(UNCONFIRMED).has("Login 1: open");
    }
    assert_eq!(ada.open(OPEN).count("Told to end"), 1);
    ada.open(&format!("{OPEN}/show?id=2")).lacks(UNCONFIRMED);
    ada.open("/ssh/admin/audit?action=login-end")
        .has("odd hour");

    web1.report(
        &portal,
        &[event("logout", 1, json!({"reason": "on order"}))],
    );
    let page = end(&portal, &as_ada, OPEN, "1");
    page.has("had ended already").has("Login 1: ended");
    page.has("on order")
        .lacks(UNCONFIRMED)
        .lacks("data-confirm");
    assert_eq!(listed(&ada.open(OPEN)), [2]);

    end(&portal, &["--user", "alice"], OWN, "2").has(UNCONFIRMED);
}

#[test]
fn a_break_glass_login_stands_out_and_cannot_be_ended() {
    let portal = Portal::start("");
    let web1 = Reporter::new(&portal, "web1");
    let events = [
        event("login", 1, json!({"break_glass": true})),
        event("login", 2, json!({"method": "password"})),
        event("login", 3, certificate(&portal, "alice", "laptop")),
    ];
    web1.report(&portal, &events);
    let page = Visitor::administrator(&portal).open(OPEN);
    page.has("badge refused\">plain key, break-glass");
    page.has("badge pending\">password")
        .lacks("pending\">certificate");
    page.has("End login 2")
        .has("End login 3")
        .lacks("End login 1");

    let page = end(&portal, &["--user", "ada", "--admin"], OPEN, "1");
    page.has("The login 1 is to a break-glass account")
        .lacks(UNCONFIRMED);
}

#[test]
fn the_count_before_a_revocation_follows_its_form_and_users_get_only_their_own() {
    let portal = Portal::start("");
    let web1 = Reporter::new(&portal, "web1");
    let [laptop, desk] = ["laptop", "desk"].map(|it| certificate(&portal, "alice", it));
    let plain = json!({"fingerprint": laptop["fingerprint"]});
    let logins = [&laptop, &laptop, &desk, &plain].into_iter().zip(1..);
    let logins = Vec::from_iter(logins.map(|(said, n)| event("login", n, said.clone())));
    web1.report(&portal, &logins);
    let serial = format!("serial={}", laptop["serial"].as_str().unwrap());
    let key = format!(
        "fingerprint={}",
        encoded(laptop["fingerprint"].as_str().unwrap())
    );
    let form = format!("user=alice&{serial}&{key}");

    let renewed = portal.cli_json(&["sign", "laptop.pub", "--user=alice", "--label=laptop"]);
    let renewal = format!("serial={}&{key}", renewed["serial"].as_str().unwrap());

    let ada = Visitor::administrator(&portal);
    let [alice, bob] = ["alice", "bob"].map(|it| Visitor::user(&portal, it));
    for (visitor, query, ended, leaves_one) in [
        (&ada, "user=Alice", "ends 3 open", false),
        (&ada, "user=bob", "ends no open", false),
        (&ada, &key, "ends 2 open", true),
        (&ada, &form, "ends 2 open", false),
        (&ada, &format!("{form}&ban=true"), "ends 2 open", true),
        (
            &ada,
            &format!("{form}&ban=true&lock=true"),
            "ends 3 open",
            true,
        ),
        (&alice, &serial, "ends 2 open", false),
        (&alice, &renewal, "ends 2 open", false),
        (&bob, "user=alice", "ends no open", false),
        (&bob, &format!("{form}&ban=true"), "ends no open", false),
    ] {
        let answer = visitor.open(&format!("{OWN}/reached?{query}"));
        answer.has(ended);
        assert_eq!(answer.count("leaves 1 open") == 1, leaves_one, "{query}");
    }
}

#[test]
fn a_host_that_copies_another_hosts_name_for_a_login_cannot_have_that_login_ended() {
    let portal = Portal::start("");
    let [web1, db1] = ["web1", "db1"].map(|name| Reporter::new(&portal, name));
    let of = |user: &str, login| event("login", login, json!({"user": user}));
    web1.report(&portal, &[of("alice", 1)]);
    db1.report(&portal, &[of("bob", 1), of("bob", 2)]);
    // The copy can also be the first to arrive.
    web1.report(&portal, &[of("alice", 2)]);
    let (as_bob, as_ada) = (["--user", "bob"], ["--user", "ada", "--admin"]);
    for page in [
        end(&portal, &as_bob, OWN, "2"),
        end(&portal, &as_bob, OWN, "3"),
        end(&portal, &as_ada, OPEN, "2"),
    ] {
        page.has("on another host too").lacks(UNCONFIRMED);
    }
    end(&portal, &as_ada, OPEN, "1").has(UNCONFIRMED);
}
