use serde_json::json;
use sshca_tests::{Host, HttpAnswer, Mode, Portal, wait_until};

use super::{FETCH, STATUS};

const HEARTBEAT: &str = "/pam/heartbeat";

fn due_at_once() -> HttpAnswer {
    HttpAnswer::json(200, &json!({"access_token": "a", "next_heartbeat": "0"}))
}

#[test]
fn fetch_and_run_send_a_heartbeat_when_one_is_due() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    portal.enroll("--poll-interval 1s").succeeds();
    portal.take_requests("/");
    portal.answer_once(HEARTBEAT, due_at_once());
    portal.answer_once("/ssh/revoked", HttpAnswer::error(500, "Cannot read KRL"));
    host.run(FETCH).fails();
    host.run(&format!("{FETCH}; {FETCH}")).succeeds();
    assert_eq!(portal.take_requests(HEARTBEAT).len(), 2);

    host.run("rm /var/lib/sshca/heartbeat.json").succeeds();
    portal.answer_once(HEARTBEAT, due_at_once());
    host.spawn("krl-fetcher run");
    let mut beats = 0;
    wait_until("run has sent two heartbeats", || {
        beats += portal.take_requests(HEARTBEAT).len();
        beats == 2
    });
}

#[test]
fn refused_credentials_are_reported_and_do_not_stop_the_fetch() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    portal.enroll("").succeeds();
    portal.answer_once(HEARTBEAT, HttpAnswer::error(503, "restarting"));
    host.run(FETCH).succeeds().says("the heartbeat failed");
    host.run(STATUS).succeeds().says("cannot be reached");
    portal.forget_hosts();
    host.run(FETCH).succeeds().says("Invalid refresh_token");
    assert_eq!(host.run(FETCH).succeeds().stderr, "");
    host.run(STATUS).fails().says("enrol this host again");
    portal.enroll("").succeeds();
    host.run(STATUS).succeeds();
}

#[test]
fn a_call_is_repeated_once_and_only_after_a_401() {
    const AUTHORIZE: &str = "/pam/authorize";
    let host = Host::boot();
    let portal = Portal::start(&host);
    host.add_user("alice");
    let key = host.new_key("laptop");
    portal.sign("alice", &key);
    portal.enroll("").succeeds();
    host.write(
        "/etc/ssh/sshd_config.d/sshca.conf",
        Mode::Certificate.sshd_settings(),
    );
    host.run(&Mode::Certificate.pam_edits().join("\n"))
        .succeeds();
    host.start_sshd();
    host.spawn("krl-fetcher run");
    wait_until("run has started", || {
        let ready = "test -S /run/sshca/fetcher.sock; krl-fetcher status | grep 'Heartbeat *2'";
        host.run(ready).is_success()
    });
    let login = || {
        portal.take_requests("/");
        let is_in = host.ssh("alice", &key).run("true").is_success();
        let paths = portal.take_requests("/pam/").into_iter();
        (
            is_in,
            paths.map(|sent| sent.path).collect::<Vec<_>>().join(" "),
        )
    };
    let retried = format!("{AUTHORIZE} {HEARTBEAT} {AUTHORIZE}");
    portal.expire_access_tokens();
    assert_eq!(login(), (true, retried.clone()));
    assert_eq!(login(), (true, AUTHORIZE.into()));
    portal.answer_once(AUTHORIZE, HttpAnswer::error(500, "broken"));
    assert_eq!(login(), (false, AUTHORIZE.into()));
    portal.answer_once(AUTHORIZE, HttpAnswer::error(401, "no"));
    portal.answer_once(AUTHORIZE, HttpAnswer::error(401, "no"));
    assert_eq!(login(), (false, retried));
}
