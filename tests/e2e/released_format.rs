//! What an earlier release stored still opens: see tests/fixtures/format-1.

use std::process::Command;

use serde_json::Value;
use sshca_tests::{Host, Outcome, ServedCa};

use crate::faults::clock::at;

const MADE: &str = "@2025-01-02 13:00:00";
const FETCHER: &str = "krl-fetcher --config /srv/fixture/host/host.toml";

/// A host with the fixture in /srv/fixture, and the modes that git does not keep.
fn host_with_fixture() -> Host {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-1");
    let tar = Command::new("tar").args(["-cC", fixture, "."]).output();
    let host = Host::boot();
    host.write("fixture.tar", tar.unwrap().stdout);
    host.run(
        "mkdir /srv/fixture; tar -xf fixture.tar -C /srv/fixture --no-same-owner; cd /srv/fixture
         chmod -R u=rwX,go=rX .
         chmod go= ca ca/{keys,keys/*,ledger.db,lock} backup bearer-token host/state/fetch.lock",
    )
    .succeeds();
    host
}

fn run(host: &Host, clock: &str, command: &str) -> Outcome {
    host.run(&format!("cd /srv/fixture; {}", at(clock, command)))
}

/// Later releases may add members and entries, but must keep these.
fn assert_exports_kept(host: &Host, directory: &str) {
    let parse = |text: &str| -> Vec<Value> {
        let lines = text.lines();
        lines
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    };
    for name in ["certificates", "audit"] {
        let export = format!("sshca-cli --dir {directory} export {name}");
        let found = parse(&run(host, MADE, &export).text());
        let released = parse(&host.read(&format!("/srv/fixture/{name}.jsonl")));
        assert!(released.len() >= 9 && found.len() >= released.len());
        for (released, found) in released.iter().zip(&found) {
            for (member, value) in released.as_object().unwrap() {
                assert_eq!(&found[member], value, "{member} of {released}");
            }
        }
    }
}

/// Signs, revokes and publishes, and has the fixture's host fetch the result.
fn assert_works(host: &Host, clock: &str, directory: &str) {
    let cli = |arguments: &str| {
        run(
            host,
            clock,
            &format!("sshca-cli --dir {directory} {arguments}"),
        )
    };
    let listed = |name: &str| {
        let query = format!("ssh-keygen -Q -f host/revoked_keys users/{name}-cert.pub");
        run(host, clock, &query).stdout.contains("REVOKED")
    };
    cli("confirm-clock").succeeds();
    cli("sign users/banned.pub --user bob")
        .fails()
        .says("banned");
    cli("sign users/locked.pub --user carol")
        .fails()
        .says("is locked");
    cli("sign users/old.pub --user bob --issuer retired")
        .fails()
        .says("retired");
    cli("sign users/staff.pub --user bob --role staff --issuer second").succeeds();
    cli("sign users/laptop.pub --user alice").succeeds();
    cli("token --user alice --key users/laptop.pub --host web1").succeeds();
    cli("revoke --user bob --label staff").succeeds();
    cli("krl rebuild").succeeds();
    cli("publish www").succeeds();
    cli("audit verify").succeeds();
    assert!(!listed("staff"));
    let fetched = run(host, clock, &format!("{FETCHER} --json fetch")).json();
    assert_eq!(fetched["updated"], true);
    run(host, clock, &format!("{FETCHER} status")).succeeds();
    for name in ["staff", "superseded", "revoked", "banned", "locked"] {
        assert!(listed(name), "{name}");
    }
    assert!(!listed("laptop") && !listed("web1"));
}

#[test]
fn the_ca_and_its_host_open_whole_and_go_on() {
    let host = host_with_fixture();
    run(&host, MADE, &format!("{FETCHER} status")).succeeds();
    assert_exports_kept(&host, "ca");
    let portal = host.spawn(&at(MADE, "sshca-portal --dir /srv/fixture/ca"));
    ServedCa::wait_for(&host);
    let list = format!(
        "sshca-cli --portal {} --token-file bearer-token list",
        ServedCa::URL
    );
    let listed = run(&host, MADE, &list).text();
    assert!(listed.contains("laptop"), "{listed}");
    portal.stop();
    assert_works(&host, "+0", "ca");
}

#[test]
fn the_backup_restores_whole_and_goes_on_years_later() {
    let host = host_with_fixture();
    let restore = "sshca-cli --dir restored restore backup --merge www/ssh/bundle";
    run(&host, MADE, restore).succeeds();
    assert_exports_kept(&host, "restored");
    assert_works(&host, "+20y", "restored");
}
