//! Signing in at the real Glewlwyd, whose redirect URIs match exactly and whose refreshes bring no
//! ID token. tests/peers/glewlwyd.sh sets it up.

use std::path::Path;

use sshca_tests::{Ca, Desk, Host, ServedCa};

use crate::data::not_checked;

const CONFIG: &str = r#"[[provider]]
name = "glewlwyd"
issuer = "http://127.0.0.1:4593/api/oidc"
client-id = "sshca"
client-secret-file = "/root/secret"
cli-client-id = "sshca-cli"
cli-redirect-uris = ["http://127.0.0.1:8250/callback"]
scopes = ["ssh"]
allowed-groups = ["staff"]
"#;

/// Makes the calls that Glewlwyd's sign-in page makes, for the address in `$1`.
const BROWSER: &str = r#"#!/bin/bash
cd ~ && echo >>visits
api=http://127.0.0.1:4593/api
get() { curl -qsSL -b jar -c jar "$@"; }
send() { get -H 'content-type: application/json' "$@"; }
page=$(get -o page -w '%{url_effective}' "$1")
send $api/auth/ -d '{"username": "alice", "password": "alice-password"}'
for client in sshca sshca-cli; do send -X PUT $api/auth/grant/$client -d '{"scope": "openid ssh"}'; done
back=$(sed 's/.*callback_url=\([^&]*\).*/\1/; s/%/\\x/g' <<<"$page")
get -o page "$(printf %b "$back")&g_continue"
"#;

const DEVICE_LOGIN: &str = r#"
sshca-cli login --device 2>said & login=$!
until grep -qs 'or open' said; do kill -0 $login; sleep 0.1; done
test-browser "$(sed -n 's/.*or open //p' said)"
wait $login
"#;

#[test]
fn the_pages_both_flows_and_a_refresh_work() {
    let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers");
    if !peers.join("glewlwyd/version").exists() {
        return not_checked("Glewlwyd is not unpacked. Run `make peers`.");
    }
    let host = Host::boot();
    host.copy_in(&peers, "glewlwyd glewlwyd.sh", "/root/peers");
    host.write("/usr/bin/test-browser", BROWSER);
    host.run("chmod 755 /usr/bin/test-browser; umask 077; echo portal-secret >secret; peers/glewlwyd.sh ~/peers/glewlwyd state")
        .succeeds();
    let ca = Ca::init(&host, "ca", "ed25519");
    let (mut portal, desk) = (ServedCa::start(&host, &ca, CONFIG), Desk::new(&host, &ca));
    let url = ServedCa::URL;
    desk.run(&format!(
        "echo export BROWSER=test-browser >environment; test-browser {url}/login/oidc/glewlwyd"
    ))
    .succeeds();
    let who = desk
        .run(&format!("curl -qsS -b jar {url}/ssh/whoami"))
        .json();
    assert_eq!([&who["user"], &who["groups"][0]], ["alice", "staff"]);

    desk.login(url);
    desk.ssh().prints("alice");
    desk.run("sshca-cli logout")
        .succeeds()
        .says("no way to revoke");
    desk.run(DEVICE_LOGIN).succeeds();
    desk.ssh().prints("alice");

    // To this portal the ID token has expired, so only the refreshed access token can count.
    portal.stop();
    let ahead = "LD_PRELOAD='/usr/$LIB/faketime/libfaketime.so.1' FAKETIME=+2h FAKETIME_DONT_FAKE_MONOTONIC=1 NO_FAKE_STAT=1";
    host.spawn(&format!("env {ahead} sshca-portal --dir {}", ca.directory));
    ServedCa::wait_for(&host);
    let id_token =
        "$(sed -n 's/.*\"token\": \"\\([^~\"]*\\).*/\\1/p' .config/sshca/*/id-token.json)";
    desk.run(&format!("SSHCA_TOKEN={id_token} sshca-cli list"))
        .fails()
        .says("has expired");
    desk.run("rm visits; sshca-cli login --force; test ! -e visits")
        .succeeds();
}
