//! Enrolling, and enrolling again.

use std::fs;
use std::path::Path;

use crate::ca::Ca;
use crate::host::*;
use crate::sandbox::{FETCHER, sandboxed, shell};

fn config() -> String {
    fs::read_to_string(CONFIG).unwrap()
}

#[test]
fn a_failed_enroll_writes_nothing() {
    sandboxed(|_| {
        let ca = Ca::new(1);
        enroll(MIRROR, &ca, "").exits(1, "/run/mirror/ssh/bundle");
        publish(&ca.edition(10).bundle);
        enroll(MIRROR, &Ca::new(2), "").exits(1, &ca.pin());
        enroll(MIRROR, &ca, "--timeout 0s").exits(2, "timeout");
        fetcher("enroll /run/mirror").exits(2, "--pin");
        fetcher("enroll /run/mirror --pin SHA256:short").exits(2, "--pin");
        let arguments = enroll_arguments(MIRROR, &ca);
        for taken in [KEYS, BUNDLE, CONFIG] {
            fetcher(&arguments.replace(KRL, taken)).exits(2, "two purposes");
        }
        fetcher("fetch").exits(1, "krl-fetcher enroll");
        assert!(!Path::new("/run/host").exists());

        let result = enroll(MIRROR, &ca, "--json").succeeds().json();
        assert_eq!(
            (&result["version"], &result["name"]),
            (&"10".into(), &"web1".into())
        );
        assert_no_stray_files();
    });
}

#[test]
fn a_failed_enroll_leaves_a_working_one_untouched() {
    sandboxed(|_| {
        enrolled_by_directory();
        let snapshot = || shell("find /run/host -type f | sort | xargs sha256sum");
        let before = snapshot();
        fetcher("enroll /run/nowhere").exits(1, "/run/nowhere");
        fetcher(&format!("enroll --force --pin {}", Ca::new(2).pin())).exits(1, &Ca::new(1).pin());
        fetcher("enroll --revoked-keys-path /run/mirror").exits(1, "is a directory");
        assert_eq!(snapshot(), before);
        fetcher("fetch").succeeds();
    });
}

#[test]
fn enrolling_again_keeps_what_is_not_given() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        let first = config();
        fetcher("enroll --refuse-after 30d").succeeds();
        let second = config();
        assert!(second.contains("refuse-after = \"30d"), "{second}");
        fetcher(&format!("enroll {MIRROR} --pin {} --name web2", ca.pin())).succeeds();
        assert_eq!(config(), second.replace("web1", "web2"));
        fetcher("enroll --name web1 --unset refuse-after").succeeds();
        assert_eq!(config(), first);
        fetcher("enroll --revoked-keys-path /run/host/krl").exits(0, "no longer kept current");
    });
}

#[test]
fn another_pin_needs_force() {
    sandboxed(|_| {
        let (old, new) = (enrolled_by_directory(), Ca::new(2));
        publish(&new.edition(1).bundle);
        enroll(MIRROR, &new, "").exits(1, "--force");
        assert_installed(&old.edition(10));
        enroll(MIRROR, &new, "--force").succeeds();
        fetcher("fetch").succeeds();
        assert_installed(&new.edition(1));
    });
}

#[test]
fn an_unreadable_config_is_replaced_only_with_force() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        let good = config();
        for (text, reason) in [
            (format!("{good}colour = 1\n"), "unknown field `colour`"),
            (
                good.replace("format = 1", "format = 2\nnew = 1"),
                "format 2",
            ),
            (good.replace(MIRROR, "mirror"), "absolute"),
        ] {
            fs::write(CONFIG, text).unwrap();
            fetcher("fetch").exits(1, reason);
            enroll(MIRROR, &ca, "").exits(1, "--force");
            enroll(MIRROR, &ca, "--force").succeeds();
            assert_eq!(config(), good);
        }
    });
}

#[test]
fn going_back_needs_its_own_flag() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        publish(&ca.edition(9).bundle);
        fetcher("enroll --force").exits(1, "older than version 10");
        fetcher("enroll --state-dir /run/other").exits(1, "older than version 10");
        fetcher("enroll --allow-older").succeeds();
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(9));
    });
}

#[test]
fn a_relative_directory_is_stored_as_absolute() {
    sandboxed(|_| {
        let ca = Ca::new(1);
        publish(&ca.edition(10).bundle);
        enroll("mirror", &ca, "").succeeds();
        assert!(config().contains("source = \"/run/mirror\""));
        fetcher_under("--chdir=/", "fetch").succeeds();
    });
}

#[test]
fn modes_do_not_depend_on_the_umask() {
    sandboxed(|_| {
        let ca = Ca::new(1);
        publish(&ca.edition(10).bundle);
        for umask in ["000", "277"] {
            let arguments = enroll_arguments(MIRROR, &ca);
            shell(&format!(
                "rm -rf /run/host; umask {umask}; {FETCHER} --config {CONFIG} {arguments}"
            ));
            assert_eq!(
                shell(
                    "find /run/host ! -name fetch.lock ! -path '*/history*' ! -path '*/.reserve*/*' -printf '%y %m\n' | sort -u"
                ),
                "d 755\nf 644\n"
            );
            // Whoever can open the lock can hold up revocations.
            assert_eq!(shell("find /run/host -name fetch.lock -perm /077"), "");
            // A spare may become the file of credentials.
            assert_eq!(shell("find /run/host -path '*/.reserve*/*' -perm /077"), "");
        }
    });
}

#[test]
fn what_others_can_write_is_not_trusted() {
    sandboxed(|_| {
        enrolled_by_directory();
        for path in [CONFIG, "/run/host/state", "/run/host/ssh"] {
            shell(&format!("chmod o+w {path}"));
            fetcher("fetch").exits(1, path);
            shell(&format!("chmod o-w {path}; chown 4242 {path}"));
            fetcher("fetch").exits(1, path);
            shell(&format!("chown 0 {path}"));
            fetcher("fetch").succeeds();
        }
    });
}

#[test]
fn an_ordinary_user_can_enrol_with_own_paths() {
    sandboxed(|_| {
        let user = "setpriv --reuid 4242 --regid 4242 --clear-groups";
        let ca = Ca::new(1);
        publish(&ca.edition(10).bundle);
        fetcher_under(user, &enroll_arguments(MIRROR, &ca)).exits(1, "Permission denied");
        shell("install -d -o 4242 /run/host");
        fetcher_under(user, &enroll_arguments(MIRROR, &ca)).succeeds();
        publish(&ca.edition(11).bundle);
        fetcher_under(user, "fetch").succeeds();
        assert_installed(&ca.edition(11));

        shell("chown -R 0 /run/host");
        fetcher_under(user, "status").succeeds();
    });
}
