//! `sign` and `issue`.

use std::fs;

use serde_json::{Value, json};

use super::{Bao, assert_has, assert_refused, text};

#[test]
fn certificates_follow_the_role_and_can_be_revoked_one_by_one() {
    let bao = Bao::start("");
    let role = json!({
        "allowed_users": "web,db", "default_user": "web", "ttl": "10m",
        "allowed_extensions": "permit-user-rc", "default_extensions": {"permit-pty": ""},
        "default_critical_options": {"force-command": "uptime"},
    });
    bao.role("r", role).expect(204);
    let key = bao.portal.new_key("key");
    let sign = |mut fields: Value| {
        fields["public_key"] = json!(key.split(' ').nth(1));
        bao.write("ssh/sign/r", fields)
    };
    let first = sign(json!({"ttl": "", "valid_principals": "", "key_id": "", "extensions": null}));
    let serial = text(&first.json()["data"], "serial_number");
    let serial = u64::from_str_radix(&serial, 16).unwrap();
    let shown = bao.certificate(first);
    assert_has(&shown, &format!("Serial: {serial} "));
    assert_has(&shown, "Key ID: \"vault-ada-");
    assert_has(
        &shown,
        "Principals: web Critical Options: force-command uptime Extensions: permit-pty",
    );
    let line = fs::read_to_string(bao.portal.path("cert.pub")).unwrap();
    let certificate = sshca_formats::Certificate::from_line(line.trim()).unwrap();
    assert_eq!(
        certificate.terms().valid_before - certificate.terms().valid_after,
        630
    );
    fs::write(bao.portal.path("first.pub"), line).unwrap();

    let shown = bao.certificate(sign(json!({
        "valid_principals": "web, db,web", "extensions": {"permit-user-rc": ""},
        "critical_options": {"source-address": "192.0.2.0/24"},
    })));
    assert_has(
        &shown,
        "Principals: db web Critical Options: force-command uptime source-address",
    );
    assert!(shown.ends_with("Extensions: permit-user-rc"), "{shown}");

    for (fields, reason) in [
        (json!({"ttl": "25h"}), "validity above"),
        (json!({"valid_principals": "web,root"}), "the principal"),
        (json!({"key_id": "mine"}), "key ID"),
        (
            json!({"cert_type": "host", "valid_principals": "web"}),
            "host certificates",
        ),
        (
            json!({"extensions": {"permit-port-forwarding": ""}}),
            "the extension",
        ),
        (
            json!({"critical_options": {"force-command": "sh"}}),
            "changing the critical option",
        ),
    ] {
        assert_refused(sign(fields), 400, reason);
    }
    assert_refused(
        bao.write("ssh/sign/none", json!({"public_key": key})),
        400,
        "no role",
    );

    let call = bao.portal.post("/ssh/revoke").bearer(&bao.admin);
    call.json(&json!({"serial": serial.to_string()}))
        .send()
        .expect(200);
    let krl = bao.portal.get("/ssh/revoked").send().expect(200).body;
    fs::write(bao.portal.path("krl"), krl).unwrap();
    assert_has(&bao.keygen(&["-Q", "-f", "krl", "first.pub"]), "REVOKED");
    assert_has(&bao.keygen(&["-Q", "-f", "krl", "cert.pub"]), ": ok");
}

#[test]
fn issued_keys_match_their_certificates_and_are_kept_nowhere() {
    let bao = Bao::start("");
    let role = json!({"allow_host_certificates": true, "allowed_domains": "example.com", "allow_subdomains": true});
    bao.role("r", role).expect(204);
    let issue = |key_type: &str, bits: &str| {
        let fields = json!({"key_type": key_type, "key_bits": bits, "cert_type": "host", "valid_principals": "a.example.com"});
        bao.write("ssh/issue/r", fields)
    };
    for (key_type, bits, armor) in [
        ("ed25519", "", "OPENSSH"),
        ("ec", "0", "EC"),
        ("ec", "384", "EC"),
        ("ec", "521", "EC"),
        ("rsa", "2048", "RSA"),
    ] {
        let answer = issue(key_type, bits).expect(200);
        let private = text(&answer.json()["data"], "private_key");
        assert_has(&private, &format!("BEGIN {armor} PRIVATE KEY"));
        sshca_system::files::write_atomic(&bao.portal.path("key"), private.as_bytes(), 0o600)
            .unwrap();
        let fingerprint = bao.fingerprint(&bao.keygen(&["-y", "-f", "key"]));
        assert_has(&bao.certificate(answer), &format!("-CERT {fingerprint}"));

        let secret = private.lines().nth(3).unwrap();
        let files = fs::read_dir(bao.portal.dir()).unwrap().flatten();
        let stored = files.filter_map(|file| fs::read(file.path()).ok());
        for bytes in stored.chain([bao.portal.log().into_bytes()]) {
            assert!(!String::from_utf8_lossy(&bytes).contains(secret));
        }
    }
    assert_refused(issue("rsa", "16384"), 400, "key_bits");
    assert_refused(issue("dsa", ""), 400, "key_type");
    let bob = bao.token(&["--user", "bob"]);
    assert_refused(
        bao.write_as(&bob, "ssh/issue/r", json!({})),
        403,
        "may not use the role",
    );
}
