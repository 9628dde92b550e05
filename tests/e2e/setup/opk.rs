//! `setup --mode opk` and its `doctor`, with and without a CA.

use sshca_tests::Host;

use super::{Bed, DROP_IN};

const OPK: &str = "krl-fetcher setup --mode opk";
const UNDO: &str = "krl-fetcher setup --undo";
const PROVIDER: &str = "echo 'https://localhost:9 client 24h' >>/etc/opk/providers";

/// Each case is the finding, then the shell command that causes it.
const FAULTS: &str = "\
failure opk-command    | chmod g+w /usr/bin/sshca-cli
failure opk-command    | mv /usr/bin/sshca-cli /usr/bin/moved
failure opk-user       | sed -i '/^sshca-opk:/d' /etc/passwd
warning opk-cache      | chown root /var/cache/sshca-opk
warning opk-home-files | rm /etc/sudoers.d/sshca-opk
failure opk-policy     | chmod 644 /etc/opk/providers
failure opk-policy     | chgrp root /etc/opk/auth_id
failure opk-policy     | echo 'https://localhost:8 client 3days' >>/etc/opk/providers
warning opk-row        | echo 'alice only-two' >>/etc/opk/auth_id
warning opk-plugin     | mkdir /etc/opk/policy.d; echo 'name: x' >/etc/opk/policy.d/x.yml";

pub(super) fn host_with_no_ca() -> Host {
    let host = Host::boot();
    host.add_user("alice");
    host.run("echo '@includedir /etc/sudoers.d' >>/etc/sudoers")
        .succeeds();
    host.start_sshd();
    host
}

/// Everything that this mode might touch.
fn state(host: &Host) -> String {
    let script = "shopt -s nullglob
        places=$(echo /etc/ssh /etc/pam.d /etc/sudoers.d /etc/op[k]* /var/cache/sshca-op[k]*)
        find $places -printf '%p %y %m %U:%G\\n' | sort
        find $places /etc/passwd /etc/group -type f -exec sha256sum {} + | sort";
    host.run(script).text()
}

/// doctor's findings other than `ok`, as `LEVEL ID`.
pub(super) fn problems(host: &Host) -> Vec<String> {
    let report = host.run("krl-fetcher doctor --json || true").json();
    let findings = report["findings"].as_array().unwrap().iter();
    findings
        .filter(|it| it["level"] != "ok")
        .map(|it| format!("{} {}", it["level"], it["id"]).replace('"', ""))
        .collect()
}

#[test]
fn opk_mode_needs_no_ca_and_is_undone_exactly() {
    let host = host_with_no_ca();
    let before = state(&host);
    host.run(&format!("{OPK} --dry-run >&2"))
        .succeeds()
        .says("+AuthorizedKeysCommand /usr/bin/sshca-cli opk verify %u %k %t");
    assert_eq!(state(&host), before);

    host.run(OPK).succeeds();
    host.run("stat -c '%a %U:%G' /etc/opk{,/providers,/auth_id} /var/cache/sshca-opk | xargs")
        .prints("750 root:sshca-opk 640 root:sshca-opk 640 root:sshca-opk 700 sshca-opk:sshca-opk");
    host.run("visudo -c; ! grep sshca /etc/pam.d/sshd")
        .succeeds();
    assert!(host.run(OPK).text().starts_with("Nothing to change"));

    host.write(
        "/root/prerm",
        include_str!("../../../debian/sshca-cli.prerm"),
    );
    host.run("sh prerm remove").fails().says(DROP_IN);
    host.run(UNDO).succeeds();
    host.run("sh prerm remove").succeeds();
    assert_eq!(state(&host), before);

    // This comes first and wins, which only the check of the written files finds.
    host.write(
        "/etc/ssh/sshd_config.d/0.conf",
        "AuthorizedKeysCommand none\n",
    );
    let before = state(&host);
    host.run(OPK).fails().says("every file is back as it was");
    assert_eq!(state(&host), before);
}

#[test]
fn opk_mode_takes_over_from_opkssh_and_leaves_its_policy() {
    let host = host_with_no_ca();
    host.run(&format!(
        "useradd --system --user-group opksshuser
         install -d -m 750 -g opksshuser /etc/opk
         install -m 640 -g opksshuser /dev/null /etc/opk/providers
         {PROVIDER}"
    ))
    .succeeds();
    let before = state(&host);
    host.write(
        "/etc/ssh/sshd_config.d/60-opk-ssh.conf",
        "AuthorizedKeysCommand /usr/local/bin/opkssh verify %u %k %t\n\
         AuthorizedKeysCommandUser opksshuser\n",
    );
    host.run(OPK).fails().says("To switch from opkssh");
    host.run("rm /etc/ssh/sshd_config.d/60-opk-ssh.conf; chmod g+w /usr/bin")
        .succeeds();
    host.run(OPK).fails().says("/usr/bin can be changed");
    host.run(&format!("chmod g-w /usr/bin; {OPK}; ! id sshca-opk"))
        .succeeds();
    assert!(
        host.read(DROP_IN)
            .contains("AuthorizedKeysCommandUser opksshuser")
    );
    host.run(UNDO).succeeds();
    assert_eq!(state(&host), before);
}

#[test]
fn opk_mode_on_an_enrolled_host_keeps_revocation() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let before = state(&host);
    bed.setup("--mode token --opk --no-break-glass")
        .fails()
        .says("does not go with");
    bed.setup("--mode certificate --opk").succeeds();
    bed.alice("").run("whoami").prints("alice");

    bed.setup("--mode opk --break-glass-user rescue")
        .succeeds()
        .says("the CA's certificates no longer log in");
    bed.alice("")
        .run("whoami")
        .fails()
        .says("Permission denied");
    bed.by_key("rescue").prints("rescue");
    assert!(
        host.read(DROP_IN)
            .contains("RevokedKeys /etc/ssh/sshca/revoked_keys")
    );
    host.run("grep -cE '^(account|session) required pam_sshca' /etc/pam.d/sshd")
        .prints("2");
    let found = problems(&host);
    assert!(!found.iter().any(|it| it.contains("-keys")), "{found:?}");
    bed.setup("--undo").succeeds();
    assert_eq!(state(&host), before);
}

#[test]
fn opk_doctor_names_each_fault_and_wants_no_ca() {
    let host = host_with_no_ca();
    host.run(&format!(
        "{OPK}; {PROVIDER}; cd /
         tar -cpf /root/saved.tar etc/opk etc/passwd etc/sudoers.d var/cache/sshca-opk"
    ))
    .succeeds();
    let usual = ["warning sshd-password", "failure opk-provider"];
    assert_eq!(problems(&host), usual);
    for (finding, cause) in FAULTS.lines().filter_map(|case| case.split_once('|')) {
        host.run(cause).succeeds();
        let found = problems(&host);
        assert!(
            found.contains(&finding.trim().to_owned()),
            "{cause}: {found:?}"
        );
        host.run(
            "[ ! -e /usr/bin/moved ] || mv /usr/bin/moved /usr/bin/sshca-cli
             chmod 755 /usr/bin/sshca-cli; rm -r /etc/opk; tar -xpf saved.tar -C /",
        )
        .succeeds();
    }
    assert_eq!(problems(&host), usual);
}
