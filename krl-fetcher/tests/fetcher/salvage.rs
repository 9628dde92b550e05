//! A KRL that is ahead of the stored bundle is kept only if it came from the same root key.

use std::fs;

use sshca_formats::{Fingerprint, Krl};

use crate::ca::{Ca, Edition};
use crate::host::*;
use crate::sandbox::{sandboxed, shell};

const STOLEN: u64 = 77;
const KEPT: &str = "/run/host/state/kept.json";

fn enrolled() -> Ca {
    let ca = Ca::new(1);
    publish(&ca.revoking(10, &[1]).bundle);
    enroll(MIRROR, &ca, "").succeeds();
    ca
}

#[track_caller]
fn installs(edition: &Edition) {
    publish(&edition.bundle);
    fetcher("fetch").succeeds();
    assert_installed(edition);
}

fn pin_by_hand(old: &Ca, new: Ca) -> Ca {
    let config = fs::read_to_string(CONFIG).unwrap();
    fs::write(CONFIG, config.replace(&old.pin(), &new.pin())).unwrap();
    new
}

fn sshd_refuses(serial: u64) -> bool {
    let krl = Krl::parse(&fs::read(KRL).unwrap()).unwrap();
    let mut sections = krl.certificate_sections();
    sections.any(|section| section.serials.contains(serial))
}

#[test]
fn an_interrupted_handover_keeps_nothing_that_the_old_key_signed() {
    sandboxed(|_| {
        // These files are still the old ones after a crash.
        for old in [&[KRL, BUNDLE, RECORD][..], &[KRL, RECORD]] {
            shell("rm -rf /run/host");
            let second = enrolled().hand_over(2);
            installs(&second.revoking(200, &[1, STOLEN]));
            let contents: Vec<_> = old.iter().map(|path| fs::read(path).unwrap()).collect();
            let genuine = second.hand_over(3).revoking(12, &[1]);
            installs(&genuine);
            for (path, contents) in old.iter().zip(contents) {
                fs::write(path, contents).unwrap();
            }
            fetcher("status").exits(1, "");
            installs(&genuine);
            fetcher("status").succeeds();
        }
    });
}

#[test]
fn a_lost_bundle_is_made_up_for_before_and_after_a_handover() {
    sandboxed(|_| {
        let first = enrolled();
        for (ca, version) in [(&first, 11), (&first.hand_over(2), 21)] {
            installs(&ca.revoking(version, &[1, STOLEN]));
            fs::write(BUNDLE, "damaged").unwrap();
            publish(&ca.revoking(version + 1, &[1]).bundle);
            fetcher("fetch").exits(0, "gone back in time");
            assert!(sshd_refuses(STOLEN));
        }
    });
}

#[test]
fn after_a_handover_a_krl_that_the_record_has_missed_is_still_kept() {
    sandboxed(|_| {
        let second = enrolled().hand_over(2);
        installs(&second.revoking(11, &[1]));
        fs::write(KRL, second.revoking(12, &[1, STOLEN]).krl).unwrap();
        fetcher("status").exits(1, "lost its last update");
        fetcher("fetch").exits(0, "gone back in time");
        assert!(sshd_refuses(STOLEN));
    });
}

#[test]
fn the_new_root_keys_krl_is_kept_when_only_the_old_keys_bundle_was_stored() {
    sandboxed(|_| {
        let second = enrolled().hand_over(2);
        let stored = fs::read(BUNDLE).unwrap();
        installs(&second.revoking(11, &[1, STOLEN]));
        fs::write(BUNDLE, stored).unwrap();
        publish(&second.revoking(12, &[1]).bundle);
        fetcher("fetch").exits(0, "gone back in time");
        assert!(sshd_refuses(STOLEN));
    });
}

#[test]
fn a_deleted_record_of_what_is_kept_is_made_again() {
    sandboxed(|_| {
        let ca = enrolled();
        installs(&ca.revoking(11, &[1, STOLEN]));
        fs::remove_file(BUNDLE).unwrap();
        publish(&ca.revoking(12, &[1]).bundle);
        fetcher("fetch").exits(0, "gone back in time");
        fs::remove_file(KEPT).unwrap();
        fetcher("status").exits(1, "kept.json is missing");
        fetcher("fetch").exits(0, "kept.json is missing");
        assert!(sshd_refuses(STOLEN));
        fetcher("status").succeeds();

        installs(&ca.revoking(13, &[1, STOLEN]));
        assert!(!fs::exists(KEPT).unwrap());
        fetcher("status").succeeds();
    });
}

