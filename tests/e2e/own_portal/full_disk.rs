//! What the portal hears from a host whose disk is full.

use sshca_tests::{Host, Mode};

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
