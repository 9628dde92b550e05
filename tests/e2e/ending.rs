//! Ending revoked logins, and nothing else.

use sshca_tests::{Host, Key, Mode, Outcome, Site, wait_until};

const LAPTOP: &str = "--user alice --label laptop";

#[test]
fn everything_of_the_revoked_login_ends_and_nothing_of_another() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let desktop = site.ca.new_signed_key("alice", "desktop");
    let mut other = host.ssh("alice", &desktop).open();
    other.run("setsid -f sleep 700 &>/dev/null").succeeds();
    let mut login = host.ssh("alice", &site.laptop).open();
    let token = site.ca.token("alice", &site.laptop, "sudo");
    login
        .sudo(&token, "setsid -f sleep 601 &>/dev/null")
        .succeeds();
    login
        .run(
            "tmux -f /dev/null new-session -d 'exec sleep 602'
             nohup sleep 603 &>/dev/null &
             setsid -f sh -c 'trap \"\" TERM HUP; exec sleep 604' &>/dev/null
             cp /bin/sleep sshd; setsid -f ./sshd 605 &>/dev/null
             setsid -f sh -c 'while :; do sleep 606 & sleep 0.05; done' &>/dev/null
             setsid -f bash -c 'exec -a /usr/sbin/sshd ./sshd 607' &>/dev/null",
        )
        .succeeds();
    for mark in 601..=607 {
        wait_until("the process has started", || {
            runs(&host, &format!(" {mark} $"))
        });
    }
    let session = login.run("cat /proc/self/sessionid").text();
    site.ca.update_host();
    login.run("whoami").prints("alice");

    site.ca.revoke(LAPTOP);
    assert_eq!(processes_in_session(&host, &session), "");
    login.wait_until_ended();
    other.run("whoami").prints("alice");
    assert!(runs(&host, "^sleep 700"));
    host.log().wait_for(&["(sshd:session): session closed"]);
    site.ca.update_host();
    let line = only_ending(&host);
    assert!(line.contains(&site.laptop.fingerprint), "{line}");
    assert!(line.ends_with("reason=\"certificate revoked\""), "{line}");
}

#[test]
fn a_process_that_keeps_changing_its_pid_is_caught() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let mut login = host.ssh("alice", &site.laptop).open();
    // It holds the lock for as long as any generation lives.
    login
        .run(
            "exec 9>lock; flock 9
             perl -MPOSIX -e 'while (1) { exit if fork; setsid; select undef, undef, undef, 0.001 }' &>/dev/null",
        )
        .succeeds();
    login.close();
    host.run("flock -n /home/alice/lock true").fails();
    site.ca.cli(&format!("revoke {LAPTOP}")).succeeds();
    wait_until("a round has caught it", || {
        site.ca.update_host();
        host.run("flock -n /home/alice/lock true").is_success()
    });
}

#[test]
fn a_process_that_keeps_changing_its_pid_keeps_its_record() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    // They are asked about first, which gives it the time to move.
    host.run("for n in {1..300}; do sleep 600 &>/dev/null & done")
        .succeeds();
    let bobs = site.ca.new_signed_key("bob", "bobs");
    let mut login = host.ssh("alice", &site.laptop).open();
    let session = login.run("cat /proc/self/sessionid").text();
    login
        .run("perl -MPOSIX -e 'while (1) { exit if fork; setsid }' &>/dev/null")
        .succeeds();
    login.close();
    for _ in 0..5 {
        host.run("rm /run/sshca/logins/pruned-at").succeeds();
        host.ssh("bob", &bobs).run("whoami").prints("bob");
    }
    // The logins that have really closed are gone, but for the last and one that was closing.
    let records = host.run("cd /run/sshca/logins; ls audit-*").text();
    assert!(
        records.contains(&format!("audit-{session}.json")),
        "{records}"
    );
    assert!(records.lines().count() < 6, "{records}");
}

