//! Pruning long-expired certificates from the bundle's `revoked` list.

use std::time::Duration;

use sshca_formats::{Krl, SerialSet, SignedBundle, time::DAY};

use super::{TestCa, admin};
use crate::{Actor, Identity, Pruning, Recovery, RevocationTarget};

const MONTH: Duration = Duration::from_secs(30 * DAY);

fn serials(list: &Krl) -> Vec<u64> {
    let sections = list.certificate_sections();
    let all: SerialSet = sections.flat_map(|it| it.serials.ranges()).collect();
    all.ranges().flatten().collect()
}

#[test]
fn only_what_both_expired_and_was_revoked_long_ago_is_pruned() {
    let test = TestCa::new();
    let lives = [DAY, DAY, DAY, 300 * DAY, DAY, 300 * DAY, DAY];
    let sign = |(key, life)| test.sign("a", key, life).record.serial;
    let signed: Vec<_> = (1..).zip(lives).map(sign).collect();
    let [old, unrevoked, older, valid, revoked_late, live, oldest] = signed[..] else {
        panic!("{signed:?}");
    };
    let revoke = |serial| test.revoke("a", RevocationTarget::Serial(serial));
    [old, older, valid, oldest].into_iter().for_each(revoke);
    test.wait(40 * DAY);
    revoke(revoked_late);
    let before = test.bundle();
    let earlier_file = test.ca.host_files().unwrap().bundle;

    let pruning = Pruning::of(&test.ca);
    let user = Actor::new(Identity::new("a"), "test");
    let refusal = pruning.prune(&user, MONTH).unwrap_err().to_string();
    assert!(refusal.contains("administrator"), "{refusal}");
    assert_eq!(pruning.prune(&admin(), MONTH).unwrap(), 3);
    assert_eq!(pruning.prune(&admin(), MONTH).unwrap(), 0);
    test.ca.rebuild_krl(&admin()).unwrap();
    let after = test.bundle();
    assert_eq!(serials(&after.revoked), [valid, revoked_late]);
    assert_eq!(serials(&after.krl), serials(&before.krl));

    // The statement may span other expired serials, but none that can still matter.
    let file = test.ca.host_files().unwrap().bundle;
    let pruned = serials(&SignedBundle::parse(&file).unwrap().pruned().unwrap());
    assert_eq!(pruned, [old, unrevoked, older, oldest]);
    assert!(!pruned.contains(&live));
    assert!(!Recovery::of(&test.ca).lacks(&earlier_file).unwrap());

    // A login can outlive its certificate by any time, so a late revocation still ends it.
    revoke(unrevoked);
    assert!(serials(&test.bundle().revoked).contains(&unrevoked));
}
