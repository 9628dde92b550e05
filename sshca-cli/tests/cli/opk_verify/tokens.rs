use serde_json::{Value, json};

use super::{
    mint::{Draft, Key, b64, from_now},
    rig::Rig,
};

#[test]
fn every_algorithm_verifies_and_a_forgery_in_it_does_not() {
    for (provider, client) in [
        ("RS256", "ES256"),
        ("PS256", "EdDSA"),
        ("ES256", "RS256"),
        ("EdDSA", "ES256"),
    ] {
        let rig = Rig::with_algorithms(provider, client);
        rig.accepts(&rig.draft().compact());
        let forged = Draft {
            provider: &Key::new(provider),
            ..rig.draft()
        };
        rig.refuses(&forged.compact(), "token's signature is wrong");
        let forged = Draft {
            client: &Key::new(client),
            ..rig.draft()
        };
        rig.refuses(&forged.compact(), "client's signature is wrong");
    }
}

/// CVE-2025-3757 and CVE-2025-4658. No GQ proof is looked at, whatever its exponent or header.
#[test]
fn an_algorithm_that_is_not_verified_is_refused() {
    let rig = Rig::new();
    rig.accepts(&rig.draft().compact());
    for (name, value, reason) in [
        ("alg", json!("none"), "algorithm \"none\""),
        ("alg", json!("HS256"), "algorithm \"HS256\""),
        ("alg", json!("XX999"), "algorithm \"XX999\""),
        ("alg", Value::Null, "algorithm \"\""),
        ("alg", json!("RS256"), "does not publish"),
        ("alg", json!("GQ256"), "GQ signatures"),
        ("typ", json!("dpop+id_token"), "key-bound"),
        ("typ", json!("logout+jwt"), "unknown typ"),
        ("crit", json!(["b64"]), "well-formed"),
    ] {
        let mut draft = rig.draft();
        draft.header[name] = value;
        rig.refuses(&draft.compact(), reason);
    }
    for alg in ["none", "ES256"] {
        let mut draft = rig.draft();
        draft.cic["alg"] = alg.into();
        rig.refuses(&draft.compact(), "client's key must be");
        draft.cic["upk"]["alg"] = alg.into();
        rig.refuses(&draft.compact(), "client's key must be");
    }
}

