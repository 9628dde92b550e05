//! Following the root key's hand-overs, and never going back.

use std::fs;

use crate::ca::Ca;
use crate::host::*;
use crate::sandbox::sandboxed;

const ROOTS: &str = "/run/host/state/roots.json";
const REPLACED: &str = "has followed a hand-over";

#[track_caller]
fn installs(ca: &Ca, version: u8) {
    publish(&ca.edition(version).bundle);
    fetcher("fetch").succeeds();
    assert_installed(&ca.edition(version));
}

#[track_caller]
fn refuses(ca: &Ca, version: u8, reason: &str) {
    let before = fs::read(KEYS).unwrap();
    publish(&ca.edition(version).bundle);
    fetcher("fetch").exits(1, reason);
    assert_eq!(fs::read(KEYS).unwrap(), before);
}

#[test]
fn a_host_follows_two_handovers_past_a_huge_version() {
    sandboxed(|_| {
        let first = enrolled_by_directory();
        let config = fs::read(CONFIG).unwrap();
        installs(&first, u8::MAX);
        let third = first.hand_over(2).hand_over(3);
        installs(&third, 12);
        refuses(&third, 11, "older than version 12");
        installs(&third, 13);

        let status = fetcher("status --json").succeeds().json();
        assert_eq!(status["pin"], first.pin());
        assert_eq!(status["root"], third.pin());
        assert!(fetcher("status").stdout().contains(&third.pin()));
        assert_eq!(fs::read(CONFIG).unwrap(), config);
    });
}

#[test]
fn a_replaced_root_and_its_forks_stay_out_whichever_files_are_lost() {
    sandboxed(|_| {
        let first = enrolled_by_directory();
        let second = first.hand_over(2);
        let fork = first.hand_over(8).hand_over(9);
        for lost in [
            &[][..],
            &[BUNDLE, RECORD],
            &[BUNDLE, ROOTS],
            &[RECORD, ROOTS],
        ] {
            installs(&second, 11);
            for path in lost {
                fs::write(path, "damaged").unwrap();
            }
            refuses(&first, 200, REPLACED);
            refuses(&fork, 200, REPLACED);
        }
        for path in [BUNDLE, RECORD, ROOTS] {
            fs::write(path, "damaged").unwrap();
        }
        refuses(&first, 200, "no longer knows which root key");
        publish(&second.edition(12).bundle);
        enroll(MIRROR, &second, "--force --allow-older").succeeds();
        installs(&second, 13);
    });
}

#[test]
fn a_handover_that_only_the_record_has_still_counts() {
    sandboxed(|_| {
        let second = enrolled_by_directory().hand_over(2);
        let third = second.hand_over(3);
        installs(&second, 11);
        let older = [BUNDLE, ROOTS].map(|path| (path, fs::read(path).unwrap()));
        installs(&third, 12);
        // As after a reboot, if the disk had no room for these two.
        for (path, contents) in older {
            fs::write(path, contents).unwrap();
        }
        fetcher("status").exits(1, "lost its last update");
        refuses(&second, 200, REPLACED);
        installs(&third, 12);
    });
}

#[test]
fn old_and_new_pins_enrol_and_forget_nothing() {
    sandboxed(|_| {
        let first = Ca::new(1);
        let second = first.hand_over(2);
        publish(&second.edition(11).bundle);
        for ca in [&first, &second, &first] {
            enroll(MIRROR, ca, "").succeeds();
        }
        publish(&first.edition(12).bundle);
        for flags in ["", "--force", "--allow-older"] {
            enroll(MIRROR, &first, flags).exits(1, REPLACED);
        }
        enroll(MIRROR, &first, "--force --allow-older").succeeds();
        installs(&first, 13);
    });
}

#[test]
fn a_host_that_followed_a_fork_comes_back_with_the_new_pin() {
    sandboxed(|_| {
        let first = enrolled_by_directory();
        let (second, fork) = (first.hand_over(2), first.hand_over(9));
        installs(&fork, 200);
        refuses(&second, 11, REPLACED);
        enroll(MIRROR, &second, "").exits(1, "--force");
        enroll(MIRROR, &second, "--force").succeeds();
        installs(&second, 12);
        refuses(&fork, 201, "wrong signer");
    });
}
