//! Enrolling again, and damage to `host.toml`, on a host that goes by the policy.

use sshca_tests::Host;

use super::Bed;
use super::policy::{ENFORCE, OBSERVE, POLICY};

const DAMAGE: &str = "echo 'typo' >>/etc/sshca/host.toml";

#[test]
fn enrolling_again_neither_locks_everybody_out_nor_ends_enforcement() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.start_policy();
    bed.apply(&POLICY.replace("hosts = \"*\"", "hosts = { env = \"prod\" }"));
    bed.sh("krl-fetcher enroll --label env=prod");
    bed.setup(ENFORCE).succeeds();
    for (flags, reason) in [
        ("--label env=prd", "lets nobody reach"),
        ("--unset labels", "lets nobody reach"),
        ("--trusted-keys-path /etc/ssh/ca.pub", "without --policy"),
        ("--state-dir /var/lib/other", "without --policy"),
    ] {
        let enrolled = host.run(&format!("krl-fetcher enroll {flags}"));
        enrolled.fails().says(reason);
    }
    bed.whoami("deploy", &bed.laptop).prints("deploy");
    bed.sh("krl-fetcher enroll --label env=prd --force");
    bed.is_kept_out("deploy", &bed.laptop);

    let (source, pin) = (&bed.ca.source, &bed.ca.pin);
    let repair = format!("{DAMAGE}; krl-fetcher enroll {source} --pin {pin} --force");
    host.run(&repair)
        .fails()
        .says("the labels env=prd name=web1");
    host.run(&format!("{repair} --label env=prod"))
        .succeeds()
        .says("goes on enforcing");
    bed.whoami("deploy", &bed.laptop).prints("deploy");
    bed.apply("version = 1");
    bed.is_kept_out("deploy", &bed.laptop);
}

#[test]
fn an_observing_host_keeps_sudo_while_its_configuration_is_unreadable() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.start_policy();
    bed.setup(OBSERVE).succeeds();
    let told = host.run("krl-fetcher doctor || true").text();
    assert!(!told.contains("stack of sudo"), "{told}");
    // Enforcing by hand would leave sudo unbound.
    bed.sh("sed -i 's/\"observe\"/\"enforce\"/' /etc/sshca/host.toml");
    let told = host.run("krl-fetcher doctor || true").text();
    assert!(
        told.contains("FAILURE  the account stack of sudo"),
        "{told}"
    );
    bed.sh(DAMAGE);
    host.run_as("deploy", "sudo -n whoami").prints("root");
}
