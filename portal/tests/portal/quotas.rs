//! How much one user may hold, and for how long.

use serde_json::json;

use crate::{
    accounts::token,
    hosts::{call, enrol},
    serving::sign_laptop,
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
