use std::{sync::atomic::Ordering, time::Duration};

use sshca_formats::time::{DAY, HOUR};

use super::{TestCa, admin, request};
use crate::{Actor, CredentialKind, Identity, Refusal};

#[test]
fn pruning_a_year_ahead_loses_no_token_and_reopens_no_sign_in() {
    let test = TestCa::new();
    let (ca, alice) = (&test.ca, Identity::new("alice"));
    let validity = Duration::from_secs(90 * DAY);
    let token = ca
        .create_api_token(&admin(), &alice, validity, None)
        .unwrap();
    let spend = |state: &str| ca.spend_sign_in(state, ca.now() + HOUR).unwrap();
    assert!(spend("first"));

    // A row that has been over for 400 days goes after all.
    for (days, kept) in [(365, true), (500, false)] {
        test.wait(days * DAY);
        ca.prune_expired().unwrap();
        assert!(spend(&days.to_string()));
        test.turn_back(days * DAY);
        let found = ca.credential(CredentialKind::ApiToken, &token.secret);
        assert_eq!(found.unwrap().is_some(), kept);
        assert_eq!(spend("first"), !kept);
    }
}

#[test]
fn a_clock_that_is_only_hours_behind_still_supersedes() {
    for (behind, superseded, notices) in [(DAY, vec![1], 0), (DAY + 1, vec![], 2)] {
        let test = TestCa::new();
        test.sign("alice", 1, HOUR);
        test.turn_back(behind);
        let second = test.sign("alice", 1, HOUR);
        assert_eq!(
            (second.superseded, second.notices.len()),
            (superseded, notices)
        );
    }
}

#[test]
fn a_jump_is_refused_until_the_clock_is_put_right_or_confirmed() {
    for jump in [TestCa::wait, TestCa::turn_back] {
        let test = TestCa::new();
        let right = test.ca.confirm_clock(&admin()).unwrap();
        let refusal = || {
            test.ca
                .sign(&admin(), &[request("alice", 1, HOUR)])
                .unwrap()
                .remove(0)
                .err()
        };
        jump(&test, 300 * DAY + 1);
        let jumped = Refusal::ClockJumped {
            now: test.ca.now(),
            last_used: right,
        };
        assert_eq!(refusal(), Some(jumped.clone()));
        // Neither that refusal's audit entry nor a bundle makes the wrong time the trusted one.
        test.ca.rebuild_krl(&admin()).unwrap();
        assert_eq!(refusal(), Some(jumped));
        test.time.store(right, Ordering::Relaxed);
        assert_eq!(refusal(), None);

        jump(&test, 300 * DAY);
        assert_eq!(refusal(), None);
        jump(&test, 365 * DAY);
        let alice = Actor::new(Identity::new("alice"), "test");
        let denied = test.ca.confirm_clock(&alice).unwrap_err();
        assert!(denied.to_string().contains("administrator"), "{denied}");
        assert!(matches!(refusal(), Some(Refusal::ClockJumped { .. })));
        test.ca.confirm_clock(&admin()).unwrap();
        assert_eq!(refusal(), None);
    }
}
