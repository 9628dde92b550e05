//! From installation to purge, as an operator goes through it.

use sshca_tests::wait_until;

use crate::machine::{INSTALL, boot, enroll, login_settings, plain_key, wait_for_sshd};

const UPGRADE: &str = "dpkg-deb --raw-extract sshca-host.deb next
     sed -i 's/^Version: .*/&+1/' next/DEBIAN/control
     dpkg-deb -Znone --build next next.deb
     dpkg --install next.deb";

#[test]
fn install_login_upgrade_remove_and_purge() {
    let systemd = boot();
    let host = &systemd.host;
    let plain = plain_key(host);
    let stock = login_settings(host);
    let daemon = systemd.unit("krl-fetcher-run.service");

    host.run(INSTALL).succeeds();
    assert_eq!(login_settings(host), stock);
    host.ssh("alice", &plain).run("whoami").prints("alice");
    host.run("id -Gn sshca-network").prints("sshca-network");
    for name in [
        "krl-fetcher.timer",
        "krl-fetcher-run.socket",
        "krl-fetcher-run.path",
    ] {
        assert_eq!(systemd.unit(name).property("UnitFileState"), "enabled");
        assert_eq!(systemd.unit(name).property("ActiveState"), "active");
    }

    assert_eq!(daemon.property("UnitFileState"), "enabled");
    assert_eq!(daemon.property("MainPID"), "0");

    let ca = enroll(host);
    daemon.wait_for("ActiveState", "active");
    let laptop = ca.new_signed_key("alice", "laptop");
    host.authorize_key("root", &plain);
    host.run("krl-fetcher setup --mode token --sudo --break-glass-user root")
        .succeeds();
    let tokens_are_in_force = || {
        wait_for_sshd(host);
        let ssh = host.ssh("alice", &laptop);
        let ssh = ssh.token(&ca.token("alice", &laptop, "sshd"));
        ssh.run("whoami").prints("alice");
        let replayed = ssh.run("whoami");
        replayed.fails().log.wait_for(&["token already used"]);
    };
    tokens_are_in_force();

    let old_process = daemon.property("MainPID");
    let set_up = login_settings(host);
    host.run(UPGRADE).succeeds();
    assert_eq!(login_settings(host), set_up);
    wait_until("the daemon has restarted", || {
        !["0", &old_process].contains(&daemon.property("MainPID").as_str())
    });
    tokens_are_in_force();

    host.run("dpkg --remove sshca-host").succeeds();
    assert_eq!(login_settings(host), stock);
    assert_eq!(daemon.property("MainPID"), "0");
    host.run("test -s /etc/sshca/host.toml").succeeds();
    wait_for_sshd(host);
    host.ssh("alice", &plain).run("whoami").prints("alice");

    // Left by a source with secrets, by a hand-over of the root key, and by a full disk.
    host.run("touch /etc/sshca/host.public.toml /var/lib/sshca/roots.json /run/sshca/{unsaved-bundle,lost-bundle-7}")
        .succeeds();
    host.run("dpkg --purge sshca-host sshca-cli").succeeds();
    host.run(
        "find /etc /usr /var/lib /run/sshca* -path '*sshca*' -o -name '*krl-fetcher*' || true",
    )
    .prints("");
    host.run("test -s /root/ca/ledger.db").succeeds();
    wait_for_sshd(host);
    host.ssh("alice", &plain).run("whoami").prints("alice");
}

#[test]
fn manuals_and_completions_are_installed() {
    let systemd = boot();
    let host = &systemd.host;
    host.run(INSTALL).succeeds();
    for (file, text) in [
        ("man/man1/krl-fetcher-enroll.1.gz", "fingerprint"),
        ("man/man1/sshca-cli-krl-check.1.gz", "revoked"),
        ("man/man8/pam_sshca.8.gz", "pam_loginuid"),
        ("bash-completion/completions/krl-fetcher", "allow-older"),
        ("zsh/vendor-completions/_sshca-cli", "key-type"),
        ("fish/vendor_completions.d/sshca-cli.fish", "key-type"),
        ("doc/sshca-host/changelog.gz", "urgency="),
        ("doc/sshca-host/CHANGELOG.md", "0.1.0"),
        ("doc/sshca-host/copyright", "GPL-3"),
        ("doc/sshca-host/linked-crates.gz", "pamsm"),
    ] {
        host.run(&format!("zgrep {text} /usr/share/{file}"))
            .succeeds();
    }
    host.run(
        "source /usr/share/bash-completion/completions/sshca-cli
         COMP_WORDS=(sshca-cli rev) COMP_CWORD=1
         $(complete -p sshca-cli | grep -o '_sshca[^ ]*') sshca-cli rev sshca-cli
         echo $COMPREPLY",
    )
    .prints("revoke");
}
