//! A KRL that is ahead of the stored bundle is kept only if it came from the same root key.

use std::fs;

use sshca_formats::Krl;

use crate::ca::{Ca, Edition};
use crate::host::*;
use crate::sandbox::{sandboxed, shell};

const ROOTS: &str = "/run/host/state/roots.json";
const STOLEN: u64 = 77;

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

fn sshd_refuses(serial: u64) -> bool {
    let krl = Krl::parse(&fs::read(KRL).unwrap()).unwrap();
    let mut sections = krl.certificate_sections();
    sections.any(|section| section.serials.contains(serial))
}

#[test]
fn an_interrupted_handover_keeps_nothing_that_the_old_key_signed() {
    sandboxed(|_| {
        // These files are still the old ones after a crash, a full disk, or that and a reboot.
        for old in [&[KRL, BUNDLE, RECORD][..], &[KRL], &[KRL, BUNDLE, ROOTS]] {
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
fn a_pin_that_was_changed_by_hand_keeps_nothing_of_the_other_ca() {
    sandboxed(|_| {
        for lost in [None, Some(BUNDLE), Some(RECORD)] {
            shell("rm -rf /run/host");
            let (first, other) = (enrolled(), Ca::new(5));
            installs(&first.revoking(11, &[1, STOLEN]));
            lost.into_iter().try_for_each(fs::remove_file).unwrap();
            let config = fs::read_to_string(CONFIG).unwrap();
            fs::write(CONFIG, config.replace(&first.pin(), &other.pin())).unwrap();
            let edition = other.revoking(3, &[1]);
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
        for foreign in ["/run/other.krl", "/run/any.krl"] {
            fs::write(KRL, fs::read(foreign).unwrap()).unwrap();
            installs(&edition);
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
