//! Disabling an account, restoring it and removing it.

use sshca_tests::{Host, wait_until};

use super::{Bed, FILES_ARE_WHOLE, SUDOERS, own};

#[test]
fn a_leaver_is_shut_out_by_every_way_and_gets_all_back() {
    let host = Host::boot();
    let both = own("dev", "dave erin", "local-groups = ['audio']");
    let bed = Bed::with_accounts(&host, &both);
    let dave = bed.ca.new_signed_key("dave", "dave");
    host.authorize_key("dave", &bed.plain);
    bed.sh("usermod -s /bin/sh dave");
    let before = bed.lines_of("dave");
    let mut by_key = host.ssh("dave", &bed.plain).open();
    by_key
        .run("echo mine >file; setsid sh -c \"trap '' TERM HUP; sleep 600\" &>/dev/null &")
        .succeeds();
    host.spawn("setpriv --reuid erin sleep 600");
    bed.accounts("remove dave")
        .fails()
        .says("it is not disabled");

    bed.rules(&own("dev", "erin", ""));
    by_key.wait_until_ended();
    host.run("ps -o stat= -U dave | grep -v Z").fails();
    host.run("pgrep -U erin sleep").succeeds();
    bed.by_key("dave").fails().says("account has expired");
    bed.whoami("dave", &dave).fails();
    host.run("id -Gn dave; cat ~dave/file").prints("dave\nmine");
    bed.sh("usermod -e '' -s /bin/bash dave; krl-fetcher fetch");
    bed.by_key("dave").fails().says("account has expired");

    bed.rules(&both);
    assert_eq!(
        bed.lines_of("dave").replace("erin,dave", "dave,erin"),
        before
    );
    host.ssh("dave", &dave).run("cat file").prints("mine");

    bed.ca.revoke("--user dave --all");
    assert_eq!(bed.state_of("dave"), "disabled");
    bed.by_key("dave").fails();
    bed.ca.cli("unlock --user dave").succeeds();
    bed.ca.update_host();
    bed.by_key("dave").prints("dave");

    bed.rules(&(both.clone() + "[[deny]]\nname = 'out'\nusers = ['dave']"));
    bed.accounts("remove alice")
        .fails()
        .says("did not make or adopt");
    bed.accounts("remove dave").prints("removed dave");
    bed.sh(&format!("test -z $(getent passwd dave); test ! -e /home/dave; test -d /home/alice; {FILES_ARE_WHOLE}"));
    bed.rules(&both);
    bed.ca.sign("dave", &dave, "");
    host.ssh("dave", &dave).run("id -u; ls").prints("70000");
}

#[test]
fn cron_and_at_run_nothing_for_a_disabled_account() {
    let host = Host::boot();
    let bed = Bed::with_accounts(&host, &own("dev", "dave erin", ""));
    for user in ["dave", "erin"] {
        let jobs = "echo '@reboot touch ~/by-cron' | crontab -; echo 'touch ~/by-at' | at now";
        host.run_as(user, jobs).succeeds();
    }
    bed.rules(&own("dev", "erin", ""));
    bed.sh("cron; atd");
    wait_until("erin's jobs have run", || {
        host.run("ls ~erin/by-cron ~erin/by-at").is_success()
    });
    for daemon in ["cron", "atd"] {
        let refusal = format!("({daemon}:account): account dave has expired");
        host.log().wait_for(&[&refusal]);
    }
    host.run("ls ~dave").prints("");
}

#[test]
fn all_of_a_leaver_s_processes_end_and_nobody_else_s() {
    let host = Host::boot();
    let bed = Bed::with_accounts(&host, &own("dev", "dave erin", ""));
    host.write(
        "/run/hide",
        "trap '' TERM; echo >/dev/shm/hiding; exec sh /run/fork",
    );
    host.write("/run/fork", "echo >>/dev/shm/forks; sh /run/fork &");
    bed.sh("echo dave:500000:10 >>/etc/subuid; chmod 644 /run/{hide,fork}");
    host.spawn("setpriv --reuid dave sh /run/hide");
    host.spawn("setpriv --reuid 500003 sleep 601");
    host.spawn("unshare --pid --fork setpriv --reuid erin sleep 602");
    host.spawn("setpriv --reuid erin sleep 603");
    host.spawn("setpriv --reuid 500004 unshare --user sleep 604");
    let runs = |seconds: u32| {
        host.run(&format!("pgrep -fx 'sleep {seconds}'"))
            .is_success()
    };
    wait_until("all run", || {
        (601..=604).all(runs) && host.run("test -s /dev/shm/forks").is_success()
    });

    bed.rules(&own("dev", "olga", ""));
    assert_eq!([601, 602, 603, 604].map(runs), [false, true, false, true]);
    let listing = bed.accounts("list").text();
    assert!(listing.contains("erin, which were left alone"), "{listing}");
    bed.sh("rm /dev/shm/forks; sleep 0.3; test ! -e /dev/shm/forks");
}

#[test]
fn an_account_whose_disabling_was_not_recorded_is_restored() {
    let host = Host::boot();
    let both = own("dev", "dave erin", "");
    let bed = Bed::with_accounts(&host, &both);
    let before = bed.lines_of("dave");
    bed.sh("cp -p /var/lib/sshca/accounts earlier");
    bed.rules(&own("dev", "erin", ""));
    bed.sh("cp -p earlier /var/lib/sshca/accounts; krl-fetcher fetch");
    bed.rules(&both);
    assert_eq!(bed.lines_of("dave"), before);

    // One that root has shut in the same way stays shut.
    host.run("usermod -e 1 -s /usr/sbin/nologin dave; krl-fetcher fetch")
        .says("sshca did not do that");
    assert!(bed.lines_of("dave").contains("nologin"));
}

#[test]
fn sudo_goes_when_the_module_no_longer_checks_it() {
    let host = Host::boot();
    let bed = Bed::with_accounts(&host, &own("dev", "dave", "sudo = true"));
    let has_sudo = || host.run(&format!("grep dave {SUDOERS}")).is_success();
    assert!(has_sudo());
    host.run("sed -i.before /pam_sshca/d /etc/pam.d/sudo; krl-fetcher fetch")
        .says("lacks pam_sshca.so");
    assert!(!has_sudo());
    bed.sh("mv /etc/pam.d/sudo{.before,}; krl-fetcher fetch");
    assert!(has_sudo());
    bed.sh("sed -i '/^.policy.accounts/,$d' /etc/sshca/host.toml; krl-fetcher fetch");
    assert!(!has_sudo());
}
