//! What sshd and sudo make of the portal's certificates, tokens, rules and revocations.

use serde_json::json;
use sshca_tests::{Host, Mode};

use super::Fleet;

const NO_RULE: &str = "no access rule gives";

#[test]
fn a_native_host_takes_both_kinds_of_token_once() {
    let host = Host::boot();
    let fleet = Fleet::joined(&host, Mode::Token, "");
    let alice = fleet.person("alice", "ops");
    for (token, sudo_token, spent) in [
        (
            fleet.signed_token(&alice, "sshd"),
            fleet.signed_token(&alice, "sudo"),
            "token already used",
        ),
        (
            fleet.central_token(&alice),
            fleet.central_token(&alice),
            "portal refused the token",
        ),
    ] {
        let ssh = fleet.ssh(&alice).token(&token);
        ssh.open().sudo(&sudo_token, "-k whoami").prints("root");
        ssh.run("whoami").is_refused_in("auth", spent);
    }
}

#[test]
fn an_llng_host_takes_only_central_tokens() {
    let host = Host::boot();
    let fleet = Fleet::joined(&host, Mode::Token, "--llng");
    let alice = fleet.person("alice", "ops");
    let ssh = fleet.ssh(&alice).token(&fleet.central_token(&alice));
    let sudo = ssh.open().sudo(&fleet.central_token(&alice), "-k whoami");
    sudo.prints("root");
    ssh.run("whoami")
        .is_refused_in("auth", "portal refused the token");
    // Token keys come only in bundles.
    let signed = fleet.ssh(&alice).token(&fleet.signed_token(&alice, "sshd"));
    signed
        .run("whoami")
        .is_refused_in("auth", "takes only central tokens");
}

#[test]
fn without_authorize_the_rules_reach_a_native_host_through_tokens() {
    let host = Host::boot();
    let fleet = Fleet::joined(&host, Mode::Token, "");
    let (bob, carol) = (fleet.person("bob", "dev"), fleet.person("carol", "sales"));
    for (who, service) in [(&bob, "sudo"), (&carol, "sshd")] {
        let (status, answer) = fleet.portal.post(&who.bearer, "/pam", &who.wish(service));
        assert_eq!(status, 403);
        assert!(answer.to_string().contains(NO_RULE), "{answer}");
    }
    let refused = fleet.ssh(&carol).token(&fleet.central_token(&carol));
    refused
        .run("whoami")
        .is_refused_in("auth", "portal refused the token: Access denied by rule");
    let mut login = fleet.ssh(&bob).token(&fleet.central_token(&bob)).open();
    login.run("whoami").prints("bob");
    let sudo = login.sudo(&fleet.central_token(&bob), "-k whoami");
    sudo.is_refused_in("auth", "portal denied access");
}

#[test]
fn with_authorize_the_rules_decide_logins_and_sudo() {
    for flags in ["--authorize", "--llng"] {
        let host = Host::boot();
        let fleet = Fleet::joined(&host, Mode::Certificate, flags);
        let sudo = |who| {
            let mut login = fleet.ssh(who).open();
            login.sudo(&fleet.central_token(who), "-k whoami")
        };
        let (alice, bob) = (fleet.person("alice", "ops"), fleet.person("bob", "dev"));
        sudo(&alice).prints("root");
        sudo(&bob).is_refused_in("auth", "portal denied access");
        let outsider = fleet.ssh(&fleet.person("carol", "sales")).run("whoami");
        outsider.is_refused_in("session", "portal denied access");
    }
}

#[test]
fn revoking_at_the_portal_ends_the_open_login_and_signing_again_does_not() {
    for flags in ["", "--llng"] {
        let host = Host::boot();
        let fleet = Fleet::joined(&host, Mode::Certificate, flags);
        let (alice, bob) = (fleet.person("alice", "ops"), fleet.person("bob", "dev"));
        let (mut revoked, mut renewed) = (fleet.ssh(&alice).open(), fleet.ssh(&bob).open());
        let renewal = json!({"serial": fleet.portal.sign(&bob.bearer, &bob.key)});
        let own = json!({"serial": alice.serial});
        fleet.portal.call(&alice.bearer, "/ssh/myrevoke", &own);
        fleet.fetch();
        revoked.wait_until_ended();
        fleet.ssh(&alice).run("true").fails().logs(&["revoked"]);
        renewed.run("whoami").prints("bob");

        let administrator = fleet.ca.api_token("carol", "--admin");
        fleet.portal.call(&administrator, "/ssh/revoke", &renewal);
        fleet.fetch();
        renewed.wait_until_ended();
    }
}

#[test]
fn certificates_and_signed_tokens_outlast_the_portal() {
    let host = Host::boot();
    let mut fleet = Fleet::joined(&host, Mode::Token, "");
    let alice = fleet.person("alice", "ops");
    let [for_login, for_sudo] = ["sshd", "sudo"].map(|it| fleet.signed_token(&alice, it));
    let central = fleet.central_token(&alice);
    fleet.portal.stop();
    host.run("krl-fetcher fetch").fails();

    let mut login = fleet.ssh(&alice).token(&for_login).open();
    login.sudo(&for_sudo, "-k whoami").prints("root");
    let refused = fleet.ssh(&alice).token(&central).run("whoami");
    refused.is_refused_in("auth", "portal unreachable");
}

#[test]
fn a_host_that_asks_about_each_login_needs_the_portal() {
    for flags in ["--authorize", "--llng"] {
        let host = Host::boot();
        let mut fleet = Fleet::joined(&host, Mode::Certificate, flags);
        let ssh = fleet.ssh(&fleet.person("alice", "ops"));
        ssh.run("whoami").prints("alice");
        host.run("krl-fetcher enroll --no-authorize; cp /etc/sshca/host.toml unasked.toml")
            .succeeds();
        host.run("krl-fetcher enroll --authorize").succeeds();
        fleet.portal.stop();
        ssh.run("whoami")
            .is_refused_in("session", "portal unreachable");
        host.run("cp unasked.toml /etc/sshca/host.toml").succeeds();
        ssh.run("whoami").prints("alice");
    }
}
