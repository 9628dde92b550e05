use std::collections::HashMap;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{Mock, mock::encode, refused, start};
use crate::support::{Answer, Portal};

/// A browser that has been sent to the provider, which is ready to vouch for alice.
pub(super) struct Browser {
    cookie: String,
    pub(super) asked: HashMap<String, String>,
}

impl Browser {
    pub(super) fn begin(portal: &Portal, mock: &Mock, next: &str, claims: Value) -> Self {
        let answer = portal.get(&format!("/login/oidc/corp?next={next}")).send();
        Self::follow(&answer, mock, claims)
    }

    pub(super) fn follow(answer: &Answer, mock: &Mock, mut claims: Value) -> Self {
        let url = url::Url::parse(answer.header("location").unwrap()).unwrap();
        let asked: HashMap<_, _> = url.query_pairs().into_owned().collect();
        let nonce = claims.as_object_mut().unwrap().entry("nonce");
        nonce.or_insert(json!(asked["nonce"]));
        let token = mock.token("alice", &claims);
        mock.state().id_token = token;
        mock.state().userinfo = json!({"sub": "alice", "groups": "staff"});
        let cookie = first_cookie(answer);
        Self { cookie, asked }
    }

    pub(super) fn come_back(&self, portal: &Portal, more: &str) -> Answer {
        let path = format!("/login/callback?code=c&state={}{more}", self.asked["state"]);
        portal.get(&path).header("cookie", &self.cookie).send()
    }
}

pub(super) fn first_cookie(answer: &Answer) -> String {
    let line = answer.header("set-cookie").unwrap();
    assert!(line.contains("HttpOnly") && line.contains("SameSite=Lax"));
    line.split(';').next().unwrap().to_owned()
}

#[test]
fn a_sign_in_survives_a_restart_and_works_once() {
    let (mock, mut portal) = start("", "");
    let browser = Browser::begin(&portal, &mock, "/ssh/admin", json!({}));
    portal.restart();
    let answer = browser.come_back(&portal, "").expect(303);
    assert_eq!(answer.header("location"), Some("/ssh/admin"));
    let challenge = encode(Sha256::digest(&mock.state().token_request["code_verifier"]));
    assert_eq!(challenge, browser.asked["code_challenge"]);
    assert_eq!(browser.asked["tenant"], "a");

    let session = first_cookie(&answer);
    let who = portal.get("/ssh/whoami").header("cookie", &session).send();
    assert_eq!(who.expect(200).json()["groups"], json!(["staff"]));
    portal.restart();
    refused(browser.come_back(&portal, ""), 400, "already used");

    portal.cli(&[
        "identity",
        "unlink",
        "--issuer",
        &mock.issuer,
        "--subject",
        "alice",
    ]);
    portal
        .get("/ssh/whoami")
        .header("cookie", &session)
        .send()
        .expect(401);
}

#[test]
fn a_callback_must_fit_the_browser_and_the_provider() {
    let (mock, portal) = start("", "");
    let begin = |claims| Browser::begin(&portal, &mock, "//example.com", claims);
    let come_back = |claims| begin(claims).come_back(&portal, "");
    refused(come_back(json!({"nonce": "other"})), 401, "nonce");
    refused(come_back(json!({"nonce": null})), 401, "nonce");
    refused(come_back(json!({"aud": ["sshca", "other"]})), 401, "azp");
    refused(come_back(json!({"sub": "bob"})), 401, "another subject");

    let (mut other, browser) = (begin(json!({})), begin(json!({})));
    other.asked.clone_from(&browser.asked);
    refused(other.come_back(&portal, ""), 400, "another browser");
    refused(
        browser.come_back(&portal, "&iss=other"),
        401,
        "another issuer",
    );
    refused(
        browser.come_back(&portal, "&error=access_denied"),
        403,
        "access_denied",
    );
    mock.state().is_down = true;
    refused(browser.come_back(&portal, ""), 503, "unavailable");
    mock.state().is_down = false;
    let answer = browser.come_back(&portal, "").expect(303);
    assert_eq!(answer.header("location"), Some("/ssh"));
}
