//! A portal whose whole machine went back in time, so that only its hosts can tell.

use serde_json::json;
use sshca_tests::{Host, Mode, ServedCa, wait_until};

use super::{CONFIG, Fleet, Person};

fn revoke_and_turn_back(fleet: &mut Fleet<'_>, who: &Person) {
    let (host, directory) = (fleet.host, fleet.ca.directory.clone());
    fleet.portal.stop();
    host.run(&format!("cp -a {directory} /tmp/snapshot"))
        .succeeds();
    fleet.portal = ServedCa::start(host, &fleet.ca, CONFIG);
    let serial = json!({"serial": who.serial});
    fleet.portal.call(&who.bearer, "/ssh/myrevoke", &serial);
    fleet.fetch();
    fleet.portal.stop();
    host.run(&format!(
        "rm -r {directory}; cp -a /tmp/snapshot {directory}"
    ))
    .succeeds();
}

#[track_caller]
fn assert_recovered(fleet: &Fleet<'_>, who: &Person) {
    let status = || fleet.ca.cli("--json status").json();
    wait_until("the CA has noticed", || !status()["rollback"].is_null());
    assert_eq!(status()["rollback"]["noticed_from"], "the host web1");
    let record = fleet.ca.cli(&format!("--json show {}", who.serial)).json();
    assert_eq!(record["status"], "revoked");
    let refusal = fleet.ssh(who).run("whoami");
    let log = &refusal.fails().log;
    log.wait_for(&[&who.key.fingerprint, "revoked by file"]);
}

#[test]
fn a_daemon_that_is_offered_an_older_bundle_hands_its_own_back() {
    let host = Host::boot();
    let mut fleet = Fleet::joined(&host, Mode::Certificate, "");
    let (alice, bob) = (fleet.person("alice", "ops"), fleet.person("bob", "ops"));
    let mut bobs = fleet.ssh(&bob).open();
    revoke_and_turn_back(&mut fleet, &alice);
    fleet.portal = ServedCa::start(&host, &fleet.ca, CONFIG);
    assert_recovered(&fleet, &alice);

    bobs.run("whoami").prints("bob");
    let revoked = fleet.ca.cli("revoke --user bob --all --wait=2min");
    assert!(revoked.text().contains("in force on 1 of 1 host"));
    bobs.wait_until_ended();
}

#[test]
fn a_host_hands_back_a_bundle_whose_version_the_ca_has_overtaken() {
    let host = Host::boot();
    let mut fleet = Fleet::new(&host);
    fleet.join("").succeeds();
    fleet.start_sshd(Mode::Certificate);
    let (alice, bob) = (fleet.person("alice", "ops"), fleet.person("bob", "ops"));
    revoke_and_turn_back(&mut fleet, &alice);
    for _ in 0..5 {
        fleet.ca.cli("krl rebuild").succeeds();
    }
    fleet.portal = ServedCa::start(&host, &fleet.ca, CONFIG);
    fleet.fetch();
    assert_recovered(&fleet, &alice);
    fleet.ssh(&bob).run("whoami").prints("bob");

    fleet.fetch();
    host.run("ls /var/lib/sshca | grep -e kept -e lost").fails();
}