#[test]
fn a_krl_that_a_full_disk_held_back_is_not_taken_for_the_new_root_keys() {
    sandboxed(|_| {
        shell("mkdir -p /run/host/ssh; mount -t tmpfs -o size=1m,mode=755 tmpfs /run/host/ssh");
        for (is_handover, stolen_version, lost) in [
            (false, 200, ""),
            (true, 200, ""),
            (false, 11, BUNDLE),
            (true, 11, BUNDLE),
        ] {
            shell("rm -rf /run/host/etc /run/host/state /run/host/ssh/*");
            let first = enrolled();
            installs(&first.revoking(stolen_version, &[1, STOLEN]));
            let next = match is_handover {
                true => first.hand_over(2),
                false => pin_by_hand(&first, Ca::new(5)),
            };
            let edition = next.revoking(11, &[1]);
            publish(&edition.bundle);
            shell("cd /run/host/ssh; rm -r .reserve-*; ! head -c 2M /dev/urandom >fill");
            fetcher("fetch").exits(1, "could not be replaced");
            shell(&format!("rm /run/host/ssh/fill {lost}"));
            installs(&edition);
        }
    });
}

#[test]
fn the_copy_of_what_is_kept_ends_with_its_root_key() {
    sandboxed(|_| {
        let first = enrolled();
        installs(&first.revoking(11, &[1, STOLEN]));
        for (ca, version) in [(&first, 12), (&first, 13), (&first.hand_over(2), 14)] {
            for path in [BUNDLE, KEPT] {
                fs::write(path, "damaged").unwrap();
            }
            publish(&ca.revoking(version, &[1]).bundle);
            fetcher("fetch").succeeds();
            assert_eq!(sshd_refuses(STOLEN), ca.pin() == first.pin());
            fs::remove_file(KRL).unwrap();
        }
    });
}

#[test]
fn a_ban_is_kept_from_a_krl_that_names_only_a_retired_issuer() {
    sandboxed(|_| {
        let (ca, stolen) = (enrolled(), Fingerprint::of_blob(b"stolen"));
        installs(&ca.banning(11, &[stolen]));
        fs::remove_file(BUNDLE).unwrap();
        publish(&ca.banning(12, &[]).bundle);
        fetcher("fetch").exits(0, "gone back in time");
        assert_eq!(fs::read(KRL).unwrap(), ca.banning(12, &[stolen]).krl);
    });
}

#[test]
fn a_pin_that_was_changed_by_hand_keeps_nothing_of_the_other_ca() {
    sandboxed(|_| {
        for lost in [None, Some(BUNDLE), Some(RECORD)] {
            shell("rm -rf /run/host");
            let first = enrolled();
            installs(&first.revoking(11, &[1, STOLEN]));
            lost.into_iter().try_for_each(fs::remove_file).unwrap();
            let edition = pin_by_hand(&first, Ca::new(5)).revoking(3, &[1]);
            publish(&edition.bundle);
            fetcher("fetch").exits(0, "cannot tell");
            assert_installed(&edition);
        }
    });
}

#[test]
fn a_krl_of_other_issuers_is_not_kept_and_nor_are_serials_of_any_issuer() {
    sandboxed(|_| {
        let edition = enrolled().revoking(10, &[1]);
        shell(
            "cd /run; ssh-keygen -qt ed25519 -N '' -f other
             echo 'serial: 5' | cat - other.pub >listed; ssh-keygen -qk -z 99 -s other.pub -f other.krl listed
             echo 'serial: 1-99' >listed; ssh-keygen -qk -z 99 -s none -f any.krl listed",
        );
        for (foreign, warning) in [("/run/other.krl", "cannot tell"), ("/run/any.krl", "")] {
            fs::write(KRL, fs::read(foreign).unwrap()).unwrap();
            fetcher("fetch").exits(0, warning);
            assert_installed(&edition);
        }
    });
}

#[test]
fn missing_ca_keys_are_restored_while_the_krl_is_ahead_and_the_source_is_down() {
    sandboxed(|_| {
        let ca = enrolled();
        let lost = ca.revoking(11, &[1, STOLEN]);
        fs::write(KRL, &lost.krl).unwrap();
        shell(&format!("rm -r {KEYS} {MIRROR}"));
        fetcher("fetch").exits(1, "lost its last update");
        assert_eq!(fs::read(KEYS).unwrap(), lost.keys);
        assert!(sshd_refuses(STOLEN));
    });
}

#[test]
fn a_krl_that_is_ahead_outlives_a_second_reboot_on_a_full_disk() {
    sandboxed(|_| {
        shell("mkdir -p /run/host/state; mount -t tmpfs -o size=1m,mode=755 tmpfs /run/host/state");
        let ca = enrolled();
        fs::write(KRL, ca.revoking(11, &[1, STOLEN]).krl).unwrap();
        shell("cd /run/host/state; rm -r .reserve-*; ! head -c 2M /dev/urandom >fill");
        fetcher("fetch").exits(1, "");
        shell("rm /run/host/run/unsaved-bundle /run/host/state/fill");
        fetcher("fetch").exits(0, "gone back in time");
        assert!(sshd_refuses(STOLEN));
        fetcher("status").succeeds();
    });
}
