//! Who gets in afterwards, and who does not.

use sshca_tests::Host;

use super::{Bed, DROP_IN, PASSWORD, TOKENS};

const DENIED: &str = "Permission denied";

#[test]
fn certificate_mode_adds_a_way_in_and_takes_none_away() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.alice("").run("whoami").fails().says(DENIED);
    assert_eq!(
        bed.setup("--mode certificate --json").json()["reloaded"],
        true
    );
    bed.alice("").run("whoami").is_allowed_in("session");
    bed.by_key("alice").prints("alice");
    bed.by_password("alice", "password").prints("alice");
    bed.password_sudo("alice", "").prints("root");
    bed.ca.revoke("--user alice --all");
    let refused = bed.alice("").run("whoami");
    refused.fails().log.wait_for(&["revoked by file"]);
}

#[test]
fn nothing_passes_in_place_of_a_token() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh("echo 'PermitEmptyPasswords yes
            Match User alice
            AuthenticationMethods publickey password
            KbdInteractiveAuthentication no' >>/etc/ssh/sshd_config");
    bed.setup(TOKENS)
        .succeeds()
        .says("now applies to break-glass accounts only");
    bed.tokens_are_in_force();
    bed.by_key("alice").is_refused_in("auth", "no certificate");
    for method in ["password", "keyboard-interactive"] {
        bed.by_password("alice", method).fails().says(DENIED);
    }
    // pam_unix has nullok, and would let this account in with no answer at all.
    bed.sh("passwd -d alice");
    bed.alice("").run("whoami").is_refused_in("auth", "empty");
    bed.by_password("alice", "none").fails().says(DENIED);
    bed.password_sudo("alice", "")
        .is_refused_in("auth", "no login record");
    bed.sh("sed -i /AuthenticationMethods/d /etc/ssh/sshd_config");
    bed.setup("--undo").succeeds();
    bed.by_password("alice", "none").prints("alice");
}

#[test]
fn break_glass_accounts_keep_their_ways_in_gain_none_and_outlive_every_fault() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.add_user("oncall");
    bed.add_user("resc");
    bed.sh("groupadd glass; groupadd idle; usermod -aG glass oncall");
    let flags = format!("{TOKENS} --break-glass-group glass --break-glass-group idle");
    bed.setup(&flags).succeeds();
    bed.tokens_are_in_force();
    bed.password_sudo("resc", "")
        .is_refused_in("auth", "no login record");
    for user in ["rescue", "oncall"] {
        bed.by_password(user, "keyboard-interactive")
            .fails()
            .says(DENIED);
        let signed = bed.ca.new_signed_key(user, user);
        host.ssh(user, &signed).run("whoami").fails().says(DENIED);
    }

    bed.sh("rm -r /etc/sshca /etc/ssh/sshca /var/lib/sshca
            find /usr/lib -name pam_sshca.so -delete");
    for user in ["rescue", "oncall"] {
        bed.by_key(user).prints(user);
        bed.by_password(user, "password").prints(user);
        bed.password_sudo(user, "").prints("root");
    }
    host.run("sudo -n -u alice whoami").prints("alice");
    bed.by_key("alice").fails().says(DENIED);
    let undo = format!("sudo -S krl-fetcher setup --undo <<<'{PASSWORD}'");
    host.ssh("rescue", &bed.plain).run(&undo).succeeds();
    bed.by_key("alice").prints("alice");
}

#[test]
fn a_break_glass_account_keeps_its_own_second_factor() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh("echo 'Match User rescue Address 127.0.0.1
            KbdInteractiveAuthentication yes
            AuthenticationMethods publickey,keyboard-interactive' >>/etc/ssh/sshd_config");
    bed.refuses(
        "--mode token --break-glass-group users",
        "--break-glass-user",
    );
    bed.setup(TOKENS).succeeds();
    bed.by_key("rescue").fails().says(DENIED);
    let ssh = host.ssh("rescue", &bed.plain);
    ssh.token(PASSWORD).run("whoami").prints("rescue");
}

#[test]
fn groups_are_those_of_the_person_and_an_account_without_any_needs_a_token() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh(
        "groupadd glass; usermod -aG glass rescue; usermod -aG glass root
            sed -i -E 's/^(alice:x:[0-9]+):[0-9]+/\\1:54321/' /etc/passwd",
    );
    bed.setup("--mode token --sudo --break-glass-group glass")
        .succeeds();
    bed.by_key("alice").is_refused_in("auth", "no certificate");
    bed.password_sudo("rescue", "").prints("root");
    // Now PAM's user is root, who is in the group.
    bed.sh("echo 'Defaults rootpw' >>/etc/sudoers");
    bed.password_sudo("alice", "")
        .is_refused_in("auth", "no login record");
    bed.sh("echo 'ALL ALL=(ALL) NOPASSWD: ALL' >>/etc/sudoers");
    bed.password_sudo("alice", "")
        .is_refused_in("account", "no login record");
    bed.sh("gpasswd -d root glass");
    bed.password_sudo("rescue", "").prints("root");
}

#[test]
fn running_it_again_changes_nothing_and_modes_can_be_switched() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let stock = bed.files();
    let shown = bed.setup(&format!("{TOKENS} --dry-run")).text();
    for part in [
        &format!("--- /dev/null\n+++ {DROP_IN}\n"),
        "pam_loginuid.so\n+session",
    ] {
        assert!(shown.contains(part), "{shown}");
    }
    assert_eq!(bed.files(), stock);

    bed.setup("--mode certificate").succeeds();
    let certificate_mode = bed.files();
    bed.setup(TOKENS).succeeds();
    assert_eq!(
        bed.setup(&format!("{TOKENS} --json")).json()["changes"],
        serde_json::json!([])
    );
    bed.setup("--mode token --no-break-glass").succeeds();
    bed.by_key("rescue").is_refused_in("auth", "no certificate");
    bed.alice(&bed.token("sshd")).run("whoami").prints("alice");
    bed.password_sudo("alice", "").prints("root");
    bed.setup("--mode certificate").succeeds();
    assert_eq!(bed.files(), certificate_mode);
    bed.alice("").run("whoami").prints("alice");
}
