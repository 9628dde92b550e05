//! Cached authorization.

use sshca_tests::{Health, Host, HttpAnswer, Mode, Rights, wait_until};

use super::PortalSite;

#[test]
fn a_cached_yes_covers_an_outage_until_the_portal_says_no() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "--cache-authorization 1h");
    let portal = &site.portal;
    let desktop = host.new_key("desktop");
    portal.sign("alice", &desktop);
    let daemon = site.start_daemon();
    let in_outage = || {
        portal.set_health(Health::Down);
        let outcome = site.log_in();
        portal.set_health(Health::Up);
        outcome
    };

    site.log_in().prints("alice");
    daemon.stop();
    site.log_in()
        .is_refused_in("session", "krl-fetcher run unreachable");
    site.start_daemon();
    in_outage().prints("alice").logs(&["authorization cached"]);
    portal.set_health(Health::Down);
    let other_key = host.ssh("alice", &desktop).run("whoami");
    other_key.is_refused_in("session", "portal unreachable");
    portal.set_health(Health::Up);
    portal.answer_once("/pam/authorize", HttpAnswer::error(500, "broken"));
    site.log_in()
        .is_refused_in("session", "portal check failed");

    portal.set_rights("alice", Rights::Nothing);
    site.log_in().is_refused_in("session", "denied by rule");
    in_outage().is_refused_in("session", "portal unreachable");

    portal.set_rights("alice", Rights::Login);
    site.log_in().prints("alice");
    in_outage().prints("alice");
    portal.forget_hosts();
    site.log_in()
        .is_refused_in("session", "portal refuses this host");
    in_outage().is_refused_in("session", "portal unreachable");
}

#[test]
fn the_cache_serves_no_token_no_listed_certificate_and_not_for_ever() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "--cache-authorization 1h");
    let portal = &site.portal;
    site.start_daemon();
    let mut login = host.ssh("alice", &site.laptop).open();
    login.sudo(&portal.token("alice"), "true").succeeds();

    portal.set_health(Health::Down);
    login
        .run("sudo -n true")
        .succeeds()
        .logs(&["authorization cached"]);
    site.sudo(&mut login)
        .is_refused_in("auth", "portal unreachable");

    portal.set_health(Health::Up);
    portal.sign("alice", &site.laptop);
    site.fetch();
    portal.set_health(Health::Down);
    login
        .run("sudo -n true")
        .is_refused_in("account", "a certificate in the KRL");

    portal.set_health(Health::Up);
    site.log_in().prints("alice");
    portal.set_health(Health::Down);
    site.log_in().prints("alice");
    host.run("sed -i '/^cache-authorization/s/=.*/= \"1s\"/' /etc/sshca/host.toml")
        .succeeds();
    wait_until("the entry is too old", || !site.log_in().is_success());
    site.log_in().is_refused_in("session", "portal unreachable");
}
