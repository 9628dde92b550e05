//! What a thief can do with a laptop's files and its browser, at a real provider and a real sshd.

use sshca_tests::{Ca, Desk, Host, WebPortal};

/// Keeps its cookies. With `$WHO` it signs in when asked; without, it cannot and gives up.
const BROWSER: &str = r#"#!/bin/bash
cd ~
get() { curl -qsSL -b jar -c jar -o page "$@"; }
form=$(get -w '%{url_effective}' "$1")
[[ $form != */interaction/* ]] || get -d "login=${WHO:-nobody}" "$form"
"#;

#[test]
fn after_a_ban_or_a_lock_only_the_owner_gets_back_in() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    host.write("/usr/bin/test-browser", BROWSER);
    host.run("chmod 755 /usr/bin/test-browser").succeeds();
    let (desk, portal) = (Desk::new(&host, &ca), WebPortal::start(&host, &ca, ""));
    desk.run("echo export BROWSER=test-browser >environment")
        .succeeds();
    let owner = format!("WHO=alice sshca-cli login --force {}", portal.url);
    desk.run(&owner).succeeds();

    let ban = format!("revoke --key /home/alice/{}.pub", Desk::KEY);
    for commands in [&[&*ban][..], &["lock alice", "unlock alice"]] {
        desk.run("sshca-cli login --force").succeeds();
        for command in commands {
            ca.cli(command).succeeds();
        }
        // First with the refresh token, and then with only the browser's session at the provider.
        for before in ["true", "rm .config/sshca/*/refresh-token.json"] {
            desk.run(&format!("{before}; sshca-cli login --force"))
                .fails()
                .says("a new sign-in is needed")
                .says("access_denied");
        }
        ca.cli("list --user alice --status active --json")
            .prints(r#"{"certificates":[]}"#);
        desk.run(&owner).succeeds();
        desk.ssh().prints("alice");
    }
    desk.run("BROWSER=false sshca-cli login --force").succeeds();
}
