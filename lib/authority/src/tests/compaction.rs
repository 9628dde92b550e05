use proptest::{
    collection::vec,
    prelude::*,
    test_runner::{Config, RngSeed},
};
use sshca_formats::{
    Krl, SerialSet,
    time::{DAY, HOUR},
};

use super::{TestCa, admin, request};
use crate::{CertificateFilter, ImportOptions, RevocationTarget};

/// Over a thousand superseded serials, each followed by one that is valid for one of `lifetimes`.
fn fragmented(lifetimes: &[u64]) -> TestCa {
    let lifetimes = lifetimes.iter().cycle().take(1100);
    let requests: Vec<_> = (0..)
        .zip(lifetimes)
        .flat_map(|(key, &seconds)| [request("alice", key, HOUR), request("alice", key, seconds)])
        .collect();
    TestCa::with_history(|test| drop(test.sign_all(&requests)))
}

impl TestCa {
    fn listed_afresh(&self) -> SerialSet {
        self.ca.rebuild_krl(&admin()).unwrap();
        let bundle = self.bundle();
        bundle.krl.serials(&bundle.issuers[0]).unwrap().clone()
    }
}

#[test]
fn ranges_wait_a_day_past_expiry_and_a_wrong_clock_leaves_no_trace() {
    let test = fragmented(&[HOUR]);
    test.wait(HOUR + DAY);
    assert_eq!(test.listed_afresh().run_count(), 1100);
    test.wait(1);
    assert_eq!(test.listed_afresh(), SerialSet::from_iter([1..=2199]));

    test.turn_back(HOUR + DAY);
    test.revoke("alice", RevocationTarget::Serial(2200));
    let bundle = test.bundle();
    assert_eq!(bundle.krl.serials(&bundle.issuers[0]).unwrap().len(), 1101);
}

#[test]
fn a_small_krl_stays_exact() {
    let test = TestCa::new();
    test.sign_all(&[1, 1, 2, 2].map(|key| request("alice", key, HOUR)));
    test.wait(30 * DAY);
    assert_eq!(test.listed_afresh(), SerialSet::from_iter([1, 3]));
}

#[test]
fn ranges_stop_at_serials_that_were_imported_or_skipped() {
    let test = fragmented(&[HOUR]);
    let supersede = |key| test.sign_all(&[key; 2].map(|key| request("bob", key, HOUR)));
    test.ca.set_next_serial(&admin(), 3000).unwrap();
    supersede(5000);
    // The old CA's revoked serials lie on both sides of one of which nothing is known.
    let mut old = Krl::default();
    old.revoke_serials(
        &test.bundle().issuers[0],
        &SerialSet::from_iter([2500, 2502]),
    );
    let options = ImportOptions {
        next_serial: Some(4000),
        ..ImportOptions::default()
    };
    test.ca.import_krl(&admin(), &old, false, &options).unwrap();
    supersede(5001);
    // A record that turns out to have a serial which this ledger used as well.
    let record = serde_json::json!({ "serial": "100", "user": "carol", "key_id": "carol", "principals": "carol", "issued_at": 1, "expires_at": 2, "status": "expired" });
    let records = [serde_json::from_value(record).unwrap()];
    test.ca
        .import_llng(&admin(), &records, None, &ImportOptions::default())
        .unwrap();
    test.wait(30 * DAY);
    assert_eq!(
        test.listed_afresh(),
        SerialSet::from_iter([
            1..=99,
            101..=2199,
            2500..=2500,
            2502..=2502,
            3000..=3000,
            4000..=4000
        ])
    );
}

proptest! {
    #![proptest_config(Config { cases: 3, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn ranges_never_cover_a_valid_or_unknown_serial(lifetimes in vec(HOUR..10 * DAY, 50), waits in vec(DAY..3 * DAY, 4)) {
        let test = fragmented(&lifetimes);
        for wait in waits {
            test.wait(wait);
            let listed = test.listed_afresh();
            let records = test.ca.certificates(&CertificateFilter::default()).unwrap();
            let known: SerialSet = records.iter().map(|record| record.serial).collect();
            prop_assert!(listed.difference(&known).is_empty());
            for record in records {
                if record.superseded_by.is_some() {
                    prop_assert!(listed.contains(record.serial));
                } else if record.valid_until + DAY >= test.ca.now() {
                    prop_assert!(!listed.contains(record.serial));
                }
            }
        }
        prop_assert!(test.listed_afresh().run_count() < 1100);
    }
}
