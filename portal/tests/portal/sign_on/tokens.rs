use std::time::Instant;

use serde_json::json;

use super::{accepted, refused, start, whoami};
use crate::support::{Site, wait_until};

#[test]
fn every_claim_is_checked() {
    let (mock, portal) = start("", "audiences = ['api']\ncli-client-id = 'cli'");
    let now = sshca_system::now();
    for good in [
        json!({}),
        json!({"aud": "cli", "azp": "cli"}),
        json!({"aud": ["other", "api"]}),
        json!({"nbf": now + 30, "exp": now as f64 + 600.5}),
    ] {
        assert_eq!(
            accepted(&portal, &mock.token("alice", &good))["user"],
            "alice"
        );
    }
    for (bad, reason) in [
        (
            json!({"iss": format!("{}/", mock.issuer)}),
            "another issuer",
        ),
        (json!({"aud": "other"}), "another audience"),
        (json!({"aud": null}), "another audience"),
        (json!({"azp": "other"}), "another client"),
        (json!({"exp": now - 120}), "expired"),
        (json!({"exp": null}), "no valid exp"),
        (json!({"nbf": "0"}), "no valid nbf"),
        (json!({"nbf": now + 3000}), "not valid yet"),
        (json!({"iat": now + 3000}), "not valid yet"),
        (json!({"sub": ""}), "no valid sub"),
        (json!({"events": {}}), "logout"),
    ] {
        let token = mock.token("alice", &bad);
        refused(whoami(&portal, &token), 401, reason);
        assert!(!portal.log().contains(&token));
    }
    let huge = sshca_client::oidc::unverified_issuer(&"a".repeat(65537));
    assert_eq!(huge, Err(sshca_client::oidc::TokenFault::TooLarge));
}

#[test]
fn the_signature_must_be_by_a_published_key_of_the_right_type() {
    let (mock, portal) = start("", "");
    let token = |key, header| mock.signed(key, &header, "alice", &json!({}));
    accepted(&portal, &token(0, json!({"alg": "EdDSA"})));
    for (key, header, reason) in [
        (1, json!({"alg": "EdDSA", "kid": "0"}), "signature is wrong"),
        (0, json!({"alg": "none"}), "algorithm is not accepted"),
        (0, json!({"alg": "HS256"}), "algorithm is not accepted"),
        (0, json!({"alg": "RS256", "kid": "0"}), "does not publish"),
        (0, json!({"alg": "EdDSA", "crit": ["x"]}), "well-formed"),
    ] {
        refused(whoami(&portal, &token(key, header)), 401, reason);
    }
}

#[test]
fn a_new_key_is_fetched_but_unknown_keys_cannot_flood_the_provider() {
    let (mock, portal) = start("", "");
    let (old, began) = (mock.token("alice", &json!({})), Instant::now());
    accepted(&portal, &old);
    mock.state().key = 1;
    let new = mock.token("alice", &json!({}));
    wait_until("the new key works", || whoami(&portal, &new).status == 200);
    refused(whoami(&portal, &old), 401, "does not publish");
    assert!(mock.state().key_fetches as u64 <= 1 + began.elapsed().as_secs() / 3);
}

#[test]
fn the_portal_outlives_its_provider() {
    let (mock, mut portal) = start("", "");
    mock.state().is_down = true;
    portal.restart();
    let token = mock.token("alice", &json!({}));
    refused(whoami(&portal, &token), 503, "corp is unavailable");
    refused(portal.get("/login/oidc/corp").send(), 503, "unavailable");
    portal.get("/ssh/ca").send().expect(200);

    mock.state().is_down = false;
    wait_until("it recovers", || whoami(&portal, &token).status == 200);
    mock.state().is_down = true;
    accepted(&portal, &token);
}

#[test]
fn discovery_must_name_the_issuer_and_protected_endpoints() {
    let (mock, mut portal) = start("", "");
    for (changes, reason) in [
        (
            json!({"issuer": format!("{}/b", mock.issuer)}),
            "it names the issuer",
        ),
        (
            json!({"token_endpoint": mock.issuer.replace("http", "ftp")}),
            "is not https",
        ),
    ] {
        mock.state().discovery = changes;
        portal.restart();
        portal.get("/login/oidc/corp").send().expect(503);
        portal.wait_for_log(reason);
    }
}

#[test]
fn a_faulty_provider_section_is_refused() {
    let (mock, site) = (super::Mock::start(), Site::new());
    let second = mock
        .config("b", "group-prefix = ''")
        .replace("'sshca'", "'b'");
    for (config, reason) in [
        (mock.config("a", "").replace("http:", "ftp:"), "https URL"),
        (mock.config("a/b", ""), "a provider's name"),
        (mock.config("a", "client-secret-file = 'absent'"), "absent"),
        (mock.config("a", "") + &second, "same issuer"),
        (
            mock.config("a", "group-prefix = ''") + &second.replace("http:", "https:"),
            "same groups",
        ),
        (
            mock.config("a", "cli-redirect-uris = ['http://127.0.0.1:1/']"),
            "without `cli-client-id`",
        ),
        (
            mock.config(
                "a",
                "cli-client-id = 'c'\ncli-redirect-uris = ['https://example.com/']",
            ),
            "on loopback",
        ),
        (mock.config("a", "max-sign-in-age = '0s'"), "line 5"),
    ] {
        site.configure(&config);
        let output = site.portal_command().arg("check").output().unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && messages.contains(reason),
            "{messages}"
        );
    }
}
