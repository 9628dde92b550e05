//! No fault of the history stops a login, and whatever is lost shows as a gap.

use serde_json::json;
use sshca_tests::{Daemon, Host, wait_until};

use super::history::CERTIFICATES;
use super::{Bed, PASSWORD, TOKENS};
use crate::faults::full_disks::{STATE, mount_disk};

const HISTORY: &str = "/var/lib/sshca/history";
const SPOOL: &str = "/var/lib/sshca/history/spool-logins";

fn everybody_logs_in(bed: &Bed) {
    bed.alice("").run("whoami").prints("alice");
    bed.by_key("rescue").prints("rescue");
    bed.password_sudo("rescue", "").prints("root");
}

#[test]
fn nothing_in_the_spools_place_stops_a_login() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    let gap = json!({"kind": "gap", "reason": "the module could not write to the spool"});
    for (gaps, obstacle) in (1..).zip(["mkfifo", "mkdir", "ln -s /etc/victim"]) {
        bed.sh(&format!("{obstacle} {SPOOL}"));
        everybody_logs_in(&bed);
        assert_eq!(host.events_like(&gap).len(), gaps, "{obstacle}");
    }
    bed.sh("test ! -e /etc/victim");

    // The fetcher has cleared the way, and a lock costs no event.
    host.spawn(&format!("flock {SPOOL} sleep 600"));
    bed.sh(&format!("while flock -n {SPOOL} true; do :; done"));
    everybody_logs_in(&bed);
    host.event_like(&json!({"kind": "sudo"}));
    assert_eq!(host.events_like(&gap).len(), 3);
}

/// Every access to `directory` waits until the daemon ends, since nothing serves this mount.
fn hang<'a>(host: &'a Host, directory: &str) -> Daemon<'a> {
    let log = host.log().after_now();
    let options = "fd=4,rootmode=40000,user_id=0,group_id=0,allow_other";
    let daemon = host.spawn(&format!(
        "bash -c 'mknod /dev/hung c 10 229 && exec 4<>/dev/hung && rm /dev/hung &&
         mount -i -c -t fuse -o {options} hung {directory} && echo it hangs && exec sleep 600'"
    ));
    log.wait_for(&["it hangs"]);
    daemon
}

#[test]
fn nobody_waits_for_a_spool_whose_disk_hangs() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    bed.sh("echo KbdInteractiveAuthentication yes >/etc/ssh/sshd_config.d/0.conf");
    host.start_sshd();
    let _disk = hang(&host, HISTORY);
    everybody_logs_in(&bed);
    bed.by_password("alice", "keyboard-interactive")
        .prints("alice");
    host.log()
        .wait_for(&["history not recorded", "its disk does not answer"]);
}

#[test]
fn each_sudo_keeps_its_commands_status_whatever_becomes_of_the_writer() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    bed.sh("sed -i 's/) ALL$/) NOPASSWD: ALL/' /etc/sudoers");
    // Debian 13 installs sudo-rs beside sudo.
    let programs = host.run("cd /usr/bin; ls sudo sudo-rs 2>/dev/null || true");
    let programs = programs.text();
    let use_each = || {
        for sudo in programs.lines() {
            let command = format!("{sudo} -n sh -c 'exit 7'; echo status $?");
            for (terminal, start) in [("-T", ""), ("-tt", ""), ("-T", "env --ignore-signal=CHLD")] {
                let ssh = host.ssh("rescue", &bed.plain).arguments(terminal);
                ssh.run(&format!("{start} {command}")).prints("status 7");
            }
        }
    };
    use_each();
    let recorded = host.events_like(
        &json!({"kind": "sudo", "target": "root", "account": "rescue", "break_glass": true}),
    );
    assert_eq!(recorded.len(), 3 * programs.lines().count());
    let _disk = hang(&host, HISTORY);
    use_each();
}

/// The descriptors by which processes hold their seats.
const SEATED: &str =
    "find /proc/[0-9]*/fd -lname '/run/sshca/history-writers/*' 2>/dev/null || true";

