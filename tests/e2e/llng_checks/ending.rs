//! Open logins whose serial is in the portal's KRL.

use serde_json::json;
use sshca_tests::{Host, HttpAnswer, Mode, Rights};

use super::PortalSite;

#[test]
fn signing_again_keeps_a_login_and_revoking_ends_it() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "");
    let PortalSite { portal, laptop, .. } = &site;
    site.start_daemon();
    let desktop = host.new_key("desktop");
    portal.sign("alice", &desktop);
    let mut login = host.ssh("alice", laptop).open();
    let mut other = host.ssh("alice", &desktop).open();
    let decided = |words| {
        host.log()
            .wait_for(&["listed login", &laptop.fingerprint, words])
    };

    let successor = portal.sign("alice", laptop);
    site.sent();
    site.fetch();
    assert!(decided("kept: the portal recognizes").contains(&successor.to_string()));
    assert!(site.sent().contains(&site.authorize("sshd")));
    site.sudo(&mut login).prints("root");

    // What a portal says once the successor has expired.
    let expired = json!({"authorized": false, "reason": "SSH fingerprint not recognized"});
    let unknown = json!({"authorized": false, "reason": "User not found"});
    for (answer, words) in [
        (HttpAnswer::json(200, &expired), "has only expired"),
        (HttpAnswer::json(200, &unknown), "user not known"),
        (HttpAnswer::error(503, "down"), "kept: no answer"),
    ] {
        portal.answer_once("/pam/authorize", answer);
        site.fetch();
        decided(words);
        login.run("true").succeeds();
    }

    portal.revoke("alice", laptop);
    site.fetch();
    decided("revoked: the portal no longer recognizes the key");
    login.wait_until_ended();
    other.run("true").succeeds();

    portal.revoke("alice", &desktop);
    site.fetch();
    other.wait_until_ended();
    host.log().wait_for(&["ended login", &desktop.fingerprint]);
}

#[test]
fn a_login_to_a_shared_account_is_judged_by_the_certificates_owner() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "");
    let PortalSite { portal, laptop, .. } = &site;
    host.run("sed -i 's/^authorize = true/authorize = false/' /etc/sshca/host.toml")
        .succeeds();
    host.add_user("deploy");
    host.write("/etc/ssh/principals", "alice\n");
    let settings = "AuthorizedPrincipalsFile /etc/ssh/principals\n";
    host.write("/etc/ssh/sshd_config.d/principals.conf", settings);
    host.start_sshd();
    let mut login = host.ssh("deploy", laptop).open();

    // A portal user with the account's name knows nothing of alice's key.
    portal.set_rights("deploy", Rights::Login);
    portal.sign("alice", laptop);
    site.fetch();
    let decision = host.log().wait_for(&["listed login"]);
    assert!(decision.contains("kept: the portal recog"), "{decision}");
    login.run("whoami").prints("deploy");

    portal.revoke("alice", laptop);
    site.fetch();
    login.wait_until_ended();
}

#[test]
fn a_revocation_ends_a_login_on_a_full_disk_with_no_reserve() {
    let host = Host::boot();
    host.run("mkdir -p /var/lib/sshca; mount -t tmpfs -o size=4m,mode=755 tmpfs /var/lib/sshca")
        .succeeds();
    let site = PortalSite::new(&host, Mode::Certificate, "");
    let _daemon = site.start_daemon();
    let mut login = host.ssh("alice", &site.laptop).open();
    host.run("cd /var/lib/sshca; flock fetch.lock sh -c 'rm .reserve-for-updates/*; ! cat /dev/zero >filler'")
        .succeeds();
    site.portal.revoke("alice", &site.laptop);
    host.run("krl-fetcher fetch")
        .fails()
        .says("would not survive a reboot");
    login.wait_until_ended();
    site.log_in().fails().log.wait_for(&["revoked by file"]);

    host.run("rm /var/lib/sshca/filler; krl-fetcher fetch; krl-fetcher status")
        .succeeds();
    site.log_in().fails().log.wait_for(&["revoked by file"]);
}
