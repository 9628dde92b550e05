//! What somebody who is no administrator is refused, each beside a command that works.

use serde_json::json;

use super::*;

const RULES: &str = "[[rule]]\nusers = [\"alice\"]\nhost-groups = [\"*\"]\n";
const ADMINISTRATOR: &str = "administrator";

#[test]
fn a_user_gets_what_the_role_and_the_rules_allow() {
    let portal = Portal::start(RULES);
    for name in ["a", "b", "h"] {
        portal.new_key(name);
    }
    let alice = &api_token(&portal, "--user alice");
    let ada = &api_token(&portal, "--user ada --admin");
    succeeds(through(&portal, ada, "sign b.pub --user bob --label b"));
    let role =
        "role set wide --user alice --allowed-principal deploy --allowed-extension odd --dir ca";
    succeeds(run(&portal, &[], role));
    succeeds(run(&portal, &[], "role set closed --user nobody --dir ca"));

    // With no line of its own, the twin is the same line from an administrator.
    #[rustfmt::skip]
    let table = [
        ("sign a.pub --label a --principal deploy", "deploy", Some("sign a.pub --label a --principal deploy --principal alice --role wide")),
        ("sign a.pub --replace --extension odd", "odd", Some("sign a.pub --extension odd --role wide")),
        ("sign h.pub --label h --user carol", ADMINISTRATOR, None),
        ("sign h.pub --label h --group ops", ADMINISTRATOR, None),
        ("sign h.pub --label h --replace --role closed", "closed", None),
        ("sign h.pub --replace --host --principal web1", "host certificates", None),
        ("list --all", ADMINISTRATOR, None),
        ("list --user bob", ADMINISTRATOR, None),
        ("token --key b.pub --user bob --host web1", ADMINISTRATOR, Some("token --key a.pub --host web1")),
        ("token --serial 1 --host web1", "unknown serial 1", Some("token --serial 3 --host web1")),
        ("token --key a.pub --host web1 --account root", "root", Some("token --key a.pub --host web1 --account alice")),
        ("token --key a.pub --host web1 --service sudo", "sudo", Some("token --key a.pub --host web1 --service sshd")),
    ];
    #[rustfmt::skip]
    let revocations = [
        ("revoke --serial 1", "unknown serial 1", Some("revoke --serial 3")),
        ("revoke --serial 1 --user bob", ADMINISTRATOR, None),
        ("revoke --serial 99 --unrecorded", ADMINISTRATOR, None),
        ("revoke --key b.pub", ADMINISTRATOR, None),
        ("revoke --all --user bob", ADMINISTRATOR, None),
        ("unlock --user bob", ADMINISTRATOR, None),
    ];
    let check = |(line, reason, twin): (&str, &str, Option<&str>)| {
        says(&through(&portal, alice, line), 1, reason);
        succeeds(through(
            &portal,
            twin.map_or(ada, |_| alice),
            twin.unwrap_or(line),
        ));
    };
    table.into_iter().for_each(check);
    // The rules go by the owner, whoever asks.
    let for_bob = "token --key b.pub --user bob --host web1";
    says(&through(&portal, ada, for_bob), 1, "no access rule");
    succeeds(through(
        &portal,
        ada,
        "token --key a.pub --user alice --host web1",
    ));
    assert!(!succeeds(through(&portal, alice, "list --serial 1")).contains("bob"));
    revocations.into_iter().for_each(check);
    says(
        &through(&portal, "sshca_api_wrong", "list"),
        1,
        "does not know who you are",
    );
}

#[test]
fn an_unclear_order_is_refused() {
    let portal = Portal::start("");
    let token = api_token(&portal, "--user ada --admin");
    let post = |path, body| portal.post(path).bearer(&token).json(&body).send();
    let key = json!({"public_key": portal.new_key("k"), "label": "k"});
    #[rustfmt::skip]
    let table = [
        ("/api/v1/revoke", json!({"user": "bob"}), "exactly one"),
        ("/api/v1/revoke", json!({"serial": 1, "all": true}), "exactly one"),
        ("/api/v1/revoke", json!({"usr": "bob", "all": true}), "unknown field `usr`"),
        ("/api/v1/token", json!({"host": "web1"}), "fingerprint or serial"),
        ("/api/v1/sign", json!({"requests": [&key, {"public_key": "PRIVATE"}]}), "requests[1].public_key cannot be used: the key is cut short"),
        ("/api/v1/sign", json!({"requests": [{"public_key": "-----BEGIN PRIVATE KEY-----"}]}), "it is a private key"),
        ("/api/v1/sign", json!({"requests": "PRIVATE"}), "not valid at line 1"),
        ("/api/v1/sign", json!({"requests": vec![&key; 101]}), "at most 100"),
    ];
    for (path, body, reason) in table {
        let said = post(path, body).expect(400).text();
        assert!(said.contains(reason) && !said.contains("PRIVATE"), "{said}");
    }
    post("/api/v1/sign", json!({"requests": vec![&key; 100]})).expect(200);
    post("/api/v1/revoke", json!({"user": "bob", "all": true})).expect(200);
    let locked_self = through(&portal, &token, "revoke --all --user ada");
    says(&locked_self, 0, "now refuses you too");
    assert!(!String::from_utf8_lossy(&locked_self.stderr).contains("cleanup"));
}
