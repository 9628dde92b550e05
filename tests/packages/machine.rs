//! A clean host with the packages at hand.

use std::fs;

use sshca_tests::{Ca, Host, Key, Programs, Systemd};

pub(crate) const INSTALL: &str = "dpkg --install sshca-host.deb sshca-cli.deb";

/// Runs sshd, has the account alice, and has nothing of sshca but the packages in /root.
pub(crate) fn boot() -> Systemd {
    let systemd = Systemd::boot();
    let host = &systemd.host;
    host.run(
        "rm /usr/bin/{krl-fetcher,sshca-cli,sshca-portal} /usr/lib/*/security/pam_sshca.so
         rm /etc/systemd/system/{krl-fetcher,sshca}*
         ln -sf /lib/systemd/systemd /sbin/init # invoke-rc.d does nothing without it
         systemctl daemon-reload",
    )
    .succeeds();
    let target = Programs::get().module.ancestors().nth(2);
    let usual = target.expect("cargo's target directory").join("deb");
    let built = std::env::var_os("SSHCA_TEST_DEBS").map_or(usual, Into::into);
    let architecture = host.run("dpkg --print-architecture").text();
    for package in ["sshca-host", "sshca-cli", "sshca-portal"] {
        // By this name, the changelog must have the workspace's version.
        let file = format!("{package}_{}_{architecture}.deb", env!("CARGO_PKG_VERSION"));
        let content = fs::read(built.join(file)).expect("a package from `make deb`");
        host.write(&format!("/root/{package}.deb"), content);
    }
    host.add_user("alice");
    host.start_sshd();
    systemd
}

/// A key of alice's that owes nothing to sshca.
pub(crate) fn plain_key(host: &Host) -> Key {
    let key = host.new_key("plain");
    host.authorize_key("alice", &key);
    key
}

pub(crate) fn enroll(host: &Host) -> Ca<'_> {
    let ca = Ca::init(host, "ca", "ed25519");
    ca.enroll_host();
    ca
}

/// The checksums of every file that decides a login.
pub(crate) fn login_settings(host: &Host) -> String {
    host.run("find /etc/pam.d /etc/ssh/sshd_config* -type f | sort | xargs sha256sum")
        .text()
}

/// A reload closes sshd's port for a moment.
pub(crate) fn wait_for_sshd(host: &Host) {
    sshca_tests::wait_until("sshd answers", || {
        host.run("ssh-keyscan localhost").is_success()
    });
}
