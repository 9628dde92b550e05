//! sudo by the policy, on a host where it takes no tokens.

use sshca_tests::{Host, Mode};

use super::{ENFORCE, PART, PRINCIPALS, REFUSAL, Rig, rule};

#[test]
fn sudo_needs_a_rule_for_the_person_and_a_recorded_login() {
    let host = Host::boot();
    let policy =
        rule("admins", "alice", "deploy", "sudo = true") + &rule("others", "bob", "deploy", "");
    let rig = Rig::enforcing(&host, Mode::Certificate, &["deploy", "backups"], &policy);
    let mut alices = host.ssh("deploy", &rig.key("alice")).open();
    let mut bobs = host.ssh("deploy", &rig.key("bob")).open();
    let from_cron = |account| host.run_as(account, "sudo whoami");
    for command in ["sudo whoami", "sudo -i whoami"] {
        alices.run(command).prints("root");
        bobs.run(command)
            .is_refused_in("account", "but not sudo")
            .says(REFUSAL);
    }
    from_cron("deploy").is_refused_in("account", "outside a login");
    from_cron("backups").prints("root");

    rig.configure(&format!("{ENFORCE}\nsudo-exempt = ['deploy']"));
    from_cron("deploy").prints("root");
    bobs.run("sudo whoami")
        .is_refused_in("account", "but not sudo");

    rig.configure(ENFORCE);
    rig.sh(&format!("truncate --size -9 {PART}"));
    alices
        .run("sudo whoami")
        .is_refused_in("account", "policy unusable");
    from_cron("deploy").is_refused_in("account", "policy unusable");
    from_cron("backups").prints("root");

    rig.sh("krl-fetcher enroll --end-revoked-logins false");
    alices.run("sudo whoami").prints("root");
    rig.change(&rule("elsewhere", "bob", "$uid", ""));
    alices
        .run("sudo whoami")
        .is_refused_in("account", "no rule allows it");
    // Taking the last rule away gives the account's jobs nothing, until root lets go of it.
    from_cron("deploy").is_refused_in("account", "outside a login");
    rig.sh(&format!("rm {PRINCIPALS}/deploy; krl-fetcher fetch"));
    from_cron("deploy").prints("root");
    rig.ca.revoke("--user alice --all");
    alices
        .run("sudo whoami")
        .is_refused_in("account", "certificate revoked");

    rig.configure("mode = 'observe'");
    alices
        .run("sudo whoami")
        .prints("root")
        .logs(&["would be refused: certificate revoked"]);
    rig.sh("sed -i '/^.policy/,$d' /etc/sshca/host.toml");
    bobs.run("sudo whoami")
        .prints("root")
        .logs(&["this host has no policy"]);
}