#[test]
fn forwardings_and_multiplexed_sessions_end_for_a_banned_key_and_a_locked_user() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let bobs = site.ca.new_signed_key("bob", "bobs");
    let ban = format!("--key {}.pub", site.laptop.path);
    for (user, key, revocation, reason) in [
        ("alice", &site.laptop, ban.as_str(), "key banned"),
        ("bob", &bobs, "--user bob --all", "certificate revoked"),
    ] {
        let ssh = host.ssh(user, key).arguments("-S /root/mux");
        let master = ssh
            .clone()
            .arguments("-M -N -R 2201:localhost:22 -L 2202:localhost:22");
        let master = host.spawn(&master.command_line(""));
        let forwards = |port| {
            host.run(&format!("head -n1 </dev/tcp/127.0.0.1/{port}"))
                .is_success()
        };
        wait_until("both ports forward", || forwards(2201) && forwards(2202));
        wait_until("the master listens", || {
            host.run("test -S mux").is_success()
        });
        let mut shared = ssh.open();

        site.ca.revoke(revocation);
        assert!(!forwards(2201));
        shared.wait_until_ended();
        wait_until("the master has ended", || !master.is_running());
        assert_eq!(host.log().matching(&["ended login", user, reason]).len(), 1);
    }
}

#[test]
fn the_terminal_is_told_and_a_stopped_one_holds_nothing_up() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let desktop = site.ca.new_signed_key("alice", "desktop");
    let stop_output = "perl -MPOSIX -e 'tcflow 1, TCOOFF';";
    for (name, key, first, mark) in [
        ("told", &site.laptop, "", 601),
        ("stopped", &site.laptop, stop_output, 602),
        ("other", &desktop, "", 603),
    ] {
        let ssh = host.ssh("alice", key).arguments("-tt");
        let ssh = ssh.command_line(&format!("{first} exec sleep {mark}"));
        host.run(&format!("setsid -f {ssh} &>{name}")).succeeds();
        wait_until("it has started", || runs(&host, &format!("^sleep {mark}")));
    }
    site.ca.cli(&format!("revoke {LAPTOP}")).succeeds();
    site.ca.publish();
    // No more than the systemd units grant.
    host.run("setpriv --bounding-set -all,+kill --groups tty krl-fetcher fetch")
        .succeeds();
    assert!(!runs(&host, "^sleep 60[12]") && runs(&host, "^sleep 603"));
    wait_until("the notice has arrived", || {
        host.read("told").contains("has been revoked")
    });
    assert!(!(host.read("stopped") + &host.read("other")).contains("revoked"));
}

#[test]
fn a_fetcher_that_may_not_signal_says_so_and_the_next_makes_up_for_it_without_a_source() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let mut login = host.ssh("alice", &site.laptop).open();
    login.run("setsid -f sleep 601 &>/dev/null").succeeds();
    login.close();
    site.ca.cli(&format!("revoke {LAPTOP}")).succeeds();
    site.ca.publish();
    host.run("setpriv --bounding-set -all krl-fetcher fetch")
        .fails()
        .says("needs CAP_KILL");
    let listed = &host.run("krl-fetcher status --json").json()["logins"][0];
    assert!(
        listed["revoked"] == true && listed["connected"] == false,
        "{listed}"
    );

    host.run("echo junk >/run/sshca/logins/sshd-1-1.json; rm -r /srv/*; krl-fetcher fetch")
        .fails()
        .says("damaged record")
        .says("ended login");
    assert!(!runs(&host, "^sleep 601"));
}

#[test]
fn without_an_audit_session_the_process_tree_ends() {
    for has_audit_session in [false, true] {
        let host = Host::boot();
        let site = Site::without_pam_loginuid(&host, has_audit_session);
        let desktop = site.ca.new_signed_key("alice", "desktop");
        let mut other = host.ssh("alice", &desktop).open();
        let mut login = host.ssh("alice", &site.laptop).open();
        login
            .run(
                "nohup sh -c 'while :; do sleep 601 & sleep 0.02; done' &>/dev/null &
                 setsid -f sleep 700 &>/dev/null",
            )
            .succeeds();
        wait_until("both run", || {
            runs(&host, "^sleep 601") && runs(&host, "^sleep 700")
        });

        site.ca.revoke(LAPTOP);
        login.wait_until_ended();
        assert!(!runs(&host, "sleep 601") && runs(&host, "^sleep 700"));
        assert!(only_ending(&host).contains("no audit session"));
        other.run("whoami").prints("alice");
    }
}

