//! Disks that are full or read-only, and a damaged ledger.

use sshca_tests::{Ca, Host, Mode, Site};

/// Commands that spoil the file system at `$disk` and mend it, and what a program then says.
const DISK_FAULTS: [(&str, &str, &str); 2] = [
    ("! cat /dev/zero >$disk/filler", "rm $disk/filler", "space"),
    (
        "mount -o remount,ro $disk",
        "mount -o remount,rw $disk",
        "Read-only",
    ),
];

fn mount_small_disk(host: &Host, path: &str) {
    let mount = format!("mkdir -p {path}; mount -t tmpfs -o size=4m,mode=755 tmpfs {path}");
    host.run(&mount).succeeds();
}

#[test]
fn a_ca_on_a_full_or_read_only_disk_refuses_and_then_goes_on() {
    let host = Host::boot();
    mount_small_disk(&host, "/srv/disk");
    let ca = Ca::init_in(&host, "/srv/disk/ca", "ca", "ed25519");
    ca.new_signed_key("alice", "laptop");
    let advice = ["the disk has space", "you can write to the CA directory"];
    for ((spoil, mend, _), advice) in DISK_FAULTS.into_iter().zip(advice) {
        let state = || (ca.cli("export").text(), host.read("laptop-cert.pub"));
        let before = state();
        let commands = [
            "sign laptop.pub --user alice",
            "revoke --user alice --label laptop",
        ];
        host.run(&format!("disk=/srv/disk; {spoil}")).succeeds();
        for command in commands {
            ca.cli(command).fails().says(advice);
        }
        host.run(&format!("disk=/srv/disk; {mend}")).succeeds();
        assert_eq!(state(), before);
        for command in commands {
            ca.cli(command).succeeds();
        }
        ca.cli("audit verify").succeeds();
    }
}

#[test]
fn a_host_with_no_reserve_or_a_read_only_disk_keeps_its_trust_and_then_catches_up() {
    let host = Host::boot();
    mount_small_disk(&host, "/var/lib/sshca");
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Certificate);
    for (round, (spoil, mend, reason)) in DISK_FAULTS.into_iter().enumerate() {
        let lost = ca.new_signed_key("bob", &format!("lost{round}"));
        ca.cli(&format!("revoke --key {}.pub", lost.path))
            .succeeds();
        ca.publish();
        host.run(&format!(
            "disk=/var/lib/sshca; rm -r $disk/.reserve-*; {spoil}"
        ))
        .succeeds();
        host.run("krl-fetcher fetch").fails().says(reason);
        for command in ["status", "doctor"] {
            host.run(&format!("krl-fetcher {command} >&2"))
                .fails()
                .says("the disk /var/lib/sshca,")
                .says("new revocations may not take effect");
        }
        host.ssh("alice", &laptop).run("whoami").prints("alice");

        host.run(&format!("disk=/var/lib/sshca; {mend}; krl-fetcher fetch"))
            .succeeds();
        let refusal = host.ssh("bob", &lost).run("whoami");
        refusal
            .fails()
            .log
            .wait_for(&[&lost.fingerprint, "revoked by file"]);
        host.run("krl-fetcher status").succeeds();
    }
}

#[test]
fn a_damaged_ledger_publishes_nothing_and_a_restore_brings_all_back() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Certificate);
    let lost = ca.new_signed_key("bob", "lost");
    ca.cli("backup backup").succeeds();
    ca.revoke("--key lost.pub");
    let served = format!("{}/ssh/bundle", ca.source);
    let publish = format!("publish {}", ca.source);
    for damage in [
        "truncate -s 100000 ca/ledger.db",
        "truncate -s 0 ca/ledger.db",
        "dd if=/dev/zero of=ca/ledger.db bs=4096 seek=1 count=20 conv=notrunc",
        "seq 10000 >ca/ledger.db",
    ] {
        let files = format!("sha256sum ca/{{ca.pub,revoked_keys,bundle,keys/*}} {served}");
        let before = host.run(&files).text();
        host.run(damage).succeeds();
        for command in [
            "status",
            "sign laptop.pub --user alice",
            "revoke --user alice --all",
            "backup backup",
            &publish,
        ] {
            ca.cli(command).fails().says("the ledger is damaged");
        }
        ca.cli("init").fails().says("never overwritten");
        assert_eq!(host.run(&files).text(), before, "{damage}");

        host.run("rm -rf damaged; mv ca damaged").succeeds();
        ca.cli("restore backup --merge damaged/bundle").succeeds();
        ca.update_host();
    }
    host.ssh("alice", &laptop).run("whoami").prints("alice");
    let refusal = host.ssh("bob", &lost).run("whoami");
    refusal
        .fails()
        .log
        .wait_for(&[&lost.fingerprint, "revoked by file"]);
}
