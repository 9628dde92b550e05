//! Each event is stored once, for its own host, and what is missing shows.

use sshca_formats::{
    Fingerprint,
    history::{
        EventKind::{Gap, Login, Logout, Refusal, Sudo},
        Method,
    },
    time::DAY,
};

use super::{event, id, name, upload};
use crate::{
    Setting,
    tests::{TestCa, admin, key},
};

#[test]
fn an_upload_that_is_sent_again_or_overlaps_doubles_nothing() {
    let test = TestCa::new();
    let now = test.ca.now();
    let events = [(Login, 1), (Sudo, 1), (Login, 2), (Logout, 1), (Sudo, 2)];
    let events = events.map(|(kind, login)| event(kind, login, now));
    test.send("web1", upload(0, &events[..2]));
    test.send("web1", upload(0, &events[..2]));
    let together = [upload(1, &events[1..4]), upload(0, &events)];
    let together = together.map(|it| (name("web1"), it)).to_vec();
    assert_eq!(test.history().record(together).unwrap().stored, 2);

    let stored = test.entries().into_iter();
    let stored = Vec::from_iter(stored.map(|it| (it.kind, it.login, it.closed_at)));
    let expected = [
        (Login, None, Some(now)),
        (Sudo, Some(1), None),
        (Login, None, None),
        (Sudo, Some(3), None),
    ];
    assert_eq!(stored, expected);
}

#[test]
fn numbers_that_never_came_are_a_gap_and_a_snapshot_loses_nothing() {
    let test = TestCa::new();
    let now = test.ca.now();
    test.send("web1", upload(0, &[event(Sudo, 1, now)]));
    test.send("web1", upload(8, &[event(Sudo, 1, now)]));
    test.send("web1", upload(1, &[event(Login, 2, now + 9)]));
    test.send("web1", upload(1, &[event(Login, 2, now + 9)]));
    test.send("web1", upload(2, &[event(Sudo, 2, now + 9)]));
    let stored = Vec::from_iter(test.entries().into_iter().map(|it| (it.kind, it.lost)));
    let expected = [
        (Sudo, None),
        (Gap, Some(7)),
        (Sudo, None),
        (Login, None),
        (Sudo, None),
    ];
    assert_eq!(stored, expected);
}

#[test]
fn a_host_can_neither_end_nor_hide_another_hosts_login() {
    let test = TestCa::new();
    let now = test.ca.now();
    let mut hostile = upload(0, &[event(Logout, 1, now), event(Sudo, 1, now)]);
    hostile.open = Some(Vec::new());
    test.send("web2", hostile.clone());
    test.send("web1", upload(0, &[event(Login, 1, now)]));
    hostile.first = 2;
    test.send("web2", hostile.clone());
    let login = test.history().login(2).unwrap();
    assert!(login.is_open() && login.host == name("web1"));
    assert_eq!(test.history().sudo_in(&login).unwrap(), []);

    hostile.first = 1;
    test.send("web1", hostile);
    assert!(!test.history().login(2).unwrap().is_open());
}

#[test]
fn the_hosts_list_of_open_logins_mends_what_a_gap_lost() {
    let test = TestCa::new();
    let now = test.ca.now();
    test.send(
        "web1",
        upload(0, &[event(Login, 1, now), event(Login, 2, now)]),
    );
    let mut heartbeat = upload(2, &[]);
    heartbeat.open = Some(vec![id(2), id(3)]);
    assert_eq!(test.send("web1", heartbeat.clone()).unknown, [id(3)]);
    heartbeat.missed = vec![event(Login, 3, now - DAY)];
    for _ in 0..2 {
        assert_eq!(test.send("web1", heartbeat.clone()).unknown, []);
    }
    let mut late = upload(0, &[event(Login, 1, now)]);
    late.open = Some(vec![id(1)]);
    test.send("web1", late);

    let entries = test.entries();
    assert_eq!(
        Vec::from_iter(entries.iter().map(|it| it.is_open())),
        [false, true, true]
    );
    assert!(
        entries[0]
            .end_reason
            .as_ref()
            .unwrap()
            .contains("not reported")
    );
}

