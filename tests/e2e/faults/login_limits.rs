//! The stated limits on what a login depends on, with sshd and the module under a cap.

use sshca_tests::{Host, Key, Mode, Site};

const CAP: &str = "prlimit --data=671088640 --cpu=300";

/// sshd itself makes the list, from four certificates of 64 KiB a line.
#[test]
fn authentication_information_passes_at_256_kib_and_not_past_it() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    site.edit_sshd_settings("s/publickey/&,&,&,&/; $a ExposeAuthInfo yes\\nMaxAuthTries 20");
    host.start_sshd_with(&format!("{CAP} /usr/sbin/sshd"));
    let sign = |key: &Key, line_length: usize| {
        let sign_with = |filling: usize| {
            let flags = format!(
                "--principal=alice --principal={}{{100..283}} --extension=x@example.org={}",
                "p".repeat(252),
                "x".repeat(filling)
            );
            site.ca.sign("alice", key, &flags);
            let file = host.read(&format!("{}-cert.pub", key.path));
            let words: Vec<_> = file.split_whitespace().collect();
            format!("publickey {} {}\n", words[0], words[1]).len()
        };
        let missing = line_length - sign_with(1);
        assert_eq!(sign_with(1 + missing / 4 * 3), line_length);
    };
    let keys = ["one", "two", "three", "four"].map(|name| host.new_key(name));
    // Two digits from here on, so that a key ID keeps its length from one signing to the next.
    for _ in 0..8 {
        site.ca.sign("alice", &site.laptop, "");
    }
    let mut ssh = host.ssh("alice", &keys[0]);
    for key in &keys {
        sign(key, 64 << 10);
        ssh = ssh.arguments(&format!("-i {}", key.path));
    }
    site.ca.update_host();
    ssh.run("wc -c <$SSH_USER_AUTH").prints("262144");
    sign(&keys[3], (64 << 10) + 4);
    let refused = ssh.run("whoami");
    refused
        .fails()
        .logs(&["authentication information too large"]);
}

#[test]
fn setup_takes_12_break_glass_names_of_64_bytes() {
    let host = Host::boot();
    sshca_tests::Ca::init(&host, "ca", "ed25519").enroll_host();
    host.start_sshd();
    let setup = |flags: String| {
        let command = "krl-fetcher setup --mode certificate --sudo --dry-run";
        host.run(&format!("{CAP} {command} {flags}"))
    };
    // useradd takes no name this long.
    let stem = "x".repeat(62);
    host.run(&format!(
        "for n in {{10..22}} 100; do
             echo {stem}$n:x:20$n:20$n::/root:/bin/sh >>/etc/passwd
             echo {stem}$n:x:20$n:root >>/etc/group
         done"
    ))
    .succeeds();
    for kind in ["user", "group"] {
        let named = |ends| {
            setup(format!(
                "--break-glass-user=root --break-glass-{kind}={stem}{ends}"
            ))
        };
        let last = if kind == "user" { 20 } else { 21 };
        named(format!("{{10..{last}}}")).succeeds();
        let too_many = named(format!("{{10..{}}}", last + 1));
        too_many.fails().says("at most 12");
        named("100".to_owned()).fails().says("at most 64");
    }
}
