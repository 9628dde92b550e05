use sshca_formats::time::{DAY, HOUR};

use super::{TestCa, key};
use crate::RevocationTarget;

#[test]
fn activity_counts_each_day_and_only_active_expiries() {
    let test = TestCa::new();
    test.wait(DAY - test.ca.now() % DAY);
    test.sign("alice", 1, DAY + HOUR);
    test.sign("alice", 2, 2 * DAY);
    test.wait(DAY + 2 * HOUR);
    test.sign("bob", 3, HOUR);
    test.sign("bob", 4, 3 * DAY);
    let serial = test.sign("bob", 5, DAY).record.serial;
    test.revoke("bob", RevocationTarget::Serial(serial));

    let today = test.ca.now() - 2 * HOUR;
    let activity = test.ca.activity(3).unwrap();
    assert_eq!(
        activity.issued,
        [(today - 2 * DAY, 0), (today - DAY, 2), (today, 3)]
    );
    assert_eq!(
        activity.expiring,
        [(today, 1), (today + DAY, 1), (today + 2 * DAY, 0)]
    );
}

#[test]
fn bans_and_locks_are_paged_newest_first() {
    let test = TestCa::new();
    for user in ["alice", "bob", "carol"] {
        test.revoke(user, RevocationTarget::User);
        test.wait(1);
    }
    test.revoke("alice", RevocationTarget::Key(key(1).fingerprint()));

    let locks = test.ca.locks(2, 1).unwrap();
    let users: Vec<_> = locks.iter().map(|lock| &lock.subject).collect();
    assert_eq!(users, ["bob", "alice"]);
    let bans = test.ca.bans(2, 0).unwrap();
    assert_eq!(bans.len(), 1);
    assert_eq!(bans[0].subject, key(1).fingerprint().to_string());
    assert_eq!((bans[0].since, &*bans[0].by), (test.ca.now(), "admin"));
}
