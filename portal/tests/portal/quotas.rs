//! How much one user may hold, and for how long.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::{
    accounts::token,
    hosts::{call, enrol},
    serving::{is_refused, sign_laptop},
    support::{Portal, Site, wait_until},
};

#[test]
fn the_101st_session_ends_the_oldest() {
    let portal = Portal::start("");
    let sign_in = || {
        let link = portal.cli(&["sign-in-link", "--user=alice"]);
        let form = [("token", link.trim().split_once('#').unwrap().1)];
        let answer = portal.post("/login/link").form(&form).send().expect(303);
        let cookie = answer.header("set-cookie").unwrap().split(';').next();
        cookie.unwrap().to_owned()
    };
    let whoami = |cookie: &str| portal.get("/ssh/whoami").header("cookie", cookie).send();
    let (oldest, then) = (sign_in(), sshca_system::now());
    wait_until("the next second", || sshca_system::now() > then);
    let mut others: Vec<_> = (2..=100).map(|_| sign_in()).collect();
    whoami(&oldest).expect(200);
    others.push(sign_in());
    whoami(&oldest).expect(401);
    assert!(others.iter().all(|cookie| whoami(cookie).status == 200));
}

#[test]
fn the_101st_central_token_ends_an_earlier_one() {
    let portal = Portal::start("");
    let (host, alice) = (enrol(&portal, "web1", "web"), token(&portal, "alice", &[]));
    sign_laptop(&portal);
    let issue = |_| {
        let asking = portal.post("/pam").bearer(&alice).json(&json!({}));
        json!({"token": asking.send().expect(200).json()["token"]})
    };
    let tokens: Vec<_> = (0..101).map(issue).collect();
    let works = |body| call(&portal, &host, "/pam/verify", body).json()["valid"] == true;
    assert!(works(&tokens[100]));
    assert_eq!(tokens[..100].iter().filter(|it| works(it)).count(), 99);
}

#[test]
fn a_search_term_has_at_most_512_bytes() {
    let portal = Portal::start("");
    let admin = token(&portal, "ada", &["--admin"]);
    for field in ["user", "key_id"] {
        let search = |length| {
            let path = format!("/ssh/certs?{field}={}", "x".repeat(length));
            portal.get(&path).bearer(&admin).send()
        };
        assert_eq!(search(512).expect(200).json()["total"], 0);
        assert!(search(513).expect(400).text().contains("at most 512 bytes"));
    }
}

#[test]
fn configured_times_pass_at_their_limit_and_not_a_second_past_it() {
    let site = Site::new();
    for (key, seconds, reason) in [
        ("session.lifetime", 30 * 86_400, "from 1s to 30d"),
        ("limits.request-timeout", 86_400, "a day at most"),
        ("limits.signer-timeout", 86_400, "a day at most"),
        ("hosts.code-validity", 1800, "from 1s to 30min"),
        ("hosts.poll-interval", 1800, "from 1s to 30min"),
        ("hosts.heartbeat-interval", 1800, "from 1s to 30min"),
    ] {
        let check = |seconds: u32| {
            site.configure(&format!("{key} = '{seconds}s'"));
            site.portal_command().arg("check").output().unwrap()
        };
        assert!(check(seconds).status.success(), "{key}");
        let said = String::from_utf8(check(seconds + 1).stderr).unwrap();
        assert!(said.contains(reason), "{said}");
    }
}

#[test]
fn a_quota_limits_a_users_certificates_but_no_renewal_and_no_administrator() {
    let portal = Portal::start("");
    let (alice, capitals) = (token(&portal, "alice", &[]), token(&portal, "Alice", &[]));
    let [one, two, three] =
        ["one", "two", "three"].map(|name| format!("{} {name}", portal.new_key(name)));
    let sign = |token: &str, key: &str| {
        let order = json!({"public_key": key});
        portal.post("/ssh/sign").bearer(token).json(&order).send()
    };
    let set = |name, value| portal.cli(&["config", "set", name, value]);
    portal.assert_cli_refuses(
        &["config", "set", "max-active-certificates", "0"],
        "from 1 to",
    );
    set("max-active-certificates", "2");
    let order = |key: &str| {
        key.rsplit_once(' ')
            .map(|(key, label)| json!({"public_key": key, "label": label}))
    };
    let batch = json!({"requests": [order(&one), order(&two), order(&three)]});
    let results = portal
        .post("/api/v1/sign")
        .bearer(&alice)
        .json(&batch)
        .send();
    let results = &results.expect(200).json()["results"];
    assert!(results[1]["signed"].is_object(), "{results}");
    assert!(
        results[2]["refused"]
            .to_string()
            .contains("max-active-certificates is 2")
    );
    assert!(
        sign(&capitals, &three)
            .expect(403)
            .text()
            .contains("too many active")
    );
    sign(&token(&portal, "bob", &[]), &three).expect(200);
    sign(&alice, &one).expect(200);
    portal.cli(&["revoke", "--user=alice", "--label=two"]);
    sign(&alice, &three).expect(200);

    set("max-daily-certificates", "5");
    sign(&alice, &one).expect(200);
    assert!(
        sign(&alice, &one)
            .expect(403)
            .text()
            .contains("max-daily-certificates is 5")
    );
    sign_laptop(&portal);
    set("max-daily-certificates", "unlimited");
    sign(&alice, &one).expect(200);
}

/// A slow machine only makes fewer bundles in the time, so this cannot fail for slowness.
#[test]
fn a_user_who_signs_and_revokes_in_a_loop_makes_a_bundle_a_second_after_five() {
    let portal = Portal::start("");
    let (eve, key) = (token(&portal, "eve", &[]), portal.new_key("key"));
    let post = |path, body| {
        portal
            .post(path)
            .bearer(&eve)
            .json(&body)
            .send()
            .expect(200)
            .json()
    };
    let started = Instant::now();
    for _ in 0..8 {
        let signed = post("/ssh/sign", json!({"public_key": key, "label": "key"}));
        post("/ssh/myrevoke", json!({"serial": signed["serial"]}));
        std::fs::write(
            portal.path("key-cert.pub"),
            signed["certificate"].as_str().unwrap(),
        )
        .unwrap();
        assert!(is_refused(&portal, "key-cert.pub"));
    }
    assert!(started.elapsed() >= Duration::from_secs(3));
}
