//! The units of systemd/, judged by systemd-analyze and run by a real systemd.

use sshca_tests::{Ca, HOST_NAME, Host, Login, Mode, Site, Systemd, wait_until};

const TIMER: &str = "krl-fetcher.timer";
const FETCH: &str = "krl-fetcher.service";
const DAEMON: &str = "krl-fetcher-run.service";
const SOCKET: &str = "krl-fetcher-run.socket";
const SOCKET_PATH: &str = "/run/sshca/fetcher.sock";
const REVOKED_KEYS: &str = "/etc/ssh/sshca/revoked_keys";

#[test]
fn the_units_verify_and_every_service_scores_under_three() {
    let host = Host::boot();
    let units = Systemd::install_units(&host);
    // Most complaints leave the exit status at 0.
    let verify = format!("systemd-analyze verify --man=no {} 2>&1", units.join(" "));
    host.run(&verify).prints("");

    let services: Vec<_> = units.iter().filter(|u| u.ends_with(".service")).collect();
    assert!(services.len() >= 2, "{units:?}");
    for service in services {
        let score = format!("systemd-analyze security --offline=true --threshold=29 {service}");
        host.run(&score).succeeds();
        host.run(&format!(
            "sed -i s/^CapabilityBoundingSet=/Misspelt=/ {service}"
        ))
        .succeeds();
        host.run(&score).fails();
    }
    assert!(host.run(&verify).stdout.contains("Misspelt"));
}

#[test]
fn the_booted_host_is_shut_off_from_the_machine_and_leaves_no_control_group() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    host.run("cat /proc/1/comm").prints("systemd");
    host.run("for m in /sys /proc/sys; do findmnt -no VFS-OPTIONS $m | cut -d, -f1; done")
        .prints("ro\nro");
    host.run(
        "systemctl list-units --type=service --state=active --plain --no-legend | cut -d' ' -f1",
    )
    .prints("dbus.service\nsystemd-journald.service\nsystemd-logind.service");
    systemd
        .unit("systemd-sysctl.service")
        .wait_for("LoadState", "masked");

    let group = systemd.control_group();
    assert!(group.join("system.slice/dbus.service").is_dir());
    drop(systemd);
    assert!(!group.exists(), "{} is left", group.display());
}

#[test]
fn nothing_runs_before_enrolment_and_the_timer_fetches_after_it() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    hurry_timer(&systemd);
    for name in [TIMER, DAEMON] {
        systemd.unit(name).control("enable --now");
    }
    for name in [FETCH, DAEMON] {
        let unit = systemd.unit(name);
        wait_until("systemd has tried the service", || {
            unit.property("ConditionTimestampMonotonic") != "0"
        });
        assert_eq!(unit.property("ConditionResult"), "no");
        assert_eq!(unit.property("ExecMainPID"), "0");
    }
    host.run("test ! -e /var/lib/sshca -a ! -e /etc/ssh/sshca; systemctl is-system-running")
        .prints("running");

    let ca = Ca::init(host, "ca", "ed25519");
    ca.enroll_host();
    revoke_a_key_and_wait(host, &ca, "first");
}

#[test]
fn enrolment_starts_the_daemon() {
    let systemd = Systemd::boot();
    let (daemon, watch) = (systemd.unit(DAEMON), systemd.unit("krl-fetcher-run.path"));
    daemon.control("enable --now");
    assert_eq!(watch.property("UnitFileState"), "enabled");
    watch.control("start");
    assert_eq!(daemon.property("MainPID"), "0");
    Ca::init(&systemd.host, "ca", "ed25519").enroll_host();
    daemon.wait_for("ActiveState", "active");
    daemon.control("stop");
    watch.wait_for("SubState", "waiting");
    assert_eq!(daemon.property("MainPID"), "0");
}

#[test]
fn the_timer_as_shipped_fetches_and_restores_a_lost_directory() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    Ca::init(host, "ca", "ed25519").enroll_host();
    host.run("rm -r /etc/ssh/sshca").succeeds();
    systemd.unit(TIMER).control("start");
    wait_until("the list is back", || {
        host.run(&format!("test -s {REVOKED_KEYS}")).is_success()
    });
    systemd.unit(FETCH).wait_for("ActiveState", "inactive");
    host.run("krl-fetcher status; stat -c %a /etc/ssh/sshca/{,*} >&2")
        .succeeds()
        .says("755\n644\n644");
    systemd.unit(TIMER).wait_for("SubState", "waiting");
}

