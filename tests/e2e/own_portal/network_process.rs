//! Root stays off the network: who holds the sockets, and what happens when that process fails.

use sshca_tests::{Host, Login, Mode, Systemd, wait_until};

use super::Fleet;

const PORT: u16 = 8080;
const DAEMON: &str = "krl-fetcher-run.service";
const FETCH: &str = "krl-fetcher.service";
const METRICS: &str = "/var/lib/sshca/sshca.prom";
const WITHOUT_SETUID: &str = "setpriv --bounding-set -setuid";

#[test]
fn no_command_opens_a_network_socket_as_root() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    fleet
        .ca
        .cli("join-token create --group web >join")
        .succeeds();
    fleet.start_sshd(Mode::Certificate);
    // It goes on until it has reported a bundle that it got by a long poll.
    host.write(
        "/root/run",
        format!(
            "set -e; rm {METRICS}; krl-fetcher run & trap 'kill $!' EXIT
             until test -e {METRICS}; do sleep 0.1; done
             sshca-cli --dir {} revoke --user ann --all --wait=1min",
            fleet.ca.directory
        ),
    );
    for command in [
        &fleet.enroll_command(""),
        "krl-fetcher doctor",
        &fleet.enroll_command("--join-token-file join"),
        "krl-fetcher fetch",
        "bash /root/run",
    ] {
        assert_eq!(host.network_users(command), Host::SPARE_USER, "{command}");
    }
    assert_eq!(host.network_users("krl-fetcher status"), "");
    let confined = format!("{WITHOUT_SETUID} krl-fetcher fetch");
    assert_eq!(host.network_users(&confined), "0");
}

#[test]
fn the_network_process_has_no_privilege_and_dies_with_its_parent() {
    let host = Host::boot();
    let fleet = enrolled(&host);
    host.run(&format!("rm {METRICS}")).succeeds();
    let run = host.spawn("env SECRET=1 setpriv --groups 0,4 krl-fetcher run 7</etc/shadow");
    let child = long_poller(&host);
    assert_unprivileged(&host, &child, Host::SPARE_USER);
    assert_eq!(status(&host, &child, "PPid"), run.pid());
    assert_eq!(status(&host, run.pid(), "Seccomp"), "2");
    let inherited = |pid: &str| {
        host.run(&format!(
            "grep -ac SECRET /proc/{pid}/environ || true; ls -l /proc/{pid}/fd | grep -c shadow || true"
        ))
    };
    inherited(run.pid()).prints("1\n1");
    inherited(&child).prints("0\n0");

    // Root would take a death by SIGSYS for a sandbox's refusal, and confine the next one less.
    host.run(&format!("kill -SYS {child}")).succeeds();
    assert_eq!(status(&host, &child, "ShdPnd"), "0000000040000000");

    // Stopped, it cannot notice by itself that its parent is gone.
    host.run(&format!("kill -STOP {child}; kill -KILL {}", run.pid()))
        .succeeds();
    wait_until_gone(&host, &child);
    fleet.fetch();
}

#[test]
fn a_killed_or_stopped_network_process_is_replaced() {
    let host = Host::boot();
    let fleet = enrolled(&host);
    fleet.start_sshd(Mode::Certificate);
    set(&host, "poll-interval", "\"3s\"");
    set(&host, "timeout", "\"3s\"");
    host.run(&format!("rm {METRICS}")).succeeds();
    let run = host.spawn("krl-fetcher run");
    for (user, signal, logged) in [
        ("alice", "KILL", "ended early (signal: 9"),
        ("bob", "STOP", "hung, and was killed"),
    ] {
        let mut login = fleet.ssh(&fleet.person(user, "ops")).open();
        let child = long_poller(&host);
        host.run(&format!("kill -{signal} {child}")).succeeds();
        revoke(&fleet, user);
        login.wait_until_ended();
        host.log().wait_for(&["the network process", logged]);
        wait_until_gone(&host, &child);
        assert_ne!(long_poller(&host), child);
    }
    run.stop();
}

#[test]
fn a_login_is_ended_while_the_network_process_hangs() {
    let host = Host::boot();
    let fleet = enrolled(&host);
    fleet.start_sshd(Mode::Certificate);
    set(&host, "timeout", "\"1h\"");
    let signal_portal = |signal: &str| {
        host.run(&format!("kill -{signal} {}", fleet.portal.pid()))
            .succeeds();
    };
    for (user, command) in [("alice", "run"), ("bob", "fetch")] {
        let mut login = revoked_but_open(&fleet, user);
        signal_portal("STOP");
        if command == "fetch" {
            set(&host, "end-revoked-logins", "true");
        }
        let fetcher = host.spawn(&format!("krl-fetcher {command}"));
        let child = host.sole_client_of(PORT);
        host.run(&format!("kill -STOP {child}")).succeeds();
        set(&host, "end-revoked-logins", "true");
        login.wait_until_ended();
        assert_eq!(status(&host, &child, "State"), "T (stopped)");
        host.run(&format!("kill -KILL {}", fetcher.pid()))
            .succeeds();
        wait_until_gone(&host, &child);
        signal_portal("CONT");
    }
}

