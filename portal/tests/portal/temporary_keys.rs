//! `/api/v1/ssh`, as far as it needs no server. tests/e2e/own_portal has the real deploys.

use std::{fs, process::Command};

use serde_json::{Value, json};

use crate::support::{Answer, Portal, Site, wait_until};

struct Caller<'a> {
    portal: &'a Portal,
    token: String,
}

impl<'a> Caller<'a> {
    fn new(portal: &'a Portal, who: &str) -> Self {
        let token = cli(portal, &format!("api-token create --user {who}"));
        let token = token.trim().to_owned();
        Self { portal, token }
    }

    fn get(&self, path: &str) -> Answer {
        let call = self.portal.get(&format!("/api/v1/ssh/{path}"));
        call.bearer(&self.token).send()
    }

    fn post(&self, path: &str) -> Answer {
        let call = self.portal.post(&format!("/api/v1/ssh/{path}"));
        call.bearer(&self.token).send()
    }

    /// For alice on web1, unless `changes` says otherwise.
    fn generate(&self, changes: Value) -> Answer {
        let mut order = json!({"user": "alice", "target_server": "web1"});
        for (name, value) in changes.as_object().unwrap() {
            order[name] = value.clone();
        }
        let call = self.portal.post("/api/v1/ssh/generate");
        call.bearer(&self.token).json(&order).send()
    }

    fn new_id(&self, changes: Value) -> String {
        let key = data(self.generate(changes));
        key["id"].as_str().unwrap().to_owned()
    }
}

fn cli(site: &Site, words: &str) -> String {
    site.cli(&words.split(' ').collect::<Vec<_>>())
}

/// Alice and bob may have every type on web1, for any account but root, for two hours.
fn start(config: &str) -> Portal {
    let portal = Portal::start(config);
    let role = json!({
        "users": ["alice", "bob"], "allowed-principals": ["*"], "max-validity": "2h",
        "temporary-keys": ["dynamic", "ca"], "servers": ["web1"],
        "one-time-passwords": {"hosts": ["web1"]},
    });
    fs::write(portal.path("role.json"), role.to_string()).unwrap();
    cli(&portal, "role set staff --file role.json");
    portal
}

#[track_caller]
fn data(answer: Answer) -> Value {
    let body = answer.expect(200).json();
    assert_eq!(fields(&body), "data success");
    assert_eq!(body["success"], true);
    body["data"].clone()
}

#[track_caller]
fn refused(answer: Answer, status: u16, reason: &str) {
    let body = answer.expect(status).json();
    assert_eq!(fields(&body), "error success");
    assert_eq!(body["success"], false);
    assert!(body["error"].as_str().unwrap().contains(reason), "{body}");
}

fn fields(object: &Value) -> String {
    let mut names: Vec<_> = object.as_object().unwrap().keys().cloned().collect();
    names.sort();
    names.join(" ")
}

fn lifetime(key: &Value) -> u64 {
    let time = |name: &str| sshca_formats::time::parse_time(key[name].as_str().unwrap()).unwrap();
    time("expires_at") - time("created_at")
}

fn is_stored(portal: &Portal, text: &str) -> bool {
    let mut grep = Command::new("grep");
    grep.args(["-rqaF", "--", text]).arg(portal.path(""));
    let ledger = portal.ledger.stored_bytes();
    grep.status().unwrap().success() || String::from_utf8_lossy(&ledger).contains(text)
}

