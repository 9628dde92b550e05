//! What sshca-cli signs, as sshd and ssh read it.

use sshca_tests::{HOST_NAME, Host, Key, Mode, Site};

#[test]
fn a_logins_record_has_its_certificate_if_any_and_only_root_reads_it() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let plain = host.new_key("plain");
    host.authorize_key("alice", &plain);
    let records = || {
        host.run("find /run -path '/run/sshca/logins/*.json'")
            .text()
    };

    host.ssh("alice", &plain)
        .run("whoami")
        .prints("alice")
        .is_allowed_in("session");
    let have_certificate = || {
        let has_one = |record: &str| !host.read(record).contains(r#""certificates":[]"#);
        Vec::from_iter(records().lines().map(has_one))
    };
    assert!(have_certificate().contains(&false) && !have_certificate().contains(&true));

    let mut login = host.ssh("alice", &site.laptop).open();
    host.log()
        .wait_for(&["session allowed", &site.laptop.fingerprint]);
    assert!(have_certificate().contains(&true));
    for record in records().lines() {
        login
            .run(&format!("cat {record}"))
            .fails()
            .says("Permission denied");
    }
    site.sudo(&mut login, "alice", &site.laptop).prints("root");
}

#[test]
fn an_ed25519_ca_works_from_signing_to_revocation() {
    from_signing_to_revocation("ed25519", "ssh-ed25519");
}

#[test]
fn an_ecdsa_ca_works_from_signing_to_revocation() {
    from_signing_to_revocation("ecdsa", "ecdsa-sha2-nistp");
}

#[test]
fn an_rsa_ca_works_from_signing_to_revocation() {
    from_signing_to_revocation("rsa", "rsa-sha2-512");
}

fn from_signing_to_revocation(ca_key_type: &str, signature: &str) {
    let host = Host::boot();
    let site = Site::with_ca_key(&host, Mode::Token, ca_key_type);
    site.keep_revoked_logins();
    let shown = host.run("ssh-keygen -L -f laptop-cert.pub").text();
    assert!(shown.contains(&format!("(using {signature}")), "{shown}");

    for (label, key_type) in [
        ("ed", "ed25519"),
        ("ec", "ecdsa -b 521"),
        ("rsa", "rsa -b 2048"),
    ] {
        let key = Key::generate(&host, label, key_type);
        site.ca.sign("alice", &key, "");
        let mut login = site.ssh("alice", &key).open();
        login
            .sudo(&site.ca.token("alice", &key, "sudo"), "whoami")
            .prints("root");

        let ssh = site.ssh("alice", &key);
        site.ca.revoke(&format!("--user alice --label {label}"));
        ssh.run("whoami")
            .fails()
            .log
            .wait_for(&[&key.fingerprint, "revoked by file"]);
        login
            .run("sudo -n whoami")
            .is_refused_in("account", "certificate revoked");
    }
}

#[test]
fn sshd_honours_principals_options_and_extensions() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Certificate);
    let ssh = host.ssh("alice", &laptop);
    let with_terminal = ssh.clone().arguments("-tt");
    let forward = ssh.clone().arguments("-W 127.0.0.1:22");
    let from = |address| {
        ssh.clone()
            .arguments(&format!("-b {address}"))
            .run("whoami")
    };

    ssh.run("whoami").prints("alice");
    with_terminal.run("test -t 0").succeeds();
    forward.run("").succeeds();
    host.ssh("bob", &laptop)
        .run("whoami")
        .fails()
        .log
        .wait_for(&["not a listed principal"]);

    ca.sign(
        "alice",
        &laptop,
        "--force-command 'echo forced: $SSH_ORIGINAL_COMMAND'",
    );
    ssh.run("whoami").prints("forced: whoami");

    ca.sign(
        "alice",
        &laptop,
        "--source-address 127.0.0.2/32,127.0.1.0/24",
    );
    from("127.0.0.2").prints("alice");
    from("127.0.1.9").prints("alice");
    from("127.0.0.3")
        .fails()
        .log
        .wait_for(&["not from a permitted source address"]);

    ca.sign(
        "alice",
        &laptop,
        "--no-default-extensions --extension permit-pty",
    );
    with_terminal.run("test -t 0").succeeds();
    forward.run("").fails().says("administratively prohibited");

    ca.sign(
        "alice",
        &laptop,
        "--no-default-extensions --extension permit-port-forwarding",
    );
    with_terminal
        .run("test -t 0")
        .fails()
        .says("PTY allocation request failed");
    forward.run("").succeeds();
}

#[test]
fn a_host_certificate_satisfies_strict_host_key_checking() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    host.run("sed 's/^/@cert-authority * /' ca/ca.pub >/etc/ssh/ssh_known_hosts")
        .succeeds();
    let ssh = host.ssh("alice", &site.laptop);
    ssh.run("whoami")
        .fails()
        .says("Host key verification failed");

    let host_key = "/etc/ssh/ssh_host_ed25519_key";
    site.ca
        .cli(&format!(
            "sign {host_key}.pub --host --principal {HOST_NAME}"
        ))
        .succeeds();
    site.edit_sshd_settings(&format!("$a HostCertificate {host_key}-cert.pub"));
    ssh.run("whoami").prints("alice");
    let by_another_name = ssh.clone().arguments("-o HostName=localhost");
    by_another_name
        .run("whoami")
        .fails()
        .says("not a listed principal");

    let checking = ssh.arguments("-o RevokedHostKeys=/root/ca/revoked_keys");
    checking.run("whoami").prints("alice");
    site.ca
        .cli(&format!("revoke --label {HOST_NAME}"))
        .succeeds();
    checking.run("whoami").fails().says("revoked by file");
}
