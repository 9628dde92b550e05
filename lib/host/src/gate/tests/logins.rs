//! How sudo finds the login that it belongs to.

use std::fs;
use std::os::unix::fs::MetadataExt;

use super::bed::*;
use crate::gate::Hook::{Account, Auth, Session};

const RECORD: &str = "run/logins/sshd-100-100.json";

#[track_caller]
fn assert_sudo_has_serial(bed: &Bed, serial: u64) {
    let outcome = bed.sudo(Account).run();
    outcome.allowed("certificate in good standing");
    assert!(
        outcome.line.contains(&format!(" serial={serial} ")),
        "{}",
        outcome.line
    );
}

#[track_caller]
fn assert_sudo_refused(bed: &Bed, reason: &str) {
    bed.sudo(Auth).run().refused(reason);
    bed.sudo(Account).run().refused(reason);
}

fn logged_in() -> Bed {
    let bed = Bed::new();
    bed.log_in(&alice());
    bed
}

#[test]
fn each_login_has_its_own_key() {
    let bed = logged_in();
    bed.spawn(200, LISTENER, 8);
    bed.log_in(&desktop());
    bed.spawn(201, 200, 8);
    assert_sudo_has_serial(&bed, 2);
    bed.spawn(202, SSHD, 7);
    assert_sudo_has_serial(&bed, 1);
    bed.spawn(203, 1, 9);
    assert_sudo_refused(&bed, "no login record");
}

#[test]
fn only_revocation_stops_an_open_login() {
    let bed = logged_in();
    bed.supersede(1);
    bed.now.set(NOW + 400 * 86_400);
    bed.publish(|bundle| bundle.issuers.clear());
    assert_sudo_has_serial(&bed, 1);
    bed.revoke(1);
    assert_sudo_refused(&bed, "certificate revoked");
    bed.ban(ISSUER);
    assert_sudo_refused(&bed, "issuer revoked");
    bed.ban(LAPTOP);
    assert_sudo_refused(&bed, "key banned");
}

#[test]
fn revoking_either_certificate_of_a_login_stops_sudo() {
    for serial in [1, 2] {
        let bed = Bed::new();
        bed.sshd(Session, &[&alice(), &desktop()])
            .run()
            .allowed("login recorded");
        bed.revoke(serial);
        assert_sudo_refused(&bed, "certificate revoked");
    }
}

#[test]
fn tmux_keeps_the_key_until_the_next_boot() {
    let bed = logged_in();
    bed.exit(SSHD);
    bed.spawn(101, 1, 7);
    assert_sudo_has_serial(&bed, 1);
    bed.boot("second");
    assert_sudo_refused(&bed, "no login record");
}

#[test]
fn without_an_audit_session_of_its_own_only_descendants_match() {
    for session in [NO_AUDIT, 3] {
        let bed = Bed::new();
        bed.spawn(LISTENER, 1, session);
        bed.spawn(SSHD, LISTENER, session);
        bed.log_in(&alice());
        bed.spawn(101, SSHD, session);
        assert_sudo_has_serial(&bed, 1);
        bed.spawn(102, 1, session);
        assert_sudo_refused(&bed, "no login record");

        bed.spawn_at(500, SSHD, LISTENER, session);
        bed.spawn(501, SSHD, session);
        assert_sudo_refused(&bed, "no login record");
    }
}

#[test]
fn an_sshd_started_inside_a_login_does_not_pass_its_key_on() {
    // In the foreground or as a daemon; with pam_loginuid or without.
    for (listener_parent, session) in [(SSHD, 8), (SSHD, 7), (1, 8), (1, 7)] {
        let bed = logged_in();
        bed.spawn(200, listener_parent, 7);
        bed.spawn(201, 200, session);
        bed.sshd_with_info(Session, "password\n")
            .run()
            .allowed("login has no certificate");
        for parent in [201, 1] {
            bed.spawn(202, parent, session);
            assert_sudo_refused(&bed, "no login record");
        }

        let session = if session == 7 { 7 } else { 9 };
        bed.spawn(300, 200, session);
        bed.log_in(&desktop());
        bed.spawn(301, 300, session);
        assert_sudo_has_serial(&bed, 2);
        bed.spawn(302, SSHD, 7);
        assert_sudo_has_serial(&bed, 1);
    }
}

#[test]
fn nor_does_it_where_there_are_no_audit_sessions() {
    let bed = Bed::new();
    bed.spawn(SSHD, LISTENER, NO_AUDIT);
    bed.log_in(&alice());
    bed.spawn(200, SSHD, NO_AUDIT);
    bed.spawn(201, 200, NO_AUDIT);
    bed.sshd(Session, &[&key(DESKTOP)])
        .run()
        .allowed("login has no certificate");
    bed.spawn(202, 201, NO_AUDIT);
    assert_sudo_refused(&bed, "no login record");
}

#[test]
fn records_are_private_and_complete() {
    let bed = logged_in();
    let mode = |name| fs::metadata(bed.path(name)).unwrap().mode() & 0o7777;
    assert_eq!((mode("run/logins"), mode(RECORD)), (0o700, 0o600));
    let record: serde_json::Value =
        serde_json::from_slice(&fs::read(bed.path(RECORD)).unwrap()).unwrap();
    let expected = serde_json::json!({
        "format": 1, "certificates": [alice()], "account": "alice", "boot_id": "first",
        "sshd": {"pid": 100, "start_time": 100}, "audit_session": 7, "opened_at": NOW,
        "remote_host": "192.0.2.1",
        "history": {
            "at": NOW, "kind": "login", "account": "alice", "method": "certificate", "serial": "1",
            "key_id": "alice@laptop", "fingerprint": alice().key().fingerprint(), "from": "192.0.2.1",
        },
    });
    assert_eq!(record, expected);
}

#[test]
fn a_doubtful_record_is_a_refusal() {
    let cases: [(fn(&Bed), _); 5] = [
        (|bed| bed.write(RECORD, "{"), "damaged record"),
        (
            |bed| bed.write(RECORD, r#"{"format":2}"#),
            "record format 2",
        ),
        (|bed| chmod(&bed.path(RECORD), 0o666), "writable"),
        (|bed| chmod(&bed.path("run/logins"), 0o777), "writable"),
        (|bed| chmod(&bed.path("run"), 0o777), "writable"),
    ];
    for (damage, detail) in cases {
        let bed = logged_in();
        damage(&bed);
        let outcome = bed.sudo(Account).run();
        outcome.refused("state unusable");
        assert!(outcome.line.contains(detail), "{}", outcome.line);
    }
}

#[test]
fn records_go_once_their_last_process_has() {
    let bed = logged_in();
    let kept_after_login_at = |later: u32| {
        bed.now.set(NOW + u64::from(later));
        bed.spawn(1000 + later, LISTENER, 1000 + later);
        bed.log_in(&desktop());
        [RECORD, "run/logins/audit-7.json"].map(|name| bed.path(name).exists())
    };
    assert_eq!(kept_after_login_at(600), [true; 2], "still connected");
    bed.spawn(101, 1, 7);
    bed.exit(SSHD);
    assert_eq!(kept_after_login_at(1200), [true; 2], "tmux is left");
    bed.exit(101);
    assert_eq!(
        kept_after_login_at(1799),
        [true; 2],
        "too soon for another scan"
    );
    assert_eq!(kept_after_login_at(1800), [false; 2]);
}
