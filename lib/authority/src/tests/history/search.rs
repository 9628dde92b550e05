//! Every search gives what a plain filter over all entries would, page by page.

use std::cmp::Reverse;

use proptest::{
    option,
    prelude::*,
    sample::{select, subsequence},
    strategy::ValueTree,
    test_runner::{Config, RngSeed, TestRunner},
};
use sshca_formats::{
    history::{EventKind, Method},
    time::{DAY, HOUR},
};

use super::{event, name, upload};
use crate::{
    HistoryEntry, HistoryFilter,
    tests::{TestCa, key},
};

const HOSTS: [&str; 2] = ["web1", "web2"];
const USERS: [&str; 3] = ["alice", "Alice", "bob"];
const METHODS: [Method; 3] = [Method::Certificate, Method::Key, Method::Password];

fn runner() -> TestRunner {
    TestRunner::new(Config {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })
}

/// Times repeat, and logins last from a moment to days.
fn fill(test: &TestCa, start: u64) {
    use EventKind::{Login, Logout, Refusal, Sudo};
    let kinds = select(vec![Login, Login, Logout, Sudo, Refusal]);
    let traits = (
        select(&USERS[..]),
        select(&METHODS[..]),
        0..3_u64,
        any::<[bool; 2]>(),
    );
    let one = (0..HOSTS.len(), kinds, 0..25_u64, 0..3_u64, traits);
    let all = prop::collection::vec(one, 300)
        .new_tree(&mut runner())
        .unwrap();
    let (mut at, mut next, mut uploads) = (start, [0; HOSTS.len()], Vec::new());
    for (host, kind, login, pause, (user, method, key_number, flags)) in all.current() {
        at += pause * HOUR / 4;
        let mut event = event(kind, login, at);
        (event.user, event.method) = (Some(user.into()), Some(method));
        event.account = Some(user.into());
        event.fingerprint = Some(key(key_number).fingerprint());
        [event.break_glass, event.would_refuse] = flags;
        uploads.push((name(HOSTS[host]), upload(next[host], &[event])));
        next[host] += 1;
    }
    for part in uploads.chunks(40) {
        test.history().record(part.to_vec()).unwrap();
    }
}

fn filters(start: u64) -> impl Strategy<Value = HistoryFilter> {
    let rarely = || prop::bool::weighted(0.15);
    let time = || option::of((0..320_u64).prop_map(move |it| start + it * HOUR / 4));
    let user = || option::weighted(0.25, select(&USERS[..]).prop_map(String::from));
    let names = (user(), user(), option::weighted(0.3, select(&HOSTS[..])));
    let keys = (
        option::weighted(0.25, 0..3_u64),
        option::weighted(0.2, select(&METHODS[..])),
    );
    let kinds = subsequence(HistoryFilter::ALL_KINDS, 0..=3);
    let flags = [rarely(), rarely(), rarely(), rarely()];
    (kinds, names, keys, flags, time(), time(), 3..60_u64).prop_map(
        |(kinds, (user, account, host), (key_number, method), flags, since, until, limit)| {
            let [open, break_glass, would_refuse, without_certificate] = flags;
            HistoryFilter {
                kinds,
                open,
                user,
                account,
                host: host.map(name),
                key: key_number.map(|it| key(it).fingerprint()),
                method,
                break_glass,
                would_refuse,
                without_certificate,
                since,
                until: until.max(since).filter(|_| until.is_some()),
                limit: Some(limit),
                ..HistoryFilter::default()
            }
        },
    )
}

fn is_about(entry: &HistoryEntry, filter: &HistoryFilter) -> bool {
    let lower = |user: &Option<String>| user.as_ref().map(|it| it.to_lowercase());
    (filter.user.is_none() || lower(&filter.user) == lower(&entry.user))
        && (filter.account.is_none() || filter.account == entry.account)
        && filter.host.as_ref().is_none_or(|host| *host == entry.host)
        && (filter.key.is_none() || filter.key == entry.fingerprint)
        && (filter.method.is_none() || filter.method == entry.method)
        && (!filter.break_glass || entry.break_glass)
        && (!filter.would_refuse || entry.would_refuse)
        && (!filter.without_certificate || entry.method != Some(Method::Certificate))
}

fn matches(entry: &HistoryEntry, filter: &HistoryFilter) -> bool {
    let end = if entry.is_open() {
        u64::MAX
    } else {
        entry.closed_at.unwrap_or(entry.at)
    };
    let is_kind = match filter.kinds.is_empty() {
        _ if filter.open => entry.is_open(),
        true => entry.kind == EventKind::Login,
        false => filter.kinds.contains(&entry.kind),
    };
    is_kind
        && is_about(entry, filter)
        && filter.since.is_none_or(|since| end >= since)
        && filter.until.is_none_or(|until| entry.at <= until)
}

#[test]
fn pages_and_charts_agree_with_a_plain_filter() {
    let test = TestCa::new();
    let (now, start) = (test.ca.now(), test.ca.now() - 7 * DAY);
    fill(&test, start);
    let mut all = test.entries();
    all.sort_by_key(|entry| Reverse((entry.at, entry.id)));
    assert!(all.iter().any(|it| it.closed_at > Some(it.at + 2 * HOUR)));

    let check = |mut filter: HistoryFilter| {
        let mut found = Vec::new();
        loop {
            let page = test.history().search(&filter).unwrap();
            found.extend(page.logins.iter().map(|entry| entry.id));
            filter.before = page.next;
            if page.next.is_none() {
                break;
            }
        }
        let expected = all.iter().filter(|entry| matches(entry, &filter));
        prop_assert_eq!(found, Vec::from_iter(expected.map(|entry| entry.id)));

        let counts = test.history().counts(&filter, (start, now), 30).unwrap();
        let logins = all
            .iter()
            .filter(|it| it.kind == EventKind::Login && is_about(it, &filter));
        prop_assert!(counts.len() <= 30);
        prop_assert_eq!(
            counts.iter().map(|it| it.logins).sum::<u64>(),
            logins.count() as u64
        );
        Ok(())
    };
    runner().run(&filters(start), check).unwrap();
}
