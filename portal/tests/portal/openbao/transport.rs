//! Mounts, tokens, methods, lists and errors.

use serde_json::json;

use super::{Bao, assert_refused, assert_warns, text};

#[test]
fn mounts_share_roles_and_lists_come_in_pages() {
    let bao = Bao::start("[openbao]\nmounts = [\"users\", \"hosts\"]");
    assert_eq!(
        bao.ask("LIST", "users/roles").expect(404).json(),
        json!({"errors": []})
    );
    let role = json!({"key_type": "CA", "allow_user_certificates": "1", "ttl": "", "default_extensions": null});
    for name in ["c", "a", "b"] {
        let call = bao
            .portal
            .post(&format!("/v1/users/roles/{name}"))
            .bearer(&bao.admin);
        call.body("application/x-www-form-urlencoded", role.to_string())
            .send()
            .expect(204);
    }
    let all = bao.ask("LIST", "hosts/roles/").expect(200).json();
    assert_eq!(all["data"]["keys"], json!(["a", "b", "c"]));
    assert_eq!(
        all["data"]["key_info"]["a"],
        json!({"key_type": "ca", "issuer_ref": "default"})
    );
    assert_eq!(
        bao.read("hosts/roles?list=true&after=a&limit=1")["keys"],
        json!(["b"])
    );

    assert_refused(bao.ask("LIST", "ssh/roles"), 404, "no such route");
    assert_refused(bao.ask("GET", "users/roles"), 405, "use LIST");
    assert_refused(bao.ask("LIST", "users/roles/a"), 405, "method");
    assert_eq!(
        bao.ask("GET", "users/roles/d").expect(404).json(),
        json!({"errors": []})
    );
    assert_refused(bao.write("users/roles/d", json!([])), 400, "JSON object");
    let mut extra = role;
    extra["admin_user"] = json!("root");
    assert_warns(bao.write("users/roles/d", extra), "admin_user");

    assert_eq!(bao.read("sys/mounts")["hosts/"]["type"], "ssh");
    bao.write("sys/mounts/hosts", json!({"type": "ssh"}))
        .expect(204);
    assert_refused(
        bao.write("sys/mounts/ssh", json!({"type": "ssh"})),
        400,
        "portal.toml",
    );
}

#[test]
fn wrong_tokens_are_denied_and_counted() {
    let bao = Bao::start("[limits]\nfailed-authentications-per-minute = 2");
    assert_eq!(bao.read("auth/token/lookup-self")["display_name"], "ada");
    let guess = || bao.write_as("sshca_api_0", "ssh/sign/any", json!({}));
    assert_eq!(
        guess().expect(403).json(),
        json!({"errors": ["permission denied"]})
    );
    let limited = (0..10).map(|_| guess()).find(|answer| answer.status != 403);
    assert_refused(limited.unwrap(), 429, "failed authentications");
    bao.read("auth/token/lookup-self");
}

#[test]
fn a_child_token_is_short_and_never_pretends_to_be_narrower() {
    let mut bao = Bao::start("");
    assert_refused(
        bao.write("auth/token/create", json!({"policies": ["sign"]})),
        400,
        "policies",
    );
    for (ttl, granted) in [("768h", 3600), ("1200s", 1200), ("1h", 1200)] {
        let child = bao
            .write("auth/token/create", json!({"ttl": ttl}))
            .expect(200)
            .json();
        bao.admin = text(&child["auth"], "client_token");
        let left = bao.read("auth/token/lookup-self")["ttl"].as_u64().unwrap();
        assert!((granted - 300..=granted).contains(&left), "{ttl}: {left}");
    }
}
