//! OpenPubkey logins on hosts that `setup` prepared.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::json;
use sshca_formats::{PrivateKey, Signer};
use sshca_openpubkey::{Cic, PkToken};
use sshca_tests::{Host, Key};

use super::Bed;
use super::opk::{host_with_no_ca, problems};

const ISSUER: &str = "http://127.0.0.1:8123";

/// Serves a provider's keys on the host's loopback, and lists it in the policy.
fn start_provider(host: &Host) {
    let public = host.run(&format!(
        "echo {ISSUER} client 24h >>/etc/opk/providers
         openssl genpkey -algorithm ed25519 -out provider.pem
         openssl pkey -in provider.pem -pubout -outform DER | tail -c 32 | basenc --base64url | tr -d ="
    ));
    // One document serves for both discovery and the keys.
    let body = json!({
        "issuer": ISSUER, "jwks_uri": format!("{ISSUER}/keys"),
        "authorization_endpoint": format!("{ISSUER}/auth"), "token_endpoint": format!("{ISSUER}/token"),
        "keys": [{"kty": "OKP", "crv": "Ed25519", "alg": "EdDSA", "kid": "1", "x": public.text()}],
    })
    .to_string();
    let listener = host.on_its_network(|| TcpListener::bind("127.0.0.1:8123").unwrap());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            lines.take_while(|line| !line.is_empty()).for_each(drop);
            let head = "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-type: application/json";
            let _ = write!(
                stream,
                "{head}\r\ncontent-length: {}\r\n\r\n{body}",
                body.len()
            );
        }
    });
}

/// A key whose certificate carries the provider's token for NAME@example.com.
fn signed_in(host: &Host, name: &str) -> Key {
    let key = host.new_key(name);
    let private = PrivateKey::read(host.read(&key.path).as_bytes(), None).unwrap();
    let cic = Cic::new(private.public_key(), [7; 32]).unwrap();
    let now = sshca_system::now();
    let claims = json!({
        "iss": ISSUER, "aud": "client", "sub": name, "email": format!("{name}@example.com"),
        "email_verified": true, "iat": now, "exp": now + 3600, "nonce": cic.commitment(),
    });
    let parts = [json!({"alg": "EdDSA", "kid": "1", "typ": "JWT"}), claims];
    let signed = parts
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    host.write("/root/signed", &signed);
    let signature = host.run(
        "openssl pkeyutl -sign -rawin -inkey provider.pem -in signed | basenc -w0 --base64url | tr -d =",
    );
    let token = PkToken::new(&format!("{signed}.{}", signature.text()), &cic, &private).unwrap();
    host.run(&format!(
        "ssh-keygen -q -s {name} -I {name} -n opkssh-wildcard -O extension:openpubkey-pkt={} {name}.pub",
        token.to_compact()
    ))
    .succeeds();
    key
}

#[test]
fn opk_logins_work_with_no_ca_by_the_system_file_and_a_home_file() {
    let host = host_with_no_ca();
    host.run("krl-fetcher setup --mode opk").succeeds();
    start_provider(&host);
    let login = |key: &Key| host.ssh("alice", key).run("whoami");
    let (carol, dave) = (signed_in(&host, "carol"), signed_in(&host, "dave"));
    host.run(&format!(
        "sshca-cli opk add alice carol@example.com {ISSUER}"
    ))
    .succeeds();
    login(&carol).prints("alice");
    host.run("ls /var/cache/sshca-opk/*.json").succeeds();
    login(&dave).fails().logs(&["no auth_id row"]);
    host.run_as(
        "alice",
        &format!("sshca-cli opk add alice dave@example.com {ISSUER}"),
    )
    .succeeds();
    login(&dave).prints("alice");
    assert_eq!(problems(&host), ["warning sshd-password"]);

    let policy = "tail /etc/opk/*; stat -c '%a %U:%G' /etc/opk/*";
    let written = host.run(policy).text();
    host.run("krl-fetcher setup --undo")
        .succeeds()
        .says("your policy in /etc/opk stays");
    host.run(policy).prints(&written);
    login(&carol).fails().says("Permission denied");
}

#[test]
fn opk_logins_on_an_enrolled_host_are_ended_by_a_lock() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.setup("--mode opk").succeeds();
    start_provider(&host);
    bed.sh(&format!(
        "sshca-cli opk add alice carol@example.com {ISSUER}"
    ));
    let carol = signed_in(&host, "carol");
    let mut login = host.ssh("alice", &carol).open();
    login.run("whoami").prints("alice");
    bed.ca.revoke("--user carol@example.com --all");
    login.wait_until_ended();
    host.ssh("alice", &carol)
        .run("whoami")
        .fails()
        .logs(&["locked"]);
}
