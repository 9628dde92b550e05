//! Removal on hosts that were set up by hand.

use crate::machine::{INSTALL, boot, enroll, login_settings, plain_key};

#[test]
fn removal_stops_while_a_pam_line_names_the_module() {
    let systemd = boot();
    let host = &systemd.host;
    host.run(INSTALL).succeeds();
    enroll(host);
    host.run("krl-fetcher setup --mode certificate").succeeds();
    host.write("/etc/pam.d/own", "@include /etc/own-stack\n");
    for file in ["/etc/pam.d/other-sshd", "/etc/own-stack"] {
        host.write(file, "account required pam_sshca.so\n");
        let before = login_settings(host);
        host.run("dpkg --remove sshca-host")
            .fails()
            .says(&format!("{file}:1:account required pam_sshca.so"));
        assert_eq!(login_settings(host), before);
        host.run("dpkg --verify sshca-host; systemctl is-active krl-fetcher.timer")
            .prints("active");
        host.write(file, "# account required pam_sshca.so\n");
    }
    host.run("dpkg --remove sshca-host").succeeds();
}

#[test]
fn purge_keeps_the_file_that_sshd_names() {
    let systemd = boot();
    let host = &systemd.host;
    let plain = plain_key(host);
    host.run(INSTALL).succeeds();
    enroll(host);
    host.write(
        "/srv/sshd.conf",
        "revokedkeys=/etc/ssh/sshca/revoked_keys\n",
    );
    host.write("/etc/ssh/sshd_config.d/own.conf", "Include /srv/*.conf\n");
    host.start_sshd();
    host.run("dpkg --purge sshca-host")
        .succeeds()
        .says("Keeping /etc/ssh/sshca");
    host.ssh("alice", &plain).run("whoami").prints("alice");
}

#[test]
fn purge_spares_a_ca_in_the_packages_own_directories() {
    let systemd = boot();
    let host = &systemd.host;
    host.run(INSTALL).succeeds();
    let directories = "/var/lib/sshca /etc/ssh/sshca /etc/sshca/ca";
    host.run(&format!(
        "for dir in {directories}; do sshca-cli --dir $dir init; done"
    ))
    .succeeds();
    // As `move-ledger` leaves it.
    host.run("cd /var/lib/sshca; rm ledger.db*; touch in-postgresql")
        .succeeds();
    let checksums = format!("find {directories} -type f | sort | xargs sha256sum");
    let before = host.run(&checksums).text();
    host.run("dpkg --purge sshca-host sshca-cli").succeeds();
    host.run(&checksums).prints(&before);
}
