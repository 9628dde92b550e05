//! Ending the logins that lose their right, and no others.

use sshca_formats::time::format_time;
use sshca_system::now;
use sshca_tests::{Host, Mode, Systemd, wait_until};

use super::{PART, Rig, denial, rule};

fn for_team(members: &str) -> String {
    format!(
        "[groups]\nteam = {}\n[[rule]]\nname = 'team'\ngroups = ['team']\nhosts = '*'\naccounts = ['deploy']\n",
        super::list(members)
    )
}

#[test]
fn a_lost_right_ends_only_the_logins_that_relied_on_it() {
    let host = Host::boot();
    let rig = Rig::new(&host, &["deploy", "carol"], &for_team("alice bob"));
    rig.enroll();
    rig.start_sshd(Mode::Certificate, "");
    let [alice, bob, carol] = ["alice", "bob", "carol"].map(|user| rig.key(user));
    let mut earlier = host.ssh("carol", &carol).open();
    rig.configure(super::ENFORCE);
    rig.sh(&format!(
        "echo AuthorizedPrincipalsFile {}/%u >>{}",
        super::PRINCIPALS,
        super::SSHD_DROP_IN
    ));
    host.start_sshd();
    let plain = host.new_key("plain");
    host.authorize_key("deploy", &plain);
    let mut alices = host.ssh("deploy", &alice).open();
    let on_terminal = host.ssh("deploy", &bob).arguments("-tt");
    host.spawn(&on_terminal.command_line("echo ready; sleep 600"));
    host.log().wait_for(&["daemon", "ready"]);

    rig.change(&for_team("alice"));
    host.log()
        .wait_for(&["daemon", "the access policy no longer allows this login"]);
    host.log()
        .wait_for(&["ended login", &bob.fingerprint, "no rule allows it"]);

    rig.sh(&format!(
        "mv /srv/ca away; echo junk | tee {PART} >/var/lib/sshca/policy; ! krl-fetcher fetch"
    ));
    let refused = host.ssh("deploy", &alice).run("whoami");
    refused
        .fails()
        .logs(&["session refused", "policy unusable"]);
    assert!(
        refused.stdout.contains("cannot read its access policy"),
        "{refused}"
    );
    rig.admits(&plain, "deploy");
    rig.sh("mv away /srv/ca; krl-fetcher fetch");
    earlier.run("whoami").prints("carol");

    rig.change(&(for_team("alice") + &denial("out", "carol", "")));
    earlier.wait_until_ended();
    alices.run("whoami").prints("deploy");
    assert_eq!(
        host.log().matching(&["krl-fetcher[", "ended login"]).len(),
        2
    );
}

#[test]
fn the_clock_ends_a_right_with_no_source_inside_the_units_sandbox() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    let lasting = rule("lasting", "alice", "deploy", "");
    let brief = |end| {
        rule(
            "brief",
            "bob",
            "deploy",
            &format!("until = {}", format_time(end)),
        )
    };
    let rig = Rig::enforcing(
        host,
        Mode::Certificate,
        &["deploy"],
        &(brief(now() + 600) + &lasting),
    );
    let (alice, bob) = (rig.key("alice"), rig.key("bob"));
    let mut alices = host.ssh("deploy", &alice).open();
    let mut bobs = host.ssh("deploy", &bob).open();
    rig.sh("krl-fetcher enroll --poll-interval 1h");
    rig.apply(&(brief(now() + 700) + &lasting));
    rig.publish();
    systemd.unit("krl-fetcher-run.service").control("start");
    wait_until("the daemon has installed it", || {
        host.read("/var/lib/sshca/sshca.prom")
            .contains("sshca_policy_version 2\n")
    });
    rig.sh(&format!("grep 'Z\" .*:bob$' {}/deploy", super::PRINCIPALS));

    rig.apply(&(brief(now() + 4) + &lasting));
    rig.publish();
    rig.sh("systemctl kill --kill-whom=main -s HUP krl-fetcher-run.service");
    host.log().wait_for(&["installed policy version 3"]);
    rig.sh("rm -r /srv/ca");
    bobs.wait_until_ended();
    host.log().wait_for(&["ended login", "brief", "ended at"]);
    wait_until("the line is gone", || {
        !host
            .read(&format!("{}/deploy", super::PRINCIPALS))
            .contains("bob")
    });
    alices.run("whoami").prints("deploy");
}
