//! One-time passwords, as a verifier with no token meets them.

use serde_json::json;

use super::{Bao, assert_refused};

#[test]
fn a_role_gives_passwords_that_are_verified_once() {
    let bao = Bao::start("");
    let role = json!({
        "key_type": "otp", "default_user": "deploy", "allowed_users": "www", "port": 2222,
        "cidr_list": "192.0.2.0/24", "exclude_cidr_list": "192.0.2.128/25",
        "sshca_users": "", "sshca_groups": "",
    });
    bao.write("ssh/roles/otp", role.clone()).expect(204);
    assert_eq!(bao.read("ssh/roles/otp"), role);
    let bad = json!({"key_type": "otp", "default_user": "a", "cidr_list": "192.0.2.0/33"});
    assert_refused(bao.write("ssh/roles/bad", bad), 400, "CIDR");

    let creds = |ip, user| bao.write("ssh/creds/otp", json!({"ip": ip, "username": user}));
    let issued = creds("192.0.2.1", "").expect(200).json();
    assert_eq!(issued["lease_duration"], 3600);
    let verify = |otp| bao.write_as("", "ssh/verify", json!({"otp": otp}));
    let key = issued["data"]["key"].as_str().unwrap();
    let expected = json!({"username": "deploy", "ip": "192.0.2.1", "role_name": "otp"});
    assert_eq!(verify(key).expect(200).json()["data"], expected);
    assert_refused(verify(key), 400, "OTP not found");
    let echo = verify("verify-echo-request").expect(200).json();
    assert_eq!(echo["data"]["message"], "verify-echo-response");

    let lookup = || bao.write("ssh/lookup", json!({"ip": "192.0.2.200"})).json()["data"].take();
    assert_refused(creds("192.0.2.1", "bob"), 400, "the account");
    assert_refused(creds("192.0.2.200", "www"), 400, "the host");
    assert_eq!(lookup(), json!({"roles": null}));
    bao.write("ssh/config/zeroaddress", json!({"roles": ["otp"]}))
        .expect(204);
    bao.write("ssh/roles/otp", role).expect(204);
    creds("192.0.2.200", "www").expect(200);
    assert_eq!(lookup(), json!({"roles": ["otp"]}));
    bao.ask("DELETE", "ssh/roles/otp").expect(204);
    bao.ask("GET", "ssh/config/zeroaddress").expect(404);
}

#[test]
fn a_star_allows_any_account_only_as_the_whole_list() {
    let bao = Bao::start("");
    let as_bob = |allowed| {
        let role = json!({
            "key_type": "otp", "default_user": "deploy", "allowed_users": allowed,
            "cidr_list": "192.0.2.0/24",
        });
        bao.write("ssh/roles/otp", role).expect(204);
        let request = json!({"ip": "192.0.2.1", "username": "bob"});
        bao.write("ssh/creds/otp", request)
    };
    as_bob("*").expect(200);
    assert_refused(as_bob("www,*"), 400, "the account");
}
