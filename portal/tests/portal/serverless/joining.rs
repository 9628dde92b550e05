use super::*;

fn enrol(portal: &Portal, token: &str, name: &str) -> Answer {
    let fields = [
        ("client_id", "pam-access"),
        ("hostname", name),
        ("join_token", token),
    ];
    portal.post("/oauth2/device").form(&fields).send()
}

#[test]
fn one_use_is_one_machine_in_either_order() {
    let (portal, _) = start();
    let keys = ["ed25519", "ecdsa", "rsa"].map(|kind| Key::new(&portal, kind, kind));
    let rival = Key::new(&portal, "rival", "ed25519");
    for (name, enrols_first) in [("a.web.example", true), ("b.web.example", false)] {
        let made = portal.cli_json(&["join-token", "create", "--name", "*.web.example"]);
        let token = made["token"].as_str().unwrap();
        if enrols_first {
            enrol(&portal, token, name).expect(200);
        }
        for key in keys.iter().chain(&keys[..1]) {
            issued(key.renew(&portal, &issued(key.ask_as(&portal, token, &[name]))));
        }
        // Making the next machine's token clears away those that are used up.
        portal.cli(&["join-token", "create"]);
        if !enrols_first {
            enrol(&portal, token, name).expect(200);
        }
        refused(rival.ask_as(&portal, token, &[name]), 400, "used up");
        refused(
            keys[0].ask_as(&portal, token, &[name, "c.web.example"]),
            400,
            "used up",
        );
        enrol(&portal, token, "c.web.example").expect(400);
        portal.cli(&["join-token", "revoke", made["id"].as_str().unwrap()]);
        refused(keys[0].ask_as(&portal, token, &[name]), 400, "revoked");
    }
}

#[test]
fn token_and_role_both_limit_names_and_a_refusal_spends_nothing() {
    let (portal, _) = start();
    let key = Key::new(&portal, "key", "ed25519");
    let token = cli(
        &portal,
        "join-token create --name a*.web.example --name *.db.example",
    );
    refused(
        key.ask_as(&portal, &token, &["b.web.example"]),
        401,
        "does not cover",
    );
    refused(
        key.ask_as(&portal, &token, &["a.db.example"]),
        401,
        "the principal",
    );
    refused(
        key.ask_as(&portal, &token, &["a*.web.example"]),
        400,
        "wildcard",
    );
    refused(key.ask(&portal, USER, &token, &json!({})), 400, "only host");
    issued(key.ask_as(&portal, &token, &["a.web.example"]));
}

#[test]
fn a_pattern_gives_no_name_that_another_machine_has() {
    let portal = Portal::start(LENIENT);
    let [key, other] = ["key", "other"].map(|name| Key::new(&portal, name, "ed25519"));
    let unlimited = cli(&portal, "join-token create");
    refused(
        key.ask_as(&portal, &unlimited, &["a.example"]),
        401,
        "limits the names",
    );
    let shared = cli(&portal, "join-token create --name *.example --uses 9");
    let first = issued(key.ask_as(&portal, &shared, &["a.example"]));
    refused(
        other.ask_as(&portal, &shared, &["b.example", "a.example"]),
        401,
        "another key",
    );
    issued(other.ask_as(&portal, &shared, &["b.example"]));
    let exact = cli(&portal, "join-token create --name a.example");
    issued(other.ask_as(&portal, &exact, &["a.example"]));
    issued(key.renew(&portal, &first));
}

#[test]
fn a_spent_token_does_not_undo_a_revocation() {
    let (portal, _) = start();
    let [key, other] = ["ed25519", "ecdsa"].map(|kind| Key::new(&portal, kind, kind));
    let token = cli(&portal, "join-token create --name a.web.example");
    let ask = |key: &Key| key.ask_as(&portal, &token, &["a.web.example"]);
    let (first, repeated) = (issued(ask(&key)), issued(ask(&key)));
    let serial = first.serial();
    cli(
        &portal,
        &format!("revoke --user host:a.web.example --serial {serial}"),
    );
    refused(key.renew(&portal, &repeated), 400, "revoked");
    refused(ask(&key), 400, "used up");
    refused(ask(&other), 400, "used up");
}
