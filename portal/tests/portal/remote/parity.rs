//! Twin CAs get the same commands, one directly and one through its portal.

use std::fs;

use serde_json::Value;
use sshca_formats::{Certificate, Token, time::parse_time};

use super::*;
use crate::support::wait_until;

#[rustfmt::skip]
const COMMANDS: &[(i32, &str)] = &[
    (0, "list"),
    (1, "sign a.pub"),
    (0, "sign a.pub --label laptop --principal alice"),
    (0, "sign a.pub --principal alice --validity 900d --json"),
    (1, "sign a.pub --validity 900d --strict-validity"),
    (1, "sign b.pub --label laptop"),
    (1, "sign b.pub --label x --issuer nobody"),
    (0, "sign b.pub --user bob --label desk --principal bob --principal deploy --validity 8h --out - --reason why --force-command true --source-address 192.0.2.0/24 --verify-required --no-default-extensions --extension permit-pty --extension odd=1"),
    (0, "sign c.pub --host --principal web1.example.com --json"),
    (0, "sign d.pub --user dora --label d --role team --group ops --attribute mail=d@example.com --key-id chosen --json"),
    (1, "sign d.pub --user dora"),
    (0, "sign d.pub --user dora --replace"),
    (1, "sign a.pub missing.pub e.pub --principal alice"),
    (2, "sign a.pub b.pub --label x"),
    (0, "list"),
    (0, "list --all --json"),
    (0, "list --all --status superseded"),
    (0, "list --all --limit 2 --offset 1"),
    (0, "list --all --limit 0"),
    (0, "list --all --key-id CHOS"),
    (0, "list --all --key-id a&b=%"),
    (0, "list --user bob --serial 3"),
    (0, "token --key a.pub --host web1 --service sudo --json"),
    (0, "token --user bob --serial 3 --host web1 --validity 5h --json"),
    (0, "token --key a-cert.pub --host web1"),
    (1, "token --key e.pub --host web1"),
    (1, "token --serial 99 --host web1"),
    (1, "revoke --serial 3"),
    (1, "revoke --serial 99"),
    (0, "revoke --serial 99 --unrecorded"),
    (0, "revoke --serial 3 --user bob --reason lost --json"),
    (1, "revoke --serial 3 --user bob"),
    (1, "revoke --id 3-00000000"),
    (0, "revoke --label laptop"),
    (0, "revoke --key c.pub"),
    (1, "sign c.pub --label again"),
    (0, "revoke --key e.pub --json"),
    (0, "revoke --all --user dora"),
    (1, "sign d.pub --user dora"),
    (0, "unlock --user dora --json"),
    (1, "unlock --user dora"),
    (0, "lock dorra --reason slip"),
    (0, "lock bobb --json"),
    (0, "lock DORA --json"),
    (1, "lock Dora"),
    (0, "unlock Dora"),
    (0, "list --all --json"),
];

#[test]
fn commands_say_the_same_locally_and_through_the_portal() {
    let (local, remote) = (Portal::start(""), Portal::start(""));
    for name in ["a", "b", "c", "d", "e"] {
        let line = local.new_key(name);
        fs::write(remote.path(&format!("{name}.pub")), line).unwrap();
    }
    let role = "role set team --principal $uid --principal $groups --principal $mail --caller-key-ids --dir ca";
    let issuers = [&local, &remote].map(|portal| {
        succeeds(run(portal, &[], role));
        let status = || portal.cli_json(&["status"]);
        wait_until("it is served", || status()["served_version"].is_string());
        status()["issuers"][0]["id"].as_str().unwrap().to_owned()
    });
    let token = api_token(&remote, "--admin");
    for (code, line) in COMMANDS {
        let here = run(&local, &[], &format!("{line} --dir ca"));
        let there = through(&remote, &token, line);
        assert_same_output(line, *code, [here, there], |a, b| [a, b] == issuers);
    }
}

pub(super) fn assert_same_output(
    line: &str,
    code: i32,
    outputs: [Output; 2],
    may_differ: impl Fn(&str, &str) -> bool,
) {
    let [here, there] = outputs.map(|output| {
        let said = format!("{}--\n{}", text(&output.stdout), text(&output.stderr));
        assert_eq!(output.status.code(), Some(code), "{line}: {said}");
        said
    });
    let words = |said| str::split(said, [' ', '\n', '"', ';']).collect::<Vec<_>>();
    let (ours, theirs) = (words(&here), words(&there));
    let mut pairs = ours.iter().zip(&theirs);
    assert!(
        ours.len() == theirs.len() && pairs.all(|(a, b)| may_differ(a, b) || alike(a, b)),
        "{line}\n{here}\n{there}"
    );
}

/// Equal but for the clock, nonces and the CA's own keys.
fn alike(one: &str, other: &str) -> bool {
    let terms = |blob| {
        let line = format!("ssh-ed25519-cert-v01@openssh.com {blob}");
        let mut terms = Certificate::from_line(&line).ok()?.terms().clone();
        terms.valid_before -= std::mem::take(&mut terms.valid_after);
        Some(format!("{terms:?}"))
    };
    let times = parse_time(one).zip(parse_time(other));
    one == other
        || times.is_some_and(|(one, other)| one.abs_diff(other) < 300)
        || (Token::parse(one).is_ok() && Token::parse(other).is_ok())
        || (terms(one).is_some() && terms(one) == terms(other))
}

#[test]
fn many_keys_go_in_batches_and_come_back_in_pages() {
    let portal = Portal::start("");
    fs::write(portal.path("k.pub"), portal.new_key("k") + " many").unwrap();
    let token = api_token(&portal, "--user alice");
    let keys = " k.pub".repeat(1003);
    let signed = through(&portal, &token, &format!("sign{keys}"));
    says(&signed, 0, "signed 1003 of 1003 keys");
    for (flags, count) in [("--offset 0", 1003), ("--offset 1 --limit 1001", 1001)] {
        let listed = succeeds(through(&portal, &token, &format!("list --json {flags}")));
        let local = format!("list --json --dir ca --user alice {flags}");
        assert!(listed == succeeds(run(&portal, &[], &local)), "{flags}");
        let listed: Value = serde_json::from_str(&listed).unwrap();
        assert_eq!(listed["certificates"].as_array().unwrap().len(), count);
    }
}
