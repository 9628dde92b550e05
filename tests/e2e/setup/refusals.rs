//! What setup will not do. It says why, and changes nothing.

use sshca_tests::Host;

use super::{Bed, TOKENS};

/// After each script setup refuses for the reason given; without them it succeeds.
#[track_caller]
fn each_is_refused(cases: &[(&str, &str)]) {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh("cp -a /etc/{ssh,pam.d,sshca} /srv");
    for (script, reason) in cases {
        bed.sh(&format!("cd /etc; {script}"));
        bed.refuses(TOKENS, reason);
        bed.sh("rm -r /etc/{ssh,pam.d,sshca}; cp -a /srv/{ssh,pam.d,sshca} /etc");
    }
    bed.setup(TOKENS).succeeds();
}

#[test]
fn an_sshd_that_would_lose_something_or_skip_the_token() {
    each_is_refused(&[
        ("rm sshca/host.toml", "enroll` first"),
        ("rm ssh/sshca/revoked_keys", "status` must succeed"),
        ("echo Nonsense yes >>ssh/sshd_config", "`sshd -t` failed"),
        (
            "echo AuthenticationMethods any >>ssh/sshd_config",
            "list the methods",
        ),
        ("sed -i /^UsePAM/d ssh/sshd_config", "UsePAM no"),
        (
            "echo PubkeyAuthentication no >>ssh/sshd_config",
            "PubkeyAuthentication yes",
        ),
        (
            "echo TrustedUserCAKeys /etc/old.pub >>ssh/sshd_config",
            "cert-authority",
        ),
        (
            "printf 'Match Address 10.0.0.0/8\\nrevokedkeys=/etc/old\\n' >ssh/sshd_config.d/z.conf",
            "z.conf line 2 sets RevokedKeys /etc/old",
        ),
        (
            "printf 'Match User bob\\nAuthenticationMethods any\\n' >ssh/sshd_config.d/00-a.conf",
            "comes before sshca's drop-in",
        ),
    ]);
}

#[test]
fn a_pam_stack_that_cannot_take_the_lines() {
    each_is_refused(&[
        (
            "echo session required pam_sshca.so >>pam.d/sshd",
            "made by hand",
        ),
        (
            "sed -i '1i session required pam_env.so' pam.d/sshd",
            "set their environment",
        ),
        (
            "sed -i '1i session sufficient pam_permit.so' pam.d/sshd",
            "can skip",
        ),
        (
            "sed -i '1i session [default=3] pam_permit.so' pam.d/sshd",
            "can skip",
        ),
        (
            "echo auth required pam_access.so >>pam.d/sshd",
            "make it an account rule",
        ),
        (
            "echo auth required pam_env.so user_readenv=1 >>pam.d/sshd",
            "user_readenv=1",
        ),
        (
            "echo auth include sshd >pam.d/webadmin",
            "webadmin also reads",
        ),
        ("echo @include sshd >>pam.d/sshd", "loop"),
        ("sed -i /common-account/d pam.d/sudo", "no account rule"),
        ("rm pam.d/sudo", "does not exist"),
    ]);
}

#[test]
fn a_break_glass_account_that_is_none_and_a_missing_module() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    host.add_user("keyless");
    for flags in ["--mode token", "--mode certificate --sudo"] {
        assert_eq!(bed.setup(flags).says("--no-break-glass").status, Some(2));
    }
    for (flag, reason) in [
        ("user rescu", "does not exist"),
        ("group no-such", "does not exist"),
        ("user 'rescue,*'", "cannot be written safely"),
        ("user $'rescue\\nUsePAM no'", "cannot be written safely"),
        ("group ''", "cannot be written safely"),
        ("user daemon", "no break-glass account can log in"),
        ("user keyless", "no break-glass account can log in"),
    ] {
        bed.refuses(&format!("--mode token --break-glass-{flag}"), reason);
    }
    let as_alice = host.run_as("alice", "krl-fetcher setup --mode certificate");
    as_alice.fails().says("as root");
    host.authorize_key("keyless", &bed.plain);
    for (spoil, mend) in [
        (
            "chage --expiredate 1 keyless",
            "chage --expiredate -1 keyless",
        ),
        ("chmod o+w ~keyless/.ssh", "chmod o-w ~keyless/.ssh"),
        (
            "sed -i 's/^/#/' ~keyless/.ssh/authorized_keys",
            "sed -i 's/^#//' ~keyless/.ssh/authorized_keys",
        ),
        (
            "echo DenyUsers keyless >/etc/ssh/sshd_config.d/deny.conf",
            "rm /etc/ssh/sshd_config.d/deny.conf",
        ),
        (
            "echo AuthenticationMethods publickey,password >/etc/ssh/sshd_config.d/both.conf",
            "rm /etc/ssh/sshd_config.d/both.conf",
        ),
    ] {
        host.run(spoil).succeeds();
        let flags = "--mode token --break-glass-user keyless";
        bed.refuses(flags, "no break-glass account can log in");
        host.run(mend).succeeds();
    }
    bed.setup("--mode token --break-glass-user keyless")
        .succeeds();
    bed.sh("find /usr/lib -name pam_sshca.so -delete");
    bed.refuses(TOKENS, "pam_sshca.so is not installed");
}

#[test]
fn a_failed_check_or_write_is_rolled_back() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh("mv /usr/sbin/sshd /usr/sbin/sshd.real
            echo '#!/bin/sh
                  ! test -e /etc/ssh/sshd_config.d/00-sshca.conf && exec /usr/sbin/sshd.real \"$@\"
                 ' >/usr/sbin/sshd
            chmod +x /usr/sbin/sshd");
    bed.refuses(TOKENS, "`sshd -t` failed: ; every file is back");
    // A mount point cannot be replaced, and this file is written last, after the reload.
    bed.sh("mv /usr/sbin/sshd.real /usr/sbin/sshd; mount --bind /etc/pam.d/sudo-i{,}");
    bed.refuses(TOKENS, "every file is back");
    bed.by_password("alice", "password").prints("alice");
    bed.sh("umount /etc/pam.d/sudo-i");
    bed.setup(TOKENS).succeeds();
}

#[test]
fn a_stale_pid_file_gets_no_signal() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let other = host.spawn("sleep 600");
    bed.sh(&format!("echo {} >/run/sshd.pid", other.pid()));
    bed.setup(TOKENS).succeeds().says("no running sshd");
    assert!(other.is_running());
}
