//! User names in any capitals, and certificates that share a serial, in the routes and the pages.

use std::process::Command;

use serde_json::{Value, json};

use crate::{
    callers::{Session, enrol, text},
    sign_on::mock::Mock,
    support::{Answer, Portal, Site},
};

const CAPITALS: &str = "admins = ['Ada.Boss']\n[[rule]]\nusers = ['Jane.Doe']\nhost-groups = ['*']";

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

fn api_token(portal: &Portal, who: &str) -> String {
    let token = portal.cli(&words(&format!("api-token create --user {who}")));
    token.trim().to_owned()
}

fn post(portal: &Portal, bearer: &str, path: &str, body: Value) -> Answer {
    portal.post(path).bearer(bearer).json(&body).send()
}

/// Sends a form, and gives the page that the browser then shows.
fn submit(portal: &Portal, session: &Session, path: &str, form: &[(&str, &str)]) -> String {
    let sent = session.on(portal.post(path)).form(form).send().expect(303);
    let message = sent.header("set-cookie").unwrap().split(';').next();
    let cookies = format!("{}; {}", session.cookie, message.unwrap());
    let next = portal.get(sent.header("location").unwrap());
    next.header("cookie", &cookies).send().expect(200).text()
}

#[test]
fn rules_roles_and_the_list_of_administrators_match_a_signed_on_user() {
    let mock = Mock::start();
    let portal = Portal::start(&format!("{CAPITALS}\n{}", mock.config("corp", "")));
    portal.cli(&words("role set default --user Jane.Doe --user bob"));
    let (host, _) = enrol(&portal, "web1");
    let signed_on = |name: &str| mock.token(name, &json!({"preferred_username": name}));
    let sign = |name: &str| {
        let key = json!({"public_key": portal.new_key(name), "label": "laptop"});
        post(&portal, &signed_on(name), "/ssh/sign", key)
    };
    let may_log_in = |account: &str| {
        let answer = post(&portal, &host, "/pam/authorize", json!({"user": account}));
        answer.expect(200).json()["authorized"] == true
    };
    let signed = sign("Jane.Doe").expect(200).json();
    assert_eq!(signed["principals"], json!(["jane.doe"]));
    sign("bob").expect(200);
    sign("john.doe").expect(403);
    assert!(may_log_in("jane.doe") && !may_log_in("Jane.Doe") && !may_log_in("bob"));

    let lock = |by| {
        post(
            &portal,
            &signed_on(by),
            "/ssh/lock",
            json!({"user": "Jane.Doe"}),
        )
    };
    lock("bob").expect(403);
    let locked = lock("ada.boss").expect(200).json();
    assert_eq!(locked["revoked"][0]["serial"], signed["serial"]);
    assert!(!may_log_in("jane.doe"));
    let refused = portal.get("/ssh/whoami").bearer(&signed_on("Jane.Doe"));
    assert!(refused.send().expect(403).text().contains("is locked"));
}

#[test]
fn users_who_name_themselves_in_capitals_get_only_their_own_account() {
    let portal = Portal::start("");
    let (kate, key) = (api_token(&portal, "kate"), portal.new_key("k"));
    let sign = |user: &str| {
        let order = json!({"requests": [{"public_key": key, "user": user, "label": "k"}]});
        post(&portal, &kate, "/api/v1/sign", order).json()["results"][0].take()
    };
    let record = sign("KATE")["signed"]["record"].take();
    assert_eq!(record["user"], "kate");
    assert_eq!(record["principals"], json!(["kate"]));
    assert!(text(&sign("\u{212a}ate"), "refused").contains("another user"));
    for (user, status) in [("Kate", 200), ("%E2%84%AAate", 403)] {
        let list = portal.get(&format!("/api/v1/certificates?user={user}"));
        list.bearer(&kate).send().expect(status);
    }
    let wish = json!({"user": "Kate", "serial": "1", "host": "web1"});
    let token = post(&portal, &kate, "/api/v1/token", wish).expect(200);
    assert_eq!(token.json()["account"], "kate");
    let order = json!({"user": "Kate", "label": "k"});
    post(&portal, &kate, "/api/v1/revoke", order).expect(200);
}

#[test]
fn the_lock_form_and_the_routes_say_when_nobody_has_the_name() {
    let portal = Portal::start("");
    let (jane, ada) = (
        api_token(&portal, "jane.doe"),
        api_token(&portal, "ada --admin"),
    );
    let session = Session::open(&portal, &words("--user ada --admin"));
    let lock = |user| submit(&portal, &session, "/ssh/admin/lock", &[("user", user)]);
    let page = lock("jane.deo");
    assert!(page.contains("knows no user named") && page.contains("Did you mean"));
    assert!(page.contains("jane.doe"), "{page}");
    let answer = post(&portal, &ada, "/ssh/lock", json!({"user": "jane"})).json();
    assert_eq!(answer["known_user"], false);
    assert_eq!(answer["near_matches"], json!(["jane.doe"]));

    let whoami = || portal.get("/ssh/whoami").bearer(&jane).send().status;
    assert_eq!(whoami(), 200);
    let page = lock("Jane.Doe");
    assert!(page.contains("Locked Jane.Doe") && !page.contains("knows no user"));
    assert_eq!(whoami(), 401);
}