#[test]
fn the_ledger_says_whose_certificate_it_was() {
    let test = TestCa::new();
    let serial = test.sign("alice", 1, DAY).record.serial;
    let claim = |login, method, fingerprint: Fingerprint| {
        let mut login = event(Login, login, test.ca.now());
        (login.method, login.user) = (Some(method), Some("bob".into()));
        (login.serial, login.fingerprint) = (Some(serial), Some(fingerprint));
        login
    };
    let claims = [
        claim(1, Method::Certificate, key(1).fingerprint()),
        claim(2, Method::Certificate, key(2).fingerprint()),
        claim(3, Method::OtherCa, key(1).fingerprint()),
    ];
    test.send("web1", upload(0, &claims));
    let users = test.entries().into_iter().map(|it| it.user.unwrap());
    assert_eq!(Vec::from_iter(users), ["alice", "bob", "bob"]);
}

#[test]
fn past_its_daily_limit_a_host_loses_the_least_important_first_and_no_other_host_loses_anything() {
    let test = TestCa::new();
    let now = test.ca.now();
    (test.ca.set(&admin(), Setting::HistoryDailyLimit, "100")).unwrap();
    test.register("web1");
    test.send("web1", upload(0, &vec![event(Refusal, 0, now); 80]));
    test.send("web1", upload(80, &vec![event(Sudo, 0, now); 70]));
    let mut logins = Vec::from_iter((1..=30).map(|login| event(Login, login, now)));
    logins[29].break_glass = true;
    test.send("web1", upload(150, &logins));
    assert!(test.entries().pop().unwrap().break_glass);
    test.send("web2", upload(0, &[event(Refusal, 0, now)]));
    let count = |kind| test.entries().iter().filter(|it| it.kind == kind).count();
    assert_eq!([Refusal, Sudo, Login, Gap].map(count), [51, 25, 26, 1]);
    let gap = test
        .entries()
        .into_iter()
        .find(|it| it.kind == Gap)
        .unwrap();
    assert_eq!((gap.lost, gap.host), (Some(30 + 45 + 4), name("web1")));
    assert_eq!(test.history().coverage(None, 9).unwrap().incomplete, 1);

    test.wait(DAY);
    test.send("web1", upload(180, &[event(Sudo, 0, now)]));
    assert_eq!(count(Sudo), 26);
    assert_eq!(test.history().coverage(None, 9).unwrap().incomplete, 0);
}

#[test]
fn odd_times_and_long_texts_are_stored_within_bounds() {
    let test = TestCa::new();
    let now = test.ca.now();
    let mut odd = event(Login, 1, u64::MAX);
    odd.account = Some("é\0'".repeat(1000));
    let mut upload = upload(u64::MAX, &[odd, event(Logout, 1, 0)]);
    upload.next_within = u64::MAX;
    test.send("web1", upload);
    let login = test.entries().pop().unwrap();
    assert_eq!((login.at, login.closed_at), (now, Some(now)));
    assert_eq!(login.account.unwrap(), "é\0'".repeat(128));
}

#[test]
fn a_silent_host_keeps_its_logins_and_is_marked() {
    let test = TestCa::new();
    ["web1", "web2", "old"]
        .into_iter()
        .for_each(|host| test.register(host));
    test.send("web1", upload(0, &[event(Login, 1, test.ca.now())]));
    test.wait(150);
    test.send("web2", upload(0, &[]));
    assert!(!test.entries()[0].host_silent);
    test.wait(1);
    assert!(test.entries()[0].host_silent && test.entries()[0].is_open());
    let hosts = test.history().coverage(None, 9).unwrap();
    assert_eq!(
        (hosts.registered, hosts.silent, hosts.never_reported),
        (3, 1, 1)
    );
    let names = hosts.unknown.iter().map(|host| host.name.as_str());
    assert_eq!(Vec::from_iter(names), ["web1", "old"]);
}

#[test]
fn long_texts_use_the_daily_limit_up_sooner() {
    let test = TestCa::new();
    (test.ca.set(&admin(), Setting::HistoryDailyLimit, "100")).unwrap();
    let plain = event(Sudo, 0, test.ca.now());
    let (mut long, text) = (plain.clone(), Some("x".repeat(9999)));
    (long.user, long.rule, long.reason) = (text.clone(), text.clone(), text);
    test.send("web1", upload(0, &vec![plain; 100]));
    test.send("web2", upload(0, &vec![long; 100]));
    let entries = test.entries();
    let stored = |host| {
        let of_host = entries.iter().filter(|it| it.host == name(host));
        of_host.filter(|it| it.kind == Sudo).count()
    };
    assert_eq!(["web1", "web2"].map(stored), [75, 19]);
}
