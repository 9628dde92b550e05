//! Revocations and logins on a host whose disks are out of blocks or of inodes.

use sshca_tests::{Ca, Host, Key, Mode, Site};

pub(crate) const STATE: &str = "/var/lib/sshca";
pub(crate) const SSHD_FILES: &str = "/etc/ssh/sshca";
pub(crate) const RUN: &str = "/run/sshca";
pub(crate) const STAND_IN: &str = "/run/sshca/unsaved-bundle";
pub(crate) const METRICS: &str = "/var/lib/sshca/sshca.prom";

/// A command that uses up what is left of the disk at `$disk`, and what `status` calls the result.
pub(crate) type Shortage = (&'static str, &'static str);
pub(crate) const NO_BLOCKS: Shortage = ("! cat /dev/zero >>$disk/filler", "is full");
const NO_INODES: Shortage = (
    "n=$(date +%s%N); while : >$disk/filler$((n++)); do :; done",
    "is out of inodes",
);

/// Puts the directories on one small disk, which is also mounted at /mnt.
pub(crate) fn mount_disk(host: &Host, directories: &[&str]) {
    let mut script = "mount -t tmpfs -o size=4m,nr_inodes=400,mode=755 tmpfs /mnt".to_owned();
    for directory in directories {
        script += &format!(
            "\nmkdir -p {directory} /mnt{directory}; mount --bind /mnt{directory} {directory}"
        );
    }
    host.run(&script).succeeds();
}

fn use_up(host: &Host, (command, _): Shortage) {
    host.run(&format!("disk=/mnt; {command}")).succeeds();
}

fn revoke_and_see_it_hold(site: &Site, key: &Key, shortage: Shortage) {
    use_up(site.host, shortage);
    let mut login = site.host.ssh("bob", key).open();
    use_up(site.host, shortage);
    site.ca.revoke(&format!("--key {}.pub", key.path));
    login.wait_until_ended();
    let refusal = site.host.ssh("bob", key).run("whoami");
    refusal
        .fails()
        .log
        .wait_for(&[&key.fingerprint, "revoked by file"]);
}

fn assert_disk_is_named(host: &Host, disk: &str, (_, fault): Shortage) {
    for command in ["status", "doctor"] {
        host.run(&format!("krl-fetcher {command} >&2"))
            .succeeds()
            .says(&format!("the disk {disk},"))
            .says(fault);
    }
    let metrics = host.read(METRICS);
    for line in [
        format!("sshca_disk_full{{mountpoint=\"{disk}\"}} 1\n"),
        format!("sshca_disk_failing{{mountpoint=\"{disk}\"}} 0\n"),
    ] {
        assert!(metrics.contains(&line), "{metrics}");
    }
}

#[test]
fn revocations_take_effect_on_a_full_disk_and_status_names_it() {
    for (directories, shortage) in [
        (&[STATE][..], NO_BLOCKS),
        (&[SSHD_FILES], NO_BLOCKS),
        (&[RUN], NO_BLOCKS),
        (&[STATE, SSHD_FILES, RUN], NO_BLOCKS),
        (&[STATE, SSHD_FILES, RUN], NO_INODES),
    ] {
        let host = Host::boot();
        mount_disk(&host, directories);
        let site = Site::new(&host, Mode::Certificate);
        let lost = site.ca.new_signed_key("bob", "lost");
        revoke_and_see_it_hold(&site, &lost, shortage);
        host.ssh("alice", &site.laptop)
            .run("whoami")
            .prints("alice");
        use_up(&host, shortage);
        host.run("krl-fetcher fetch").succeeds();
        for disk in directories {
            assert_disk_is_named(&host, disk, shortage);
        }

        host.run("rm /mnt/filler*; krl-fetcher fetch").succeeds();
        let status = host.run("krl-fetcher status --json").json();
        assert_eq!(status["disks"], serde_json::json!([]));
        assert!(!host.read(METRICS).contains("} 1"));
    }
}

