//! Accounts under the units' sandbox, with a real systemd.

use sshca_formats::time::format_time;
use sshca_system::now;
use sshca_tests::{Systemd, wait_until};

use super::{ACCOUNTS, Bed, FILES_ARE_WHOLE, STOCK_SUDOERS, SUDOERS, own};

const LINGER: &str = "/var/lib/systemd/linger/dave";

#[test]
fn the_units_keep_accounts_and_the_clock_ends_a_users_services() {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    let daemon = systemd.unit("krl-fetcher-run.service");
    let bed = Bed::new(host);
    bed.sh("krl-fetcher enroll --poll-interval 1h");
    bed.sh(STOCK_SUDOERS);
    daemon.control("start");
    let olga = own("ops", "olga", "");
    bed.rules(&olga);
    bed.setup(ACCOUNTS).succeeds();
    let wake = || bed.sh("systemctl kill --kill-whom=main -s HUP krl-fetcher-run.service");
    let dave = |more: &str| {
        own(
            "dev",
            "dave",
            &format!("sudo = true\nlocal-groups = ['audio']\n{more}"),
        )
    };

    host.log().wait_for(&["polling"]);
    bed.offer(&(dave("") + &olga));
    wait_until("the daemon has made the account", || {
        wake();
        host.run(&format!(
            "grep dave {SUDOERS} && grep dave /etc/ssh/sshca/principals/dave"
        ))
        .is_success()
    });
    let key = bed.ca.new_signed_key("dave", "dave");
    bed.sh("loginctl enable-linger dave");
    host.ssh("dave", &key)
        .run("id -Gn; stat -c %U .bashrc; sudo -n whoami; systemd-run -q --user -p Restart=always sleep 600")
        .prints("dave audio\ndave\nroot");

    bed.offer(&(dave(&format!("until = {}", format_time(now() + 3))) + &olga));
    wake();
    host.log()
        .wait_for(&["ended the processes of the disabled account dave"]);
    bed.sh(&format!(
        "test -z \"$(pgrep -U dave)\"; test ! -e {LINGER}; ! systemctl start user@$(id -u dave)"
    ));

    daemon.control("stop");
    bed.offer(&(dave("") + &own("ops", "erin", "")));
    systemd.unit("krl-fetcher.service").control("start");
    assert_eq!(
        ["dave", "erin", "olga"].map(|it| bed.state_of(it)),
        ["active", "active", "disabled"]
    );
    bed.sh(&format!("test -e {LINGER}; {FILES_ARE_WHOLE}"));

    assert_eq!(daemon.property("ProtectSystem"), "yes");
    bed.setup("--undo").succeeds();
    assert_eq!(daemon.property("ProtectSystem"), "strict");
}
