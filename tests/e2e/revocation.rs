//! Revoking, banning, locking and superseding, as new and open logins feel them.

use sshca_tests::{Host, Mode, Site};

const NO_REVOKED_KEYS: &str = "/^RevokedKeys/d";
const SSHD_REFUSAL: &str = "revoked by file /etc/ssh/sshca/revoked_keys";

#[test]
fn sshd_by_itself_refuses_what_the_fetched_krl_lists() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Certificate);
    host.run("sed -i /pam_sshca/d /etc/pam.d/sshd").succeeds();
    let old_laptop = laptop.copy(&host, "old-laptop");
    let [revoked, banned] = ["revoked", "banned"].map(|name| ca.new_signed_key("alice", name));
    let banned_plain = banned.copy(&host, "banned-plain");
    host.run("rm banned-plain-cert.pub").succeeds();
    host.authorize_key("alice", &banned_plain);
    let locked = ca.new_signed_key("bob", "locked");
    let doomed = [
        ("alice", &old_laptop),
        ("alice", &revoked),
        ("alice", &banned),
        ("alice", &banned_plain),
        ("bob", &locked),
    ];

    ca.sign("alice", &laptop, "");
    ca.cli("revoke --user alice --label revoked").succeeds();
    ca.cli("revoke --user alice --key banned.pub").succeeds();
    ca.cli("revoke --user bob --all").succeeds();
    for (account, key) in doomed {
        host.ssh(account, key).run("whoami").prints(account);
    }
    ca.update_host();
    for (account, key) in doomed {
        let refusal = host.ssh(account, key).run("whoami");
        refusal
            .fails()
            .log
            .wait_for(&[&key.fingerprint, SSHD_REFUSAL]);
    }
    host.ssh("alice", &laptop).run("whoami").prints("alice");
}

#[test]
fn the_module_refuses_a_token_login_when_sshd_has_no_revoked_keys_line() {
    refusals_without_revoked_keys(Mode::Token, "auth");
}

#[test]
fn the_module_refuses_a_certificate_login_when_sshd_has_no_revoked_keys_line() {
    refusals_without_revoked_keys(Mode::Certificate, "session");
}

fn refusals_without_revoked_keys(mode: Mode, phase: &str) {
    let host = Host::boot();
    let site = Site::new(&host, mode);
    site.edit_sshd_settings(NO_REVOKED_KEYS);
    let cases = [
        (
            "alice",
            "lost",
            "revoke --user alice --label lost",
            "certificate revoked",
        ),
        (
            "alice",
            "renewed",
            "sign renewed.pub --user alice --out new.pub",
            "superseded",
        ),
        (
            "alice",
            "stolen",
            "revoke --user alice --key stolen.pub",
            "key banned",
        ),
        (
            "bob",
            "leaver",
            "revoke --user bob --all",
            "certificate revoked",
        ),
    ];
    for (user, label, change, reason) in cases {
        let key = site.ca.new_signed_key(user, label);
        site.ssh(user, &key).run("whoami").prints(user);
        let ssh = site.ssh(user, &key);
        site.ca.cli(change).succeeds();
        site.ca.update_host();
        ssh.run("whoami").is_refused_in(phase, reason);
    }
    site.ssh("alice", &site.laptop)
        .run("whoami")
        .prints("alice");
}

#[test]
fn unlocking_a_user_allows_new_certificates_and_brings_back_no_old_one() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let old_laptop = site.laptop.copy(&host, "old-laptop");
    site.ca.revoke("--user alice --all");
    site.ca
        .cli("sign laptop.pub --user alice")
        .fails()
        .says("locked");

    site.ca.cli("unlock --user alice").succeeds();
    site.ca.sign("alice", &site.laptop, "");
    site.ca.update_host();
    host.ssh("alice", &site.laptop)
        .run("whoami")
        .prints("alice");
    host.ssh("alice", &old_laptop)
        .run("whoami")
        .fails()
        .log
        .wait_for(&[SSHD_REFUSAL]);
}