#[test]
fn the_reserve_comes_back_after_each_update() {
    let host = Host::boot();
    mount_disk(&host, &[STATE, SSHD_FILES]);
    let site = Site::new(&host, Mode::Certificate);
    let reserve = || {
        host.run(&format!("du -s {{{STATE},{SSHD_FILES}}}/.reserve-*"))
            .text()
    };
    let before = reserve();
    for (number, shortage) in [NO_BLOCKS, NO_BLOCKS, NO_INODES].into_iter().enumerate() {
        let lost = site.ca.new_signed_key("bob", &format!("lost{number}"));
        revoke_and_see_it_hold(&site, &lost, shortage);
        assert_eq!(reserve(), before);
    }
}

#[test]
fn a_runaway_writer_cannot_take_the_room_that_an_update_or_a_login_needs() {
    let host = Host::boot();
    mount_disk(&host, &[STATE, SSHD_FILES, RUN]);
    let site = Site::new(&host, Mode::Certificate);
    let lost = site.ca.new_signed_key("bob", "lost");
    let _writer = host.spawn("bash -c 'while :; do printf %4096s; done >>/mnt/log 2>/dev/null'");
    revoke_and_see_it_hold(&site, &lost, NO_BLOCKS);
}

#[test]
fn an_update_may_be_larger_than_one_spare() {
    let host = Host::boot();
    mount_disk(&host, &[STATE, SSHD_FILES]);
    let site = Site::new(&host, Mode::Certificate);
    let lost = site.ca.new_signed_key("bob", "lost");
    let issuer = format!("{SSHD_FILES}/ca.pub");
    host.run(&format!(
        "seq -f 'serial: %.0f' 1000000 1000000 5000000000 >serials
         ssh-keygen -q -k -f large.krl -s {issuer} serials"
    ))
    .succeeds();
    site.ca.cli("import krl large.krl").succeeds();
    revoke_and_see_it_hold(&site, &lost, NO_BLOCKS);
    host.run(&format!("test $(stat -c %s {STATE}/bundle) -gt 60000"))
        .succeeds();
}

#[test]
fn closed_logins_make_room_for_new_ones_and_a_refusal_says_why() {
    let host = Host::boot();
    mount_disk(&host, &[RUN]);
    let site = Site::new(&host, Mode::Certificate);
    let ssh = host.ssh("alice", &site.laptop);
    host.run(&format!(
        "cd {RUN}/.reserve-for-logins; ls | tail -n +4 | xargs rm; mkdir -m 700 ../logins"
    ))
    .succeeds();
    for _ in 0..4 {
        use_up(&host, NO_BLOCKS);
        ssh.run("whoami").prints("alice");
    }

    host.run(&format!("rm -r {RUN}/{{.reserve-for-logins,logins}}"))
        .succeeds();
    use_up(&host, NO_BLOCKS);
    let refusal = ssh.run("whoami");
    refusal.fails().logs(&["session refused", "No space left"]);
    assert!(
        refusal.stdout.contains("a disk of this host is full"),
        "{refusal}"
    );
    host.run("krl-fetcher status")
        .fails()
        .says("certificate logins may be refused");
}

#[test]
fn closed_logins_go_back_into_the_reserve_before_it_is_empty() {
    let host = Host::boot();
    mount_disk(&host, &[RUN]);
    let site = Site::new(&host, Mode::Certificate);
    host.run(&format!(
        "cd {RUN}/.reserve-for-logins; ls | tail -n +7 | xargs rm; mkdir -m 700 ../logins"
    ))
    .succeeds();
    for _ in 0..6 {
        use_up(&host, NO_BLOCKS);
        host.ssh("alice", &site.laptop)
            .run("whoami")
            .prints("alice");
        host.run("krl-fetcher status").succeeds().says("is full");
    }
}

#[test]
fn a_token_works_once_on_a_full_disk() {
    for shortage in [NO_BLOCKS, NO_INODES] {
        let host = Host::boot();
        mount_disk(&host, &[STATE, RUN]);
        let site = Site::new(&host, Mode::Token);
        let ssh = site.ssh("alice", &site.laptop);
        use_up(&host, shortage);
        let mut login = ssh.open();
        use_up(&host, shortage);
        ssh.run("whoami")
            .is_refused_in("auth", "token already used");
        let token = site.ca.token("alice", &site.laptop, "sudo");
        login.sudo(&token, "-k whoami").prints("root");
        login
            .sudo(&token, "-k whoami")
            .is_refused_in("auth", "token already used");
    }
}

