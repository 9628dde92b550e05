//! What the login history holds on a host that `setup` configured.

use serde_json::json;
use sshca_tests::{Host, wait_until};

use super::{Bed, PASSWORD, TOKENS};

pub(super) const CERTIFICATES: &str = "--mode certificate --break-glass-user rescue";

#[test]
fn every_way_in_is_recorded_with_its_end() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let foreign = host.new_key("foreign");
    bed.sh("ssh-keygen -qt ed25519 -N '' -f other-ca
            ssh-keygen -qs other-ca -I stranger -z 9 -n alice foreign.pub
            echo cert-authority $(cat other-ca.pub) >>~alice/.ssh/authorized_keys");
    bed.setup(CERTIFICATES).succeeds();
    bed.alice("").run("whoami").prints("alice");
    host.ssh("alice", &foreign).run("whoami").prints("alice");
    for user in ["alice", "rescue"] {
        bed.by_key(user).prints(user);
        bed.by_password(user, "password").prints(user);
    }
    host.wait_until_no_login_is_open();

    let (laptop, plain) = (&bed.laptop.fingerprint, &bed.plain.fingerprint);
    for mut login in [
        json!({"account": "alice", "method": "certificate", "fingerprint": laptop, "break_glass": null}),
        json!({"account": "alice", "method": "other-ca", "key_id": "stranger", "serial": "9"}),
        json!({"account": "alice", "method": "key", "fingerprint": plain, "break_glass": null}),
        json!({"account": "alice", "method": "password", "fingerprint": null}),
        json!({"account": "rescue", "method": "key", "fingerprint": plain, "break_glass": true}),
        json!({"account": "rescue", "method": "password", "break_glass": true}),
    ] {
        (login["kind"], login["from"]) = (json!("login"), json!("127.0.0.1"));
        let id = &host.event_like(&login)["login"];
        host.event_like(&json!({"kind": "logout", "login": id, "reason": null}));
    }
    for (flags, count) in [
        ("", 12),
        ("--account rescue", 4),
        ("--user alice", 2),
        (&format!("--key {plain}"), 4),
        ("--since 1h --until today", 12),
        ("--until yesterday", 0),
    ] {
        assert_eq!(host.history(flags).len(), count, "{flags}");
    }
    let table = host.run("krl-fetcher history --limit 2");
    assert_eq!(table.says("raise --limit").text().lines().count(), 3);
    host.run("stat -c %a /var/lib/sshca/history").prints("700");
    let as_user = host.run_as("alice", "krl-fetcher history");
    as_user.fails().says("only root");
    bed.sh("krl-fetcher doctor | grep 'logins and sudo are recorded'");
}

#[test]
fn each_sudo_command_is_recorded_once_with_its_login_and_target() {
    for flags in [CERTIFICATES, TOKENS] {
        let host = Host::boot();
        let bed = Bed::new(&host);
        bed.setup(flags).succeeds();
        let answer = |service| match flags {
            TOKENS => bed.token(service),
            _ => PASSWORD.into(),
        };
        let mut login = bed.alice(&answer("sshd")).open();
        login.sudo(&answer("sudo"), "whoami").prints("root");
        // Within the timestamp window. Listing one's rights runs no command.
        login.run("sudo -n -u rescue whoami").prints("rescue");
        login.run("sudo -n -i -u alice whoami").prints("alice");
        login.run("sudo -n -l").succeeds();
        let id = &host.event_like(&json!({"kind": "login"}))["login"];
        for target in ["root", "rescue", "alice"] {
            host.event_like(&json!({
                "kind": "sudo", "account": "alice", "target": target, "login": id,
                "method": "certificate", "fingerprint": bed.laptop.fingerprint, "from": "127.0.0.1",
            }));
        }
        let mut rescue = host.ssh("rescue", &bed.plain).open();
        rescue.sudo(PASSWORD, "whoami").prints("root");
        host.event_like(&json!({"kind": "sudo", "break_glass": true, "method": "key"}));
        bed.password_sudo("rescue", "").prints("root");
        host.event_like(&json!({"kind": "sudo", "account": "rescue", "login": null}));
        assert_eq!(host.events_like(&json!({"kind": "sudo"})).len(), 5);
    }
}

#[test]
fn with_the_lines_of_an_earlier_setup_doctor_says_what_is_missed() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(TOKENS).succeeds();
    bed.sh("sed -i /record-only/d /etc/pam.d/*");
    let mut login = bed.alice(&bed.token("sshd")).open();
    login.sudo(&bed.token("sudo"), "whoami").prints("root");
    host.event_like(&json!({"kind": "sudo", "target": null, "method": "certificate"}));
    host.run("krl-fetcher doctor >&2")
        .says("break-glass logins are not recorded")
        .says("sudo is recorded without its target");
}

