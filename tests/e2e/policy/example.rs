//! A small company's policy, from a directory and from a portal, through an outage.

use sshca_tests::{Host, Key, Mode, ServedCa, wait_until};

use super::{Rig, is_shut_out};

const ACCOUNTS: [&str; 5] = ["olga", "dave", "carl", "ivan", "deploy"];
const POLICY: &str = r#"
[groups]
ops = ["olga", "ivan"]
dev = ["dave"]
interns = ["ivan"]

[[rule]]
name = "dev-staging"
groups = ["dev"]
hosts = { env = "staging" }
accounts = ["$uid", "deploy"]

[[rule]]
name = "ops"
groups = ["ops"]
hosts = "*"
accounts = ["$uid"]
sudo = true

[[rule]]
name = "contractor"
users = ["carl"]
hosts = { name = "db1" }
accounts = ["$uid"]
until = 2127-01-31T18:00:00Z

[[rule]]
name = "on-call"
groups = ["dev"]
hosts = { env = "prod" }
accounts = ["deploy"]
approvers = ["ops"]
max-duration = "4h"

[[deny]]
name = "no-interns-in-prod"
groups = ["interns"]
hosts = { env = "prod" }
"#;

fn keys(rig: &Rig) -> [Key; 4] {
    ["olga", "dave", "carl", "ivan"].map(|user| rig.key(user))
}

#[test]
fn a_host_with_no_portal_decides_by_its_own_labels_while_its_source_is_gone() {
    let host = Host::boot();
    let rig = Rig::enforcing(&host, Mode::Certificate, &ACCOUNTS, POLICY);
    let [olga, dave, carl, ivan] = &keys(&rig);
    rig.sh("mv /srv/ca away; ! krl-fetcher fetch");
    host.ssh("olga", olga).run("sudo whoami").prints("root");
    for (key, account) in [
        (olga, "deploy"),
        (dave, "deploy"),
        (carl, "carl"),
        (ivan, "ivan"),
    ] {
        rig.shuts_out(key, account);
    }
    let status = host.run("krl-fetcher status").text();
    assert!(status.contains("enforce, version 1") && status.contains("env=prod name=web1"));
    host.run_as(
        "dave",
        "krl-fetcher status; ! ls /etc/ssh/sshca/principals; ! grep -rs olga /var/lib/sshca",
    )
    .succeeds();

    rig.sh("mv away /srv/ca; krl-fetcher enroll --label env=staging --name db1");
    for (key, account) in [(dave, "deploy"), (carl, "carl"), (ivan, "ivan")] {
        rig.admits(key, account);
    }
    // A denial also binds a host that lacks the label.
    rig.sh("krl-fetcher enroll --label env=");
    rig.shuts_out(ivan, "ivan");
    rig.shuts_out(dave, "dave");
}

#[test]
fn a_registered_host_goes_by_its_signed_labels_and_outlasts_its_portal() {
    let host = Host::boot();
    let rig = Rig::new(&host, &ACCOUNTS, POLICY);
    let mut portal = ServedCa::start(&host, &rig.ca, "");
    let [olga, dave, _, ivan] = &keys(&rig);
    rig.ca
        .cli("join-token create --label env=staging >join")
        .succeeds();
    rig.sh(&format!(
        "krl-fetcher enroll {} --pin {} --join-token-file join --poll-interval 1h",
        ServedCa::URL,
        rig.ca.pin
    ));
    rig.enforce(Mode::Token);
    host.run("krl-fetcher enroll --label env=prod")
        .succeeds()
        .says("only proposes");
    let ssh = |user, key, account| {
        let token = rig
            .ca
            .token_with(user, key, &format!("--host web1 --account {account}"));
        host.ssh(account, key).token(&token)
    };
    let mut daves = ssh("dave", dave, "deploy").open();
    let mut ivans = ssh("ivan", ivan, "ivan").open();
    let mut olgas = ssh("olga", olga, "olga").open();

    let log = host.log().after_now();
    host.spawn("krl-fetcher run");
    log.wait_for(&["polling"]);
    rig.ca.cli("hosts label web1 env=prod").succeeds();
    daves.wait_until_ended();
    ivans.wait_until_ended();
    log.wait_for(&["ended login", "ivan", "no-interns-in-prod"]);
    rig.apply(&POLICY.replace("interns = [\"ivan\"]", "interns = [\"carl\"]"));
    wait_until("the portal hears of the new policy", || {
        let listed = rig.ca.cli("--json hosts").json();
        let reported = &listed["hosts"][0]["policy"];
        reported["mode"] == "enforce" && reported["version"] == "2"
    });
    assert_eq!(log.matching(&["without asking for a difference"]), [""; 0]);

    portal.stop();
    ssh("ivan", ivan, "ivan").run("whoami").prints("ivan");
    is_shut_out(&host.ssh("deploy", dave));
    olgas
        .sudo(&rig.ca.token("olga", olga, "sudo"), "whoami")
        .prints("root");

    rig.sh(
        "sed -i 's/env = \"prod\"/env = \"staging\"/' /etc/sshca/host.toml
            rm /var/lib/sshca/labels; ! krl-fetcher fetch",
    );
    host.run("krl-fetcher status")
        .fails()
        .says("the stored labels are unusable");
    is_shut_out(&host.ssh("deploy", dave));
    olgas.run("whoami").prints("olga");
    let _portal = ServedCa::start(&host, &rig.ca, "");
    rig.sh("krl-fetcher fetch; krl-fetcher status | grep env=prod");
}