#[test]
fn an_event_that_a_hung_disk_never_takes_is_a_gap() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    bed.by_key("rescue").prints("rescue");
    let gap = json!({"kind": "gap", "reason": "the module could not write to the spool"});
    let seated = || host.run(SEATED).text();
    for (gaps, is_killed) in [(1, true), (2, false)] {
        let disk = hang(&host, HISTORY);
        bed.sh("sudo true >output");
        wait_until("the writer stays behind", || !seated().is_empty());
        let writer = seated().split('/').nth(2).unwrap().to_owned();
        // Closing a file could have hung too, before the writer had its seat.
        bed.sh(&format!("test /proc/{writer}/fd/1 -ef output"));
        if is_killed {
            bed.sh(&format!("kill -9 {writer}"));
        }
        disk.stop();
        wait_until("the writer has ended", || seated().is_empty());
        bed.sh(&format!("umount -lc {HISTORY}"));
        assert_eq!(host.events_like(&gap).len(), gaps);
    }
    bed.sh("sudo true");
    host.event_like(&json!({"kind": "sudo"}));
    assert_eq!(host.events_like(&gap).len(), 2);
}

#[test]
fn refusals_do_not_wait_for_a_hung_disk_and_leave_only_so_many_processes() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup("--mode certificate --sudo --break-glass-user rescue")
        .succeeds();
    bed.by_key("rescue").prints("rescue");
    let _disk = hang(&host, HISTORY);
    // All but the last seat.
    bed.sh("install -d -m 700 /run/sshca/history-writers");
    host.spawn(
        "bash -c 'for n in {0..62}; do
           exec {seat}>/run/sshca/history-writers/refusals-$n; flock $seat; done
         echo seats taken; exec sleep 600'",
    );
    host.log().wait_for(&["seats taken"]);
    for warning in ["its disk does not answer", "too many events are waiting"] {
        bed.password_sudo("alice", "").fails();
        host.log().wait_for(&["refused", warning]);
    }
    assert_eq!(host.run(SEATED).text().lines().count(), 64);
    bed.sh("sudo true");
    assert_eq!(host.run(SEATED).text().lines().count(), 65);

    bed.sh(&format!("umount -lc {HISTORY}"));
    host.event_like(&json!({"kind": "gap", "reason": "the module could not write to the spool"}));
}

#[test]
fn a_break_glass_login_and_its_sudo_need_nothing_of_the_state_directory() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let certified = host.new_key("certified");
    bed.sh("ssh-keygen -qt ed25519 -N '' -f safe-ca
            ssh-keygen -qs safe-ca -I safe -n rescue certified.pub
            echo cert-authority $(cat safe-ca.pub) >>~rescue/.ssh/authorized_keys");
    bed.setup(TOKENS).succeeds();
    let _disk = hang(&host, STATE);
    host.ssh("rescue", &certified)
        .run("whoami")
        .prints("rescue");
    let mut login = host.ssh("rescue", &bed.plain).open();
    login.sudo(PASSWORD, "whoami").prints("root");
    bed.sh("mv /etc/sshca/host.toml .");
    bed.by_key("rescue").prints("rescue");
}

#[test]
fn a_break_glass_login_is_recorded_without_the_configuration_and_works_without_the_module() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    bed.sh("mv /etc/sshca/host.toml .; mkfifo /etc/sshca/host.toml");
    bed.by_key("rescue").prints("rescue");
    bed.sh("mv host.toml /etc/sshca/");
    host.event_like(&json!({"kind": "login", "break_glass": true}));
    bed.sh("sed -i s/pam_sshca.so/pam_gone.so/ /etc/pam.d/*");
    bed.by_key("rescue").prints("rescue");
    bed.password_sudo("rescue", "").prints("root");
}

#[test]
fn record_only_passes_no_auth_line() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh("sed -i '1a auth sufficient pam_sshca.so record-only' /etc/pam.d/sudo");
    let sudo = host.run_as("alice", "sudo -S whoami <<<wrong");
    sudo.is_refused_in("auth", "record-only is for a session line");
    bed.password_sudo("alice", "").prints("root");
}