#[test]
fn doctor_names_the_settings_in_sudoers_that_skip_the_module() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(TOKENS).succeeds();
    host.run("krl-fetcher doctor | grep sudoers.d/quiet")
        .fails();
    bed.sh(
        "echo 'Defaults:rescue !pam_session, !pam_acct_mgmt' >/etc/sudoers.d/quiet
            echo '@includedir /etc/sudoers.d' >>/etc/sudoers",
    );
    bed.password_sudo("rescue", "").prints("root");
    assert!(host.events_like(&json!({"kind": "sudo"})).is_empty());
    host.run("krl-fetcher doctor >&2")
        .says("sudo is not always recorded, because /etc/sudoers.d/quiet has !pam_session")
        .says("/etc/sudoers.d/quiet has !pam_acct_mgmt");
}

#[test]
fn refusals_are_recorded_without_anything_that_was_typed() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(TOKENS).succeeds();
    let once = "-o NumberOfPasswordPrompts=1";
    bed.alice("hunter2").arguments(once).run("true").fails();
    host.event_like(&json!({
        "kind": "refusal", "service": "sshd", "account": "alice", "method": "certificate",
        "fingerprint": bed.laptop.fingerprint, "reason": "the answer is not a token, or not all of one",
    }));
    let mut login = bed.alice(&bed.token("sshd")).open();
    login.sudo("hunter2", "true").fails();
    let id = &host.event_like(&json!({"kind": "login"}))["login"];
    let refused = json!({"kind": "refusal", "service": "sudo", "login": id});
    assert!(!host.events_like(&refused).is_empty());

    bed.sh("sed -i /AuthenticationMethods/d /etc/ssh/sshd_config.d/00-sshca.conf");
    host.start_sshd();
    bed.by_password("hunter2", "keyboard-interactive").fails();
    let unknown = json!({"kind": "refusal", "account": null, "from": "127.0.0.1"});
    assert!(!host.events_like(&unknown).is_empty());
    host.run("grep -r hunter2 /var/lib/sshca").fails();
}

#[test]
fn a_login_ends_with_its_last_process_and_says_when_sshca_ended_it() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    host.spawn("krl-fetcher run");
    // The daemon alone must notice, so this does not ask `history`.
    let wait_for_logouts = |count: &str| {
        let script = "cat /var/lib/sshca/history/logins-* | grep -c '\"logout\"'";
        wait_until("the login is closed", || {
            host.run(script).stdout.trim() == count
        });
    };
    let tmux = "tmux -f /dev/null new-session -d 'exec sleep 600'";
    host.ssh("alice", &bed.plain).run(tmux).succeeds();
    bed.by_key("rescue").succeeds();
    wait_for_logouts("1");
    assert_eq!(host.history("--open --account alice").len(), 1);
    host.run_as("alice", "tmux kill-server").succeeds();
    wait_for_logouts("2");

    let mut killed = host.ssh("rescue", &bed.plain).open();
    let sshd = killed.run("ps -o ppid= -p $PPID").text();
    let others = killed.run("echo $PPID $$").text();
    bed.sh(&format!("kill -KILL {sshd} {others}"));
    wait_for_logouts("3");

    let mut revoked = bed.alice("").open();
    bed.ca.revoke("--user alice --all");
    revoked.wait_until_ended();
    wait_for_logouts("4");
    host.event_like(&json!({"kind": "logout", "reason": "certificate revoked"}));
}

#[test]
fn without_a_daemon_the_end_has_its_own_time_and_a_reboot_closes_the_rest() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    bed.alice("").open().close();
    let _open = host.ssh("alice", &bed.plain).open();
    bed.sh(
        "sed -i -E 's/\"at\":[0-9]+/\"at\":1700000000/' /var/lib/sshca/history/spool-logins
            cat /proc/sys/kernel/random/uuid >/run/boot
            mount --bind /run/boot /proc/sys/kernel/random/boot_id
            rm -r /run/sshca",
    );
    assert!(host.history("--open").is_empty());
    host.event_like(&json!({"kind": "logout", "at": "2023-11-14T22:13:20Z", "reason": null}));
    host.event_like(&json!({"kind": "logout", "method": "key", "reason": "the host restarted"}));
}

#[test]
fn a_login_from_before_the_upgrade_enters_the_history() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    let login = bed.alice("").open();
    bed.sh("rm /var/lib/sshca/history/spool-logins
            sed -i -E 's/,\"history\":.*/}/; s/\"opened_at\":[0-9]+/\"opened_at\":1700000000/' /run/sshca/logins/*.json");
    host.event_like(&json!({"kind": "login", "fingerprint": bed.laptop.fingerprint}));
    login.close();
    host.wait_until_no_login_is_open();
    assert_eq!(host.history("").len(), 2);
}
