//! The history's form, charts and pages.

use sshca_formats::time::{DAY, HOUR};

use super::*;
use crate::visitor::encoded;

#[test]
fn each_field_narrows_the_search_and_its_charts() {
    let portal = Portal::start("");
    let (web1, db1) = (
        Reporter::new(&portal, "web1"),
        Reporter::new(&portal, "db1"),
    );
    let alices = certificate(&portal, "alice", "laptop");
    let key = format!("key={}", encoded(alices["fingerprint"].as_str().unwrap()));
    let then = json!({"at": sshca_system::now() - 3 * DAY});
    let events = [
        event("login", 1, with(alices.clone(), then.clone())),
        event("logout", 1, then),
        event("login", 2, json!({"account": "root", "break_glass": true})),
        event(
            "refusal",
            0,
            json!({"from": "203.0.113.9", "reason": "no rule"}),
        ),
    ];
    web1.report(&portal, &events);
    let on_request = with(alices, json!({"request": "k3x9"}));
    let events = [
        event("login", 3, on_request.clone()),
        event("sudo", 3, with(on_request, json!({"would_refuse": true}))),
        event(
            "gap",
            0,
            json!({"lost": 2, "account": null, "from": null, "method": null}),
        ),
    ];
    db1.report(&portal, &events);

    let ada = Visitor::administrator(&portal);
    let search = |query: &str| ada.open(&format!("{HISTORY}?{query}"));
    for (query, ids) in [
        ("", &[6, 5, 4, 3, 2, 1][..]),
        ("user=+Alice+", &[5, 4, 1]),
        ("host=web1", &[3, 2, 1]),
        ("account=root", &[2]),
        (&key, &[5, 4, 1]),
        ("from=203.0.113.9", &[3]),
        ("request=k3x9", &[5, 4]),
        ("kind=login", &[4, 2, 1]),
        ("kind=gap", &[6]),
        ("kind=would-refuse", &[5]),
        ("way=no-certificate", &[3, 2]),
        ("way=break-glass", &[2]),
        ("way=certificate&kind=login", &[4, 1]),
        ("user=alice&since=yesterday", &[5, 4]),
        ("until=2+days+ago", &[1]),
        ("since=2999-01-01&kind=sudo", &[]),
        ("user=%00", &[]),
    ] {
        assert_eq!(listed(&search(query)), ids, "{query}");
    }
    assert_eq!(listed(&ada.open(&format!("{OPEN}?user=alice"))), [4]);

    let page = search("");
    page.has("role=\"img\" aria-label=\"Logins: 3.")
        .has("Refusals: 1.");
    page.has("Each bar is 1d").has("Show as a table");
    let page = search("user=alice&since=2h");
    page.has("Logins: 1.")
        .has("Refusals: none.")
        .has("Each bar is 1h");
    page.has("2 events lost").lacks("id=\"reached\"");
    search("kind=sudo")
        .has("Uses of sudo: 1.")
        .lacks("Logins: ");
    search("since=1970-01-01&until=9999-01-01").has("Logins: 3.");
    search(&key)
        .has("db1</bdi></a> × 1")
        .has("web1</bdi></a> × 1");
}

#[test]
fn a_mistyped_value_keeps_the_form_and_says_what_is_wrong() {
    let portal = Portal::start("");
    let ada = Visitor::administrator(&portal);
    let long = "a".repeat(513);
    for (field, wrong, right, problem) in [
        ("since", "last tuesday", "yesterday", "Since: "),
        ("until", "2027-02-30", "2099-02-28", "is not a time"),
        ("key", "MD5:00", "", "Key: "),
        ("host", "web 1", "web1", "Host: "),
        ("account", &long, &long[1..], "longer than 512 bytes"),
    ] {
        let path = |value| format!("{HISTORY}?user=alice&way=key&{field}={}", encoded(value));
        let page = Html::of(ada.get(&path(wrong)), 400);
        page.has(problem).has(&format!("value=\"{wrong}\""));
        page.has("value=\"alice\"").has("value=\"key\" selected");
        page.lacks("Nothing that hosts have reported");
        ada.open(&path(right))
            .has("Nothing that hosts have reported");
    }
    for (query, problem) in [
        ("since=1h&until=2h", "swap them"),
        ("kind=logout", "Kind: choose one"),
        ("way=door", "Way in: choose one"),
        ("before=7", "search again"),
        (&format!("since={}", encoded(HOSTILE)), "is not a time"),
    ] {
        Html::of(ada.get(&format!("{HISTORY}?{query}")), 400).has(problem);
    }
    Html::of(ada.get(&format!("{OPEN}?key=x")), 400).lacks("None is known");
}

#[test]
fn pages_keep_their_search_and_skip_nothing_while_logins_arrive() {
    let portal = Portal::start("");
    let (web1, db1) = (
        Reporter::new(&portal, "web1"),
        Reporter::new(&portal, "db1"),
    );
    let alices = certificate(&portal, "alice", "laptop");
    let earlier = with(alices.clone(), json!({"at": sshca_system::now() - HOUR}));
    db1.report(&portal, &[event("login", 1, earlier.clone())]);
    let logins = (2..=60).map(|n| event("login", n, earlier.clone()));
    web1.report(&portal, &Vec::from_iter(logins));
    db1.report(&portal, &[event("login", 61, json!({"at": earlier["at"]}))]);

    let ada = Visitor::administrator(&portal);
    let key = encoded(alices["fingerprint"].as_str().unwrap());
    let lists = [HISTORY, OPEN].map(|list| ada.open(&format!("{list}?key={key}")));
    lists[0].has("db1</bdi></a> × 1").has("web1</bdi></a> × 59");
    web1.report(&portal, &[event("login", 62, alices)]);
    for first in lists {
        let second = ada.open(&first.link_after("rel=\"next\""));
        let all = [listed(&first), listed(&second)].concat();
        assert_eq!(all, Vec::from_iter((1..=60).rev()));
        second.lacks("rel=\"next\"").lacks("<svg");
        assert_eq!(
            listed(&ada.open(&second.link_after("rel=\"first\"")))[0],
            62
        );
    }

    let ends = (1..=60).map(|n| event("logout", n, json!({})));
    web1.report(&portal, &Vec::from_iter(ends));
    let alice = Visitor::user(&portal, "alice");
    let older = alice.open(&alice.open(OWN).link_after("rel=\"next\""));
    assert_eq!(listed(&older), Vec::from_iter((1..=11).rev()));
}
