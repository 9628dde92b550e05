//! API tokens, sign-in links, sessions and CSRF.

use std::thread;

use serde_json::{Value, json};

use crate::support::{Answer, Portal, Site, wait_until};

const HTML: &str = "text/html,*/*;q=0.8";

/// An API token for `user`, made with further `flags`.
pub(crate) fn token(site: &Site, user: &str, flags: &[&str]) -> String {
    let printed = site.cli(&[&["api-token", "create", "--user", user], flags].concat());
    printed.strip_suffix('\n').unwrap().to_owned()
}

fn link(site: &Site, user: &str, flags: &[&str]) -> String {
    let printed = site.cli(&[&["sign-in-link", "--user", user], flags].concat());
    printed.trim().split_once('#').unwrap().1.to_owned()
}

fn spend(portal: &Portal, secret: &str) -> Answer {
    portal.post("/login/link").form(&[("token", secret)]).send()
}

fn cookie_of(answer: &Answer) -> String {
    let line = answer.header("set-cookie").unwrap();
    line.split(';').next().unwrap().to_owned()
}

fn sign_in(portal: &Portal, user: &str) -> String {
    cookie_of(&spend(portal, &link(portal, user, &[])).expect(303))
}

fn as_cookie(portal: &Portal, cookie: &str) -> Answer {
    portal.get("/ssh/whoami").header("cookie", cookie).send()
}

fn as_bearer(portal: &Portal, token: &str) -> Answer {
    portal.get("/ssh/whoami").bearer(token).send()
}

fn csrf_token(portal: &Portal, cookie: &str) -> String {
    let who = as_cookie(portal, cookie).expect(200).json();
    who["csrf_token"].as_str().unwrap().to_owned()
}

fn audit(site: &Site) -> String {
    site.cli(&["--json", "audit"])
}

#[test]
fn a_token_carries_its_identity_until_it_is_revoked() {
    let portal = Portal::start("");
    let flags = ["--group", "dev", "--attribute", "mail=a@example.com"];
    let secret = token(&portal, "alice", &flags);
    let other = token(&portal, "bob", &["--admin", "--label", "ci"]);
    let expected = json!({
        "user": "alice", "groups": ["dev"], "attributes": {"mail": "a@example.com"},
        "administrator": false, "csrf_token": null,
    });
    assert_eq!(as_bearer(&portal, &secret).expect(200).json(), expected);

    let listed = portal.cli_json(&["api-token", "list", "--user", "alice"]);
    assert_eq!(listed["api_tokens"].as_array().unwrap().len(), 1);
    let id = listed["api_tokens"][0]["id"].as_str().unwrap();
    portal.cli(&["api-token", "revoke", id]);
    let refusal = as_bearer(&portal, &secret).expect(401);
    assert!(refusal.text().contains("revoked"));
    assert_eq!(refusal.header("www-authenticate"), Some("Bearer"));
    assert!(
        !portal
            .try_cli(&["api-token", "revoke", id])
            .status
            .success()
    );

    assert_eq!(as_bearer(&portal, &other).json()["administrator"], true);
    portal.cli(&["api-token", "revoke", &other]);
    as_bearer(&portal, &other).expect(401);
}

#[test]
fn tokens_links_and_sessions_expire() {
    let portal = Portal::start("[session]\nlifetime = \"1s\"");
    let lasting = token(&portal, "alice", &[]);
    let cookie = sign_in(&portal, "alice");
    let old_link = link(&portal, "alice", &["--validity", "1s"]);
    let brief = token(&portal, "alice", &["--validity", "1s"]);
    // The token was made last, so the others have expired when it has.
    wait_until("the token expires", || {
        as_bearer(&portal, &brief).status == 401
    });
    as_cookie(&portal, &cookie).expect(401);
    assert!(
        spend(&portal, &old_link)
            .expect(403)
            .text()
            .contains("expired")
    );
    as_bearer(&portal, &lasting).expect(200);
}

