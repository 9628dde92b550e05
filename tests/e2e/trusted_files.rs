//! The module believes a file only if nobody but root can have written it.

use sshca_tests::{Host, Mode, Site};

#[test]
fn a_login_is_refused_while_a_trusted_path_has_the_wrong_owner_or_mode() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    site.ssh("alice", &site.laptop)
        .run("whoami")
        .prints("alice");
    for path in [
        "/etc/sshca/host.toml",
        "/etc/sshca",
        "/var/lib/sshca/bundle",
        "/var/lib/sshca/spent",
        "/var/lib/sshca",
    ] {
        let ssh = site.ssh("alice", &site.laptop);
        with_each_fault(&host, path, |reason| {
            ssh.run("whoami")
                .is_refused_in("auth", reason)
                .logs(&["auth refused", path]);
        });
        ssh.run("whoami").prints("alice");
    }
}

#[test]
fn sudo_is_refused_while_a_trusted_path_has_the_wrong_owner_or_mode() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let mut login = host.ssh("alice", &site.laptop).open();
    for path in [
        "/etc/sshca/host.toml",
        "/var/lib/sshca/bundle",
        "/run/sshca/logins/*.json",
        "/run/sshca/logins",
        "/run/sshca",
    ] {
        let token = site.ca.token("alice", &site.laptop, "sudo");
        with_each_fault(&host, path, |reason| {
            login
                .sudo(&token, "-k whoami")
                .is_refused_in("auth", reason);
        });
        login.sudo(&token, "-k whoami").prints("root");
    }
}

#[test]
fn a_missing_or_damaged_bundle_refuses_certificates_until_the_next_fetch() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let ssh = host.ssh("alice", &site.laptop);
    for damage in ["rm", "truncate -s 0", "truncate -s 100"] {
        host.run(&format!("{damage} /var/lib/sshca/bundle"))
            .succeeds();
        ssh.run("whoami").is_refused_in("session", "trust unusable");
        site.ca.update_host();
        ssh.run("whoami").prints("alice");
    }
}

/// Calls `check`, with the reason to expect, while `path` is open to someone other than root.
fn with_each_fault(host: &Host, path: &str, mut check: impl FnMut(&str)) {
    for (fault, repair, reason) in [
        ("chown alice", "chown root", "owned by"),
        ("chmod g+w", "chmod g-w", "writable by"),
        ("chmod o+w", "chmod o-w", "writable by"),
    ] {
        host.run(&format!("{fault} {path}")).succeeds();
        check(reason);
        host.run(&format!("{repair} {path}")).succeeds();
    }
}
