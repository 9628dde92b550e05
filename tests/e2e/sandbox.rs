//! The test bed itself, with plain OpenSSH: other tests mean nothing unless these pass.

use std::fs;
use std::path::Path;

use sshca_tests::{HOST_NAME, Host};

#[test]
fn stock_sshd_accepts_and_revokes_a_certificate_from_ssh_keygen() {
    let host = Host::boot();
    host.add_user("alice");
    let (_, key) = (host.new_key("ca"), host.new_key("laptop"));
    host.run("ssh-keygen -s ca -I laptop -n alice -z 7 laptop.pub; ssh-keygen -k -f krl")
        .succeeds();
    host.write(
        "/etc/ssh/sshd_config.d/test.conf",
        "TrustedUserCAKeys /root/ca.pub\nRevokedKeys /root/krl\n",
    );
    host.start_sshd();
    let ssh = host.ssh("alice", &key);
    ssh.run("whoami")
        .prints("alice")
        .logs(&["Accepted publickey", "serial 7"]);

    let mut login = ssh.open();
    login
        .run("word=kept; echo oops >&2; false")
        .fails()
        .says("oops");
    host.run("ssh-keygen -k -f krl laptop-cert.pub").succeeds();
    host.start_sshd();
    ssh.run("whoami")
        .fails()
        .log
        .wait_for(&["revoked by file /root/krl"]);
    login.run("printf %s $word").prints("kept");
    login.close();
}

#[test]
fn a_host_changes_nothing_outside_and_leaves_nothing_running() {
    let host = Host::boot();
    host.run("uname -n").prints(HOST_NAME);
    host.run("ls /sys/class/net | grep -x lo; ip route")
        .prints("lo");
    for directory in [
        "/etc/pam.d",
        "/usr/bin",
        "/var/lib",
        "/home",
        "/root",
        "/run",
        "/tmp",
    ] {
        let path = format!("{directory}/sshca-sandbox-probe");
        host.write(&path, "inside");
        assert_eq!(host.read(&path), "inside");
        assert!(!Path::new(&path).exists(), "{path} leaked out");
    }

    let marker = format!("daemon-of-{}", std::process::id());
    let daemon = host.spawn(&format!("sh -c 'echo started; sleep 600; true' {marker}"));
    host.log().wait_for(&["daemon", "started"]);
    assert!(daemon.is_running() && any_process_has_argument(&marker));
    drop(host);
    assert!(!any_process_has_argument(&marker));
}

fn any_process_has_argument(argument: &str) -> bool {
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    processes
        .filter_map(|entry| fs::read_to_string(entry.path().join("cmdline")).ok())
        .any(|line| line.split('\0').any(|word| word == argument))
}
