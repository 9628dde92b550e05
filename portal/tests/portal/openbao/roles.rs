//! Writing and reading roles, and who may use them.

use serde_json::{Value, json};

use super::{Bao, assert_has, assert_refused, assert_warns};

#[test]
fn a_role_reads_back_as_written_until_it_is_changed_elsewhere() {
    let bao = Bao::start("");
    let written = json!({
        "allowed_users": "pc$, {{identity.entity.aliases.auth_oidc_1.name}}",
        "allowed_users_template": true,
        "default_user_template": true,
        "allowed_critical_options": "*",
        "default_extensions": {"permit-pty": "", "cost@example.com": "$5"},
        "key_id_format": "{{role_name}}/{{token_display_name}}",
        "allowed_user_key_lengths": {"ssh-rsa": [2048], "ed25519": [0], "dsa": [1024]},
        "algorithm_signer": "rsa-sha2-256",
        "allow_empty_principals": true,
        "ttl": 0,
        "max_ttl": 1800,
        "not_before_duration": 0,
    });
    bao.role("r", written.clone()).expect(204);
    let read = bao.read("ssh/roles/r");
    for (field, value) in written.as_object().unwrap() {
        assert_eq!(&read[field], value, "{field}");
    }
    bao.write("ssh/roles/copy", read.clone()).expect(204);
    assert_eq!(bao.read("ssh/roles/copy"), read);

    bao.portal
        .cli(&["role", "set", "r", "--allowed-principal", "team-$mail"]);
    let changed = bao.read("ssh/roles/r");
    assert_eq!(
        changed["allowed_users"],
        "team-{{identity.entity.metadata.mail}}"
    );
    assert_eq!(changed["algorithm_signer"], "rsa-sha2-256");

    bao.role(
        "r",
        json!({"ttl": "1h30m", "allowed_user_key_lengths": {"rsa": "2048,4096"}}),
    )
    .expect(204);
    let replaced = bao.read("ssh/roles/r");
    assert_eq!(replaced["ttl"], 5400);
    assert_eq!(
        replaced["allowed_user_key_lengths"],
        json!({"rsa": [2048, 4096]})
    );
    assert_eq!(replaced["algorithm_signer"], "default");
    assert_eq!(replaced["default_extensions"], json!({}));
}

#[test]
fn mistakes_in_a_role_are_400() {
    let bao = Bao::start("");
    for (fields, reason) in [
        (json!({"ttl": -1}), "not negative"),
        (json!({"ttl": "2h", "max_ttl": "1h"}), "longer than max_ttl"),
        (json!({"allowed_users": ["a"]}), "must be a string"),
        (
            json!({"default_extensions": "permit-pty"}),
            "must be an object",
        ),
        (json!({"algorithm_signer": "md5"}), "algorithm_signer"),
        (
            json!({"allowed_user_key_lengths": {"dsa": 1024}}),
            "allows no key",
        ),
        (
            json!({"allowed_user_key_lengths": {"rsa": []}}),
            "allows no key",
        ),
        (
            json!({"default_user": "{{identity.groups.ids.1.name}}", "default_user_template": true}),
            "placeholder",
        ),
    ] {
        assert_refused(bao.role("r", fields), 400, reason);
    }
    bao.ask("GET", "ssh/roles/r").expect(404);
    bao.role("r", json!({})).expect(204);
    for _ in 0..2 {
        bao.ask("DELETE", "ssh/roles/r").expect(204);
    }
    bao.ask("GET", "ssh/roles/r").expect(404);
}

#[test]
fn a_rewrite_admits_nobody_new() {
    let bao = Bao::start("");
    let alice = bao.token(&["--user", "alice", "--group", "ops"]);
    let bob = bao.token(&["--user", "bob"]);
    let key = bao.portal.new_key("key");
    let sign = |token: &str, principals: &str| {
        bao.write_as(
            token,
            "ssh/sign/r",
            json!({"public_key": key, "valid_principals": principals}),
        )
    };
    let own_name = |groups: Value| json!({"default_user": "{{identity.entity.name}}", "default_user_template": true, "sshca_groups": groups});
    bao.role("r", own_name(Value::Null)).expect(204);
    assert_refused(sign(&alice, ""), 403, "may not use the role");
    bao.role("r", own_name(json!("ops"))).expect(204);
    assert_has(
        &bao.certificate(sign(&alice, "")),
        "Principals: alice Critical",
    );

    assert_warns(
        bao.role("r", json!({"allowed_users": "*"})),
        "sshca_groups stays",
    );
    sign(&alice, "deploy").expect(200);
    assert_refused(sign(&alice, "root"), 400, "does not allow the principal");
    assert_refused(sign(&alice, ""), 400, "needs a principal");
    assert_refused(sign(&bob, "deploy"), 403, "may not use the role");

    assert_warns(
        bao.role("r", json!({"allowed_users": "web,*"})),
        "whole of allowed_users",
    );
    sign(&alice, "web").expect(200);
    assert_refused(sign(&alice, "deploy"), 400, "does not allow the principal");
    bao.role("r", own_name(json!(""))).expect(204);
    assert_refused(sign(&alice, ""), 403, "may not use the role");
}
