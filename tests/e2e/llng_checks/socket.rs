//! The daemon's socket: who may use it, and who serves it.

use sshca_tests::{Host, Mode, quote};

use super::PortalSite;

const SOCKET: &str = "/run/sshca/fetcher.sock";

/// A command that runs `script` with `$s` connected to the socket.
fn client(script: &str) -> String {
    let connect = format!("sub open_one {{ IO::Socket::UNIX->new(Peer => '{SOCKET}') or die $! }}");
    let program = format!("{connect} $s = open_one; {script}");
    format!("perl -MIO::Socket::UNIX -e {}", quote(&program))
}

#[test]
fn both_ends_insist_on_root() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "");
    let daemon = site.start_daemon();
    let newer = client(r#"print $s "\x02\0\0"; print <$s>"#);
    assert!(host.run(&newer).text().contains("version 2"));
    host.run_as("alice", &newer)
        .fails()
        .says("Permission denied");
    host.run(&format!("chmod 666 {SOCKET}")).succeeds();
    host.run_as("alice", &client("print <$s>")).prints("");
    host.log().wait_for(&["dropped a request", "not as root"]);
    site.log_in().prints("alice");

    daemon.stop();
    host.run(&format!("rm {SOCKET}")).succeeds();
    let listen = format!(
        "$s = IO::Socket::UNIX->new(Local => '{SOCKET}') or die; $> = 65534; listen $s, 5; \
         warn 'listening as nobody'; sleep"
    );
    host.spawn(&format!("perl -MIO::Socket::UNIX -e {}", quote(&listen)));
    host.log().wait_for(&["listening as nobody"]);
    site.log_in()
        .is_refused_in("session", "uid 65534, not as root");
}

#[test]
fn logins_outlast_idle_clients_a_second_daemon_and_a_stale_socket() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "");
    let first = site.start_daemon();
    host.spawn(&client(
        "@idle = map { open_one } 1..20; warn 'all idle'; sleep",
    ));
    host.log().wait_for(&["all idle"]);
    site.log_in().prints("alice");

    let log = host.log().after_now();
    host.spawn("krl-fetcher run");
    log.wait_for(&["another process serves this socket"]);
    site.log_in().prints("alice");

    host.run(&format!("kill -STOP {}", first.pid())).succeeds();
    site.log_in()
        .is_refused_in("session", "fetcher.sock: timed out");
    let log = host.log().after_now();
    host.run(&format!("kill -KILL {}", first.pid())).succeeds();
    log.wait_for(&["answering the PAM module"]);
    site.log_in().prints("alice");
}

#[test]
fn a_socket_passed_by_systemd_is_served() {
    let host = Host::boot();
    let site = PortalSite::new(&host, Mode::Certificate, "--socket-path /run/other.sock");
    host.spawn("systemd-socket-activate --listen /run/other.sock krl-fetcher run");
    host.log().wait_for(&["Listening on /run/other.sock"]);
    site.log_in().prints("alice");
}

#[test]
fn setup_warns_while_no_daemon_answers() {
    let host = Host::boot();
    let portal = sshca_tests::Portal::start(&host);
    portal.enroll("").succeeds();
    let setup = || host.run("krl-fetcher setup --mode certificate --dry-run");
    setup().succeeds().says("nothing answers on");
    let log = host.log().after_now();
    let _daemon = host.spawn("krl-fetcher run");
    log.wait_for(&["answering the PAM module"]);
    let quiet = setup();
    assert!(
        !quiet.succeeds().stderr.contains("nothing answers"),
        "{quiet}"
    );
}
