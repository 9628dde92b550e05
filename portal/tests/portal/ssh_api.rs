//! The JSON routes for certificates, judged by ssh-keygen.

use std::{fs, process::Command};

use serde_json::{Value, json};

use crate::{
    accounts::token,
    support::{Answer, Portal, wait_until},
};

const DAY: u64 = 86_400;

struct Client<'a> {
    portal: &'a Portal,
    token: String,
}

impl<'a> Client<'a> {
    fn new(portal: &'a Portal, user: &str, flags: &[&str]) -> Self {
        let token = token(portal, user, flags);
        Self { portal, token }
    }

    fn get(&self, path: &str) -> Answer {
        self.portal.get(path).bearer(&self.token).send()
    }

    /// With the Content-Type that `curl -d` sends.
    fn post(&self, path: &str, body: impl ToString) -> Answer {
        let call = self.portal.post(path).bearer(&self.token);
        let form = "application/x-www-form-urlencoded";
        call.body(form, body.to_string()).send()
    }

    fn try_sign(&self, key: &str, label: &str) -> Answer {
        self.post("/ssh/sign", json!({"public_key": key, "label": label}))
    }

    fn sign(&self, key: &str, label: &str) -> Value {
        self.try_sign(key, label).expect(200).json()
    }

    /// One field of each listed certificate.
    fn column(&self, path: &str, field: &str) -> Value {
        let page = self.get(path).expect(200).json();
        let entries = page["certificates"].as_array().unwrap();
        entries.iter().map(|entry| entry[field].clone()).collect()
    }
}

#[track_caller]
fn refused(answer: Answer, status: u16, message: &str) {
    let error = answer.expect(status).json()["error"].to_string();
    assert!(error.contains(message), "{error}");
}

