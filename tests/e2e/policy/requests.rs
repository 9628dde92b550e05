//! Access on request, from the command to the closed shell.

use sshca_formats::time::format_time;
use sshca_system::now;
use sshca_tests::{Ca, Host, Key, Mode, Outcome, ServedCa, wait_until};

use super::{Rig, rule};

const ON_CALL: &str = "sudo = true\napprovers = ['ops']\n[groups]\nops = ['olga']\n";
const WARNING: &str = "sshca: your access to this host ends in";
const CLOSING: &str = "the access policy no longer allows this login";

/// Runs `sshca-cli` at the portal as `user`, whose API token is in the file of that name.
fn as_user(host: &Host, user: &str, line: &str) -> Outcome {
    let url = ServedCa::URL;
    host.run(&format!(
        "sshca-cli --portal {url} --token-file {user}.token --json {line}"
    ))
}

/// Dave asks, olga approves, and dave waits until the host has confirmed it. Gives the ID.
#[track_caller]
fn approved(host: &Host, duration: &str) -> String {
    let line = format!("request create on-call --for {duration} --reason 'disk full' --host web1");
    let made = as_user(host, "dave", &line).json();
    let id = made["id"].as_str().unwrap();
    as_user(host, "olga", &format!("request approve {id}")).succeeds();
    as_user(host, "dave", &format!("request show {id} --wait")).succeeds();
    id.to_owned()
}

fn register(host: &Host, ca: &Ca<'_>) {
    for user in ["dave", "olga"] {
        host.write(&format!("/root/{user}.token"), ca.api_token(user, ""));
    }
    ca.cli("join-token create --label env=prod >join")
        .succeeds();
    let (url, pin) = (ServedCa::URL, &ca.pin);
    host.run(&format!(
        "krl-fetcher enroll {url} --pin {pin} --join-token-file join --poll-interval 1h"
    ))
    .succeeds();
}

fn start_daemon(host: &Host) {
    let log = host.log().after_now();
    host.spawn("krl-fetcher run");
    log.wait_for(&["polling"]);
    wait_until("the host has reported", || {
        host.run("sshca-cli --dir ca --json hosts").json()["hosts"][0]["policy"]["mode"]
            == "enforce"
    });
}

/// What the login's terminal shows goes to the file `NAME.shown`.
fn open_terminal(host: &Host, key: &Key, name: &str) {
    let ssh = host.ssh("deploy", key).arguments("-tt");
    let line = ssh.command_line("echo I am $(sudo whoami); sleep 600");
    host.spawn(&format!(
        "bash -c {}",
        sshca_tests::quote(&format!("{line} >/root/{name}.shown 2>&1"))
    ));
    wait_for_terminal(host, name, "I am root");
}

#[track_caller]
fn wait_for_terminal(host: &Host, name: &str, text: &str) -> String {
    let shown = || host.run(&format!("cat /root/{name}.shown")).stdout;
    wait_until(&format!("{name} shows {text:?}"), || shown().contains(text));
    shown()
}

#[test]
fn an_approved_request_opens_a_host_until_it_is_ended_or_the_hosts_clock_says_so() {
    let host = Host::boot();
    let rig = Rig::new(
        &host,
        &["deploy"],
        &rule("on-call", "dave", "deploy", ON_CALL),
    );
    let mut portal = ServedCa::start(&host, &rig.ca, "");
    register(&host, &rig.ca);
    rig.enforce(Mode::Certificate);
    start_daemon(&host);
    let dave = host.new_key("dave");
    as_user(
        &host,
        "dave",
        &format!("sign {}.pub --label laptop", dave.path),
    )
    .succeeds();
    host.ssh("deploy", &dave)
        .run("true")
        .fails()
        .says("Permission denied");

    let id = approved(&host, "1h");
    open_terminal(&host, &dave, "ended");
    as_user(&host, "olga", &format!("request end {id}")).succeeds();
    assert!(!wait_for_terminal(&host, "ended", CLOSING).contains(WARNING));

    let id = approved(&host, "10s");
    let until = as_user(&host, "dave", &format!("request show {id}")).json()["until"].clone();
    let until = until.as_str().unwrap();
    portal.stop();
    open_terminal(&host, &dave, "expired");
    assert!(wait_for_terminal(&host, "expired", WARNING).contains(until));
    let shown = wait_for_terminal(&host, "expired", CLOSING);
    assert!(format_time(now()).as_str() >= until, "it was closed early");
    assert_eq!(shown.matches(WARNING).count(), 1, "{shown}");
    host.ssh("deploy", &dave)
        .run("true")
        .fails()
        .says("Permission denied");
}

#[test]
fn a_rules_end_is_announced_too_unless_it_is_far_off_or_another_right_outlasts_it() {
    let host = Host::boot();
    let until = |seconds| format!("until = {}", format_time(now() + seconds));
    let policy = rule(
        "soon",
        "alice bob",
        "deploy",
        &format!("sudo = true\n{}", until(290)),
    ) + &rule("later", "bob", "deploy", &until(900));
    let rig = Rig::enforcing(&host, Mode::Certificate, &["deploy"], &policy);
    host.spawn("krl-fetcher run");
    open_terminal(&host, &rig.key("bob"), "bob");
    open_terminal(&host, &rig.key("alice"), "alice");
    wait_for_terminal(&host, "alice", &format!("{WARNING} 4m"));
    host.log().wait_for(&["warned the login of deploy"]);
    assert!(!host.read("/root/bob.shown").contains(WARNING));
}
