//! Every route that signs, asked for another user's owner principal.

use base64::prelude::{BASE64_STANDARD, Engine};
use sshca_formats::Certificate;

use super::*;
use crate::serverless::Key;

/// The owner principals of the certificate in an answer, or why there is none.
fn owners(portal: &Portal, answer: &Answer) -> Result<String, String> {
    let mut text = answer.text();
    // `/api/v3` encodes the line once more.
    if let Ok(Value::Object(reply)) = serde_json::from_str(&text)
        && let Some(Value::String(encoded)) = reply.get("certificate")
        && let Ok(line) = BASE64_STANDARD.decode(encoded)
    {
        text = String::from_utf8(line).unwrap();
    }
    let start = text
        .find("ssh-ed25519-cert-v01@openssh.com ")
        .ok_or(&text)?;
    let line = text[start..].split(['"', '\\', '\n']).next().unwrap();
    let certificate: Certificate = serde_json::from_value(json!(line)).unwrap();
    let prefix = prefix(portal);
    let principals = certificate.terms().principals.iter();
    Ok(Vec::from_iter(principals.filter_map(|it| it.strip_prefix(&prefix))).join(" "))
}

fn prefix(portal: &Portal) -> String {
    text(&portal.cli_json(&["status"])["policy"], "prefix").to_owned()
}

#[test]
fn no_route_gives_anothers_and_only_a_plain_signing_gives_the_full_one() {
    let portal = Portal::start("");
    apply(&portal, POLICY);
    let olga = format!("{}:olga", prefix(&portal));
    let token = api_token(&portal, "--user dave");
    let post = |path: &str, body: Value| {
        owners(
            &portal,
            &portal.post(path).bearer(&token).json(&body).send(),
        )
    };
    let made = std::cell::Cell::new(0);
    let fresh = || format!("key{}", made.replace(made.get() + 1));
    let key = || portal.new_key(&fresh());
    let proven = |path: &str, more: Value| {
        post(
            path,
            Key::new(&portal, &fresh(), "ed25519").body(path, &more),
        )
    };

    let full = Ok(":dave".to_owned());
    assert_eq!(
        post("/ssh/sign", json!({"public_key": key(), "label": fresh()})),
        full
    );
    assert_eq!(
        post(
            "/ssh/sign",
            json!({"public_key": key(), "label": fresh(), "user": "olga", "principals": [olga]})
        ),
        full
    );
    assert_eq!(proven("/api/v3/user/certificate", json!({})), full);
    let native = |more: Value| {
        let mut order = json!({"public_key": key(), "label": fresh()});
        order
            .as_object_mut()
            .unwrap()
            .extend(more.as_object().unwrap().clone());
        post("/api/v1/sign", json!({"requests": [order]}))
    };
    assert_eq!(native(json!({})), full);
    assert_eq!(native(json!({"user": "DAVE"})), full);
    assert!(
        native(json!({"user": "olga"}))
            .unwrap_err()
            .contains("administrator")
    );

    // The widest role that there can be.
    portal.cli(&words(
        "role set default --user * --allowed-principal * --policy --temporary-key ca --server *",
    ));
    let each_route = |principal: &str| {
        [
            native(json!({"principals": [principal]})),
            post(
                "/v1/ssh/sign/default",
                json!({"public_key": key(), "valid_principals": principal}),
            ),
            post(
                "/v1/ssh/issue/default",
                json!({"key_type": "ed25519", "valid_principals": principal}),
            ),
            post(
                "/api/v1/ssh/generate",
                json!({"user": principal, "target_server": "web1", "key_type": "ca"}),
            ),
        ]
    };
    for given in each_route("olga") {
        assert_eq!(given, Ok(":dave:olga".to_owned()));
    }
    for given in each_route(&olga) {
        let refusal = given.unwrap_err();
        assert!(
            refusal.contains("owner principal") || refusal.contains("account"),
            "{refusal}"
        );
    }
    assert_eq!(native(json!({})), full);
    assert_eq!(
        post("/v1/ssh/sign/default", json!({"public_key": key()})),
        Ok(":dave:dave".to_owned())
    );

    // A provider's claim, through a template.
    portal.cli(&words("role set teams --user * --principal $groups"));
    let sly = api_token(&portal, &format!("--user sly --group {olga}"));
    let order = json!({"requests": [{"public_key": key(), "label": "a", "role": "teams"}]});
    assert_says(
        portal.post("/api/v1/sign").bearer(&sly).json(&order).send(),
        200,
        "has the form of an owner principal",
    );
}
