//! Requests and a ledger that cannot all be read.

use super::{command::assert_run, *};
use crate::{policy::host, support::wait_until};

#[test]
fn a_damaged_request_is_ended_and_holds_up_nothing_else() {
    let portal = start();
    let web1 = host(&portal, "web1", "prod", Some("enforce"));
    let is_offered = |id: &str| {
        let call = portal.get("/api/v1/hosts/policy");
        let answer = call.bearer(&text(&web1, "access_token")).send();
        String::from_utf8(answer.body).unwrap().contains(id)
    };
    let olga = Caller::signed_in(&portal, "olga ops");
    let [damaged, ended, kept] = ["one", "two", "three"].map(|it| olga.ask("emergency", it));
    wait_until("hosts are offered them", || is_offered(&kept));
    let damage = format!("UPDATE access_requests SET terms = '{{' WHERE id = '{damaged}'");
    portal.ledger.connect().execute(&damage);

    assert_eq!(check(&portal, "olga rescue@web1")["allowed"], true);
    olga.does("end", &ended);
    wait_until("hosts are told of the end", || !is_offered(&ended));
    assert!(is_offered(&kept) && !is_offered(&damaged));
    assert_eq!(olga.listed(""), [kept, ended]);
    assert_eq!(
        trail(&portal, &damaged, "olga").pop().unwrap(),
        "sshca request-end"
    );
    portal.assert_cli_refuses(&["request", "show", &damaged], "damaged");
}

#[test]
fn an_end_that_hosts_cannot_be_told_of_fails() {
    let portal = start();
    let [dave, olga] = ["dave dev", "olga ops"].map(|it| Caller::signed_in(&portal, it));
    let [one, two, three] = ["one", "two", "three"].map(|it| olga.ask("emergency", it));
    let pending = dave.ask("on-call", "disk full");
    let damage = "UPDATE policy_versions SET compiled = '{'";
    portal.ledger.connect().execute(damage);

    let problem = "is now ended, but hosts cannot be told";
    assert_run(&olga, &format!("request end {one}"), 1, &[problem]);
    portal.assert_cli_refuses(&["request", "end", &two], problem);
    assert_eq!([&one, &two].map(|id| state(&portal, id)), ["ended"; 2]);
    // No host has heard of this one.
    assert_run(&dave, &format!("request end {pending}"), 0, &[]);

    portal.cli(&words("policy apply policy.toml --force"));
    assert_run(&olga, &format!("request end {three}"), 0, &[]);
}
