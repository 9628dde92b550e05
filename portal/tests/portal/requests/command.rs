//! `sshca-cli request`, through a portal and on the CA's directory.

use std::thread;

use super::*;
use crate::{hosts::enrol, remote::through, support::wait_until};

/// The exit status, and both outputs.
fn run(caller: &Caller<'_>, line: &str) -> (i32, String) {
    let output = through(caller.portal, &caller.token, line);
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), text)
}

#[track_caller]
pub(super) fn assert_run(caller: &Caller<'_>, line: &str, status: i32, parts: &[&str]) {
    let (found, text) = run(caller, line);
    assert!(
        found == status && parts.iter().all(|it| text.contains(it)),
        "{line}: {found}\n{text}"
    );
}

#[test]
fn waiting_ends_with_0_only_when_the_access_is_in_force() {
    let portal = start();
    let [dave, olga] = ["dave dev", "olga ops"].map(|it| Caller::signed_in(&portal, it));
    assert_run(
        &dave,
        "request rules",
        0,
        &["on-call", "4h", "2 of ops, security"],
    );
    for (step, status, outcome) in [
        ("deny", 1, "is denied, so it gives no access"),
        ("approve", 0, "active, until"),
    ] {
        thread::scope(|scope| {
            let line = "request create on-call --for 2h --reason \x1b[2Jfull --host web1 --wait";
            scope.spawn(|| {
                assert_run(
                    &dave,
                    line,
                    status,
                    &[outcome, "olga (seen)", "/ssh/my/requests/"],
                )
            });
            wait_until("it has been made", || !olga.listed("?open=true").is_empty());
            let id = olga.listed("?open=true").remove(0);
            let (_, listed) = run(&olga, "request list");
            assert!(
                listed.contains("waits for you") && !listed.contains('\x1b'),
                "{listed}"
            );
            assert_run(
                &olga,
                &format!("request show {id}"),
                0,
                &["deploy", "env=prod name=web1", "2h"],
            );
            assert_run(
                &dave,
                &format!("request approve {id}"),
                1,
                &["their own request"],
            );
            assert_run(&olga, &format!("request {step} {id} --reason seen"), 0, &[]);
        });
    }
    let id = dave.listed("?open=true").remove(0);
    let (wait, unknown) = (
        format!("request show {id} --wait"),
        "cannot confirm it: web1",
    );
    assert_run(&dave, &wait, 0, &[unknown]);
    enrol(&portal, "web1", "web");
    portal.cli(&words("hosts label web1 env=prod"));
    let (_, said) = run(&dave, &format!("request show {id} --wait"));
    assert!(
        said.contains("not confirmed it yet: web1") && !said.contains(unknown),
        "{said}"
    );
    assert_run(&dave, "whoami", 0, &[&format!("request {id}")]);
    assert_run(
        &dave,
        &format!("request end {id} --json"),
        0,
        &[r#""state":"ended""#],
    );
    assert_run(&dave, "request end ../x", 2, &["an ID is"]);
    assert_run(&dave, "request create on-call --for 2h", 2, &["--reason"]);
}

#[test]
fn on_the_directory_the_operator_sees_and_ends_all_but_asks_and_approves_as_themselves() {
    let portal = start();
    let id = &Caller::signed_in(&portal, "dave dev").ask("on-call", "disk full");
    let create = words("request create on-call --for 1h --reason mine");
    portal.assert_cli_refuses(&["request", "approve", id], "not among the approvers");
    portal.assert_cli_refuses(&create, "takes requests from");

    sign_in(
        &portal,
        &format!("--user {} --group ops --group dev", sshca_system::caller()),
    );
    let own = &text(&portal.cli_json(&create), "id");
    portal.assert_cli_refuses(&["request", "approve", own], "their own request");
    portal.cli(&["request", "approve", id]);
    assert_eq!(check(&portal, "dave deploy@web1")["allowed"], true);
    portal.cli(&["request", "end", id]);
    let listed = portal.cli_json(&words("request list"));
    assert_eq!(
        [0, 1].map(|at| text(&listed["requests"][at], "state")),
        ["pending", "ended"]
    );
}