#[test]
fn the_new_holder_of_a_pid_is_left_alone() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let mut login = host.ssh("alice", &site.laptop).open();
    login.run("setsid -f sleep 601 &>/dev/null").succeeds();
    let pid = host.run("krl-fetcher status --json").json()["logins"][0]["pid"].to_string();
    login.close();
    wait_until("the pid is free", || {
        !host.run(&format!("test -e /proc/{pid}")).is_success()
    });
    host.run(&format!(
        "echo $(({pid} - 1)) >/proc/sys/kernel/ns_last_pid; sleep 700 &>/dev/null & echo $!"
    ))
    .prints(&pid);

    site.ca.revoke(LAPTOP);
    assert!(!runs(&host, "^sleep 601"));
    host.run(&format!("grep -q '^State:.[SRD]' /proc/{pid}/status"))
        .succeeds();
}

#[test]
fn an_sshd_started_inside_the_revoked_login_goes_on_serving() {
    // pam_loginuid starts no new audit session for the account that started sshd.
    for (user, has_loginuid, is_shared) in [
        ("bob", true, false),
        ("alice", true, true),
        ("bob", false, true),
    ] {
        let host = Host::boot();
        let site = Site::new(&host, Mode::Certificate);
        let desktop = site.ca.new_signed_key(user, "desktop");
        let mut login = host.ssh("alice", &site.laptop).open();
        if !has_loginuid {
            host.run("sed -i /pam_loginuid/d /etc/pam.d/sshd")
                .succeeds();
        }
        let token = site.ca.token("alice", &site.laptop, "sudo");
        login
            .sudo(&token, "/usr/sbin/sshd -p 2200 -o PidFile=none")
            .succeeds()
            .log
            .wait_for(&["Server listening on 0.0.0.0 port 2200"]);
        let ssh = host
            .ssh(user, &desktop)
            .arguments("-p 2200 -o HostKeyAlias=web1");
        let mut served = ssh.open();
        served.run("setsid -f sleep 700 &>/dev/null").succeeds();

        site.ca.revoke(LAPTOP);
        login.wait_until_ended();
        served.run("whoami").prints(user);
        ssh.run("whoami").prints(user);
        assert!(runs(&host, "^sleep 700"));
        site.ca.update_host();
        assert_eq!(only_ending(&host).contains("no audit session"), is_shared);
    }
}

#[test]
fn a_fetcher_inside_the_revoked_login_finishes_the_job() {
    for terminal in ["-T", "-tt"] {
        let host = Host::boot();
        let site = Site::new(&host, Mode::Certificate);
        let token = site.ca.token("alice", &site.laptop, "sudo");
        site.ca.cli(&format!("revoke {LAPTOP}")).succeeds();
        site.ca.publish();
        let script = format!(
            "cat /proc/self/sessionid >session; setsid -f nohup sleep 601 &>/dev/null
             sudo -S sh -c 'krl-fetcher fetch; touch survived' <<<{token}"
        );
        host.ssh("alice", &site.laptop)
            .arguments(terminal)
            .run(&script)
            .fails();
        host.log().wait_for(&["ended login"]);
        let session = host.read("/home/alice/session");
        wait_until("nothing is left", || {
            processes_in_session(&host, &session).is_empty()
        });
        assert!(
            host.read("/var/lib/sshca/sshca.prom")
                .contains("\nsshca_logins_ended_total 1\n")
        );
        host.run("test -e /home/alice/survived").fails();
    }
}

