//! Each verdict of the portal, at a login and under sudo.

use serde_json::json;
use sshca_tests::{Health, Host, HttpAnswer, Mode, Rights};

use super::PortalSite;

#[test]
fn a_token_login_needs_the_accounts_token_and_the_portals_permission() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Token, "");
    let PortalSite { portal, laptop, .. } = &site;
    site.start_daemon();
    let log_in = |token: &str| host.ssh("alice", laptop).token(token).run("whoami");

    let token = portal.token("alice");
    log_in(&token)
        .prints("alice")
        .logs(&["token accepted by the portal"]);
    let authorize = site.authorize("sshd");
    assert_eq!(
        site.sent(),
        [site.verify(&token), authorize.clone(), authorize]
    );
    log_in(&token).is_refused_in("auth", "portal refused the token: Invalid or expired");
    assert_eq!(site.sent(), [site.verify(&token)]);
    assert!(host.log().matching(&[&token]).is_empty());

    log_in("my password").is_refused_in("auth", "not a token");
    assert!(site.sent().is_empty());

    log_in(&portal.token("bob")).is_refused_in("auth", "fingerprint not recognized");
    portal.sign("bob", &laptop.copy(&host, "bobs-copy"));
    log_in(&portal.token("bob")).is_refused_in("auth", "token belongs to another user: bob");

    portal.expire_access_tokens();
    log_in(&portal.token("alice")).prints("alice");
    portal.set_rights("alice", Rights::Nothing);
    log_in(&portal.token("alice")).is_refused_in("auth", "Access denied by rule");
}

#[test]
fn a_certificate_login_is_authorized_in_the_session_phase() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "");
    let portal = &site.portal;
    let plain = host.new_key("plain");
    host.authorize_key("alice", &plain);
    let refused = |reason| {
        site.log_in().is_refused_in("session", reason);
    };

    refused("krl-fetcher run unreachable: /run/sshca/fetcher.sock");
    host.ssh("alice", &plain).run("whoami").prints("alice");
    site.start_daemon();
    site.log_in().is_allowed_in("session");
    assert_eq!(site.sent(), [site.authorize("sshd")]);

    for (body, reason) in [
        (
            json!({"authorized": true, "user": "bob"}),
            "answer is for another user, bob",
        ),
        (
            json!({"authorized": false, "reason": "User not found"}),
            "user not known",
        ),
        (json!({"user": "alice"}), "portal check failed"),
    ] {
        portal.answer_once("/pam/authorize", HttpAnswer::json(200, &body));
        refused(reason);
    }
    site.log_in().prints("alice");
    portal.set_health(Health::Down);
    refused("portal unreachable");
    portal.set_health(Health::Silent);
    refused("portal unreachable");
    portal.set_health(Health::Up);
    portal.set_rights("alice", Rights::Nothing);
    refused("portal denied access: Access denied by rule");
    portal.revoke("alice", &site.laptop);
    refused("portal denied access: key not recognized");
    portal.forget_hosts();
    refused("portal refuses this host");
}

#[test]
fn sudo_needs_sudo_allowed_even_inside_the_timestamp_window() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "");
    let portal = &site.portal;
    site.start_daemon();
    let mut login = host.ssh("alice", &site.laptop).open();

    for arguments in ["whoami", "-i whoami"] {
        portal.set_rights("alice", Rights::Sudo);
        login.run("sudo -K").succeeds();
        site.sent();
        let (token, sudo) = (portal.token("alice"), site.authorize("sudo"));
        login.sudo(&token, arguments).prints("root");
        assert_eq!(
            site.sent(),
            [site.verify(&token), sudo.clone(), sudo.clone()]
        );
        let again = format!("sudo -n {arguments}");
        login.run(&again).prints("root");
        assert_eq!(site.sent(), [sudo]);

        portal.set_rights("alice", Rights::Login);
        login
            .run(&again)
            .is_refused_in("account", "sudo not allowed");
        site.sudo(&mut login)
            .is_refused_in("auth", "sudo not allowed");
    }
}
