//! Rotating and revoking issuers, under real logins.

use sshca_tests::{Host, Key, Mode, Site, wait_until};

const LOG: &str = "/root/attempts";

/// Logs in with each key in /root/in-use, round after round, and notes how each attempt went.
fn login_loop(host: &Host) -> String {
    let any_key = Key {
        path: "$key".to_owned(),
        fingerprint: String::new(),
    };
    let ssh = host.ssh("alice", &any_key).command_line("true");
    format!(
        "while :; do
             for key in $(cat /root/in-use); do
                 if {ssh} </dev/null 2>>{LOG}; then echo \"ok $key\"; else echo \"FAILED $key\"; fi
             done
             echo round
         done >>{LOG}"
    )
}

#[test]
fn no_login_fails_during_a_rotation_and_a_roll_back() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let ca = &site.ca;
    let use_keys = |keys: &[&Key]| {
        let paths: Vec<_> = keys.iter().map(|key| key.path.as_str()).collect();
        host.run(&format!(
            "echo {} >/root/next; mv /root/next /root/in-use",
            paths.join(" ")
        ))
        .succeeds();
    };
    let rounds = || host.read(LOG).matches("round").count();
    // The second round to end began after this call.
    let whole_round = || {
        let before = rounds();
        wait_until("a whole round of logins is done", || rounds() >= before + 2);
    };
    let step = |arguments: &str| {
        ca.cli(arguments).succeeds();
        ca.update_host();
        whole_round();
    };
    let mut open = host.ssh("alice", &site.laptop).open();
    use_keys(&[&site.laptop]);
    host.write(LOG, "");
    host.write("/root/loop", login_loop(&host));
    let logins = host.spawn("bash /root/loop");

    step("issuer rename default old");
    step("issuer create new --key-type ecdsa");
    step("issuer default new");
    let of_new = ca.new_signed_key("alice", "of-new");
    use_keys(&[&site.laptop, &of_new]);
    step("issuer retire old");
    step("issuer default --previous");
    let of_old = ca.new_signed_key("alice", "of-old");
    use_keys(&[&site.laptop, &of_new, &of_old]);
    step("issuer default new");
    use_keys(&[&of_new]);
    step("issuer retire old");

    for key in [&site.laptop, &of_old] {
        ca.sign("alice", key, "");
    }
    use_keys(&[&site.laptop, &of_new, &of_old]);
    step("issuer delete old");
    logins.stop();
    let attempts = host.read(LOG);
    assert!(!attempts.contains("FAILED"), "{attempts}");
    for key in [&site.laptop, &of_new, &of_old] {
        assert!(attempts.contains(&format!("ok {}", key.path)), "{attempts}");
    }
    assert_eq!(host.read("/etc/ssh/sshca/ca.pub").lines().count(), 1);

    site.sudo(&mut open, "alice", &site.laptop).prints("root");
    ca.revoke("--user alice --label laptop");
    open.wait_until_ended();
}

#[test]
fn a_revoked_issuer_loses_its_logins_and_a_host_outlives_having_none() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let ca = &site.ca;
    let rotate_to = |name: &str| {
        ca.cli(&format!("issuer create {name}")).succeeds();
        ca.update_host();
        ca.cli(&format!("issuer default {name}")).succeeds();
    };
    ca.cli("issuer rename default old").succeeds();
    rotate_to("new");
    let desktop = ca.new_signed_key("alice", "desktop");
    let mut doomed = site.ssh("alice", &site.laptop).open();
    let mut spared = site.ssh("alice", &desktop).open();
    let prepared = site.ssh("alice", &site.laptop);

    ca.cli("issuer revoke old").succeeds();
    ca.update_host();
    doomed.wait_until_ended();
    host.log().wait_for(&["reason=\"issuer revoked\""]);
    prepared.run("true").fails().logs(&["revoked by file"]);
    site.sudo(&mut spared, "alice", &desktop).prints("root");

    ca.cli("issuer revoke new").succeeds();
    ca.update_host();
    spared.wait_until_ended();
    assert_eq!(host.read("/etc/ssh/sshca/ca.pub"), "");
    host.run("krl-fetcher status && sshd -t").succeeds();

    rotate_to("third");
    ca.sign("alice", &site.laptop, "");
    site.ssh("alice", &site.laptop)
        .run("whoami")
        .prints("alice");
}
