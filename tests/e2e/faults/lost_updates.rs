//! A host that has lost an update, by a reboot or a damaged file, undoes no revocation.

use sshca_tests::{Host, Mode, Site};

use super::full_disks::{
    METRICS, NO_BLOCKS, SSHD_FILES, STAND_IN, STATE, fetch_without_room, mount_disk,
    use_up_with_reserves,
};
use crate::rollback::{assert_refused, overtake, turn_back_after};

const LOST: &str = "lost its last update";

fn change_without_room(site: &Site, command: &str) {
    use_up_with_reserves(site.host, NO_BLOCKS);
    site.ca.cli(command).succeeds();
    fetch_without_room(site);
}

/// As far as sshca can tell. The disk has room again afterwards.
fn reboot(host: &Host) {
    host.run(&format!("rm {STAND_IN} /mnt/filler*")).succeeds();
}

fn kept(host: &Host) -> serde_json::Value {
    host.run("krl-fetcher status --json").json()["kept_revocations"].clone()
}

#[test]
fn what_only_sshds_krl_still_has_outlives_a_rollback_of_the_ca() {
    for (loss, release) in [
        (format!("rm {STAND_IN}"), "import"),
        (format!("rm {STAND_IN} {STATE}/fetch.json"), "allow-older"),
        (format!("rm {STAND_IN}; echo >{STATE}/bundle"), "import"),
    ] {
        let host = Host::boot();
        mount_disk(&host, &[STATE]);
        let site = Site::new(&host, Mode::Certificate);
        let (ca, stolen) = (&site.ca, site.ca.new_signed_key("bob", "a"));
        turn_back_after(&host, ca, || {
            change_without_room(&site, "revoke --user bob --label a")
        });
        host.run(&format!("rm /mnt/filler*; {loss}")).succeeds();
        let said = overtake(&host, ca);
        assert!(said.contains("gone back in time"), "{said}");
        ca.update_host();
        assert_refused(&host, "bob", &stolen);
        host.ssh("alice", &site.laptop)
            .run("whoami")
            .prints("alice");

        if release == "import" {
            ca.cli(&format!("import krl {STATE}/kept.krl")).succeeds();
            ca.update_host();
            assert_refused(&host, "bob", &stolen);
        } else {
            host.run("krl-fetcher enroll --allow-older").succeeds();
            host.ssh("bob", &stolen).run("whoami").prints("bob");
        }
        assert_eq!(kept(&host), 0);
    }
}

#[test]
fn enrolling_again_keeps_sshds_krl_unless_it_is_from_another_ca() {
    let host = Host::boot();
    let Site { ca, .. } = Site::new(&host, Mode::Certificate);
    let stolen = ca.new_signed_key("bob", "a");
    turn_back_after(&host, &ca, || ca.revoke("--key a.pub"));
    host.run(&format!(
        "rm {STATE}/{{bundle,fetch.json}}; krl-fetcher enroll"
    ))
    .succeeds()
    .says("gone back in time");
    assert_refused(&host, "bob", &stolen);

    host.run("rm /etc/sshca/host.toml").succeeds();
    sshca_tests::Ca::init(&host, "other", "ed25519").enroll_host();
    assert_eq!(kept(&host), 0);
}

#[test]
fn a_lost_update_is_a_problem_until_it_is_fetched_again() {
    let host = Host::boot();
    mount_disk(&host, &[STATE, SSHD_FILES]);
    let site = Site::new(&host, Mode::Certificate);
    site.ca.new_signed_key("bob", "a");
    change_without_room(&site, "revoke --key a.pub");
    reboot(&host);
    host.run("mv /srv/ca away; krl-fetcher fetch")
        .fails()
        .says(LOST);
    for command in ["status", "doctor"] {
        host.run(&format!("krl-fetcher {command} >&2"))
            .fails()
            .says(LOST);
    }
    assert!(host.read(METRICS).contains("\nsshca_update_lost 1\n"));

    host.run("mv away /srv/ca; krl-fetcher fetch; krl-fetcher status")
        .succeeds();
    assert!(host.read(METRICS).contains("\nsshca_update_lost 0\n"));
    assert_eq!(kept(&host), 0);
}

#[test]
fn a_kept_lock_outlives_a_damaged_or_deleted_file() {
    let host = Host::boot();
    mount_disk(&host, &[STATE]);
    let site = Site::new(&host, Mode::Certificate);
    let ca = &site.ca;
    turn_back_after(&host, ca, || ca.revoke("--user carol --all"));
    overtake(&host, ca);
    for (harm, reason) in [
        ("echo { >", "kept.json is damaged"),
        ("rm ", "kept.json is missing"),
    ] {
        host.run(&format!("{harm}{STATE}/kept.json")).succeeds();
        for command in ["status", "doctor"] {
            host.run(&format!("krl-fetcher {command} >&2"))
                .fails()
                .says(reason);
        }
        host.run("krl-fetcher fetch").succeeds().says(reason);
        assert_eq!(kept(&host), 1);
    }

    host.run(&format!("rm {STATE}/lost-bundle-*")).succeeds();
    for damage in ["{", r#"{"format":2}"#] {
        host.write(STAND_IN, damage);
        ca.update_host();
        assert_eq!(kept(&host), 1);
    }
}
