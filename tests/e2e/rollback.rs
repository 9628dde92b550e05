//! A CA whose ledger has gone back in time, as a host with no portal and its sshd see it.

use sshca_tests::{Ca, Host, Key, Mode, Site};

const WENT_BACK: &str = "gone back in time";

/// Runs `work`, and then turns the CA and what it publishes back, as a snapshot does.
pub(crate) fn turn_back_after(host: &Host, ca: &Ca<'_>, work: impl FnOnce()) {
    let places = format!("{} {}", ca.directory, ca.source);
    host.run(&format!("tar -cPf /tmp/snapshot {places}"))
        .succeeds();
    work();
    host.run(&format!("rm -r {places} && tar -xPf /tmp/snapshot"))
        .succeeds();
}

/// Publishes until the host takes a bundle again, and gives what the fetch then says.
pub(crate) fn overtake(host: &Host, ca: &Ca<'_>) -> String {
    for _ in 0..20 {
        ca.publish();
        let fetched = host.run("krl-fetcher fetch --json && echo taken >&2");
        if fetched.stderr.contains("taken") {
            return fetched.stderr;
        }
    }
    panic!("the host took no bundle");
}

#[track_caller]
pub(crate) fn assert_refused(host: &Host, user: &str, key: &Key) {
    let refusal = host.ssh(user, key).run("whoami");
    let log = &refusal.fails().log;
    log.wait_for(&[&key.fingerprint, "revoked by file"]);
}

#[test]
fn a_host_keeps_what_the_ca_has_lost_until_the_ca_has_it_again() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Certificate);
    let (stolen, leaked) = (ca.new_signed_key("bob", "a"), ca.new_signed_key("bob", "b"));
    turn_back_after(&host, &ca, || {
        ca.revoke("--user bob --label a");
        ca.revoke("--key b.pub");
    });
    let older = host.run("krl-fetcher fetch");
    older.fails().says("older than").says("import bundle");

    let said = overtake(&host, &ca);
    assert!(said.contains(WENT_BACK), "{said}");
    host.run("rm /etc/ssh/sshca/revoked_keys; krl-fetcher fetch")
        .says(WENT_BACK);
    assert_refused(&host, "bob", &stolen);
    assert_refused(&host, "bob", &leaked);
    host.ssh("alice", &laptop).run("whoami").prints("alice");
    host.run("krl-fetcher status").says(WENT_BACK);
    let doctor = host.run("krl-fetcher doctor --json");
    assert!(doctor.stdout.contains("kept-revocations"), "{doctor}");
    let metric = || {
        host.run("grep ^sshca_kept /var/lib/sshca/sshca.prom")
            .text()
    };
    assert_eq!(metric(), "sshca_kept_revocations 3");

    // Later revocations arrive meanwhile.
    ca.revoke("--user alice --label laptop");
    assert_refused(&host, "alice", &laptop);

    ca.cli("import bundle /var/lib/sshca/lost-bundle-*")
        .succeeds();
    ca.update_host();
    assert_eq!(metric(), "sshca_kept_revocations 0");
    host.run("ls /var/lib/sshca | grep -e kept -e lost").fails();
    assert_refused(&host, "bob", &stolen);
}

#[test]
fn the_module_goes_by_what_is_kept_and_only_allow_older_drops_it() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    site.keep_revoked_logins();
    let (ca, laptop) = (&site.ca, &site.laptop);
    let mut login = site.ssh("alice", laptop).open();
    turn_back_after(&host, ca, || ca.revoke("--user alice --label laptop"));
    overtake(&host, ca);
    let sudo = site.sudo(&mut login, "alice", laptop);
    sudo.fails().logs(&["certificate revoked"]);

    host.run("krl-fetcher enroll").says(WENT_BACK);
    assert_refused(&host, "alice", laptop);
    host.run("krl-fetcher enroll --allow-older").succeeds();
    host.ssh("alice", laptop).run("whoami").prints("alice");
    site.sudo(&mut login, "alice", laptop).prints("root");
}

#[test]
fn an_unlock_and_a_pruning_reach_a_host_but_a_lost_lock_stays() {
    let host = Host::boot();
    let Site { ca, .. } = Site::new(&host, Mode::Certificate);
    let kept = || host.run("krl-fetcher status --json").json()["kept_revocations"].clone();
    let short = host.new_key("short");
    ca.sign("bob", &short, "--validity 1s");
    ca.revoke("--user bob --all");
    ca.cli("unlock --user bob").succeeds();
    sshca_tests::wait_until("the certificate has expired", || {
        ca.cli("--json krl prune --older-than 1s").json()["pruned"] == 1
    });
    ca.update_host();
    assert_eq!(kept(), 0);

    // The CA is left with the unlock, which is older than this lock.
    turn_back_after(&host, &ca, || ca.revoke("--user bob --all"));
    overtake(&host, &ca);
    assert_eq!(kept(), 1);
    ca.cli("import bundle /var/lib/sshca/lost-bundle-*")
        .succeeds();
    ca.cli("unlock --user bob").succeeds();
    ca.update_host();
    assert_eq!(kept(), 0);
}