#[test]
fn superseded_expired_and_plain_key_logins_go_on() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let (plain, brief) = (host.new_key("plain"), host.new_key("brief"));
    host.authorize_key("alice", &plain);
    site.ca.sign("alice", &brief, "--validity 20s");
    let mut logins = [&brief, &site.laptop, &plain].map(|key| host.ssh("alice", key).open());
    let old = site.laptop.copy(&host, "old");
    site.ca.sign("alice", &site.laptop, "");
    wait_until("it has expired", || {
        !host.ssh("alice", &brief).run("true").is_success()
    });
    site.ca.revoke(&format!("--key {}.pub", plain.path));
    for key in [&old, &plain] {
        host.ssh("alice", key)
            .run("true")
            .fails()
            .logs(&["revoked by file"]);
    }
    for login in &mut logins {
        login.run("whoami").prints("alice");
    }
}

#[test]
fn status_lists_a_revoked_login_that_stays_while_ending_is_off() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let serial = site.ca.sign("alice", &site.laptop, "");
    site.keep_revoked_logins();
    host.ssh("alice", &site.laptop).open().close();
    let mut login = host.ssh("alice", &site.laptop).open();
    site.ca.revoke(LAPTOP);
    login.run("whoami").prints("alice");

    let status = || host.run("krl-fetcher status --json").json();
    wait_until("one is open", || {
        status()["logins"].as_array().map(Vec::len) == Some(1)
    });
    let listed = &status()["logins"][0];
    assert!(
        listed["account"] == "alice" && listed["serial"] == *serial && listed["revoked"] == true
    );
    let row = format!(
        "alice, key id {}, serial {serial}, from 127.0.0.1",
        listed["key_id"]
    );
    assert!(host.run("krl-fetcher status").text().contains(&row));
    assert!(host.run_as("bob", "krl-fetcher status --json").json()["logins"].is_null());
    assert!(
        host.read("/var/lib/sshca/sshca.prom")
            .contains("\nsshca_logins_revoked 1\n")
    );

    host.run("krl-fetcher enroll --end-revoked-logins true")
        .succeeds()
        .says("ended login");
    login.wait_until_ended();
    assert_eq!(status()["logins"].to_string(), "[]");
}

/// Whether some command line, with a space after each word, matches `pattern`.
fn runs(host: &Host, pattern: &str) -> bool {
    host.write("/root/pattern", pattern);
    let lines = r"for file in /proc/[0-9]*/cmdline; do cat $file || :; echo; done | tr '\0' ' '";
    host.run(&format!("{lines} | grep -f pattern")).is_success()
}

/// The stat lines of all but the zombies.
fn processes_in_session(host: &Host, session: &str) -> String {
    host.run(&format!(
        "for file in $(grep -lsx {session} /proc/[0-9]*/sessionid); do
             grep -sv ') Z ' ${{file%/*}}/stat || :
         done"
    ))
    .text()
}

#[track_caller]
fn only_ending(host: &Host) -> String {
    let mut lines = host.log().matching(&["ended login"]);
    assert_eq!(lines.len(), 1, "{lines:?}");
    lines.remove(0)
}

/// Logs in as alice, and runs `meanwhile` after the session hook has read the bundle and before it
/// writes its record. The hook reads the boot id there, which a pipe keeps it waiting for.
pub(crate) fn log_in_during(host: &Host, key: &Key, meanwhile: impl FnOnce()) -> Outcome {
    const BOOT_ID: &str = "/proc/sys/kernel/random/boot_id";
    host.run(&format!(
        "rm -f pipe held go; mkfifo pipe go; mount --bind pipe {BOOT_ID}"
    ))
    .succeeds();
    let _holder = host.spawn(&format!(
        "bash -c 'exec >pipe; umount --lazy {BOOT_ID}; touch held; cat go {BOOT_ID}'"
    ));
    std::thread::scope(|scope| {
        let login = scope.spawn(|| host.ssh("alice", key).run("whoami"));
        wait_until("the hook waits", || host.run("test -e held").is_success());
        meanwhile();
        host.run(": >go").succeeds();
        login.join().unwrap()
    })
}

#[test]
fn a_login_that_opens_at_the_moment_of_its_revocation_runs_nothing() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    site.ca.new_signed_key("alice", "desktop");
    log_in_during(&host, &site.laptop, || site.ca.revoke("--key desktop.pub")).prints("alice");
    log_in_during(&host, &site.laptop, || site.ca.revoke(LAPTOP))
        .is_refused_in("session", "certificate revoked");
}
