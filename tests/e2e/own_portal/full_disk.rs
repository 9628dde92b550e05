//! Full disks: what the portal hears from such a host, and what it does about its own.

use sshca_tests::{Host, Mode, wait_until};

use super::Fleet;
use crate::faults::full_disks::{NO_BLOCKS, SSHD_FILES, mount_disk, use_up_with_reserves};

#[test]
fn a_revocation_is_not_confirmed_until_sshd_has_it() {
    let host = Host::boot();
    mount_disk(&host, &[SSHD_FILES]);
    let fleet = Fleet::joined(&host, Mode::Certificate, "");
    let revoke = |user, wait| {
        fleet.person(user, "ops");
        fleet
            .ca
            .cli(&format!("revoke --user {user} --all --wait={wait}"))
    };
    revoke("ann", "2min").succeeds();

    use_up_with_reserves(&host, NO_BLOCKS);
    revoke("ben", "4s").fails().says("1 host did not confirm");
    host.log().wait_for(&["revoked_keys could not be replaced"]);

    host.run("rm /mnt/filler*").succeeds();
    revoke("cat", "2min").succeeds();
}

#[test]
fn the_history_leaves_the_last_of_the_cas_disk_to_revocations() {
    let host = Host::boot();
    host.run("mkdir /root/ca; mount -t tmpfs -o size=200m,mode=700 none /root/ca")
        .succeeds();
    let fleet = Fleet::joined(&host, Mode::Certificate, "--no-authorize");
    let ann = fleet.person("ann", "ops");
    let mut login = fleet.ssh(&ann).open();
    host.log()
        .wait_for(&["history.db", "less than 256 MiB free"]);
    fleet.ca.cli("lock ann --wait=2min").succeeds();
    login.wait_until_ended();
    let listed = || fleet.ca.cli("--json logins").json()["logins"].take();
    assert_eq!(listed(), serde_json::json!([]));

    host.run("mount -o remount,size=400m /root/ca").succeeds();
    wait_until("the login has arrived", || {
        listed()[0]["closed_at"].is_string()
    });
}
