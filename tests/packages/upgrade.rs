//! From each release's packages to today's, with a login open. `make test-released` runs this.

use sshca_tests::Age::{New, Old};
use sshca_tests::{Ca, Release, ServedCa, wait_until};

use crate::machine::{boot, login_settings, plain_key, wait_for_sshd};

const PACKAGES: [&str; 3] = ["sshca-host", "sshca-cli", "sshca-portal"];
const DAEMONS: [&str; 2] = ["krl-fetcher-run.service", "sshca-portal.service"];

#[test]
fn an_open_login_survives_the_upgrade_and_ends_when_it_is_revoked() {
    Release::all().iter().for_each(upgrade_from);
}

fn upgrade_from(release: &Release) {
    let systemd = boot();
    let host = &systemd.host;
    let assert_daemons_are = |age| {
        for daemon in DAEMONS.map(|name| systemd.unit(name)) {
            daemon.wait_for("ActiveState", "active");
            wait_until("the daemon runs its program", || {
                let program = format!("/proc/{}/exe", daemon.property("MainPID"));
                host.run(&format!("readlink {program} | grep ^/usr/bin/"))
                    .is_success()
            });
            let program = format!("/proc/{}/exe", daemon.property("MainPID"));
            assert_eq!(release.age_of(host, &program), age);
        }
    };
    let plain = plain_key(host);
    host.authorize_key("root", &plain);
    let stock = login_settings(host);

    host.run("mkdir old").succeeds();
    for file in PACKAGES.map(|package| format!("{package}.deb")) {
        release.copy(&file, host, &format!("/root/old/{file}"));
    }
    host.run("dpkg --install old/*.deb").succeeds();
    let ca = Ca::init_in(host, "/var/lib/sshca-portal", "ca", "ed25519");
    // With no rules, only administrators may use sudo.
    let bearer = ca.api_token("alice", "--admin");
    systemd.unit("sshca-portal.service").control("start");
    let portal = ServedCa::wait_for(host);
    ca.cli("join-token create >join").succeeds();
    // It polls so seldom that only the daemon's long poll brings a revocation in time.
    host.run(&format!(
        "krl-fetcher enroll {} --pin {} --join-token-file join --authorize --poll-interval 1h
         krl-fetcher setup --mode token --sudo --break-glass-user root",
        ServedCa::URL,
        ca.pin
    ))
    .succeeds();
    assert_daemons_are(Old);
    let laptop = host.new_key("laptop");
    portal.sign(&bearer, &laptop);
    let ssh = |key| {
        host.ssh("alice", key)
            .token(&ca.token("alice", key, "sshd"))
    };
    wait_for_sshd(host);
    let first = ssh(&laptop);
    let mut login = first.open();
    let set_up = login_settings(host);

    host.run("dpkg --install sshca-*.deb").succeeds();
    host.run(&format!(
        "dpkg-query -Wf '${{Version}}\\n' {} | uniq",
        PACKAGES.join(" ")
    ))
    .prints(env!("CARGO_PKG_VERSION"));
    assert_daemons_are(New);
    assert_eq!(login_settings(host), set_up);
    login.run("whoami").prints("alice");
    let desktop = host.new_key("desktop");
    ServedCa::wait_for(host).sign(&bearer, &desktop);
    let mut second = ssh(&desktop).open();
    let modules = release.loaded_modules(host);
    assert_eq!((modules.first(), modules.last()), (Some(&Old), Some(&New)));
    login
        .sudo(&ca.token("alice", &laptop, "sudo"), "-k whoami")
        .prints("root");
    first
        .run("whoami")
        .fails()
        .log
        .wait_for(&["token already used"]);

    let revoked = ca.cli("revoke --user alice --label laptop --wait=80s");
    assert!(
        revoked.text().contains("in force on 1 of 1 host"),
        "{revoked}"
    );
    login.wait_until_ended();
    second.run("whoami").prints("alice");
    host.run("systemctl start krl-fetcher.service; systemctl --failed --no-legend")
        .prints("");

    // Today's package undoes what the release's `setup` did.
    host.run("dpkg --remove sshca-host").succeeds();
    assert_eq!(login_settings(host), stock);
    wait_for_sshd(host);
    host.ssh("alice", &plain).run("whoami").prints("alice");
}
