//! New accounts, with their groups and sudo.

use sshca_tests::Host;

use super::{ACCOUNTS, Bed, FILES_ARE_WHOLE, SUDOERS, own};
use crate::setup::PASSWORD;

#[test]
fn a_joiner_logs_in_to_an_account_that_was_made_for_her() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    // With these, a plain useradd makes an account that soon expires.
    bed.sh(
        "sed -i 's/^PASS_MAX_DAYS.*/PASS_MAX_DAYS 1/' /etc/login.defs; useradd -D -e 2001-01-01
            groupadd builders; groupadd printers; groupadd by-hand",
    );
    bed.rules(&own(
        "dev",
        "dave",
        "local-groups = ['builders', 'printers']",
    ));
    let dave = bed.ca.new_signed_key("dave", "dave");
    let observe = bed.setup(&ACCOUNTS.replace("enforce", "observe"));
    assert_eq!(observe.says("needs --policy enforce").status, Some(2));
    let shown = bed.setup(&format!("{ACCOUNTS} --dry-run")).text();
    assert!(
        shown.contains("+[policy.accounts]") && shown.contains("dave: dave"),
        "{shown}"
    );
    host.run("id dave").fails();

    let set_up = bed.setup(ACCOUNTS).text();
    assert!(
        set_up.contains("Accounts: 1 active, 0 disabled."),
        "{set_up}"
    );
    let login = host.ssh("dave", &dave);
    login
        .run("id -u; id -g; id -Gn | xargs -n1 | sort | xargs; stat -c '%U %a' ~ ; ls .bashrc; echo $SHELL")
        .prints("70000\n70000\nbuilders dave printers\ndave 700\n.bashrc\n/bin/bash");
    host.run("getent shadow dave | cut -d: -f2,5,7,8")
        .prints("*:::");
    assert!(bed.setup(ACCOUNTS).text().starts_with("Nothing to change"));

    bed.sh("usermod -aG by-hand dave");
    bed.ca.cli("policy set-uid erin 4321").succeeds();
    bed.rules(&own(
        "dev",
        "dave erin ALL",
        "local-groups = ['printers', 'absent']",
    ));
    login
        .run("id -Gn | xargs -n1 | sort | xargs")
        .prints("by-hand dave printers");
    host.run("id -u erin; id -u ALL").prints("4321\n70001");
    host.run("krl-fetcher status")
        .succeeds()
        .says(r#"nobody gets the local group "absent""#);
    bed.sh("groupadd absent; krl-fetcher fetch; id erin | grep absent");
    bed.sh(FILES_ARE_WHOLE);

    // The first line is the fetcher's own start.
    let programs =
        "strace -f -qq -e trace=execve -e signal=none -o trace krl-fetcher fetch; sed 1d trace";
    host.run(programs).prints("");
    bed.sh("gpasswd -d erin absent");
    assert!(host.run(programs).text().contains("usermod"));
}

#[test]
fn sudo_follows_the_rules_with_no_password_or_with_a_token() {
    let host = Host::boot();
    let rules = own("dev", "dave", "") + &own("ops", "olga alice ALL", "sudo = true");
    let bed = Bed::with_accounts(&host, &rules);
    let [dave, olga] = ["dave", "olga"].map(|it| bed.ca.new_signed_key(it, it));
    // Debian 13 installs sudo-rs beside sudo.
    let programs = host
        .run("cd /usr/bin; ls sudo sudo-rs 2>/dev/null || true")
        .text();
    for sudo in programs.lines() {
        let whoami = format!("{sudo} -n whoami");
        host.ssh("olga", &olga).run(&whoami).prints("root");
        host.ssh("dave", &dave).run(&whoami).fails();
        host.run_as("olga", &whoami)
            .is_refused_in("account", "outside a login");
        bed.sh(&format!("vi{sudo} -c -f {SUDOERS}"));
    }

    bed.ca.sign("alice", &bed.laptop, "");
    bed.accounts("adopt alice").succeeds();
    let mut alices = bed.alice("").open();
    alices
        .run("sudo -n whoami")
        .fails()
        .says("password is required");
    alices.sudo(PASSWORD, "whoami").prints("root");

    let mut olgas = host.ssh("olga", &olga).open();
    for mode in ["certificate", "token"] {
        bed.setup(&format!("{} --sudo", ACCOUNTS.replace("certificate", mode)))
            .succeeds();
        olgas.run("sudo -kn whoami").fails();
        olgas
            .sudo(&bed.ca.token("olga", &olga, "sudo"), "-k whoami")
            .prints("root");
    }
    bed.setup(&ACCOUNTS.replace("certificate", "token"))
        .succeeds();
    let by_token = host
        .ssh("olga", &olga)
        .token(&bed.ca.token("olga", &olga, "sshd"));
    by_token.run("sudo -n whoami").prints("root");

    // A checker that objects lets no new line in, and keeps no old one alive.
    bed.sh("printf '#!/bin/sh\\necho no good >&2; exit 1' >/usr/sbin/visudo-rs; chmod +x /usr/sbin/visudo-rs");
    bed.offer(&(own("dev", "olga alice", "") + &own("ops", "dave ALL", "sudo = true")));
    host.run("krl-fetcher fetch")
        .fails()
        .says("visudo-rs failed: no good");
    host.run(&format!("sed 1d {SUDOERS} | cut -d' ' -f6"))
        .prints("ALL");
    bed.sh(&format!(
        "rm /usr/sbin/visudo-rs; krl-fetcher fetch; grep dave {SUDOERS}"
    ));

    let before = bed.lines_of("dave");
    bed.setup("--undo")
        .succeeds()
        .says("no longer makes or disables accounts");
    host.run("ls /etc/sudoers.d /etc/systemd/system/*/ /var/lib/sshca | grep accounts")
        .prints("accounts");
    host.run_as("dave", "sudo -n whoami").fails();
    assert_eq!(bed.lines_of("dave"), before);
}