#[test]
fn under_systemd_it_has_the_account_and_the_released_units_only_cause_warnings() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    let fleet = Fleet::new(host);
    fleet.join("--poll-interval 1h --authorize").succeeds();
    fleet.start_sshd(Mode::Certificate);
    host.run("useradd --system --uid 765 --user-group sshca-network")
        .succeeds();
    let daemon = systemd.unit(DAEMON);
    let ends_a_login = |user| {
        let mut login = fleet.ssh(&fleet.person(user, "ops")).open();
        revoke(&fleet, user);
        login.wait_until_ended();
    };
    let assert_warned = |expected: bool| {
        let gauge = format!("sshca_network_as_root {}", u8::from(expected));
        wait_until("the metrics show it", || {
            host.read(METRICS).contains(&gauge)
        });
        let status = host.run("krl-fetcher status --json").json();
        assert_eq!(status["warnings"].to_string().contains("as root"), expected);
        let doctor = host.run("krl-fetcher doctor --json");
        assert_eq!(doctor.stdout.contains("network-as-root"), expected);
    };

    daemon.control("start");
    ends_a_login("alice");
    wait_until("the report has been sent", || {
        let reported = fleet.ca.cli("--json hosts").json()["hosts"][0]["bundle_version"].clone();
        reported == host.run("krl-fetcher status --json").json()["version"]
    });
    let child = host.sole_client_of(PORT);
    assert_unprivileged(host, &child, "765");
    // systemd's own filters are in both, and each has added one.
    let filters = |pid: &str| status(host, pid, "Seccomp_filters");
    assert_eq!(filters(&daemon.property("MainPID")), filters(&child));
    systemd.unit(FETCH).control("start");
    assert_warned(false);

    systemd.take_away_setuid();
    daemon.control("restart");
    host.log()
        .wait_for(&["krl-fetcher[", "the network process runs as root"]);
    ends_a_login("bob");
    systemd.unit(FETCH).control("start");
    assert_warned(true);
}

#[test]
fn a_unit_whose_filter_kills_instead_of_refusing_still_fetches() {
    let systemd = Systemd::boot();
    let fleet = enrolled(&systemd.host);
    let service = systemd.unit(FETCH);
    for (forbidden, as_root) in [("seccomp", 0), ("@setuid", 1)] {
        service.edit(&format!(
            "[Service]\nSystemCallErrorNumber=\nSystemCallFilter=~{forbidden}\nLimitCORE=0\n"
        ));
        service.control("start");
        let metrics = fleet.host.read(METRICS);
        let gauge = format!("sshca_network_as_root {as_root}");
        assert!(metrics.contains(&gauge), "{forbidden}: {metrics}");
    }
}

/// The host is not registered, so that its daemon sends nothing but long polls.
fn enrolled(host: &Host) -> Fleet<'_> {
    let fleet = Fleet::new(host);
    fleet.enroll("--poll-interval 1h").succeeds();
    fleet
}

/// Changes a key of host.toml without a fetch.
fn set(host: &Host, key: &str, value: &str) {
    host.run(&format!(
        "sed -i -e '1i {key} = {value}' -e '/^{key} =/d' /etc/sshca/host.toml"
    ))
    .succeeds();
}

fn revoke(fleet: &Fleet, user: &str) {
    let command = format!("revoke --user {user} --all");
    fleet.ca.cli(&command).succeeds();
}

fn revoked_but_open<'a>(fleet: &Fleet<'a>, user: &'static str) -> Login<'a> {
    set(fleet.host, "end-revoked-logins", "false");
    let mut login = fleet.ssh(&fleet.person(user, "ops")).open();
    revoke(fleet, user);
    wait_until("the revocation is installed", || {
        fleet.fetch();
        fleet.host.read(METRICS).contains("sshca_logins_revoked 1")
    });
    login.run("whoami").prints(user);
    login
}

/// The daemon's network process, once its first round has written the metrics.
fn long_poller(host: &Host) -> String {
    wait_until("a round has ended", || {
        host.run(&format!("test -e {METRICS}")).is_success()
    });
    host.sole_client_of(PORT)
}

#[track_caller]
fn assert_unprivileged(host: &Host, pid: &str, user: &str) {
    assert_eq!(status(host, pid, "Uid"), [user; 4].join("\t"));
    let group = status(host, pid, "Gid");
    assert!(group.split('\t').all(|id| id != "0"), "{group}");
    assert_eq!(status(host, pid, "Groups"), "");
    for set in ["CapPrm", "CapEff", "CapAmb"] {
        assert_eq!(status(host, pid, set), "0".repeat(16), "{set}");
    }
    assert_eq!(status(host, pid, "NoNewPrivs"), "1");
    assert_eq!(status(host, pid, "Seccomp"), "2");
    assert_eq!(status(host, pid, "NSsid"), pid);

    let group = group.split('\t').next().unwrap();
    let as_it = format!("setpriv --reuid {user} --regid {group} --clear-groups");
    for action in [
        ": >>/etc/ssh/sshca/ca.pub",
        ": >>/etc/ssh/sshca/revoked_keys",
        ": >/etc/ssh/sshca/new",
        ": >>/var/lib/sshca/bundle",
        &format!(": </proc/{pid}/mem"),
    ] {
        let attempt = |who: &str| host.run(&format!("nsenter -m -t {pid} {who} sh -c '{action}'"));
        attempt(&as_it).fails().says("Permission denied");
        attempt("").succeeds();
    }
}

#[track_caller]
fn status(host: &Host, pid: &str, field: &str) -> String {
    let script = format!("sed -n 's/^{field}:\\s*//p' /proc/{pid}/status");
    host.run(&script).text()
}

#[track_caller]
fn wait_until_gone(host: &Host, pid: &str) {
    wait_until("the network process is gone", || {
        !host.run(&format!("kill -0 {pid}")).is_success()
    });
}