#[test]
fn each_type_gives_its_secret_once_and_leaves_it_nowhere() {
    let portal = start("");
    let alice = Caller::new(&portal, "alice");
    for key_type in ["dynamickeypair", "certificate", "otp"] {
        let key = data(alice.generate(json!({"key_type": key_type})));
        assert_eq!(
            fields(&key),
            "created_at deployed expires_at fingerprint id key_type private_key public_key target_server user"
        );
        assert_eq!((lifetime(&key), &key["key_type"]), (3600, &json!(key_type)));
        let (id, secret) = (key["id"].as_str().unwrap(), key["private_key"].as_str());
        // In a key file, the fifth line is within the seed.
        let lines: Vec<_> = secret.unwrap().lines().collect();
        let telling = lines.get(4).unwrap_or(&lines[0]);
        let later = [id, "keys"].map(|path| data(alice.get(path)).to_string());
        assert!(
            later
                .iter()
                .all(|it| it.contains(id) && !it.contains(telling))
        );
        assert!(is_stored(&portal, id) && !is_stored(&portal, telling));
    }
    let stats = data(alice.get("stats"));
    let wanted = json!({
        "total_generated": 3, "active_keys": 3, "expired_keys": 0,
        "keys_by_type": {"dynamic": 1, "otp": 1, "certificate": 1},
        "last_cleanup_count": 0, "last_cleanup_at": null,
    });
    assert_eq!(stats, wanted);
    cli(&portal, "audit verify");
}

#[test]
fn a_role_must_allow_the_account_the_server_and_the_time() {
    let portal = start("");
    let [alice, eve, ada] = ["alice", "eve", "ada --admin"].map(|who| Caller::new(&portal, who));
    for key_type in ["dynamickeypair", "certificate", "otp"] {
        data(alice.generate(json!({"key_type": key_type, "user": "deploy"})));
        refused(eve.generate(json!({"key_type": key_type})), 403, "no role");
        for (name, value, reason) in [
            ("user", json!("root"), "root"),
            ("user", json!("Root"), "Root"),
            ("target_server", json!("db1"), "db1"),
        ] {
            let order = json!({"key_type": key_type, name: value});
            refused(alice.generate(order.clone()), 403, reason);
            data(ada.generate(order));
        }
        let long = json!({"key_type": key_type, "ttl_seconds": 7201});
        refused(alice.generate(long), 403, "a validity above");
    }
    let as_root = json!({"key_type": "certificate", "principal": "root"});
    refused(alice.generate(as_root.clone()), 403, "root");
    cli(&portal, "role set staff --allowed-principal root");
    data(alice.generate(as_root));

    data(ada.generate(json!({"ttl_seconds": 86_400})));
    refused(ada.generate(json!({"ttl_seconds": 86_401})), 400, "at most");
    cli(&portal, "config set temporary-key-max-ttl 10min");
    assert_eq!(lifetime(&data(alice.generate(json!({})))), 600);
}

#[test]
fn malformed_requests_are_refused_in_the_envelope() {
    let portal = start("");
    let ada = Caller::new(&portal, "ada --admin");
    data(ada.generate(json!({"target_server": "alice@web1:2222", "allowed_ip": "192.0.2.0/24"})));
    for (order, reason) in [
        (json!({"target_server": "-oPort=1"}), "not a server"),
        (json!({"target_server": "web1;true"}), "not a server"),
        (json!({"target_server": "root@web1"}), "another account"),
        (json!({"user": "$(true)"}), "not an account"),
        (json!({"allowed_ip": "192.0.2.1\",pty"}), "not an address"),
        (
            json!({"allowed_ip": "192.0.2.1", "key_type": "otp"}),
            "enforced",
        ),
        (json!({"principal": "ops"}), "for a certificate"),
        (json!({"ttl_seconds": 0}), "less than a second"),
        (json!({"ttl_seconds": u64::MAX}), "at most"),
        (json!({"owner": "bob"}), "unknown field"),
    ] {
        refused(ada.generate(order), 400, reason);
    }
    refused(portal.get("/api/v1/ssh/keys").send(), 401, "sign in");
    refused(ada.get("a/b/c"), 404, "no such route");
}