#[test]
fn each_service_fetches_over_https_and_from_a_directory_and_logs_it() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    let mut ca = Ca::init(host, "ca", "ed25519");
    // As when a mirror is copied to an account of its own.
    host.add_user("mirror");
    host.run("chmod 700 /home/mirror").succeeds();
    ca.source = "/home/mirror/ca".to_owned();
    ca.enroll_host();
    let https = serve_over_https(host, &ca.source);
    hurry_timer(&systemd);

    for (kind, source) in [("directory", &ca.source), ("https", &https)] {
        host.run(&format!("krl-fetcher enroll {source} --poll-interval 1s"))
            .succeeds();
        for (starter, service) in [(TIMER, FETCH), (DAEMON, DAEMON)] {
            let log = host.log().after_now();
            systemd.unit(starter).control("start");
            revoke_a_key_and_wait(host, &ca, &format!("{kind}-{starter}"));
            log.wait_for(&["krl-fetcher[", "installed"]);
            wait_until("the service has logged to authpriv", || {
                let lines = format!("journalctl -q -u {service} --facility=authpriv");
                let is_logged = host.run(&lines).text().contains("installed");
                if !is_logged {
                    // journald cannot name the unit of a process that ended before it looked.
                    ca.publish();
                }
                is_logged
            });
            systemd.unit(starter).control("stop");
            systemd.unit(service).wait_for("ActiveState", "inactive");
        }
    }
    let journal = host.run("journalctl -q -t krl-fetcher").text();
    assert!(!journal.contains("Installed bundle"), "{journal}");
    host.run("test -s /var/lib/sshca/sshca.prom").succeeds();
}

#[test]
fn custom_paths_need_the_documented_drop_in() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    let ca = Ca::init(host, "ca", "ed25519");
    ca.enroll_host();
    host.run("krl-fetcher enroll --revoked-keys-path /srv/trust/krl; rm /srv/trust/krl")
        .succeeds();
    host.run(&format!("systemctl start {FETCH}"))
        .fails()
        .log
        .wait_for(&["/srv/trust/krl", "Read-only file system"]);

    let fetch = systemd.unit(FETCH);
    fetch.edit("[Service]\nReadWritePaths=/srv/trust\n");
    fetch.control("start");
    host.run("test -s /srv/trust/krl").succeeds();
}

#[test]
fn the_socket_starts_the_daemon_and_no_unit_removes_it_or_a_login_record() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    let site = Site::new(host, Mode::Certificate);
    let mut login = site.ssh("alice", &site.laptop).open();
    let (daemon, socket) = (systemd.unit(DAEMON), systemd.unit(SOCKET));
    socket.control("start");
    host.run(&format!("stat -c '%a %U' {SOCKET_PATH}"))
        .prints("600 root");
    let list = format!("stat -c '%i %n' {SOCKET_PATH} /run/sshca/logins/sshd-*");
    let files = host.run(&list).text();

    assert_eq!(daemon.property("ActiveState"), "inactive");
    assert_daemon_answers(host);
    let pid = daemon.property("MainPID");
    assert_ne!(pid, "0");

    hurry_timer(&systemd);
    systemd.unit(TIMER).control("start");
    revoke_a_key_and_wait(host, &site.ca, "beside");
    systemd.unit(FETCH).control("start");
    systemd.unit(TIMER).control("stop");
    assert_eq!(daemon.property("MainPID"), pid);

    daemon.control("kill --signal=KILL");
    daemon.wait_for("NRestarts", "1");
    assert_daemon_answers(host);
    daemon.control("stop");
    assert_eq!(daemon.property("Result"), "success");
    assert_daemon_answers(host);

    socket.control("stop");
    daemon.wait_for("ActiveState", "inactive");
    for service in [FETCH, DAEMON] {
        host.run(&format!(
            "systemctl stop {service}; systemctl clean --what=all {service}"
        ))
        .fails()
        .says("No matching resources");
    }
    host.run(&list).prints(&files);
    site.sudo(&mut login, "alice", &site.laptop).prints("root");
}

#[test]
fn the_daemon_ends_a_revoked_login_and_spares_its_neighbour() {
    ends_only_the_revoked_login(DAEMON);
}