#[test]
fn one_kind_of_secret_is_never_another() {
    let portal = Portal::start("");
    let (api, unspent) = (token(&portal, "alice", &[]), link(&portal, "alice", &[]));
    let cookie = sign_in(&portal, "alice");
    let session = cookie.split_once('=').unwrap().1;
    for secret in [&unspent, session] {
        as_bearer(&portal, secret).expect(401);
    }
    for secret in [&unspent, &api] {
        as_cookie(&portal, &format!("sshca_session={secret}")).expect(401);
    }
    spend(&portal, &api).expect(403);
    spend(&portal, &unspent).expect(303);
}

#[test]
fn secrets_are_neither_stored_nor_logged_and_using_them_writes_nothing() {
    let portal = Portal::start("");
    let (api, spent) = (token(&portal, "alice", &[]), link(&portal, "alice", &[]));
    let cookie = cookie_of(&spend(&portal, &spent));
    let ledger = || portal.ledger.stored_bytes();

    let before = ledger();
    as_bearer(&portal, &api).expect(200);
    as_cookie(&portal, &cookie).expect(200);
    spend(&portal, &spent).expect(403);
    assert!(before == ledger(), "the ledger changed");

    let stored = String::from_utf8_lossy(&before).into_owned();
    assert!(stored.contains("alice"));
    let seen = [stored, portal.log(), portal.cli(&["api-token", "list"])].concat();
    for secret in [api, spent, cookie] {
        assert!(!seen.contains(secret.rsplit('_').next().unwrap()));
    }
}

