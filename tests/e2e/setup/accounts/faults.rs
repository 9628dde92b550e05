//! Kills, locks and lost files.

use sshca_tests::{Host, wait_until};

use super::{Bed, FILES_ARE_WHOLE, own};

/// While /run/kill names a system call, a tool is killed as it makes that call, and its fetcher too.
const KILLABLE_TOOLS: &str = r#"
mkdir /srv/real
for tool in /usr/sbin/{useradd,usermod} /usr/bin/gpasswd; do
    mv $tool /srv/real
    cat >$tool <<END
#!/bin/sh
real=/srv/real/${tool##*/}
[ -e /run/kill ] || exec \$real "\$@"
read calls nth </run/kill
strace -o /dev/null -e inject=\$calls:signal=KILL:when=\$nth \$real "\$@" || kill -KILL \$PPID
END
    chmod +x $tool
done"#;

const RENAME: &str = "?rename,?renameat,?renameat2";

impl Bed<'_> {
    /// The lock files that are left then name a process that lives, as they may after a reboot.
    #[track_caller]
    fn fetch_after_kill(&self, calls: &str, nth: u32) {
        let killed =
            format!("echo '{calls} {nth}' >/run/kill; krl-fetcher fetch || echo $?; rm /run/kill");
        self.host.run(&killed).prints("137");
        self.by_key("rescue").prints("rescue");
        self.sh(&format!(
            "for lock in $(ls /etc/*.lock); do printf '1\\0' >$lock; done
             krl-fetcher fetch; {FILES_ARE_WHOLE}"
        ));
    }
}

#[test]
fn the_next_round_finishes_what_a_kill_cut_short() {
    let host = Host::boot();
    let bed = Bed::with_accounts(&host, &own("dev", "dave", ""));
    bed.sh(&format!(
        "sed -i 's/^PASS_MAX_DAYS.*/PASS_MAX_DAYS 1/' /etc/login.defs\n{KILLABLE_TOOLS}"
    ));
    let rules = |users: &str| own("dev", users, "local-groups = ['audio']");
    let mut users = "dave".to_owned();
    bed.rules(&rules(&users));
    let renames = (1..=4).map(|nth| (RENAME, nth));
    let moments = renames.chain([
        ("?mkdir,?mkdirat", 1),
        ("?chown,?fchownat", 1),
        ("?chmod,?fchmodat", 1),
    ]);
    for (number, (calls, nth)) in moments.enumerate() {
        let user = format!("user{number}");
        users += &format!(" {user}");
        bed.offer(&rules(&users));
        bed.fetch_after_kill(calls, nth);
        host.run_as(
            &user,
            "id -Gn; touch .bashrc new; test -s .bashrc; stat -c %a .",
        )
        .prints(&format!("{user} audio\n700"));
        host.run(&format!("getent shadow {user} | cut -d: -f2,5"))
            .prints("*:");
        assert_eq!(bed.state_of(&user), "active");
    }
    let before = host.run("grep ^dave: /etc/{passwd,shadow}").text();
    for nth in 1..=2 {
        bed.offer(&rules(&users.replace("dave", "")));
        bed.fetch_after_kill(RENAME, nth);
        host.run("getent shadow dave | cut -d: -f8; id -Gn dave")
            .prints("1\ndave");
        bed.offer(&rules(&users));
        bed.fetch_after_kill(RENAME, nth);
        host.run("grep ^dave: /etc/{passwd,shadow}").prints(&before);
    }

    // The fetcher alone, at each file that it replaces.
    for nth in 1.. {
        users += &format!(" late{nth}");
        bed.offer(&own("dev", &users, "sudo = true"));
        let inject = format!("-e inject={RENAME}:signal=KILL:when={nth}");
        let first = host.run(&format!("strace -o /dev/null {inject} krl-fetcher fetch"));
        bed.sh(&format!(
            "krl-fetcher fetch; krl-fetcher status; {FILES_ARE_WHOLE}
             grep -w late{nth} /etc/ssh/sshca/principals/late{nth}; sudo -lU late{nth} | grep NOPASSWD"
        ));
        if first.is_success() {
            assert!(nth > 8, "{first}");
            break;
        }
    }
}

#[test]
fn a_tool_that_hangs_delays_no_revocation() {
    let host = Host::boot();
    let bed = Bed::with_accounts(&host, &own("dev", "dave", ""));
    let dave = bed.ca.new_signed_key("dave", "dave");
    let mut login = host.ssh("dave", &dave).open();
    bed.sh("printf '#!/bin/sh\\nlogger hanging; exec sleep 600' >/usr/sbin/useradd");
    bed.offer(&own("dev", "dave erin", ""));
    let daemon = host.spawn("krl-fetcher run");
    host.log().wait_for(&["hanging"]);
    bed.ca.cli("revoke --user dave --label dave").succeeds();
    bed.ca.publish();
    bed.sh(&format!("kill -HUP {}", daemon.pid()));
    login.wait_until_ended();
    assert_eq!(host.log().matching(&["cannot make"]), [""; 0]);
}

#[test]
fn busy_or_lost_files_shut_nobody_out_and_spare_no_leaver() {
    let host = Host::boot();
    let bed = Bed::with_accounts(&host, &own("dev", "dave erin fred", ""));
    let dave = bed.ca.new_signed_key("dave", "dave");
    bed.rules(&own("dev", "dave erin", ""));
    let states = || ["dave", "erin", "fred"].map(|it| bed.state_of(it));
    // While another program holds the account files, only the processes can be ended.
    let holder = host.spawn("env EDITOR='logger editing; sleep 600; true' vipw");
    host.log().wait_for(&["editing"]);
    host.spawn("setpriv --reuid erin sleep 600");
    wait_until("erin has a process", || {
        host.run("pgrep -U erin").is_success()
    });
    bed.offer(&own("dev", "dave", ""));
    host.run("krl-fetcher fetch")
        .fails()
        .says("keeps /etc/passwd locked");
    host.run("test -e /etc/passwd.lock; ps -o stat= -U erin | grep -v Z || true")
        .prints("");
    bed.sh(&format!("pkill -KILL -s {}", holder.pid()));
    bed.rules(&own("dev", "dave erin", ""));

    bed.sh("mv /srv/ca/ssh/policy .; rm /var/lib/sshca/policy*");
    host.run("krl-fetcher fetch")
        .fails()
        .says("no usable policy");
    assert_eq!(states(), ["active", "active", "disabled"]);

    bed.sh("mv policy /srv/ca/ssh; echo junk >/var/lib/sshca/accounts");
    bed.rules(&own("dev", "dave fred", ""));
    assert_eq!(states(), ["active", "disabled", "active"]);
    bed.whoami("dave", &dave).prints("dave");
    host.run_as("fred", "getent passwd fred | cut -d: -f7")
        .prints("/bin/bash");

    let (source, pin) = (&bed.ca.source, &bed.ca.pin);
    bed.sh(&format!(
        "rm /etc/sshca/host.toml; krl-fetcher enroll {source} --pin {pin}"
    ));
    assert!(
        host.read("/etc/sshca/host.toml")
            .contains(r#"break-glass-users = ["rescue"]"#)
    );
}