#[test]
fn each_role_signs_exactly_once_in_any_order() {
    let rig = Rig::new();
    let token = rig.draft().compact();
    let parts: Vec<_> = token.split(':').collect();
    let (payload, op, cic) = (parts[0], parts[1..3].join(":"), parts[3..].join(":"));
    let cosigner = b64(r#"{"typ":"COS"}"#);
    rig.accepts(&format!("{payload}:{cic}:{op}:{cosigner}:AAAA"));
    for signatures in [
        op.clone(),
        cic.clone(),
        format!("{op}:{op}:{cic}"),
        format!("{op}:{cic}:{cic}"),
    ] {
        rig.refuses(&format!("{payload}:{signatures}"), "exactly one signature");
    }
    rig.refuses(&format!("{token}:{cosigner}"), "no signature");
    rig.refuses(&format!("{token}.a.b"), "three parts");
}

#[test]
fn claims_are_checked() {
    let rig = Rig::new();
    let draft = rig.draft();
    let anothers = Draft::new(&rig.issuer, &rig.provider, &Key::new("EdDSA")).claims;
    for (name, good, bad, reason) in [
        (
            "aud",
            json!(["x", "client"]),
            json!("client2"),
            "another audience",
        ),
        (
            "iss",
            json!(rig.issuer),
            json!(format!("{}/", rig.issuer)),
            "issuer",
        ),
        (
            "nonce",
            draft.claims["nonce"].clone(),
            anothers["nonce"].clone(),
            "does not commit",
        ),
        (
            "nonce",
            draft.claims["nonce"].clone(),
            Value::Null,
            "does not commit",
        ),
        (
            "nbf",
            json!(from_now(30)),
            json!(from_now(900)),
            "not valid yet",
        ),
        (
            "iat",
            json!(from_now(30)),
            json!(from_now(900)),
            "not valid yet",
        ),
        ("iat", json!(from_now(0) as f64), Value::Null, "valid iat"),
        ("sub", json!("x"), json!(""), "valid sub"),
        (
            "pad",
            json!("x".repeat(40_000)),
            json!("x".repeat(50_000)),
            "64 KiB",
        ),
    ] {
        rig.accepts(&draft.with(name, good).compact());
        rig.refuses(&draft.with(name, bad).compact(), reason);
    }
    let before = |name| {
        draft
            .claims
            .to_string()
            .replacen('{', &format!("{{\"{name}\":\"x\","), 1)
    };
    rig.accepts(&draft.compact_over(&before("name")));
    rig.refuses(&draft.compact_over(&before("email")), "repeats a member");
}

#[test]
fn each_expiration_policy_ends_on_time() {
    let rig = Rig::new();
    let lapsed = rig.draft().with("exp", from_now(-5));
    for (policy, hours) in [("12h", 12), ("24h", 24), ("48h", 48), ("1week", 168)] {
        rig.expire(policy);
        rig.accepts(&lapsed.with("iat", from_now(600 - hours * 3600)).compact());
        rig.refuses(
            &rig.draft()
                .with("iat", from_now(-5 - hours * 3600))
                .compact(),
            "expired",
        );
    }
    for policy in ["oidc", "oidc-refreshed", "oidc_refreshed"] {
        rig.expire(policy);
        rig.accepts(&rig.draft().with("iat", 1).compact());
        rig.refuses(&lapsed.compact(), "expired");
        rig.refuses(&lapsed.with("exp", Value::Null).compact(), "valid exp");
    }
    rig.expire("never");
    rig.accepts(&lapsed.with("iat", 1).compact());
}

#[test]
fn a_refreshed_token_is_verified_before_it_is_believed() {
    let rig = Rig::new();
    rig.expire("oidc-refreshed");
    let lapsed = rig.draft().with("exp", from_now(-5)).compact();
    let carrying = |fresh: &Draft| format!("{lapsed}.{}", fresh.id_token());
    let fresh = rig
        .draft()
        .with("iat", from_now(0))
        .with("nonce", Value::Null);
    rig.accepts(&carrying(&fresh));
    let stranger = Key::new("EdDSA");
    for (bad, reason) in [
        (
            Draft {
                provider: &stranger,
                ..fresh.clone()
            },
            "signature is wrong",
        ),
        (fresh.with("sub", "id-bob"), "another subject"),
        (fresh.with("nonce", "of a later login"), "another sign-in"),
        (fresh.with("aud", "other"), "another audience"),
        (fresh.with("iss", "https://other.test"), "another issuer"),
        (
            fresh.with("iat", from_now(-7200)),
            "older than the original",
        ),
        (fresh.with("iat", from_now(900)), "not valid yet"),
        (fresh.with("exp", from_now(-5)), "expired"),
        (fresh.with("events", json!({})), "reports an event"),
    ] {
        rig.refuses(&carrying(&bad), reason);
    }
    rig.expire("oidc");
    rig.refuses(&carrying(&fresh), "expired");
}

#[test]
fn the_policy_has_the_last_word_and_a_broken_deny_list_admits_nobody() {
    let rig = Rig::new();
    let token = rig.draft().compact();
    rig.configure("config.yml", "deny_emails: [bob@example.com]\n");
    rig.accepts(&token);
    rig.refuses(
        &rig.draft().with("email", "carol@example.com").compact(),
        "auth_id",
    );
    rig.configure("config.yml", "deny_emails: [alice@example.com]\n");
    rig.refuses(&token, "deny_emails");
    rig.configure("config.yml", "deny_emails: [bob@example.com\n");
    rig.refuses(&token, "config.yml");
}