#[test]
fn fetching_a_link_does_not_spend_it_and_posting_works_once() {
    let portal = Portal::start("");
    let printed = portal.cli(&["sign-in-link", "--user", "alice", "--url", &portal.url]);
    let (address, secret) = printed.trim().split_once('#').unwrap();
    assert_eq!(address, format!("{}/login/link", portal.url));
    for path in ["/login/link", &format!("/login/link?token={secret}")] {
        let page = portal.get(path).send().expect(200);
        assert_eq!(page.header("set-cookie"), None);
    }
    let foreign = portal.post("/login/link").form(&[("token", secret)]);
    let foreign = foreign.header("sec-fetch-site", "cross-site").send();
    assert!(foreign.expect(403).text().contains("another site"));

    let mut statuses = thread::scope(|scope| {
        let racers = [(); 4].map(|()| scope.spawn(|| spend(&portal, &printed).status));
        racers.map(|racer| racer.join().unwrap())
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [303, 403, 403, 403]);
    assert_eq!(audit(&portal).matches(r#""action":"sign-in""#).count(), 1);
}

#[test]
fn signing_in_leads_only_to_this_portal() {
    let portal = Portal::start("");
    for (next, expected) in [
        ("/ssh/admin?a=b", "/ssh/admin?a=b"),
        ("//a.invalid", "/ssh"),
    ] {
        let fields = [("token", &*link(&portal, "alice", &[])), ("next", next)];
        let answer = portal.post("/login/link").form(&fields).send();
        assert_eq!(answer.header("location"), Some(expected));
    }
}

#[test]
fn the_cookie_is_as_safe_as_the_address_allows() {
    let portal = Portal::start("url = \"https://ssh.example.com\"");
    let printed = portal.cli(&["sign-in-link", "--user", "alice"]);
    assert!(printed.starts_with("https://ssh.example.com/login/link#"));
    let answer = spend(&portal, &printed);
    let line = answer.header("set-cookie").unwrap();
    for part in [
        "HttpOnly",
        "SameSite=Lax",
        "Secure",
        "Path=/",
        "Max-Age=28800",
    ] {
        assert!(line.split("; ").any(|found| found == part), "{line}");
    }
    let cookie = cookie_of(&answer);
    as_cookie(&portal, &format!("other=1; {cookie}")).expect(200);
    as_cookie(&portal, cookie.strip_prefix("__Host-").unwrap()).expect(401);
}

#[test]
fn a_session_outlives_a_restart_but_not_the_next_sign_in_or_signing_out() {
    let mut portal = Portal::start("");
    let first = sign_in(&portal, "alice");
    portal.restart();
    as_cookie(&portal, &first).expect(200);

    let again = portal.post("/login/link").header("cookie", &first);
    let second = cookie_of(
        &again
            .form(&[("token", &link(&portal, "alice", &[]))])
            .send(),
    );
    as_cookie(&portal, &first).expect(401);

    let sign_out = |csrf: &str| {
        let call = portal.post("/logout").header("cookie", &second);
        call.form(&[("csrf_token", csrf)]).send()
    };
    assert!(sign_out("wrong").expect(403).text().contains("CSRF"));
    let answer = sign_out(&csrf_token(&portal, &second)).expect(303);
    assert!(answer.header("set-cookie").unwrap().contains("Max-Age=0"));
    as_cookie(&portal, &second).expect(401);
}

#[test]
fn a_change_under_a_cookie_needs_that_sessions_token_and_our_origin() {
    let portal = Portal::start("");
    let cookie = sign_in(&portal, "alice");
    let ours = csrf_token(&portal, &cookie);
    let theirs = csrf_token(&portal, &sign_in(&portal, "alice"));
    let body = json!({"public_key": portal.new_key("key"), "label": "laptop"});
    let sign = |headers: &[(&str, &str)]| {
        let call = portal.post("/ssh/sign").header("cookie", &cookie);
        let add =
            |call: crate::support::Call, (name, value): &(&str, &str)| call.header(name, value);
        headers.iter().fold(call, add).json(&body).send()
    };
    let good = ("x-csrf-token", ours.as_str());
    let refused: [(&[_], _); 4] = [
        (&[], "CSRF"),
        (&[("x-csrf-token", theirs.as_str())], "CSRF"),
        (&[good, ("origin", "https://a.invalid")], "another site"),
        (&[good, ("sec-fetch-site", "same-site")], "another site"),
    ];
    for (headers, reason) in refused {
        assert!(sign(headers).expect(403).text().contains(reason));
    }
    sign(&[("authorization", "Bearer wrong")]).expect(401);
    assert_eq!(
        portal.cli_json(&["list", "--all"])["certificates"],
        json!([])
    );
    sign(&[good, ("origin", &portal.url)]).expect(200);
}

#[test]
fn only_a_browsers_get_is_sent_to_sign_in() {
    let portal = Portal::start("");
    let page = || portal.get("/ssh/certs?user=a").header("accept", HTML);
    let location = "/login?next=%2Fssh%2Fcerts%3Fuser%3Da";
    assert_eq!(page().send().expect(302).header("location"), Some(location));
    page().bearer("wrong").send().expect(401);
    let script = portal
        .get("/ssh/mycerts")
        .header("accept", "application/json");
    assert!(script.send().expect(401).json()["error"].is_string());
    portal
        .post("/ssh/sign")
        .header("accept", HTML)
        .send()
        .expect(401);
}

#[test]
fn a_lock_ends_tokens_links_and_sessions_for_good() {
    let portal = Portal::start("");
    let (api, unspent) = (token(&portal, "alice", &[]), link(&portal, "alice", &[]));
    let (cookie, bobs) = (sign_in(&portal, "alice"), sign_in(&portal, "bob"));
    let all_are_refused = || {
        as_bearer(&portal, &api).expect(401);
        as_cookie(&portal, &cookie).expect(401);
        spend(&portal, &unspent).expect(403);
        as_cookie(&portal, &bobs).expect(200);
    };
    portal.cli(&["revoke", "--user", "alice", "--all"]);
    all_are_refused();
    let refusal = portal.try_cli(&["api-token", "create", "--user", "alice"]);
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("is locked"));
    portal.cli(&["unlock", "--user", "alice"]);
    all_are_refused();
    as_bearer(&portal, &token(&portal, "alice", &[])).expect(200);
}

#[test]
fn a_restore_brings_back_no_token() {
    let (site, restored) = (Site::new(), Site::without_ca());
    token(&site, "alice", &[]);
    let backup = site.path("backup");
    site.cli(&["backup", backup.to_str().unwrap()]);
    restored.cli(&["restore", backup.to_str().unwrap()]);
    let tokens = |site: &Site| site.cli_json(&["api-token", "list"])["api_tokens"].clone();
    assert_eq!(tokens(&site)[0]["user"], "alice");
    assert_eq!(tokens(&restored), Value::Array(Vec::new()));
}
