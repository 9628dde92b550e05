//! Retention, ending a login, and the history's distance from the ledger.

use sshca_formats::{
    SignedBundle,
    history::{
        EventKind::{Login, Logout, Sudo},
        HistoryId,
    },
    time::DAY,
};

use super::{event, id, name, upload};
use crate::{
    Actor, Authority, Error, HistoryRefusal, Identity, Refusal, RevocationTarget, Setting,
    tests::{TestCa, admin},
};

impl TestCa {
    fn remove_old(&self) -> Vec<u64> {
        let mut after = 0;
        while let Some(next) = self.history().remove_old(after).unwrap() {
            after = next;
        }
        self.entries().iter().map(|entry| entry.id).collect()
    }

    fn end(&self, actor: &Actor, login: u64) -> Result<(), Error> {
        let order = self.history().prepare_end(actor, login)?;
        self.history().end(actor, order, None).map(drop)
    }

    fn ended_in_bundle(&self) -> Vec<HistoryId> {
        self.ca.sync().unwrap();
        let file = std::fs::read(self.ca.dir.bundle()).unwrap();
        SignedBundle::parse(&file).unwrap().ended_logins().unwrap()
    }
}

#[test]
fn old_entries_go_but_a_login_stays_until_its_end_is_old() {
    let test = TestCa::new();
    let start = test.ca.now();
    (test.ca.set(&admin(), Setting::HistoryRetention, "10d")).unwrap();
    let first = [(Login, 1), (Logout, 1), (Login, 2), (Login, 3), (Sudo, 3)];
    test.send(
        "web1",
        upload(0, &first.map(|(kind, n)| event(kind, n, start))),
    );
    test.wait(9 * DAY);
    // A host cannot have an entry removed early by dating it back.
    test.send(
        "web1",
        upload(5, &[event(Logout, 2, test.ca.now()), event(Sudo, 3, 1)]),
    );
    assert_eq!(test.remove_old(), [1, 2, 3, 4, 5]);
    test.wait(2 * DAY);
    assert_eq!(test.remove_old(), [2, 3, 5]);
    test.wait(9 * DAY);
    (test.ca.set(&admin(), Setting::HistoryRetention, "forever")).unwrap();
    assert_eq!(test.remove_old(), [2, 3, 5]);
    (test.ca.set(&admin(), Setting::HistoryRetention, "10d")).unwrap();
    assert_eq!(test.remove_old(), [3]);
}

#[test]
fn a_clock_that_jumps_a_year_ahead_removes_nothing() {
    let test = TestCa::new();
    (test.ca.set(&admin(), Setting::HistoryRetention, "10d")).unwrap();
    test.send("web1", upload(0, &[event(Sudo, 1, test.ca.now())]));
    test.wait(365 * DAY);
    assert_eq!(test.remove_old(), [1]);
}

#[test]
fn a_removed_host_keeps_its_history_and_no_open_login() {
    let test = TestCa::new();
    for host in ["web1", "web2"] {
        test.register(host);
        test.send(host, upload(0, &[event(Login, 1, test.ca.now())]));
    }
    test.ca.remove_host(&admin(), &name("web1"), None).unwrap();
    test.history().close_removed_hosts().unwrap();
    let entries = test.entries();
    assert!(entries[0].end_reason.as_ref().unwrap().contains("removed"));
    assert!(!entries[0].is_open() && entries[1].is_open());

    // When it registers again, it goes on where it was, and nothing is missing.
    let never_reported = || test.history().coverage(None, 0).unwrap().never_reported;
    test.register("web1");
    assert_eq!(never_reported(), 1);
    test.send("web1", upload(1, &[event(Sudo, 2, test.ca.now())]));
    let kinds = Vec::from_iter(test.entries().iter().map(|it| it.kind));
    assert_eq!((kinds, never_reported()), (vec![Login, Login, Sudo], 0));
}

#[test]
fn the_bundle_names_an_ended_login_until_its_end_is_reported() {
    let test = TestCa::new();
    let now = test.ca.now();
    let mut logins = [1, 2, 3].map(|login| event(Login, login, now));
    logins[0].user = Some("Alice".into());
    logins[2].break_glass = true;
    test.send("web1", upload(0, &logins));
    let user = |name: &str| Actor::new(Identity::new(name), "test");
    let refusal = |outcome: Result<(), Error>| match outcome {
        Err(Error::Refused(Refusal::History(refusal))) => refusal,
        other => panic!("{other:?}"),
    };
    assert_eq!(
        refusal(test.end(&user("bob"), 1)),
        HistoryRefusal::UnknownLogin(1)
    );
    assert_eq!(
        refusal(test.end(&admin(), 3)),
        HistoryRefusal::BreakGlass(3)
    );
    assert_eq!(test.ended_in_bundle(), []);

    test.end(&user("alice"), 1).unwrap();
    assert_eq!(test.ended_in_bundle(), [id(1)]);
    test.send("web1", upload(3, &[event(Logout, 1, now)]));
    test.end(&admin(), 2).unwrap();
    assert_eq!(test.ended_in_bundle(), [id(2)]);
}

#[test]
fn a_revocation_does_not_wait_for_the_historys_writer() {
    let test = TestCa::new();
    let serial = test.sign("alice", 1, DAY).record.serial;
    test.send("web1", upload(0, &[]));
    let audited = test.ca.ledger.read(|tx| tx.audit_head()).unwrap().0;
    let other = Authority::open_with(&test.ca.dir.root, test.database.as_ref()).unwrap();
    let revoke = || test.revoke("alice", RevocationTarget::Serial(serial));
    // It would never return if the two shared a lock.
    let holding = other
        .ledger
        .history()
        .write(|_| Ok((revoke(), test.bundle())));
    assert!(!holding.unwrap().1.revoked.is_empty());
    test.send("web1", upload(0, &[event(Login, 1, test.ca.now())]));
    assert_eq!(
        test.ca.ledger.read(|tx| tx.audit_head()).unwrap().0,
        audited + 1
    );
}

#[test]
fn the_history_moves_with_the_ledger_and_back() {
    let test = TestCa::with_history(|test| {
        let events = (0..450).map(|login| event(Login, login, test.ca.now()));
        test.send("web1", upload(0, &Vec::from_iter(events)));
    });
    test.send("web1", upload(450, &[event(Logout, 7, test.ca.now())]));
    let entries = test.entries();
    assert_eq!(
        (entries.len(), test.history().count_open().unwrap()),
        (450, 449)
    );
    let dir = &test.ca.dir.root;
    assert_eq!(dir.join("history.db").exists(), test.database.is_none());
    if let Some(database) = &test.database {
        Authority::move_to_directory(dir, database, &admin()).unwrap();
    }
    let reopened = Authority::open(dir).unwrap();
    let found = crate::History::of(&reopened).search(&super::everything());
    assert!(found.unwrap().logins.iter().rev().eq(&entries));
}
