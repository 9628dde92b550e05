//! Open logins whose serial is in the portal's KRL.

use serde_json::json;
use sshca_tests::{Host, HttpAnswer, Mode};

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
