//! A ledger that goes back in time, with an old host or an old CA.

use sshca_tests::Age::{New, Old};
use sshca_tests::{Ca, Host, Key, Mode, Site};

use crate::machine::{CLI, FETCHER, MODULE, with_each_release};

/// Revokes the key on the host, and then copies the older `ledger.db` back.
fn revoke_and_turn_back(host: &Host, ca: &Ca<'_>) {
    let ledger = format!("{}/ledger.db", ca.directory);
    host.run(&format!("cp {ledger} /tmp/older")).succeeds();
    ca.revoke("--user alice --label laptop");
    host.run(&format!("cp /tmp/older {ledger}; rm -r {}", ca.source))
        .succeeds();
    for _ in 0..5 {
        ca.publish();
    }
}

#[track_caller]
fn assert_refused(host: &Host, key: &Key) {
    let refusal = host.ssh("alice", key).run("whoami");
    refusal.fails().logs(&["revoked by file"]);
}

#[test]
fn the_new_ca_protects_an_old_host() {
    with_each_release(|machine| {
        machine.install(Old, &[FETCHER, MODULE]);
        let host = &machine.host;
        let Site { ca, laptop, .. } = Site::new(host, Mode::Certificate);
        revoke_and_turn_back(host, &ca);
        let next = ca.new_signed_key("alice", "next");
        let fetched = host.run("krl-fetcher fetch --json").json();
        assert_eq!(fetched["updated"], true);
        assert_refused(host, &laptop);
        host.ssh("alice", &next).run("whoami").prints("alice");
    });
}

#[test]
fn a_new_host_follows_the_old_cas_unlock_and_keeps_what_it_has_lost() {
    with_each_release(|machine| {
        machine.install(Old, &[CLI]);
        machine.install(New, &[FETCHER, MODULE]);
        let host = &machine.host;
        let Site { ca, laptop, .. } = Site::new(host, Mode::Certificate);
        let kept = || host.run("krl-fetcher status --json").json()["kept_revocations"].clone();
        ca.revoke("--user bob --all");
        ca.cli("unlock --user bob").succeeds();
        ca.update_host();
        assert_eq!(kept(), 0);

        // The host misses both the old CA's unlock and its upgrade.
        ca.revoke("--user carol --all");
        ca.cli("unlock --user carol").succeeds();
        machine.install(New, &[CLI]);
        ca.update_host();
        assert_eq!(kept(), 0);

        machine.install(Old, &[CLI]);
        revoke_and_turn_back(host, &ca);
        host.run("krl-fetcher fetch").says("gone back in time");
        assert_refused(host, &laptop);
    });
}
