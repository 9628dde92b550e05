//! Removal on hosts that were set up by hand.

use crate::machine::{INSTALL, boot, enroll, login_settings, plain_key, wait_for_sshd};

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
fn removal_ends_an_enforced_policy_and_opens_what_it_closed() {
    let systemd = boot();
    let host = &systemd.host;
    let plain = plain_key(host);
    let stock = login_settings(host);
    host.run(INSTALL).succeeds();
    let ca = enroll(host);
    let rule = "name = 'own'\nusers = ['alice']\nhosts = '*'\naccounts = ['$uid']";
    host.write(
        "/root/policy.toml",
        format!("version = 1\n[[rule]]\n{rule}\n"),
    );
    ca.cli("policy apply policy.toml").succeeds();
    ca.cli("publish /srv/ca --with-policy").succeeds();
    host.run(
        "krl-fetcher fetch
         krl-fetcher setup --mode certificate --policy enforce --close-other-logins --no-break-glass
         tar -cf stored.tar /var/lib/sshca/policy* /etc/ssh/sshca/principals",
    )
    .succeeds();
    wait_for_sshd(host);
    host.ssh("alice", &plain)
        .run("true")
        .fails()
        .says("Permission denied");

    host.run("dpkg --remove sshca-host").succeeds();
    assert_eq!(login_settings(host), stock);
    host.run("ls /var/lib/sshca /etc/ssh/sshca | cat - /etc/sshca/* | grep -E 'policy|principals' || true")
        .prints("");
    wait_for_sshd(host);
    host.ssh("alice", &plain).run("whoami").prints("alice");

    // These stay behind when sshd cannot be reloaded.
    host.run("tar -xf stored.tar -C /; dpkg --purge sshca-host")
        .succeeds();
    host.run("find /etc/ssh /etc/sshca* /var/lib/sshca* /run/sshca* -path '*sshca*' || true")
        .prints("");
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
