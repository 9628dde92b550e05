//! A batch of signings must end as the same requests do one by one.

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use sshca_formats::{SerialSet, time::HOUR};

use super::{TestCa, admin, request};
use crate::{AuditFilter, CertificateFilter, Refusal, RevocationTarget, SignRequest};

/// What was signed and audited, without the keys and times that differ from one CA to the next.
fn story(test: &TestCa) -> Vec<String> {
    let records = test.ca.certificates(&CertificateFilter::default()).unwrap();
    let records = records.iter().map(|it| {
        let (serial, status, by) = (it.serial, it.status, it.superseded_by);
        format!("{serial} {status} {by:?} {} {}", it.key_id, it.label)
    });
    let entries = test.ca.audit_trail(&AuditFilter::default()).unwrap();
    let entries = entries.iter().map(|it| {
        format!(
            "{} {} {:?} {:?}",
            it.sequence, it.outcome, it.serial, it.reason
        )
    });
    let state = test.ca.bundle_state().unwrap();
    let state = format!("{} {}", state.is_behind, state.pressing_changes);
    records.chain(entries).chain([state]).collect()
}

fn ca_that_skips(reserved: &[u64]) -> TestCa {
    let test = TestCa::new();
    let reserved: SerialSet = reserved.iter().copied().collect();
    let reserve = test.ca.ledger.write(|tx| tx.reserve_serials(&reserved));
    reserve.unwrap();
    test
}

proptest! {
    #![proptest_config(Config { cases: 6, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_batch_records_what_single_signings_would(
        asked in prop::collection::vec((0..4_u64, 0..4_u64), 8..24),
        reserved in prop::collection::vec(1..20_u64, 0..10),
    ) {
        // Keys come again, and so supersede. Labels clash, and so are refused.
        let ask = |(key, label): &(u64, u64)| SignRequest {
            label: Some(format!("label {label}")),
            ..request("alice", *key, HOUR)
        };
        let requests: Vec<_> = asked.iter().map(ask).collect();
        let (together, apart) = (ca_that_skips(&reserved), ca_that_skips(&reserved));
        together.ca.sign(&admin(), &requests).unwrap();
        for request in requests.chunks(1) {
            apart.ca.sign(&admin(), request).unwrap();
        }
        let next = [&together, &apart].map(|test| test.sign("bob", 9, HOUR).record.serial);
        prop_assert_eq!(next[0], next[1]);
        prop_assert_eq!(story(&together), story(&apart));

        let issued = together.ca.ledger.read(|tx| tx.issued_serials()).unwrap();
        let expected = (1..=next[0]).filter(|serial| !reserved.contains(serial));
        prop_assert_eq!(issued, expected.collect());
        prop_assert_eq!(together.ca.verify_audit(&[]).unwrap().fault, None);
    }
}

#[test]
fn the_next_batch_sees_a_role_that_was_deleted() {
    let test = TestCa::new();
    test.ca.set_role(&admin(), "staff", Ok).unwrap();
    let under_role = [SignRequest {
        role: Some("staff".to_owned()),
        ..request("alice", 1, HOUR)
    }];
    test.sign_all(&under_role);
    test.ca.delete_role(&admin(), "staff").unwrap();
    let verdict = test.ca.sign(&admin(), &under_role).unwrap().remove(0);
    let unknown = Refusal::Role(crate::RoleRefusal::Unknown("staff".to_owned()));
    assert_eq!(verdict.err(), Some(unknown));
}

#[test]
fn a_batch_refuses_the_banned_and_the_locked_and_gives_the_others_their_own_certificates() {
    let test = TestCa::new();
    let user = |number| if number == 5 { "Mallory" } else { "alice" };
    let requests: Vec<_> = (0..40).map(|n| request(user(n), n, HOUR)).collect();
    let banned = requests[37].key.fingerprint();
    test.revoke("alice", RevocationTarget::Key(banned));
    test.revoke("mallory", RevocationTarget::User);
    let verdicts = test.ca.sign(&admin(), &requests).unwrap();
    for (number, (request, verdict)) in requests.iter().zip(verdicts).enumerate() {
        match number {
            5 => assert!(matches!(verdict, Err(Refusal::UserLocked(_)))),
            37 => assert_eq!(verdict.err(), Some(Refusal::KeyBanned(banned))),
            _ => {
                let issued = verdict.unwrap();
                let (stored, _) = test.ca.certificate(issued.record.serial).unwrap();
                assert_eq!(stored.blob(), issued.certificate.blob());
                assert_eq!(stored.key(), &request.key);
                stored.verify_signature().unwrap();
            }
        }
    }
}

#[test]
fn held_serials_go_to_nobody_else_and_count_as_issued_only_once_used() {
    let test = ca_that_skips(&[5]);
    let ledger = &test.ca.ledger;
    let issued = || ledger.read(|tx| tx.issued_serials()).unwrap();
    let is_held = |held| ledger.read(|tx| tx.are_still_held(&held)).unwrap();
    test.sign("alice", 1, HOUR);
    assert_eq!(ledger.write(|tx| tx.hold_serials(9)).unwrap(), 2..=4);
    assert_eq!(test.sign("alice", 2, HOUR).record.serial, 6);
    assert_eq!(issued(), SerialSet::from_iter([1, 6]));
    assert_eq!(
        [2..=4, 4..=5, 6..=6, 7..=7].map(is_held),
        [true, false, false, false]
    );

    let used = SerialSet::from_iter([2, 3]);
    ledger.write(|tx| tx.count_as_issued(&used)).unwrap();
    assert_eq!(issued(), SerialSet::from_iter([1, 2, 3, 6]));
    assert!(!is_held(2..=4));
}
