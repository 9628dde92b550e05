//! Hosts that are not laid out like a stock Debian. Each is also restored exactly.

use sshca_tests::{Host, Systemd};

use super::{Bed, TOKENS};

#[track_caller]
fn works_after(script: &str) {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh(script);
    let before = bed.files();
    bed.setup(TOKENS).succeeds();
    bed.setup(TOKENS).succeeds();
    bed.tokens_are_in_force();
    bed.setup(&format!("{TOKENS} --dry-run"))
        .prints("Nothing to change.");
    bed.setup("--undo").succeeds();
    assert_eq!(bed.files(), before);
}

#[test]
fn no_include_no_directory_and_no_sudo_i() {
    works_after(
        "cd /etc/ssh; sed -i /^Include/d sshd_config
         cat sshd_config.d/* >>sshd_config || true
         rm -r sshd_config.d /etc/pam.d/sudo-i",
    );
}

#[test]
fn substacks_and_a_sudo_i_that_includes_sudo() {
    works_after(
        "cd /etc/pam.d; cat common-{auth,account,session} >password-auth
         printf '%s\\n' '#%PAM-1.0' 'auth substack password-auth' 'account include password-auth' \
             'session required pam_loginuid.so' 'session include password-auth' >sshd
         printf '%s include password-auth\\n' auth account session >sudo
         printf '%s include sudo\\n' auth account session >sudo-i",
    );
}

#[test]
fn links_odd_modes_odd_bytes_and_later_drop_ins() {
    works_after(
        "cd /etc/pam.d; ln -sf sudo sudo-i; chmod 640 sshd; chgrp daemon sshd
         printf '# caf\\xe9' >>sshd
         echo 'MaxStartups 77' >/etc/ssh/sshd_config.d/50-later.conf",
    );
}

#[test]
fn a_configuration_in_another_place() {
    works_after(
        "mv /etc/sshca/host.toml /etc/other.toml
         printf '#!/bin/sh\\nexec /usr/lib/fetcher --config /etc/other.toml \"$@\"\\n' >/tmp/wrapper
         mv /usr/bin/krl-fetcher /usr/lib/fetcher; install /tmp/wrapper /usr/bin/krl-fetcher",
    );
}

#[test]
fn an_sshd_that_systemd_runs_is_reloaded_through_it() {
    let systemd = Systemd::boot();
    let bed = Bed::new(&systemd.host);
    bed.host.start_sshd_with("systemctl start ssh.service");
    let reload = || systemd.unit("ssh.service").property("ExecReload");
    assert!(!reload().contains("code=exited"));
    bed.setup(TOKENS).succeeds();
    assert!(reload().contains("code=exited"));
    bed.alice(&bed.token("sshd")).run("whoami").prints("alice");
    bed.setup("--undo").succeeds();
    bed.by_key("alice").prints("alice");
}
