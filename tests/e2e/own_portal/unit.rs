//! sshca-portal.service under the real systemd, beside root's sshca-cli.

use sshca_tests::{Ca, ServedCa, Systemd, wait_until};

pub(super) const DIRECTORY: &str = "/var/lib/sshca-portal";

pub(super) fn boot() -> Systemd {
    let systemd = Systemd::boot();
    let postinst = include_str!("../../../debian/sshca-portal.postinst");
    systemd.host.write("/root/postinst", postinst);
    systemd.host.run("sh postinst configure").succeeds();
    systemd
}

#[test]
fn the_unit_waits_for_a_ca_then_serves_and_signs_beside_the_cli() {
    let systemd = boot();
    let (host, unit) = (&systemd.host, systemd.unit("sshca-portal.service"));
    unit.control("start");
    assert_eq!(unit.property("ConditionResult"), "no");

    let ca = Ca::init_in(host, DIRECTORY, "ca", "ed25519");
    unit.control("start");
    let portal = ServedCa::wait_for(host);
    let process = unit.property("MainPID");
    host.run(&format!("stat -c %U /proc/{process}/task"))
        .prints("sshca-portal");
    let laptop = host.new_key("laptop");
    let serial = portal.sign(&ca.api_token("alice", ""), &laptop);
    let listed = ca.cli("--json list --user alice").json();
    assert_eq!(listed["certificates"][0]["serial"], serial);
    host.run(&format!(
        "krl-fetcher enroll {} --pin {}",
        ServedCa::URL,
        ca.pin
    ))
    .succeeds();

    let check = "krl-fetcher fetch; ssh-keygen -Qf /etc/ssh/sshca/revoked_keys laptop-cert.pub";
    host.run(check).succeeds();
    ca.cli("revoke --user alice --label laptop").succeeds();
    wait_until("the portal serves the revocation", || {
        host.run(check).stdout.contains("REVOKED")
    });
    ca.cli("issuer create next").succeeds();
    ca.cli("issuer default next --force").succeeds();
    unit.control("reload");
    portal.sign(&ca.api_token("bob", ""), &host.new_key("phone"));
    assert_eq!(unit.property("MainPID"), process);
    host.run(&format!("find {DIRECTORY} ! -user sshca-portal"))
        .prints("");

    unit.control("stop");
    assert_eq!(unit.property("Result"), "success");
    host.run("systemctl clean --what=all sshca-portal").fails();
    ca.cli("audit verify").succeeds();

    // As `move-ledger` leaves it.
    host.run(&format!(
        "cd {DIRECTORY}; rm ledger.db*; touch in-postgresql"
    ))
    .succeeds();
    unit.control("start");
    host.log().wait_for(&["is in PostgreSQL"]);
}

#[test]
fn the_unit_takes_the_passphrase_as_a_credential() {
    let systemd = boot();
    let (host, unit) = (&systemd.host, systemd.unit("sshca-portal.service"));
    let ca = Ca::init_in(host, DIRECTORY, "ca", "ed25519");
    host.run("umask 077; echo correct horse battery staple >phrase")
        .succeeds();
    ca.cli("passphrase set --new-passphrase-file phrase")
        .succeeds();
    unit.control("start");
    host.log().wait_for(&["give --passphrase-file"]);
    unit.edit(
        "[Service]\nLoadCredential=passphrase:/root/phrase\n\
         Environment=SSHCA_PASSPHRASE_FILE=%d/passphrase\n",
    );
    unit.control("restart");
    ServedCa::wait_for(host).sign(&ca.api_token("alice", ""), &host.new_key("laptop"));
}

#[test]
fn the_unit_may_listen_on_a_low_port() {
    let systemd = boot();
    let host = &systemd.host;
    let ca = Ca::init_in(host, DIRECTORY, "ca", "ed25519");
    host.write(
        &format!("{DIRECTORY}/portal.toml"),
        "listen = '127.0.0.1:443'",
    );
    systemd.unit("sshca-portal.service").control("start");
    host.log().wait_for(&["Listening on", "127.0.0.1:"]);
    host.run(&format!(
        "krl-fetcher enroll http://127.0.0.1:443 --pin {}",
        ca.pin
    ))
    .succeeds();
}