#[test]
fn revoking_ends_the_certificate_or_the_password_of_the_owner_alone() {
    let portal = start("");
    let [alice, bob] = ["alice", "bob"].map(|who| Caller::new(&portal, who));
    let key = data(alice.generate(json!({"key_type": "certificate", "allowed_ip": "192.0.2.1"})));
    let (id, file) = (key["id"].as_str().unwrap(), portal.path("cert.pub"));
    fs::write(&file, key["public_key"].as_str().unwrap()).unwrap();
    let keygen = |flag: &str| {
        let krl = portal.get("/ssh/revoked").send().body;
        fs::write(portal.path("krl"), krl).unwrap();
        let mut command = Command::new("ssh-keygen");
        command.current_dir(portal.path("")).args(flag.split(' '));
        String::from_utf8(command.arg(&file).output().unwrap().stdout).unwrap()
    };
    assert!(keygen("-Lf").contains("source-address 192.0.2.1"));
    refused(bob.post(&format!("{id}/revoke")), 404, "no temporary key");
    assert_eq!(data(bob.get("keys")), json!([]));
    assert_eq!(data(bob.get("stats"))["total_generated"], 0);
    assert!(keygen("-Qf krl").contains("ok"));
    assert_eq!(
        data(alice.post(&format!("{id}/revoke")))["status"],
        "revoked"
    );
    assert!(keygen("-Qf krl").contains("REVOKED"));

    for (revokes, status) in [(false, 200), (true, 400)] {
        let otp = data(alice.generate(json!({"key_type": "otp"})));
        if revokes {
            data(alice.post(&format!("{}/revoke", otp["id"].as_str().unwrap())));
        }
        let verify = portal.post("/v1/ssh/verify");
        let body = json!({"otp": otp["private_key"]});
        verify.json(&body).send().expect(status);
    }
}

#[test]
fn other_revocations_reach_temporary_keys() {
    let portal = start("");
    let [alice, bob, ada] = ["alice", "bob", "ada --admin"].map(|who| Caller::new(&portal, who));
    let field = |id: &str, name: &str| data(ada.get(id))[name].as_str().unwrap().to_owned();
    let signed = bob.new_id(json!({"key_type": "certificate"}));
    let [banned, spared] = [(); 2].map(|()| bob.new_id(json!({})));
    let locked = ["dynamickeypair", "otp"].map(|it| alice.new_id(json!({"key_type": it})));
    let (serial, key) = (field(&signed, "serial"), field(&banned, "fingerprint"));
    cli(&portal, &format!("revoke --user bob --serial {serial}"));
    cli(&portal, &format!("revoke --key {key}"));
    cli(&portal, "revoke --user alice --all");
    for id in locked.iter().chain([&signed, &banned]) {
        assert_eq!(field(id, "status"), "revoked");
    }
    assert_eq!(field(&spared, "status"), "active");
}

#[test]
fn deploying_is_off_and_expired_keys_are_cleaned_up_unasked() {
    let portal = start("[temporary-keys]\ncleanup-interval = '1s'");
    let alice = Caller::new(&portal, "alice");
    let lasting = alice.new_id(json!({}));
    refused(alice.post(&format!("{lasting}/deploy")), 403, "is off");
    alice.new_id(json!({"ttl_seconds": 1}));
    wait_until("the clean-up is audited", || {
        cli(&portal, "audit").contains("keys cleaned up: 1")
    });
    let stats = data(alice.get("stats"));
    assert_eq!([&stats["active_keys"], &stats["expired_keys"]], [1, 1]);
    assert!(stats["last_cleanup_at"].is_string());
    let count = |path| data(alice.get(path)).as_array().unwrap().len();
    assert_eq!([count("keys"), count("keys?include_expired=true")], [1, 2]);
    let nothing = json!({"cleaned_count": 0, "cleaned_key_ids": []});
    assert_eq!(data(alice.post("cleanup")), nothing);
}

#[test]
fn an_allow_list_needs_its_key_and_known_hosts() {
    let site = Site::new();
    site.new_key("key");
    let check = |more: &str| {
        site.configure(&format!("[temporary-keys]\nservers = ['web1']\n{more}"));
        let output = site.portal_command().arg("check").output().unwrap();
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(check("").contains("line 2: servers needs provisioning-key"));
    assert!(check("provisioning-key = 'none'\nknown-hosts = '../key.pub'").contains("cannot read"));
    assert_eq!(
        check("provisioning-key = '../key'\nknown-hosts = '../key.pub'"),
        ""
    );
}
