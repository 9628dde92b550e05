//! sshca-cli as a client of a portal of the other age, for a person and for a host.

use sshca_tests::Age::{self, New, Old};
use sshca_tests::{Ca, Desk, ServedCa, WebPortal, wait_until};

use crate::machine::{CLI, Machine, PORTAL, path_of, with_each_release};

const URL: &str = ServedCa::URL;

/// Signs alice in. `visits` counts its runs.
const BROWSER: &str = r#"#!/bin/bash
cd ~ && echo >>visits
get() { curl -qsSL -b jar -c jar -o page "$@"; }
get -d login=alice "$(get -w '%{url_effective}' "$1")"
"#;

#[test]
fn the_old_client_works_with_the_new_portal() {
    with_each_release(|machine| a_persons_commands(machine, Old, New));
}

#[test]
fn the_new_client_works_with_the_old_portal() {
    with_each_release(|machine| a_persons_commands(machine, New, Old));
}

#[test]
fn a_saved_sign_in_outlasts_the_upgrades_of_the_portal_and_of_the_client() {
    with_each_release(|machine| {
        let host = &machine.host;
        machine.install(Old, &[CLI, PORTAL]);
        let ca = Ca::init(host, "ca", "ed25519");
        let _provider = WebPortal::start(host, &ca, "");
        host.write("/usr/bin/test-browser", BROWSER);
        host.run("chmod 755 /usr/bin/test-browser").succeeds();
        let desk = Desk::new(host, &ca);
        desk.run("echo export BROWSER=test-browser >environment")
            .succeeds();
        let mut serial = desk.login(URL)["serial"].clone();

        let old_portal = host.run("pgrep -x sshca-portal").text();
        host.run(&format!("kill {old_portal}")).succeeds();
        wait_until("the old portal has ended", || {
            !host.run(&format!("kill -0 {old_portal}")).is_success()
        });
        machine.install(New, &[PORTAL]);
        let new_portal = host.spawn(&format!("sshca-portal --dir {}", ca.directory));
        ServedCa::wait_for(host);
        machine.assert_runs(&new_portal, New);

        for client in [Old, New] {
            machine.install(client, &[CLI]);
            assert_eq!(desk.login("")["serial"], serial);
            let renewed = desk.login("--force")["serial"].clone();
            assert_ne!(renewed, serial);
            desk.ssh().prints("alice");
            serial = renewed;
        }
        desk.run("wc -l <visits").prints("1");
    });
}

#[test]
fn host_certificates_are_renewed_by_either_client_at_either_portal() {
    for (first, second) in [(Old, New), (New, Old)] {
        with_each_release(|machine| {
            let host = &machine.host;
            machine.install(second, &[CLI, PORTAL]);
            let ca = Ca::init(host, "ca", "ed25519");
            ca.cli("role set servers --group web --host-certificates --allowed-domain web1 --bare-domains").succeeds();
            ca.cli("join-token create --group web --name web1 >join")
                .succeeds();
            ca.cli("known-hosts >/etc/ssh/ssh_known_hosts").succeeds();
            ServedCa::start(host, &ca, "");
            let key = host.new_key("laptop");
            host.authorize_key("root", &key);
            host.start_sshd();
            let ssh = host.ssh("root", &key).arguments("-v");
            ssh.run("true").fails().says("Host key verification failed");

            let request = format!(
                "--portal {URL} host request --role servers --join-token-file join --configure-sshd"
            );
            let mut last_serial = String::new();
            // A host only ever moves from the old client to the new one.
            for (age, command) in [
                (first, &*request),
                (first, "host renew --force"),
                (New, "host renew --force"),
            ] {
                machine.install(age, &[CLI]);
                let done = host.run(&format!("sshca-cli {command}"));
                done.succeeds()
                    .log
                    .wait_for(&["Server listening on 0.0.0.0"]);
                let serial = host
                    .run("ssh-keygen -Lf /etc/ssh/*ed25519_key-cert.pub | sed -n 's/ *Serial: //p'")
                    .text();
                assert_ne!(serial, last_serial);
                ssh.run("true")
                    .succeeds()
                    .says(&format!(", serial {serial} ID"));
                last_serial = serial;
            }
        });
    }
}

/// With an API token that `login` saves.
fn a_persons_commands(machine: &Machine, client: Age, portal: Age) {
    let host = &machine.host;
    machine.install(portal, &[CLI, PORTAL]);
    let ca = Ca::init(host, "ca", "ed25519");
    let bearer = ca.api_token("alice", "");
    ServedCa::start(host, &ca, "");
    let desk = Desk::new(host, &ca);
    machine.install(client, &[CLI]);
    let recorded = |status: &str| {
        let list = format!("--dir {} list --all --status {status} --json", ca.directory);
        host.run(&format!("{} {list}", path_of(portal, CLI))).json()["certificates"].clone()
    };

    desk.run(&format!("echo {bearer} >token")).succeeds();
    desk.run(&format!(
        "sshca-cli login {URL} --token-file token --save-token; rm token"
    ))
    .succeeds();
    desk.ssh().prints("alice");

    desk.run("ssh-keygen -qN '' -t ed25519 -C spare -f spare")
        .succeeds();
    let serial = desk.run("sshca-cli sign spare.pub --json").json()["serial"].clone();
    desk.run("SSH_AUTH_SOCK= ssh -o IdentitiesOnly=yes -i spare 127.0.0.1 whoami")
        .prints("alice");
    let listed = desk.run("sshca-cli list --json").json();
    assert_eq!(listed["certificates"][0]["serial"], serial);
    let token = desk
        .run("sshca-cli token --key spare.pub --host web1")
        .text();
    assert!(token.starts_with("sshca1."), "{token}");
    desk.run("sshca-cli hosts").fails().says("administrator");

    desk.run("sshca-cli revoke --label spare").succeeds();
    assert_eq!(recorded("revoked")[0]["serial"], serial);
    desk.run("sshca-cli logout").succeeds();
    assert_eq!(recorded("active"), serde_json::json!([]));
}
