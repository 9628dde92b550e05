//! Enrolling with no credentials, by a join token and by an administrator's approval.

use sshca_tests::{Host, Mode, Portal};

use super::Fleet;

const HOST_TOML: &str = "/etc/sshca/host.toml";
const NO_CREDENTIALS: &str = "test ! -e /var/lib/sshca/credentials.json";

#[test]
fn a_native_host_needs_no_credentials() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    fleet.enroll("--authorize").fails().says("need credentials");
    let said = fleet.enroll("").text();
    assert!(said.contains("with bundle version") && said.contains("Next, run `krl-fetcher setup`"));
    host.run(NO_CREDENTIALS).succeeds();
    assert!(!host.read(HOST_TOML).contains("[portal]"));
    fleet.start_sshd(Mode::Certificate);
    let ssh = fleet.ssh(&fleet.person("alice", "sales"));
    ssh.run("whoami").prints("alice");
}

#[test]
fn a_join_token_is_spent_once_and_only_after_the_pin_is_checked() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    let refused = fleet.enroll("--join-token-file - <<<guess");
    refused.fails().says("the join token is unknown");
    let other = host.new_key("other").fingerprint;
    fleet.ca.cli("join-token create >join").succeeds();
    let command = fleet.enroll_command("--join-token-file - <join");
    let mistaken = host.run(&command.replace(&fleet.ca.pin, &other));
    mistaken.fails().says(&other);
    host.run(&format!("{NO_CREDENTIALS}; test ! -e {HOST_TOML}"))
        .succeeds();

    host.run(&command).succeeds();
    assert!(fleet.ca.cli("hosts").text().contains("web1"));
    let config = host.read(HOST_TOML);
    assert!(config.contains("[portal]") && config.contains("authorize = false"));
    // Configuration management runs the same command again.
    host.run(&command).succeeds();
    let again = fleet.enroll("--device-grant --join-token-file join");
    again.fails().says("used up");
    assert_eq!(host.read(HOST_TOML), config);

    let cached = "--cache-authorization 1h";
    fleet.enroll(cached).fails().says("needs --authorize");
    fleet.enroll(&format!("--authorize {cached}")).succeeds();
    let moved = host.run("krl-fetcher enroll /srv/ca");
    moved.fails().says("add --no-device-grant");
    let left = fleet.enroll("--no-device-grant");
    left.succeeds().says("no central authorization");
    host.run(NO_CREDENTIALS).succeeds();
}

#[test]
fn a_portal_that_ignores_the_join_token_is_not_waited_for() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    let pending = serde_json::json!({"error": "authorization_pending"});
    let pending = sshca_tests::HttpAnswer::json(400, &pending);
    portal.answer_once("/oauth2/token", pending);
    host.write("/root/join", "token");
    let refused = portal.enroll("--join-token-file join");
    refused.fails().says("did not act on the join token");
    portal.enroll("").succeeds();
}

#[test]
fn an_administrator_approves_the_code_that_the_host_shows() {
    for flags in ["--device-grant", "--llng"] {
        let host = Host::boot();
        let fleet = Fleet::new(&host);
        let log = host.log().after_now();
        host.spawn(&fleet.enroll_command(flags));
        let line = log.wait_for(&["approve the code "]);
        let mut words = line.split(' ').skip_while(|word| *word != "code");
        let code = words.nth(1).unwrap();
        fleet.ca.cli(&format!("hosts approve {code}")).succeeds();
        log.wait_for(&["Enrolled as web1"]);
        fleet.fetch();
        host.run("krl-fetcher status").succeeds();

        fleet.ca.cli("hosts remove web1").succeeds();
        if flags == "--llng" {
            // It reports no version, so only its next heartbeat tells.
            host.run("rm /var/lib/sshca/heartbeat.json").succeeds();
        }
        fleet.fetch();
        let status = host.run("krl-fetcher status");
        status.fails().says("credentials were refused");
    }
}

#[test]
fn an_llng_host_trusts_only_the_pinned_one_of_several_issuers() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    let first = fleet.person("alice", "ops");
    fleet.enroll("--llng --no-device-grant").succeeds();
    for source in ["/srv/ca", ""] {
        let leave = format!("krl-fetcher enroll {source} --pin {} --force", fleet.ca.pin);
        host.run(&leave).fails().says("add --unset llng");
    }
    fleet.start_sshd(Mode::Certificate);
    fleet.ca.cli("issuer create next").succeeds();
    fleet.ca.cli("issuer default next --force").succeeds();
    // The portal has served the new issuer once it answers a revocation.
    let second = fleet.person("bob", "ops");
    let spare = fleet.person("carol", "ops");
    let serial = serde_json::json!({"serial": spare.serial});
    fleet.portal.call(&spare.bearer, "/ssh/myrevoke", &serial);

    fleet.fetch();
    fleet.ssh(&first).run("whoami").prints("alice");
    fleet
        .ssh(&second)
        .run("true")
        .fails()
        .says("Permission denied");
    fleet.enroll("--llng --force").succeeds();
    fleet.ssh(&second).run("whoami").prints("bob");
    fleet
        .ssh(&first)
        .run("true")
        .fails()
        .says("Permission denied");
}