#[test]
fn a_token_that_cannot_be_noted_is_refused_and_leaves_the_room_for_revocations() {
    let host = Host::boot();
    mount_disk(&host, &[STATE]);
    let site = Site::new(&host, Mode::Token);
    host.run(&format!("rm {STATE}/.reserve-for-tokens/*"))
        .succeeds();
    use_up(&host, NO_INODES);
    let ssh = site.ssh("alice", &site.laptop);
    ssh.run("whoami").is_refused_in("auth", "state unusable");
    host.run("krl-fetcher status")
        .fails()
        .says("so login tokens may be refused;");
    site.ca.update_host();

    host.run("rm /mnt/filler*").succeeds();
    ssh.run("whoami").prints("alice");
}

/// Leaves the disk as one that was full before a reserve could be made.
pub(crate) fn use_up_with_reserves(host: &Host, shortage: Shortage) {
    host.run("find /mnt -path '*/.reserve-for-updates/*' -delete")
        .succeeds();
    use_up(host, shortage);
}

pub(crate) fn fetch_without_room(site: &Site) {
    site.ca.publish();
    let fetch = site.host.run("krl-fetcher fetch");
    fetch.fails().says("would not survive a reboot");
}

#[test]
fn a_revocation_takes_effect_with_no_reserve_and_is_saved_once_there_is_room() {
    for (directories, shortage, refusal) in [
        (&[STATE][..], NO_BLOCKS, "revoked by file"),
        (&[STATE, SSHD_FILES], NO_BLOCKS, "key banned"),
        (&[STATE, SSHD_FILES], NO_INODES, "key banned"),
    ] {
        let host = Host::boot();
        mount_disk(&host, directories);
        let site = Site::new(&host, Mode::Certificate);
        let lost = ["first", "second"].map(|name| site.ca.new_signed_key("bob", name));
        for key in &lost {
            let mut login = host.ssh("bob", key).open();
            use_up_with_reserves(&host, shortage);
            site.ca
                .cli(&format!("revoke --key {}.pub", key.path))
                .succeeds();
            fetch_without_room(&site);
            login.wait_until_ended();
            let attempt = host.ssh("bob", key).run("whoami");
            attempt.fails().log.wait_for(&[refusal]);
        }
        host.ssh("alice", &site.laptop)
            .run("whoami")
            .prints("alice");
        for command in ["status", "doctor"] {
            host.run(&format!("krl-fetcher {command} >&2"))
                .fails()
                .says(&format!("the disk {STATE},"))
                .says("would not survive a reboot");
        }
        assert!(host.read(METRICS).contains("\nsshca_bundle_unsaved 1\n"));

        host.run(&format!(
            "rm /mnt/filler*; krl-fetcher fetch; krl-fetcher status
             cmp /srv/ca/ssh/bundle {STATE}/bundle; test ! -e {STAND_IN}"
        ))
        .succeeds();
        assert!(host.read(METRICS).contains("\nsshca_bundle_unsaved 0\n"));
        let attempt = host.ssh("bob", &lost[0]).run("whoami");
        attempt.fails().log.wait_for(&["revoked by file"]);
    }
}

#[test]
fn with_no_room_for_sshds_files_the_bundle_is_still_saved() {
    let host = Host::boot();
    mount_disk(&host, &[SSHD_FILES]);
    let site = Site::new(&host, Mode::Certificate);
    let lost = site.ca.new_signed_key("bob", "lost");
    use_up_with_reserves(&host, NO_BLOCKS);
    site.ca.cli("revoke --key lost.pub").succeeds();
    site.ca.publish();
    host.run("krl-fetcher fetch")
        .fails()
        .says("revoked_keys could not be replaced");
    host.run(&format!(
        "cmp /srv/ca/ssh/bundle {STATE}/bundle; test ! -e {STAND_IN}"
    ))
    .succeeds();
    host.ssh("bob", &lost)
        .run("whoami")
        .fails()
        .logs(&["key banned"]);
    host.ssh("alice", &site.laptop)
        .run("whoami")
        .prints("alice");
    assert!(host.read(METRICS).contains("\nsshca_sshd_files_differ 1\n"));

    host.run("rm /mnt/filler*; krl-fetcher fetch").succeeds();
    assert!(host.read(METRICS).contains("\nsshca_sshd_files_differ 0\n"));
}

