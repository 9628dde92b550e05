//! A clock that is wrong, by libfaketime, and is then put right.

use sshca_tests::{Ca, Desk, Host, Mode, Outcome, ServedCa, Site, wait_until};

const AHEAD: &str = "+365d";
const BEHIND: &str = "-365d";
/// Too little for the CA to refuse.
const MONTHS_AHEAD: &str = "+200d";
const MONTHS_BEHIND: &str = "-200d";

/// `command` with a clock in libfaketime's notation. The `faketime` program would wait for a daemon.
pub(crate) fn at(clock: &str, command: &str) -> String {
    format!(
        "env 'LD_PRELOAD=/usr/$LIB/faketime/libfaketime.so.1' 'FAKETIME={clock}' \
         FAKETIME_DONT_FAKE_MONOTONIC=1 NO_FAKE_STAT=1 {command}"
    )
}

fn cli_at(host: &Host, clock: &str, arguments: &str) -> Outcome {
    host.run(&at(clock, &format!("sshca-cli --dir ca {arguments}")))
}

#[test]
fn a_ca_that_is_a_year_wrong_signs_nothing_and_still_revokes() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let Site { ca, laptop, .. } = &site;
    for clock in [AHEAD, BEHIND] {
        let lost = ca.new_signed_key("bob", &format!("lost{clock}"));
        cli_at(&host, clock, "sign laptop.pub --user alice")
            .fails()
            .says("set the clock or, if it is right, run `sshca-cli confirm-clock`");
        cli_at(&host, clock, &format!("revoke --key {}.pub", lost.path)).succeeds();
        cli_at(&host, clock, &format!("publish {}", ca.source))
            .succeeds()
            .says("set the clock");
        host.run("krl-fetcher fetch").succeeds();
        let refusal = host.ssh("bob", &lost).run("whoami");
        refusal
            .fails()
            .log
            .wait_for(&[&lost.fingerprint, "revoked by file"]);
        site.ssh("alice", laptop).run("whoami").prints("alice");

        let signed = ca.cli("sign laptop.pub --user alice");
        assert!(!signed.succeeds().stderr.contains("clock"), "{signed}");
        ca.update_host();
        site.ssh("alice", laptop).run("whoami").prints("alice");
    }
    cli_at(&host, AHEAD, "confirm-clock").succeeds();
    cli_at(&host, AHEAD, "sign laptop.pub --user alice").succeeds();
    ca.cli("audit verify").succeeds();
}

#[test]
fn a_ca_that_is_months_wrong_warns_and_spoils_no_good_certificate() {
    for (clock, reason) in [(MONTHS_AHEAD, "not yet valid"), (MONTHS_BEHIND, "expired")] {
        let host = Host::boot();
        let site = Site::new(&host, Mode::Token);
        let Site { ca, laptop, .. } = &site;
        let good = laptop.copy(&host, "good");
        let lost = ca.new_signed_key("bob", "lost");

        cli_at(&host, clock, "sign laptop.pub --user alice")
            .succeeds()
            .says("if the clock is wrong, set it and sign again");
        cli_at(&host, clock, "revoke --key lost.pub").succeeds();
        cli_at(&host, clock, &format!("publish {}", ca.source)).succeeds();
        host.run("krl-fetcher fetch").succeeds();
        let refusal = host.ssh("alice", laptop).run("whoami");
        refusal
            .fails()
            .log
            .wait_for(&["Certificate invalid", reason]);
        let is_listed = |key: &str| {
            let query = format!("ssh-keygen -Q -f /etc/ssh/sshca/revoked_keys {key}-cert.pub");
            host.run(&query).stdout.contains("REVOKED")
        };
        assert!(!is_listed(&good.path) && is_listed(&lost.path), "{clock}");

        let signed = ca.cli("sign laptop.pub --user alice");
        if clock == MONTHS_AHEAD {
            signed.succeeds().says("serial 3 was signed at");
            ca.cli("revoke --user alice --serial 3").succeeds();
        }
        ca.update_host();
        let mut login = site.ssh("alice", laptop).open();
        site.sudo(&mut login, "alice", laptop).prints("root");
        assert!(is_listed(&good.path) && is_listed(&lost.path), "{clock}");
        host.run("krl-fetcher status").succeeds();
        ca.cli("audit verify").succeeds();
        let quiet = ca.cli("sign laptop.pub --user alice");
        assert!(!quiet.succeeds().stderr.contains("clock"), "{quiet}");
    }
}