/// A portal, and alice's three imported certificates with serial 0, as `list` gives them.
fn with_serial_0() -> (Portal, [Value; 3]) {
    let site = Site::without_ca();
    site.new_key("old");
    site.cli(&words("init --import old"));
    for name in ["a", "b", "c"] {
        site.new_key(name);
        let mut keygen = Command::new("ssh-keygen");
        let line = format!("-q -s old -n alice -I {name} {name}.pub");
        let signed = keygen.current_dir(site.path("")).args(words(&line));
        assert!(signed.status().unwrap().success());
        site.cli(&words(&format!("import certificates {name}-cert.pub")));
    }
    let mut listed = site.cli_json(&words("list --all"));
    let records = [2, 1, 0].map(|index| listed["certificates"][index].take());
    (site.serve(&[]), records)
}

fn statuses(portal: &Portal, records: &[Value; 3]) -> [String; 3] {
    let status = |record| text(&portal.cli_json(&["show", &text(record, "id")]), "status");
    records.each_ref().map(status)
}

#[test]
fn each_certificate_with_serial_0_has_its_own_page_and_the_form_bans_that_key() {
    let (portal, records) = with_serial_0();
    let ada = Session::open(&portal, &words("--user ada --admin"));
    let alice = Session::open(&portal, &words("--user Alice"));
    let get = |who: &Session, path: &str| who.on(portal.get(path)).send();
    for (who, list, one) in [
        (
            &ada,
            "/ssh/admin",
            "/ssh/admin/certificate?user=alice&serial=0",
        ),
        (&alice, "/ssh", "/ssh/my/certificate?serial=0"),
    ] {
        let list = get(who, list).text().replace("&#38;", "&");
        let list = list.replace("&amp;", "&");
        for record in &records {
            let (id, key) = (text(record, "id"), text(record, "fingerprint"));
            let link = format!("{one}&id={id}");
            assert!(list.contains(&link), "{link} is not in {list}");
            let page = get(who, &link).expect(200).text();
            assert!(page.contains(&key), "{page}");
            assert!(page.contains(&format!("name=\"id\" value=\"{id}\"")));
        }
        assert!(
            get(who, one)
                .expect(409)
                .text()
                .contains("have this serial")
        );
    }
    let [a, b, _] = records.each_ref().map(|record| text(record, "id"));
    let file = get(&alice, &format!("/ssh/my/download?id={a}")).expect(200);
    let line = portal.cli(&["show", &a, "--certificate"]);
    assert!(file.text().starts_with(line.trim()));
    let token = alice.on(portal.post("/ssh/my/token"));
    token.form(&[("serial", &a)]).send().expect(200);

    let ban = [
        ("id", &*a),
        ("user", "alice"),
        ("serial", "0"),
        ("ban", "true"),
    ];
    let guess = ada.on(portal.post("/ssh/admin/revoke")).form(&ban[1..]);
    guess.send().expect(409);
    let key = text(&records[0], "fingerprint");
    assert!(submit(&portal, &ada, "/ssh/admin/revoke", &ban).contains(&key));
    assert_eq!(portal.cli_json(&["show", "a.pub"])["banned"], true);
    assert_eq!(statuses(&portal, &records), ["revoked", "active", "active"]);
    let trail = get(&ada, "/ssh/admin/audit").text();
    assert!(trail.contains(&format!("banned the key {key}")));
    let alice = Session::open(&portal, &words("--user Alice"));
    submit(
        &portal,
        &alice,
        "/ssh/my/revoke",
        &[("id", &b), ("serial", "0")],
    );
    assert_eq!(
        statuses(&portal, &records),
        ["revoked", "revoked", "active"]
    );
}

#[test]
fn the_routes_take_an_id_from_its_owner_or_an_administrator() {
    let (portal, records) = with_serial_0();
    let [alice, bob, ada] = ["alice", "bob", "ada --admin"].map(|who| api_token(&portal, who));
    let [a, b, c] = records.each_ref().map(|record| text(record, "id"));
    let own = portal.get("/ssh/mycerts").bearer(&alice).send().json();
    assert_eq!(own["certificates"][2]["id"], a);
    for (who, path, order, status) in [
        (&bob, "/ssh/myrevoke", json!({"id": a}), 404),
        (&bob, "/api/v1/revoke", json!({"id": a}), 404),
        (
            &bob,
            "/api/v1/revoke",
            json!({"id": a, "user": "alice"}),
            403,
        ),
        (&ada, "/ssh/revoke", json!({"serial": "0"}), 409),
        (&ada, "/ssh/revoke", json!({"id": a, "serial": "1"}), 404),
        (&ada, "/ssh/revoke", json!({"id": "1-\0"}), 404),
        (&ada, "/api/v1/revoke", json!({"id": a, "all": true}), 400),
        (&ada, "/api/v1/revoke", json!({"id": a, "odd": 1}), 400),
    ] {
        post(&portal, who, path, order).expect(status);
    }
    assert_eq!(statuses(&portal, &records), ["active"; 3]);
    let revoked = post(&portal, &alice, "/ssh/myrevoke", json!({"id": a}));
    assert_eq!(revoked.expect(200).json()["key_id"], "a");
    let banned = post(
        &portal,
        &ada,
        "/ssh/revoke",
        json!({"id": b, "ban_key": true}),
    );
    assert_eq!(banned.json()["banned_key"], records[1]["fingerprint"]);
    assert_eq!(
        statuses(&portal, &records),
        ["revoked", "revoked", "active"]
    );
    let revoked = post(&portal, &ada, "/api/v1/revoke", json!({"id": c}));
    assert_eq!(revoked.expect(200).json()["revoked"][0]["key_id"], "c");
}