#[test]
fn with_room_only_for_sshds_files_they_are_replaced_and_stay() {
    let host = Host::boot();
    mount_disk(&host, &[STATE, RUN]);
    let site = Site::new(&host, Mode::Certificate);
    let lost = site.ca.new_signed_key("bob", "lost");
    host.run(&format!("mkdir -p old/ssh; cp {STATE}/bundle old/ssh"))
        .succeeds();
    use_up_with_reserves(&host, NO_BLOCKS);
    site.ca.cli("revoke --key lost.pub").succeeds();
    site.ca.publish();
    // Then the source goes back to the stored bundle, and then it is down.
    for change in ["true", "cp old/ssh/bundle /srv/ca/ssh", "rm -r /srv/ca"] {
        host.run(change).succeeds();
        host.run("krl-fetcher fetch")
            .fails()
            .says("lost its last update");
        let attempt = host.ssh("bob", &lost).run("whoami");
        attempt.fails().log.wait_for(&["revoked by file"]);
    }
    host.ssh("alice", &site.laptop)
        .run("whoami")
        .prints("alice");
}

#[test]
fn a_bundle_that_found_no_room_keeps_what_it_drops() {
    let host = Host::boot();
    mount_disk(&host, &[STATE, SSHD_FILES]);
    let site = Site::new(&host, Mode::Certificate);
    let lost = site.ca.new_signed_key("bob", "lost");
    let others = ["a", "b"].map(|name| site.ca.new_signed_key("bob", name));
    host.run("cp -a ca snapshot").succeeds();
    use_up_with_reserves(&host, NO_BLOCKS);
    site.ca
        .cli(&format!("revoke --key {}.pub", lost.path))
        .succeeds();
    fetch_without_room(&site);

    host.run("rm -r ca /srv/ca; mv snapshot ca").succeeds();
    for key in &others {
        site.ca
            .cli(&format!("revoke --key {}.pub", key.path))
            .succeeds();
    }
    fetch_without_room(&site);
    for key in [&lost, &others[1]] {
        let attempt = host.ssh("bob", key).run("whoami");
        attempt.fails().logs(&["key banned"]);
    }
    host.run("krl-fetcher status")
        .says(&format!("copy {RUN}/lost-bundle-"));
    host.run("rm /mnt/filler*; krl-fetcher fetch")
        .succeeds()
        .says("still enforces")
        .says(&format!("copy {STATE}/lost-bundle-"));
    let attempt = host.ssh("bob", &lost).run("whoami");
    attempt.fails().log.wait_for(&["revoked by file"]);
}

#[test]
fn only_enroll_takes_a_host_back_from_a_bundle_that_found_no_room() {
    let host = Host::boot();
    mount_disk(&host, &[STATE]);
    let site = Site::new(&host, Mode::Certificate);
    let ssh = host.ssh("alice", &site.laptop);
    host.run(&format!("mkdir -p old/ssh; cp {STATE}/bundle old/ssh"))
        .succeeds();
    use_up_with_reserves(&host, NO_BLOCKS);
    site.ca
        .cli(&format!("revoke --key {}.pub", site.laptop.path))
        .succeeds();
    fetch_without_room(&site);
    host.run("krl-fetcher enroll old").fails().says("older");

    // A reboot empties /run, and the source is not there yet. sshd's file stays as it is.
    host.run(&format!(
        "mv {STAND_IN} saved; rm /mnt/filler*; mv /srv/ca away
         if krl-fetcher fetch; then exit 1; fi; cp -p saved {STAND_IN}"
    ))
    .succeeds();
    ssh.run("whoami").fails().log.wait_for(&["revoked by file"]);

    host.run("krl-fetcher enroll old --allow-older").succeeds();
    ssh.run("whoami").prints("alice");

    // Nor does a copy count that is left over from another CA.
    let other = Ca::init(&host, "other", "ed25519");
    let key = other.new_signed_key("alice", "desktop");
    host.run("rm /etc/sshca/host.toml").succeeds();
    other.enroll_host();
    host.run(&format!("cp -p saved {STAND_IN}")).succeeds();
    host.ssh("alice", &key).run("whoami").prints("alice");
    host.run(&format!("krl-fetcher fetch; test ! -e {STAND_IN}"))
        .succeeds();
}
