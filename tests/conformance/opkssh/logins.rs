//! Each project's `login` with each project's `verify`, through a real provider and sshd.

use serde_json::json;
use sshca_tests::{Host, Key, OpenIdProvider};

use super::{OUR_VERIFY, THEIR_VERIFY, boot, policy_file};

const BROWSER: &str = r#"#!/bin/bash
rm -f ~/jar
get() { curl -qsSL -b ~/jar -c ~/jar -o ~/page "$@"; }
get -d "login=$WHO" "$(get -w '%{url_effective}' "$1")"
"#;

const OUR_LOGIN: &str = "sshca-cli opk login";
const THEIR_LOGIN: &str = "opkssh login";

#[test]
fn either_login_works_with_either_verifier() {
    let Some(host) = boot() else { return };
    let tls = json!({"tls": {"certificate": "/root/tls.crt", "key": "/root/tls.key"}});
    let provider = OpenIdProvider::start_in(&host, &tls);
    let (issuer, client) = (&provider.issuer, OpenIdProvider::OPK_CLIENT_ID);
    host.run("rm -f /usr/bin/xdg-open").succeeds();
    host.write("/usr/bin/xdg-open", BROWSER);
    host.run("chmod 755 /usr/bin/xdg-open").succeeds();
    host.run(&policy_file("providers", &format!("{issuer} {client} 24h")))
        .succeeds();
    // Each reads the row that the other wrote.
    host.run(&policy_file("auth_id", "")).succeeds();
    host.run(&format!(
        "sshca-cli opk add alice alice@example.com {issuer}
         opkssh add bob id-alice {issuer}"
    ))
    .succeeds();

    let (mut admitted, mut strangers) = (Vec::new(), Vec::new());
    for (name, login) in [("theirs", THEIR_LOGIN), ("ours", OUR_LOGIN)] {
        let login = format!("{login} --provider={issuer},{client}");
        for kind in ["ecdsa", "ed25519"] {
            let (login, name) = (format!("{login} -t {kind}"), format!("{name}-{kind}"));
            admitted.push(sign_in(&host, &login, "alice", &name));
        }
        strangers.push(sign_in(&host, &login, "carol", &format!("{name}-carol")));
    }

    for verify in [THEIR_VERIFY, OUR_VERIFY] {
        host.start_sshd_with(&format!(
            "/usr/sbin/sshd -o 'AuthorizedKeysCommand {verify} %u %k %t' \
             -o 'AuthorizedKeysCommandUser opksshuser' -o 'PasswordAuthentication no'"
        ));
        for (key, account) in admitted.iter().zip(["alice", "bob", "bob", "alice"]) {
            host.ssh(account, key).run("whoami").prints(account);
        }
        for key in &strangers {
            let refused = host.ssh("alice", key).run("whoami");
            refused.fails().says("Permission denied");
            refused.logs(&["AuthorizedKeysCommand", "failed, status"]);
        }
    }
}

fn sign_in(host: &Host, login: &str, who: &str, name: &str) -> Key {
    let path = format!("/root/{name}");
    let script = format!(
        "WHO={who} BROWSER=xdg-open {login} -i {path} >&2
         ssh-keygen -l -f {path}-cert.pub | cut -d ' ' -f 2"
    );
    let fingerprint = host.run(&script).text();
    Key { path, fingerprint }
}