fn keygen(portal: &Portal, args: &[&str], issued: &Value) -> String {
    let file = portal.path("judged-cert.pub");
    fs::write(&file, issued["certificate"].as_str().unwrap()).unwrap();
    let output = Command::new("ssh-keygen").args(args).arg(file).output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

fn is_in_served_krl(portal: &Portal, issued: &Value) -> bool {
    let krl = portal.path("served.krl");
    fs::write(&krl, portal.get("/ssh/revoked").send().expect(200).body).unwrap();
    let verdict = keygen(portal, &["-Q", "-f", krl.to_str().unwrap()], issued);
    assert!(
        verdict.ends_with("REVOKED\n") || verdict.ends_with("ok\n"),
        "{verdict}"
    );
    verdict.ends_with("REVOKED\n")
}

#[test]
fn requested_principals_are_ignored_and_logged() {
    let portal = Portal::start("");
    let key = format!("{} alice@laptop\r\n", portal.new_key("key"));
    for (user, flags) in [("alice", &[][..]), ("carol", &["--admin"])] {
        let body = json!({"public_key": key, "principals": ["root"], "user": "root"});
        let client = Client::new(&portal, user, flags);
        let issued = client.post("/ssh/sign", body).expect(200).json();
        assert_eq!(issued["principals"], json!([user]));
        assert_eq!(issued["label"], "alice@laptop");
        let shown = keygen(&portal, &["-L", "-f"], &issued);
        for field in ["serial", "key_id", "fingerprint"] {
            assert!(shown.contains(issued[field].as_str().unwrap()), "{shown}");
        }
        assert!(!shown.lines().any(|line| line.trim() == "root"), "{shown}");
    }
    portal.wait_for_log("ignored the requested principals");
}

#[test]
fn validity_is_defaulted_clamped_or_refused() {
    let portal = Portal::start("");
    let (alice, key) = (Client::new(&portal, "alice", &[]), portal.new_key("key"));
    let sign = |days: &Value| {
        let body = json!({"public_key": key, "label": "laptop", "validity_days": days});
        alice.post("/ssh/sign", body)
    };
    for (days, seconds) in [
        (json!(null), 30 * DAY),
        (json!(0), 30 * DAY),
        (json!("2"), 2 * DAY),
        (json!(0.1), DAY / 10),
        (json!(9999), 365 * DAY),
        (json!(1e300), 365 * DAY),
    ] {
        sign(&days).expect(200);
        let time = |field| alice.column("/ssh/mycerts", field)[0].as_u64().unwrap();
        assert_eq!(time("expires_at") - time("issued_at"), seconds, "{days}");
    }
    for days in json!([-1, 0.001, 1e-12, "abc", "NaN", "inf", [7], true])
        .as_array()
        .unwrap()
    {
        refused(sign(days), 400, "validity_days");
    }
}

#[test]
fn bad_requests_get_the_messages_that_scripts_know() {
    let portal = Portal::start("");
    let (alice, key) = (Client::new(&portal, "alice", &[]), portal.new_key("key"));
    let issued = alice.sign(&key, &"é".repeat(64));
    let private = fs::read_to_string(portal.path("key")).unwrap();
    for body in ["{", "[]", ""] {
        refused(alice.post("/ssh/sign", body), 400, "Invalid JSON");
    }
    refused(
        alice.post("/ssh/sign", "{}"),
        400,
        "public_key parameter required",
    );
    let certificate = issued["certificate"].as_str().unwrap();
    for bad in ["hello", "ssh-ed25519 AAAA", certificate, &private] {
        refused(
            alice.try_sign(bad, "x"),
            400,
            "Invalid SSH public key format",
        );
    }
    let advice = alice.try_sign(&private, "x").json()["detail"].to_string();
    assert!(advice.contains("this is a private key"), "{advice}");
    assert!(!portal.log().contains(private.lines().nth(2).unwrap()));
    for uncommented in [key.clone(), format!("{key} a")] {
        refused(
            alice.try_sign(&uncommented, " "),
            400,
            "label parameter required",
        );
    }
    for bad in ["a\tb", "a\nb", &"é".repeat(65)] {
        refused(alice.try_sign(&key, bad), 400, "Invalid label");
    }
}

#[test]
fn a_label_belongs_to_one_active_key_of_a_user() {
    let portal = Portal::start("");
    let alice = Client::new(&portal, "alice", &[]);
    let (first, second) = (portal.new_key("first"), portal.new_key("second"));
    let held = alice.sign(&first, "laptop");
    refused(
        alice.try_sign(&second, " laptop "),
        409,
        "Label already used for another key",
    );
    Client::new(&portal, "bob", &[]).sign(&second, "laptop");
    alice
        .post("/ssh/myrevoke", json!({"serial": held["serial"]}))
        .expect(200);
    alice.sign(&second, "laptop");
}

#[test]
fn a_tokens_groups_open_a_role_and_changing_role_needs_replace() {
    let portal = Portal::start("");
    portal.cli(&[
        "role",
        "set",
        "deploy",
        "--group",
        "ops",
        "--principal",
        "deploy",
    ]);
    let key = portal.new_key("key");
    let body =
        |role, replace| json!({"public_key": key, "label": "k", "role": role, "replace": replace});
    let bob = Client::new(&portal, "bob", &[]);
    refused(
        bob.post("/ssh/sign", body("deploy", false)),
        403,
        "may not use the role",
    );
    refused(
        bob.post("/ssh/sign", body("absent", false)),
        400,
        "there is no role",
    );
    let alice = Client::new(&portal, "alice", &["--group", "ops"]);
    alice.sign(&key, "k");
    refused(
        alice.post("/ssh/sign", body("deploy", false)),
        409,
        "under another role",
    );
    let issued = alice.post("/ssh/sign", body("deploy", true)).expect(200);
    assert_eq!(issued.json()["principals"], json!(["deploy"]));
}

#[test]
fn users_revoke_only_their_own() {
    let portal = Portal::start("");
    let alice = Client::new(&portal, "alice", &[]);
    let admin = Client::new(&portal, "carol", &["--admin"]);
    let issued = alice.sign(&portal.new_key("key"), "laptop");
    let serial: u64 = issued["serial"].as_str().unwrap().parse().unwrap();
    let body = json!({"serial": serial});
    for other in [&Client::new(&portal, "alıce", &[]), &admin] {
        refused(
            other.post("/ssh/myrevoke", &body),
            404,
            "Certificate not found",
        );
        assert_eq!(other.column("/ssh/mycerts", "serial"), json!([]));
    }
    refused(alice.post("/ssh/myrevoke", "{}"), 400, "serial required");
    refused(alice.post("/ssh/revoke", &body), 403, "administrator");
    refused(alice.get("/ssh/certs"), 403, "administrator");
    assert!(!is_in_served_krl(&portal, &issued));

    let done = alice.post("/ssh/myrevoke", &body).expect(200).json();
    assert_eq!(
        (&done["result"], &done["serial"]),
        (&json!(1), &issued["serial"])
    );
    assert!(is_in_served_krl(&portal, &issued));
    refused(
        alice.post("/ssh/myrevoke", &body),
        400,
        "Certificate already revoked",
    );
    assert_eq!(
        admin.column("/ssh/certs", "revoke_reason"),
        json!(["self-revocation"])
    );
}

#[test]
fn a_superseded_certificate_shows_only_when_asked_for() {
    let portal = Portal::start("");
    let (carol, key) = (
        Client::new(&portal, "carol", &["--admin"]),
        portal.new_key("key"),
    );
    let (old, new) = (carol.sign(&key, "laptop"), carol.sign(&key, "renamed"));
    assert_eq!(new["superseded"], json!([old["serial"]]));
    for path in ["/ssh/mycerts", "/ssh/certs"] {
        assert_eq!(carol.column(path, "serial"), json!([new["serial"]]));
    }
    let by_serial = format!("/ssh/certs?serial={}", old["serial"].as_str().unwrap());
    assert_eq!(carol.column(&by_serial, "status"), json!(["revoked"]));
    assert_eq!(
        carol.column(&by_serial, "superseded_by"),
        json!([new["serial"]])
    );
    assert_eq!(
        carol.column("/ssh/certs?status=superseded", "status"),
        json!(["superseded"])
    );
}

#[test]
fn administrators_search_and_page() {
    let portal = Portal::start("");
    let key = portal.new_key("key");
    for user in ["alice", "Malin", "b_b"] {
        Client::new(&portal, user, &[]).sign(&key, "laptop");
    }
    let admin = Client::new(&portal, "carol", &["--admin"]);
    for (query, users) in [
        ("user=&status=&limit=", json!(["b_b", "Malin", "alice"])),
        ("user=ALI", json!(["Malin", "alice"])),
        ("key_id=mALIN", json!(["Malin"])),
        ("user=_", json!(["b_b"])),
        ("user=%25", json!([])),
        ("status=revoked", json!([])),
        ("status=active&limit=1&offset=1", json!(["Malin"])),
        ("offset=18446744073709551615", json!([])),
    ] {
        assert_eq!(
            admin.column(&format!("/ssh/certs?{query}"), "user"),
            users,
            "{query}"
        );
    }
    let page = admin.get("/ssh/certs?user=ali&limit=5000&offset=2").json();
    assert_eq!(
        page,
        json!({"certificates": [], "total": 2, "limit": 1000, "offset": 2})
    );
    for name in ["limit", "offset", "serial", "status"] {
        refused(admin.get(&format!("/ssh/certs?{name}=-1")), 400, name);
    }
}

#[test]
fn nothing_undoes_an_administrators_revocation_and_its_reason_stays_text() {
    let portal = Portal::start("");
    let (alice, key) = (Client::new(&portal, "alice", &[]), portal.new_key("key"));
    let admin = Client::new(&portal, "carol", &["--admin"]);
    let (label, reason) = ("<b>\"a\"</b> '; -- $(id)", "<i>lost</i>\n\u{1b}[2J ?1 %s");
    let issued = alice.sign(&key, label);
    let revoke = |owner: &Value| {
        let body = json!({"serial": issued["serial"], "session_id": owner, "reason": reason});
        admin.post("/ssh/revoke", body)
    };
    refused(revoke(&json!("0000")), 404, "Session not found");
    refused(
        admin.post("/ssh/revoke", r#"{"serial":"999"}"#),
        404,
        "Certificate not found",
    );
    let done = revoke(&admin.column("/ssh/certs", "session_id")[0])
        .expect(200)
        .json();
    assert_eq!(
        (&done["user"], &done["revoked_by"]),
        (&json!("alice"), &json!("carol"))
    );
    refused(revoke(&Value::Null), 400, "Certificate already revoked");

    alice.sign(&portal.new_key("other"), "other");
    let successor = alice.sign(&key, "again");
    portal.cli(&["krl", "rebuild"]);
    let rebuilt = fs::read(portal.dir().join("revoked_keys")).unwrap();
    wait_until("the rebuilt KRL is served", || {
        portal.get("/ssh/revoked").send().body == rebuilt
    });
    assert_eq!(
        alice.column("/ssh/mycerts", "status"),
        json!(["active", "active", "revoked"])
    );
    assert!(is_in_served_krl(&portal, &issued) && !is_in_served_krl(&portal, &successor));
    assert_eq!(
        admin.column("/ssh/certs?status=revoked", "label"),
        json!([label])
    );
    assert_eq!(
        admin.column("/ssh/certs?status=revoked", "revoke_reason"),
        json!([reason])
    );
    assert!(!portal.log().contains('\u{1b}'));
}

#[test]
fn a_ban_and_a_lock_can_follow_a_revocation() {
    let portal = Portal::start("");
    let alice = Client::new(&portal, "alice", &[]);
    let admin = Client::new(&portal, "carol", &["--admin"]);
    let (key, spare) = (portal.new_key("key"), portal.new_key("spare"));
    let (issued, other) = (alice.sign(&key, "laptop"), alice.sign(&spare, "spare"));
    let revoke = |flag: &str, value: Value| {
        admin.post(
            "/ssh/revoke",
            json!({"serial": issued["serial"], flag: value}),
        )
    };
    refused(revoke("ban_key", json!("no")), 400, "true or false");
    assert_eq!(
        revoke("ban_key", json!(false)).json()["banned_key"],
        Value::Null
    );
    assert_eq!(
        revoke("ban_key", json!(true)).json()["banned_key"],
        issued["fingerprint"]
    );
    alice.get("/ssh/mycerts").expect(401);
    let alice = Client::new(&portal, "alice", &[]);
    refused(alice.try_sign(&key, "laptop"), 403, "banned");
    assert!(!is_in_served_krl(&portal, &other));

    assert_eq!(
        revoke("lock_user", json!(true)).json()["locked_user"],
        "alice"
    );
    assert!(is_in_served_krl(&portal, &other));
    alice.get("/ssh/mycerts").expect(401);
    let user = json!({"user": "alice"});
    admin.post("/ssh/unlock", &user).expect(200);
    refused(admin.post("/ssh/unlock", &user), 400, "not locked");

    let again = Client::new(&portal, "alice", &[]).sign(&spare, "spare");
    let locked = admin.post("/ssh/lock", &user).expect(200).json();
    assert_eq!(locked["revoked"][0]["serial"], again["serial"]);
}

#[test]
fn an_administrator_can_ban_their_own_key_and_lock_themselves_in_one_request() {
    let portal = Portal::start("");
    let admin = Client::new(&portal, "carol", &["--admin"]);
    let [stolen, other] = ["stolen", "other"].map(|it| admin.sign(&portal.new_key(it), it));
    let order = json!({"serial": stolen["serial"], "ban_key": true, "lock_user": true});
    admin.post("/ssh/revoke", order).expect(200);
    assert!(is_in_served_krl(&portal, &other));
}
