//! OpenPubkey policy files with real accounts and the real sudo.

use sshca_openpubkey::policy::sudoers_rule;
use sshca_tests::Host;

const EXPLAIN: &str = "sshca-cli opk explain alice --issuer google --email alice@example.com";

/// A host laid out as opkssh's installer leaves it.
fn host() -> Host {
    let host = Host::boot();
    for user in ["alice", "bob", "opksshuser"] {
        host.add_user(user);
    }
    host.run(
        "groupadd -f opksshuser && usermod -g opksshuser opksshuser
         install -d -m 750 -g opksshuser /etc/opk
         echo https://accounts.google.com client 24h >/etc/opk/providers
         chgrp opksshuser /etc/opk/providers && chmod 640 /etc/opk/providers",
    )
    .succeeds();
    host
}

#[test]
fn root_adds_a_row_that_the_verifying_user_can_read() {
    let host = host();
    let explain = || host.run_as("opksshuser", &format!("{EXPLAIN} >&2"));
    explain().fails().says("Refused: no auth_id row");
    host.run("umask 077; sshca-cli opk add alice alice@example.com google")
        .succeeds();
    host.run("stat -c '%a %U %G' /etc/opk/auth_id")
        .prints("640 root opksshuser");
    explain().succeeds().says("line 1 of /etc/opk/auth_id");

    host.run("chown opksshuser /etc/opk/auth_id").succeeds();
    explain().fails().says("run chown 0");
    host.run("chown root /etc/opk/auth_id; install -m 640 /dev/null /etc/opk/config.yml")
        .succeeds();
    explain().fails().says("config.yml: Permission denied");
    host.run("chown bob:opksshuser /etc/opk/config.yml")
        .succeeds();
    explain().fails().says("config.yml: it is owned by uid");
    host.run("chown root /etc/opk/config.yml").succeeds();
    explain().succeeds();
}

#[test]
fn a_users_own_row_is_read_through_sudo() {
    let host = host();
    let explain = || host.run_as("opksshuser", &format!("{EXPLAIN} >&2"));
    let add = "sshca-cli opk add alice alice@example.com google";
    host.run_as("bob", add).fails().says("not your account");
    host.run_as("alice", add).succeeds();
    host.run("stat -c '%a %U' ~alice/.opk/auth_id")
        .prints("600 alice");
    explain().fails().says("nor through sudo");

    let program = host.run("realpath $(command -v sshca-cli)").text();
    let rule = sudoers_rule("opksshuser", program.trim());
    host.write("/etc/sudoers", format!("{rule}\n"));
    explain().succeeds().says(".opk/auth_id)");

    let read_home = |arguments| {
        host.run_as(
            "opksshuser",
            &format!("sudo -n {} opk read-home {arguments}", program.trim()),
        )
    };
    read_home("-- bob").prints("");
    read_home("-- ../alice").fails().says("no account");
    read_home("-- alice --dir /")
        .fails()
        .says("unexpected argument");
    host.run("chown bob ~alice/.opk/auth_id").succeeds();
    explain().fails().says("it is owned by uid");
    host.run("cd ~alice/.opk && mv auth_id real && chown alice real && ln -s real auth_id")
        .succeeds();
    explain().fails().says("symbolic link");
}
