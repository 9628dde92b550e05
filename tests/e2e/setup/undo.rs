//! Taking it back: after other people's edits, on a broken host, and after a kill.

use sshca_tests::Host;

use super::{Bed, DROP_IN, PASSWORD, TOKENS};

#[test]
fn only_our_lines_go() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    assert_eq!(bed.setup("--undo").prints("").stderr, "");
    let stock = host.read("/etc/pam.d/sshd");
    bed.setup(TOKENS).succeeds();
    bed.sh(&format!(
        "sed -i '2i # among ours' /etc/pam.d/sshd; echo MaxSessions 5 >>{DROP_IN}
         echo 'auth required pam_sshca.so' >/etc/pam.d/by-hand"
    ));
    let edited = bed.files();
    let shown = bed.setup("--undo --dry-run").text();
    assert!(
        shown.contains("\n-account required pam_sshca.so"),
        "{shown}"
    );
    assert_eq!(bed.files(), edited);
    bed.setup("--undo")
        .succeeds()
        .says("by-hand has a line for pam_sshca.so");
    assert_eq!(
        host.read("/etc/pam.d/sshd"),
        format!("# among ours\n{stock}")
    );
    assert_eq!(host.read(DROP_IN), "MaxSessions 5\n");
}

#[test]
fn a_broken_sshd_config_neither_stops_it_nor_is_reloaded() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let stock = bed.files();
    bed.setup(TOKENS).succeeds();
    bed.sh("echo Nonsense yes >/etc/ssh/sshd_config.d/bad.conf; echo x >/etc/sshca/host.toml");
    bed.setup("--undo").succeeds().says("until you reload it");
    bed.by_key("rescue").prints("rescue");
    bed.sh("rm /etc/ssh/sshd_config.d/bad.conf");
    assert_eq!(bed.files(), stock);
}

#[test]
fn a_kill_before_any_write_leaves_a_way_in_and_can_be_undone() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let stock = bed.files();
    let killed = |calls: &str, nth, flags: &str| {
        let inject = format!("-e trace={calls} -e inject={calls}:signal=KILL:when={nth}");
        let script = format!("strace -o /dev/null {inject} krl-fetcher setup {flags} || echo $?");
        host.run(&script).prints("137");
        host.start_sshd();
        bed.by_key("rescue").prints("rescue");
        bed.password_sudo("rescue", "").prints("root");
        let login = bed.alice(PASSWORD).run("whoami");
        assert!(
            login.log.matching(&["Accepted keyboard"]).is_empty(),
            "{login}"
        );
        bed.setup("--undo").succeeds();
        assert_eq!(bed.files(), stock);
    };
    for nth in 1..=4 {
        killed("/^rename", nth, TOKENS);
    }
    for (calls, nth) in [("/^rename", 2), ("/^unlink", 1), ("/^rename", 3)] {
        bed.setup(TOKENS).succeeds();
        killed(calls, nth, "--undo");
    }
}
