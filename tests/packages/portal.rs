//! The sshca-portal package, from installation to purge.

use sshca_tests::{Ca, ServedCa};

use crate::machine::boot;

const INSTALL: &str = "dpkg --install sshca-cli.deb sshca-portal.deb";
const DIRECTORY: &str = "/var/lib/sshca-portal";

#[test]
fn the_portal_starts_once_there_is_a_ca_and_purge_keeps_that() {
    let systemd = boot();
    let (host, unit) = (&systemd.host, systemd.unit("sshca-portal.service"));
    host.run(INSTALL).succeeds();
    assert_eq!(unit.property("UnitFileState"), "enabled");
    assert_eq!(unit.property("ActiveState"), "inactive");
    host.run(&format!("stat -c '%U %a' {DIRECTORY}; ls -A {DIRECTORY}"))
        .prints("sshca-portal 700");

    let ca = Ca::init_in(host, DIRECTORY, "ca", "ed25519");
    let (bearer, laptop) = (ca.api_token("alice", ""), host.new_key("laptop"));
    let signs = || ServedCa::wait_for(host).sign(&bearer, &laptop);
    unit.control("start");
    signs();

    let old_process = unit.property("MainPID");
    host.run(INSTALL).succeeds();
    signs();
    assert_ne!(unit.property("MainPID"), old_process);

    let purge = host.run("dpkg --purge sshca-portal");
    purge.succeeds().says("Keeping /var/lib/sshca-portal");
    assert_eq!(unit.property("MainPID"), "0");
    ca.cli("audit verify").succeeds();
    host.run(INSTALL).succeeds();
    signs();
}

#[test]
fn a_portal_that_never_had_a_ca_leaves_no_files() {
    let systemd = boot();
    let host = &systemd.host;
    host.run(INSTALL).succeeds();
    for (file, text) in [
        ("man/man1/sshca-portal.1.gz", "listen"),
        ("bash-completion/completions/sshca-portal", "log-level"),
        ("doc/sshca-portal/linked-crates.gz", "cryptoki"),
    ] {
        host.run(&format!("zgrep {text} /usr/share/{file}"))
            .succeeds();
    }
    host.run("dpkg --purge sshca-portal").succeeds();
    host.run("find /etc /usr /var/lib -name '*sshca-portal*'")
        .prints("");
}
