//! What `status` reports, and when it fails.

use std::fs;

use serde_json::Value;

use crate::host::*;
use crate::sandbox::{FETCHER, sandboxed, shell};

const DAY: u64 = 86_400;

#[test]
fn it_reports_the_bundle_and_the_last_attempts() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        let healthy = fetcher("status --json").succeeds().json();
        assert_eq!(healthy["state"], "ok");
        assert_eq!(healthy["version"], "10");
        assert_eq!(healthy["source"], MIRROR);
        assert!(healthy["age_seconds"].as_u64().unwrap() < DAY);
        assert!(healthy["last_success"].is_string());
        assert_eq!(healthy["last_error"], Value::Null);

        publish(&ca.edition(9).bundle);
        fetcher("fetch").exits(1, "older");
        let failing = fetcher("status --json").succeeds().json();
        assert_eq!(failing["last_success"], healthy["last_success"]);
        assert!(
            failing["last_error"]["message"]
                .as_str()
                .unwrap()
                .contains("older")
        );
        let text = fetcher("status").succeeds().stdout();
        for part in [
            "Version       10\n",
            "Age  ",
            MIRROR,
            "older than version 10",
        ] {
            assert!(text.contains(part), "{text}");
        }

        publish(&ca.edition(11).bundle);
        fetcher("fetch").succeeds();
        assert_eq!(fetcher("status --json").json()["last_error"], Value::Null);
    });
}

#[test]
fn an_old_bundle_is_stale_however_recently_it_was_fetched() {
    sandboxed(|log| {
        let ca = enrolled_by_directory();
        publish(&ca.edition_at(11, sshca_system::now() - 8 * DAY).bundle);
        fetcher("fetch").exits(0, "stale");
        assert!(log.take().last().unwrap().contains("stale"));
        assert_eq!(
            fetcher("status --json").exits(1, "stale").json()["state"],
            "stale"
        );
        fetcher("enroll --stale-after 9d").succeeds();
        fetcher("status").succeeds();
        fetcher("enroll --refuse-after 7d").succeeds();
        fetcher("status").exits(1, "refuse-after");
    });
}

#[test]
fn a_bundle_from_the_future_points_at_the_clock() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        publish(&ca.edition_at(11, sshca_system::now() + DAY).bundle);
        fetcher("fetch").succeeds();
        fetcher("status").exits(0, "clock");
    });
}

#[test]
fn a_changed_file_is_reported_and_left_alone() {
    sandboxed(|_| {
        fetcher("status").exits(1, "krl-fetcher enroll");
        enrolled_by_directory();
        fs::write(KEYS, "changed").unwrap();
        assert_eq!(
            fetcher("status --json").exits(1, KEYS).json()["state"],
            "broken"
        );
        assert_eq!(fs::read(KEYS).unwrap(), b"changed");
    });
}

#[test]
fn the_journal_gets_each_line_once() {
    sandboxed(|log| {
        let ca = enrolled_by_directory();
        let journal = |stream: &str, arguments: &str| {
            shell(&format!(
                ": >/run/journal; export JOURNAL_STREAM=$(stat -c %d:%i {stream})
                 {FETCHER} --config {CONFIG} {arguments} >/run/journal 2>&1 || true
                 cat /run/journal"
            ))
        };
        publish(&ca.edition(11).bundle);
        assert_eq!(journal("/run/journal", "fetch"), "");
        assert!(log.take().concat().contains("installed bundle version 11"));
        assert!(journal("/run/journal", "fetch --json").contains("updated"));

        shell(&format!("rm -r {MIRROR} {KRL}"));
        assert_eq!(journal("/run/journal", "fetch"), "");
        let logged = log.take().concat();
        assert!(logged.contains("repaired") && logged.contains("fetch failed"));
        assert!(journal("/run/krl-fetcher", "fetch").contains(MIRROR));
        shell("rm /dev/log");
        assert!(journal("/run/journal", "fetch").contains(MIRROR));
    });
}
