//! Which CA a command goes to, and what it advises there.

use super::*;
use crate::support::wait_until;

#[test]
fn flags_beat_variables_and_local_commands_say_where_they_work() {
    let portal = Portal::start("");
    let token = api_token(&portal, "--user alice");
    let (url, dir) = (portal.url.as_str(), ("SSHCA_DIR", "ca"));
    let both = [("SSHCA_TOKEN", token.as_str()), ("SSHCA_PORTAL", url), dir];
    let list = run(&portal, &both, "list");
    says(&list, 0, "no certificates of \"alice\"");
    says(&list, 0, "for the CA on this machine, give --dir ca");
    let local = run(&portal, &both, "list --dir ca");
    assert!(local.status.success() && !text(&local.stderr).contains("alice"));
    says(&run(&portal, &both, "status"), 0, "not through the portal");
    assert!(run(&portal, &[dir], "status").stderr.is_empty());

    says(
        &through(&portal, &token, "list --dir ca"),
        2,
        "give one of them",
    );
    for line in ["status", "init", "issuer list", "sign-in-link"] {
        says(
            &through(&portal, &token, line),
            2,
            "does not work through --portal",
        );
    }
}

#[test]
fn publishing_is_advised_only_where_no_portal_serves() {
    let (alone, served) = (Site::new(), Portal::start(""));
    let status = || served.cli_json(&["status"]);
    wait_until("it is served", || status()["served_version"].is_string());
    for (site, is_advised) in [(&alone, true), (&*served, false)] {
        std::fs::write(site.path("empty.krl"), "").unwrap();
        for line in [
            "rotate token-key",
            "rotate token-key --compromised",
            "rotate root-key",
            "import krl empty.krl",
            "revoke --serial 9 --unrecorded",
        ] {
            let output = run(site, &[("SSHCA_DIR", "ca")], line);
            let said = text(&output.stderr);
            assert!(output.status.success(), "{line}: {said}");
            assert_eq!(said.contains("publish"), is_advised, "{line}: {said}");
        }
    }
}

#[test]
fn an_unknown_device_code_is_answered_while_the_ledger_is_locked() {
    let portal = Portal::start("");
    let holder = portal.ledger.connect();
    holder.hold_write_lock();
    let grant = ("grant_type", "urn:ietf:params:oauth:grant-type:device_code");
    let poll = portal.post("/oauth2/token");
    let answer = poll.form(&[grant, ("device_code", "unknown")]).send();
    assert_eq!(answer.expect(400).json()["error"], "expired_token");
}
