//! A host that moves from a portal's unsigned list to signed bundles.

use sshca_tests::{Ca, Host, Mode};

#[test]
fn revocations_that_only_the_host_had_kept_hold_until_the_ca_imports_them() {
    let host = Host::boot();
    host.add_user("alice");
    let ca = Ca::init(&host, "ca", "ed25519");
    let [stolen, good] = ["stolen", "good"].map(|name| ca.new_signed_key("alice", name));
    let issuer = ca.cli("--json issuer show").json()["fingerprint"].clone();
    let portal = sshca_tests::ServedCa::start(&host, &ca, "");
    let url = sshca_tests::ServedCa::URL;
    let enroll = format!("krl-fetcher enroll {url} --pin {issuer} --llng --no-device-grant");
    // With no stored list, the host starts from sshd's file, as it was kept from an earlier list.
    host.run(&format!(
        "mkdir -p /etc/ssh/sshca && ssh-keygen -k -f /etc/ssh/sshca/revoked_keys {}-cert.pub && {enroll}",
        stolen.path
    ))
    .succeeds();
    host.write(
        "/etc/ssh/sshd_config.d/sshca.conf",
        Mode::Certificate.sshd_settings(),
    );
    host.start_sshd();
    let assert_only_stolen_is_refused = || {
        let refusal = host.ssh("alice", &stolen).run("true");
        refusal.fails().log.wait_for(&["revoked by file"]);
        host.ssh("alice", &good).run("whoami").prints("alice");
    };
    assert_only_stolen_is_refused();
    drop(portal);

    ca.publish();
    let leave = format!("--pin {} --force --unset llng", ca.pin);
    let moved = host.run(&format!("krl-fetcher enroll {} {leave}", ca.source));
    moved.succeeds().says("sshca-cli import krl");
    assert_only_stolen_is_refused();
    // They are not the root key's, so they outlast it.
    ca.cli("rotate root-key").succeeds();
    ca.update_host();
    assert_only_stolen_is_refused();
    host.run("krl-fetcher status").says("LemonLDAP::NG");

    ca.cli("import krl /var/lib/sshca/kept.krl").succeeds();
    ca.update_host();
    assert_eq!(host.run("krl-fetcher status").succeeds().stderr, "");
    assert_only_stolen_is_refused();
}
