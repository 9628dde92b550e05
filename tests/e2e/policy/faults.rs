//! A policy that arrives on a full disk.

use sshca_tests::{Host, Mode};

use super::{Rig, rule};
use crate::faults::full_disks::{NO_BLOCKS, SSHD_FILES, STATE, mount_disk};

#[test]
fn a_right_is_taken_away_on_a_full_disk() {
    let host = Host::boot();
    mount_disk(&host, &[STATE, SSHD_FILES]);
    let rig = Rig::enforcing(
        &host,
        Mode::Certificate,
        &["deploy"],
        &rule("team", "alice bob", "deploy", ""),
    );
    let (alice, bob) = (rig.key("alice"), rig.key("bob"));
    let mut bobs = host.ssh("deploy", &bob).open();
    rig.apply(&rule("team", "alice", "deploy", ""));
    rig.publish();
    rig.sh(&format!("disk=/mnt; {}", NO_BLOCKS.0));
    for command in ["fetch", "status"] {
        let outcome = host.run(&format!("krl-fetcher {command}"));
        outcome.fails().says("the policy found no room on disk");
    }
    bobs.wait_until_ended();
    rig.shuts_out(&bob, "deploy");
    rig.admits(&alice, "deploy");

    // A reboot brings the older policy back, and that must not reopen the account.
    rig.sh("mkdir lost; mv /run/sshca/unsaved-policy* lost; mv /srv/ca away; ! krl-fetcher fetch");
    rig.shuts_out(&bob, "deploy");
    rig.sh("rm /mnt/filler; mv away /srv/ca; krl-fetcher fetch; krl-fetcher status");
    rig.admits(&alice, "deploy");
}
