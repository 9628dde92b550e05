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
    let first = alice.open(OWN);
    let older = alice.open(&first.link_after("rel=\"next\""));
    let (open, ended) = (vec![62, 1], Vec::from_iter((2..=60).rev()));
    assert_eq!(
        [listed(&first), listed(&older)].concat(),
        [open, ended].concat()
    );
}

#[test]
fn a_chart_counts_what_is_listed_and_nothing_around_the_period() {
    let portal = Portal::start("");
    // 2023-11-14T22:00:00Z.
    let hour = 1_699_999_200;
    let times = [899, 900, HOUR + 959, HOUR + 960].map(|it| hour + it);
    let ahead = sshca_system::now() + 120;
    let uses = times.iter().chain([&ahead]);
    let uses = Vec::from_iter(uses.map(|at| event("sudo", 0, json!({"at": at}))));
    Reporter::new(&portal, "web1").report(&portal, &uses);
    let ada = Visitor::administrator(&portal);
    for subject in ["", "&host=web1"] {
        let search = |period: &str| ada.open(&format!("{HISTORY}?{period}{subject}"));
        let page = search("since=2023-11-14+22:15&until=2023-11-14+23:15");
        assert_eq!(listed(&page), [3, 2]);
        page.has("Uses of sudo: 2.")
            .has("From 2023-11-14 22:15 UTC to 2023-11-14 23:15 UTC.");
        search("since=1h").has("Uses of sudo: 1.");
    }
}

#[test]
fn a_gap_is_shown_for_the_times_in_which_its_events_may_have_been_lost() {
    let portal = Portal::start("");
    // 2023-11-14T00:00:00Z.
    let day = 1_699_920_000;
    let gap = |at: u64, lost| event("gap", 0, json!({"at": day + at, "lost": lost}));
    let events = [
        gap(HOUR, 11),
        gap(5 * DAY, 22),
        event("login", 1, json!({"at": day + 6 * DAY})),
        gap(7 * DAY, 33),
    ];
    Reporter::new(&portal, "web1").report(&portal, &events);
    Reporter::new(&portal, "db1").report(&portal, &[]);
    let ada = Visitor::administrator(&portal);
    let search = |query: &str| ada.open(&format!("{HISTORY}?{query}"));
    // What is over a daily limit is lost after its gap, and the rest before theirs.
    let noon = "since=2023-11-14+12:00&until=2023-11-14+13:00";
    search(noon)
        .has("11 events lost")
        .has("22 events lost")
        .lacks("33 events lost");
    search(&format!("{noon}&host=web1")).has("22 events lost");
    search(&format!("{noon}&host=db1")).lacks("events lost");
    search("since=2023-11-15&until=2023-11-15").lacks("11 events lost");
}