#[test]
fn a_retired_issuer_and_the_secrets_in_force_outlast_a_year_ahead() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Certificate);
    let old = ca.cli("--json show 1").json()["issuer_id"].to_string();
    ca.cli("issuer create next").succeeds();
    ca.update_host();
    ca.cli("issuer default next --force").succeeds();
    ca.cli(&format!("issuer retire {old}")).succeeds();
    let create = [
        "api-token create --user alice",
        "join-token create --group web --name 'web*'",
    ];
    for (kind, create) in ["api-token", "join-token"].into_iter().zip(create) {
        ca.cli(create).succeeds();
        // Making one prunes those that have run out.
        cli_at(&host, AHEAD, create).succeeds();
        let listed = ca.cli(&format!("{kind} list")).text();
        assert_eq!(listed.lines().count(), 3, "a heading and both:\n{listed}");
    }

    cli_at(&host, AHEAD, &format!("publish {}", ca.source)).succeeds();
    host.run("krl-fetcher fetch").succeeds();
    let report = host.run("krl-fetcher --json status");
    assert!(report.stdout.contains("dated in the future"), "{report}");
    host.ssh("alice", &laptop).run("whoami").prints("alice");

    // A step that the CA follows does end the issuer's trust, until the clock is put right.
    cli_at(&host, MONTHS_AHEAD, &format!("publish {}", ca.source)).succeeds();
    host.run("krl-fetcher fetch").succeeds();
    host.ssh("alice", &laptop).run("whoami").fails();
    ca.update_host();
    host.ssh("alice", &laptop).run("whoami").prints("alice");
}

#[test]
fn a_host_with_a_wrong_clock_refuses_logins_but_learns_of_revocations() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let Site { ca, laptop, .. } = &site;
    let spent = site.ssh("alice", laptop);
    spent.run("whoami").prints("alice");
    for (clock, reason, status) in [
        (AHEAD, "expired", "stale"),
        (BEHIND, "not yet valid", "dated in the future"),
    ] {
        let lost = ca.new_signed_key("bob", &format!("lost{clock}"));
        let unspent = site.ssh("alice", laptop);
        host.start_sshd_with(&at(clock, "/usr/sbin/sshd"));
        let refusal = unspent.run("whoami");
        refusal
            .fails()
            .log
            .wait_for(&["Certificate invalid", reason]);
        ca.cli(&format!("revoke --key {}.pub", lost.path))
            .succeeds();
        ca.publish();
        host.run(&at(clock, "krl-fetcher fetch")).succeeds();
        let report = host.run(&at(clock, "krl-fetcher --json status"));
        assert!(report.stdout.contains(status), "{report}");

        host.start_sshd();
        unspent.run("whoami").prints("alice");
        spent.run("whoami").is_refused_in("auth", "already used");
        let refusal = host.ssh("bob", &lost).run("whoami");
        refusal
            .fails()
            .log
            .wait_for(&[&lost.fingerprint, "revoked by file"]);
        host.run("krl-fetcher status").succeeds();
    }
}

#[test]
fn a_portal_that_is_a_year_ahead_says_so_and_keeps_its_bundle() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    let desk = Desk::new(&host, &ca);
    let token = cli_at(&host, AHEAD, "api-token create --user alice").text();
    desk.run(&format!("echo {token} >token")).succeeds();
    let login = format!("sshca-cli login {} --token-file token", ServedCa::URL);
    let before = host.read("ca/bundle");
    let early = host.spawn(&at(AHEAD, "sshca-portal --dir ca"));
    wait_until("the portal refuses", || {
        desk.run(&login).stderr.contains("confirm-clock")
    });
    early.stop();
    assert_eq!(host.read("ca/bundle"), before);

    let _portal = ServedCa::start(&host, &ca, "");
    desk.run(&login).succeeds();
    desk.ssh().prints("alice");
}

#[test]
fn login_replaces_a_certificate_that_a_portal_dated_months_ahead() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    let desk = Desk::new(&host, &ca);
    let token = cli_at(&host, MONTHS_AHEAD, "api-token create --user alice").text();
    desk.run(&format!("echo {token} >token")).succeeds();
    let early = host.spawn(&at(MONTHS_AHEAD, "sshca-portal --dir ca"));
    ServedCa::wait_for(&host);
    desk.login(&format!(
        "{} --token-file token --save-token",
        ServedCa::URL
    ));
    desk.ssh().fails().log.wait_for(&["not yet valid"]);
    early.stop();

    let _portal = ServedCa::start(&host, &ca, "");
    desk.ssh().prints("alice");
    assert_eq!(desk.login("")["renewed"], false);
}