#[test]
fn the_timer_ends_a_revoked_login_and_spares_its_neighbour() {
    ends_only_the_revoked_login(TIMER);
}

fn ends_only_the_revoked_login(unit: &str) {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    let site = Site::new(host, Mode::Certificate);
    host.run("krl-fetcher enroll --poll-interval 1s").succeeds();
    hurry_timer(&systemd);
    systemd.unit(unit).control("start");

    let desktop = site.ca.new_signed_key("alice", "desktop");
    // The first login starts alice's own systemd, which the second then shares.
    let on_terminal = site.ssh("alice", &site.laptop).arguments("-tt").command_line(
        "mesg n; setsid nohup sleep 600 >/dev/null 2>&1 & echo $! $XDG_SESSION_ID >ready; sleep 600",
    );
    host.write("/root/login", format!("{on_terminal} >/root/screen 2>&1"));
    let revoked = host.spawn("bash /root/login");
    wait_until("the login is open", || {
        host.run("test -s /home/alice/ready").is_success()
    });
    let ready = host.read("/home/alice/ready");
    let Some((detached, session)) = ready.trim().split_once(' ') else {
        panic!("logind gave the login no session: {ready}");
    };
    let scope = systemd.unit(&format!("session-{session}.scope"));
    assert_eq!(scope.property("ActiveState"), "active");
    let mut spared = site.ssh("alice", &desktop).open();
    let manager = user_manager(&mut spared);

    site.ca.cli("revoke --user alice --label laptop").succeeds();
    let log = host.log().after_now();
    site.ca.publish();
    wait_until("the connection has ended", || !revoked.is_running());
    scope.wait_for("ActiveState", "inactive");
    wait_until("the detached process has ended", || {
        !host.run(&format!("kill -0 {detached}")).is_success()
    });
    let screen = host.read("/root/screen");
    assert!(screen.contains("revoked"), "{screen}");
    log.wait_for(&["krl-fetcher[", "ended", "alice"]);

    spared.run("whoami").prints("alice");
    assert_eq!(user_manager(&mut spared), manager);
}

/// Sends an empty request, which only the daemon can turn down.
fn assert_daemon_answers(host: &Host) {
    let client =
        r#"$s = IO::Socket::UNIX->new(shift) or die $!; print $s "\1\0\2{}"; print STDERR <$s>"#;
    host.run(&format!(
        "perl -MIO::Socket::UNIX -e '{client}' {SOCKET_PATH}"
    ))
    .succeeds()
    .says("not understood");
}

/// The pid of the account's `systemd --user`, which must answer.
fn user_manager(login: &mut Login) -> String {
    login
        .run("systemctl --user show-environment >/dev/null && systemctl show --value -p MainPID user@$UID")
        .text()
}

/// Makes the timer fire every second or so.
fn hurry_timer(systemd: &Systemd) {
    systemd
        .unit(TIMER)
        .edit("[Timer]\nOnUnitActiveSec=1s\nRandomizedDelaySec=0\n");
    systemd
        .unit(FETCH)
        .edit("[Unit]\nStartLimitIntervalSec=0\n");
}

/// Leaves the fetching to the units.
fn revoke_a_key_and_wait(host: &Host, ca: &Ca, name: &str) {
    let key = ca.new_signed_key("carol", &name.replace('.', "-"));
    let query = format!("ssh-keygen -Q -f {REVOKED_KEYS} {}-cert.pub", key.path);
    host.run(&query).succeeds();
    ca.cli(&format!("revoke --key {}.pub", key.path)).succeeds();
    ca.publish();
    wait_until("the revocation is in force", || {
        host.run(&query).stdout.contains("REVOKED")
    });
}

/// Gives the arguments with which `enroll` uses the server.
fn serve_over_https(host: &Host, directory: &str) -> String {
    host.run(&format!(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
         -subj /CN={HOST_NAME} -addext subjectAltName=DNS:{HOST_NAME} \
         -addext basicConstraints=critical,CA:FALSE -keyout /root/tls.key -out /etc/sshca/tls.pem"
    ))
    .succeeds();
    host.spawn(&format!(
        "env -C {directory} openssl s_server -WWW -accept 127.0.0.1:443 \
         -cert /etc/sshca/tls.pem -key /root/tls.key"
    ));
    host.log().wait_for(&["daemon", "ACCEPT"]);
    format!("https://{HOST_NAME} --ca-file /etc/sshca/tls.pem")
}