#[test]
fn a_revoked_certificate_gets_no_forwarding_or_sftp_either() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    site.edit_sshd_settings(NO_REVOKED_KEYS);
    let ssh = host.ssh("alice", &site.laptop);
    let outward = ssh.clone().arguments("-W 127.0.0.1:22");
    let subsystem = ssh.clone().arguments("-s");
    let inward = ssh.arguments("-o ExitOnForwardFailure=yes -R 2222:127.0.0.1:22");

    assert!(outward.run("").text().starts_with("SSH-2.0-OpenSSH"));
    inward.run("true").succeeds();
    subsystem.run("sftp").succeeds();
    site.ca.revoke("--user alice --label laptop");
    subsystem
        .run("sftp")
        .is_refused_in("session", "certificate revoked");
    outward
        .run("")
        .is_refused_in("session", "certificate revoked");
    inward
        .run("true")
        .is_refused_in("session", "revoked")
        .says("port forwarding failed");
}

#[test]
fn revocation_closes_the_sudo_timestamp_window_of_that_login_only() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    site.keep_revoked_logins();
    let mut bystander = site.ssh("alice", &site.laptop).open();
    bystander
        .sudo(&site.ca.token("alice", &site.laptop, "sudo"), "true")
        .succeeds();
    let cases = [
        ("alice", "lost", "--label lost", "certificate revoked"),
        ("alice", "stolen", "--key stolen.pub", "key banned"),
        ("bob", "leaver", "--all", "certificate revoked"),
    ];
    for (user, label, what, reason) in cases {
        let key = site.ca.new_signed_key(user, label);
        let mut login = site.ssh(user, &key).open();
        login
            .sudo(&site.ca.token(user, &key, "sudo"), "true")
            .succeeds();
        login
            .run("sudo -n whoami")
            .prints("root")
            .is_allowed_in("account");
        login
            .run("sudo -n -i whoami")
            .prints("root")
            .is_allowed_in("account");
        let spare = site.ca.token(user, &key, "sudo");

        site.ca.revoke(&format!("--user {user} {what}"));
        login.run("sudo -n whoami").is_refused_in("account", reason);
        login
            .run("sudo -n -i whoami")
            .is_refused_in("account", reason);
        login
            .sudo(&spare, "-k whoami")
            .is_refused_in("auth", reason);
    }
    bystander.run("sudo -n whoami").prints("root");
}

#[test]
fn signing_a_key_again_leaves_its_open_login_working_until_the_record_is_revoked() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    site.keep_revoked_logins();
    let Site { ca, laptop, .. } = &site;
    let mut login = site.ssh("alice", laptop).open();
    login
        .sudo(&ca.token("alice", laptop, "sudo"), "true")
        .succeeds();
    let earlier_token = ca.token("alice", laptop, "sudo");
    let old_laptop = laptop.copy(&host, "old-laptop");

    let new_serial = ca.sign("alice", laptop, "");
    ca.update_host();
    site.ssh("alice", &old_laptop)
        .run("whoami")
        .fails()
        .log
        .wait_for(&[SSHD_REFUSAL]);
    site.ssh("alice", laptop).run("whoami").prints("alice");
    login.run("sudo -n whoami").prints("root");
    login.sudo(&earlier_token, "-k whoami").prints("root");
    site.sudo(&mut login, "alice", laptop).prints("root");

    ca.revoke(&format!("--user alice --serial {new_serial}"));
    login
        .run("sudo -n whoami")
        .is_refused_in("account", "certificate revoked");
}

#[test]
fn one_user_cannot_revoke_another_users_certificate_for_the_same_key() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let mut login = site.ssh("alice", &site.laptop).open();
    let bobs_copy = site.laptop.copy(&host, "bobs-copy");
    site.ca.sign("bob", &bobs_copy, "");
    let bob = site.ssh("bob", &bobs_copy);

    site.ca.revoke("--user bob --all");
    bob.run("whoami").fails().log.wait_for(&[SSHD_REFUSAL]);
    site.ssh("alice", &site.laptop)
        .run("whoami")
        .prints("alice");
    site.sudo(&mut login, "alice", &site.laptop).prints("root");
}
