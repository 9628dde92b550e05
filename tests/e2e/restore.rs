//! A restored CA as its hosts see it, and the audit trail in syslog.

use sshca_tests::{Ca, Host, Mode, Site};

#[test]
fn a_host_accepts_the_restored_ca_and_a_later_revocation_stays() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Certificate);
    let lost = ca.new_signed_key("alice", "lost");
    ca.cli("backup /root/backup").succeeds();
    host.ssh("alice", &lost).run("whoami").prints("alice");
    let later = ca.new_signed_key("bob", "later");
    ca.update_host();
    ca.revoke("--user alice --label lost");

    host.run(&format!("rm -r {}", ca.directory)).succeeds();
    ca.cli("restore /root/backup").succeeds();
    let publish = format!("publish {}", ca.source);
    ca.cli(&publish).fails().says("import bundle");
    ca.cli(&format!("import bundle {}/ssh/bundle", ca.source))
        .succeeds();
    ca.update_host();
    let refusal = host.ssh("alice", &lost).run("whoami");
    refusal
        .fails()
        .log
        .wait_for(&[&lost.fingerprint, "revoked by file"]);
    host.ssh("alice", &laptop).run("whoami").prints("alice");
    host.ssh("bob", &later).run("whoami").prints("bob");

    // Only a host that takes the restored CA's bundles can learn of this.
    ca.revoke("--key later.pub");
    let refusal = host.ssh("bob", &later).run("whoami");
    refusal
        .fails()
        .log
        .wait_for(&[&later.fingerprint, "revoked by file"]);
}

#[test]
fn audit_entries_reach_syslog_only_while_the_setting_is_on() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    ca.new_signed_key("before", "a");
    ca.cli("config set audit-syslog true").succeeds();
    ca.new_signed_key("during", "b");
    ca.cli("config set audit-syslog false").succeeds();
    ca.new_signed_key("after", "c");
    ca.cli("config set audit-syslog true").succeeds();
    ca.cli("unlock --user last").fails();

    let log = host.log();
    log.wait_for(&["sshca-audit", "\"user\":\"last\"", "refused"]);
    log.wait_for(&["sshca-audit", "audit-syslog = false"]);
    for (user, lines) in [("before", 0), ("during", 1), ("after", 0)] {
        let found = log.matching(&["sshca-audit", &format!("\"user\":\"{user}\"")]);
        assert_eq!(found.len(), lines, "{user}");
    }
}