#[test]
fn a_full_spool_is_a_gap_and_refusals_have_a_spool_of_their_own() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup("--mode certificate --sudo --break-glass-user rescue")
        .succeeds();
    let fill = |spool: &str, line: &str, bytes: &str| {
        bed.sh(&format!(
            "cd /var/lib/sshca/history
             {{ yes \"$(printf '1 %4093s' '{line}')\" || true; }} | head -c {bytes} >{spool}"
        ));
    };
    fill("spool-refusals", r#"{"event":{"kind":"refusal"}}"#, "1M");
    bed.password_sudo("alice", "").fails();
    everybody_logs_in(&bed);
    host.event_like(&json!({"kind": "gap", "reason": "the spool of refusals was full"}));
    assert_eq!(host.events_like(&json!({"kind": "login"})).len(), 2);

    fill(
        "spool-logins",
        r#"{"event":{"kind":"sudo","target":"filler"}}"#,
        "8M",
    );
    let _open = bed.alice("").open();
    host.run(&format!("stat -c %s {SPOOL}")).prints("8388608");
    host.event_like(&json!({"kind": "gap", "reason": "the spool was full"}));
    assert_eq!(host.events_like(&json!({"target": "filler"})).len(), 2048);
    // Its line was lost, but its record tells of it.
    assert_eq!(host.history("--open --user alice").len(), 1);
    host.run("krl-fetcher fetch; krl-fetcher status")
        .succeeds()
        .says("has a gap");
    bed.sh("grep -x 'sshca_history_gaps_total 2' /var/lib/sshca/sshca.prom");
}

#[test]
fn a_damaged_line_loses_only_itself() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    let sudo = || bed.password_sudo("alice", "").prints("root").is_success();
    let kinds = || Vec::from_iter(host.history("").iter().map(|it| it["kind"].clone()));
    sudo();
    bed.sh(&format!("printf '1 {{\"event\":{{\"ki' >>{SPOOL}"));
    sudo();
    assert_eq!(kinds(), ["sudo", "sudo", "gap"]);
    bed.sh("sed -i '1s/{/?/' /var/lib/sshca/history/logins-0");
    assert_eq!(kinds(), ["gap", "sudo", "gap"]);
    bed.sh("echo >/var/lib/sshca/history/state.json");
    sudo();
    assert_eq!(host.events_like(&json!({"kind": "sudo"})).len(), 2);
    assert_eq!(host.events_like(&json!({"kind": "gap"})).len(), 3);
}

#[test]
fn a_full_disk_is_a_gap() {
    let host = Host::boot();
    mount_disk(&host, &[STATE]);
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    bed.sh("! cat /dev/zero >/mnt/filler");
    everybody_logs_in(&bed);
    host.run("krl-fetcher status")
        .says("the login history cannot be written");
    bed.sh("rm /mnt/filler");
    host.event_like(&json!({"kind": "gap", "reason": "the disk was full"}));
    everybody_logs_in(&bed);
    host.event_like(&json!({"kind": "sudo"}));
}

#[test]
fn resource_limits_do_not_hide_sudo_and_still_bind_its_command() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    // pam_limits would reset them.
    bed.sh("sed -i /pam_limits/d /etc/pam.d/sudo");
    let mut ran = 0;
    let few_files = (4..16).map(|count| format!("-n {count}"));
    for limit in ["-Sf 0".into(), "-f 0".into()].into_iter().chain(few_files) {
        let script = format!(
            "(ulimit {limit}; sudo -S -k bash -c 'ulimit {}') < <(echo '{PASSWORD}') 2>&1 | cat",
            limit.split(' ').next().unwrap()
        );
        let before = host.history("").len();
        let sudo = host.run_as("alice", &script);
        if sudo
            .stdout
            .trim()
            .ends_with(limit.split(' ').nth(1).unwrap())
        {
            ran += 1;
            assert_eq!(host.history("").len(), before + 1, "{limit}");
        } else {
            assert!(
                limit.starts_with("-n") || limit == "-f 0",
                "{limit}: {}",
                sudo.stdout
            );
        }
    }
    assert!(ran > 2);
    assert!(!host.events_like(&json!({"kind": "sudo"})).is_empty());
}

#[test]
fn a_state_that_makes_the_history_panic_stops_no_revocation() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup(CERTIFICATES).succeeds();
    bed.sh(&format!(
        "sed -i -E 's/\"next\":[0-9]+/\"next\":{}/' /var/lib/sshca/history/state.json",
        u64::MAX
    ));
    let mut login = bed.alice("").open();
    host.spawn("krl-fetcher run");
    host.log()
        .wait_for(&["the login history cannot be written: internal error"]);
    bed.ca.revoke("--user alice --all");
    login.wait_until_ended();
}
