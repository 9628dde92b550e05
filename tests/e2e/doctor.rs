//! Each of doctor's findings appears with its cause, and goes with it.

use serde_json::Value;
use sshca_tests::{Host, Mode, Portal, Site, wait_until};

/// Saves the files that the cases change, and defines the shell functions that they use.
const SAVE: &str = "cd /; tar -cpf /root/saved.tar etc/ssh etc/sshca etc/pam.d etc/cron.d \
                    etc/passwd etc/shadow var/lib/sshca srv/ca home/alice";
pub(crate) const RESTORE: &str =
    "rm -rf /etc/ssh/sshd_config.d/0.conf /home/alice/.ssh /run/nologin
                                  tar -xpf /root/saved.tar -C /";
pub(crate) const SSHD: &str = r#"sshd() { printf '%s\n' "$@" >/etc/ssh/sshd_config.d/0.conf; }"#;

/// Each case is the finding, then the shell command that causes it.
const SSHD_CASES: &str = "\
failure sshd-config        | sshd 'NoSuchSetting yes'
failure sshd-trusted-keys  | sshd 'TrustedUserCAKeys none'
warning sshd-trusted-keys  | cp /etc/ssh/sshca/ca.pub /etc/copy; sshd 'TrustedUserCAKeys /etc/copy'
failure sshd-trusted-keys  | sshd 'Match User bob' 'TrustedUserCAKeys none'
warning sshd-revoked-keys  | sshd 'RevokedKeys none'
failure sshd-revoked-keys  | echo '<html>' >/etc/ssh/sshca/revoked_keys
failure sshd-use-pam       | sshd 'UsePAM no'
failure sshd-methods       | sshd 'AuthenticationMethods keyboard-interactive,publickey'
failure sshd-methods       | sshd 'Match User bob' 'KbdInteractiveAuthentication no'
failure sshd-token-optional| sshd 'AuthenticationMethods publickey'
warning sshd-password      | sshd 'AuthenticationMethods any'; sed -i '/^auth.*sshca/d' /etc/pam.d/sshd
warning break-glass        | sed -i '/^Match/,$d' /etc/ssh/sshd_config.d/sshca.conf
warning break-glass        | sshd 'DenyUsers rescue'
warning break-glass        | cp laptop.pub /etc/ssh/root; sshd 'DenyUsers rescue' 'Match User root' 'AuthenticationMethods publickey' 'AuthorizedKeysFile /etc/ssh/root' 'PermitRootLogin forced-commands-only'
warning bare-key           | install -D -m 644 laptop.pub /home/alice/.ssh/authorized_keys";

const PAM_CASES: &str = "\
failure pam-config          | echo '@include gone' >>/etc/pam.d/sudo
failure pam-session-missing | sed -i '/^session.*sshca/d' /etc/pam.d/sshd
warning pam-before-loginuid | sed -i '/^session.*sshca/d; /pam_loginuid/i session required pam_sshca.so' /etc/pam.d/sshd
warning pam-after-env       | sed -i '/^session.*sshca/d; $a session required pam_sshca.so' /etc/pam.d/sshd
failure pam-auth-missing    | sed -i '/^auth.*sshca/c @include common-auth' /etc/pam.d/sshd
warning pam-auth-missing    | sed -i '/^auth.*sshca/c auth required pam_oath.so' /etc/pam.d/sshd
failure pam-token-bypass    | sed -i '1i auth sufficient pam_wheel.so trust use_uid group=adm' /etc/pam.d/sudo
failure pam-token-bypass    | sed -i '1i auth sufficient pam_unix.so' /etc/pam.d/sshd
failure pam-token-bypass    | sed -i '/^auth.*sshca/c auth sufficient pam_sshca.so' /etc/pam.d/sudo-i
warning pam-token-not-enough| sed -i '/^auth.*sshca/c auth required pam_sshca.so' /etc/pam.d/sudo
warning pam-refusal-ignored | sed -i '/^session.*sshca/s/required/optional/' /etc/pam.d/sshd
failure pam-sudo-gap        | sed -i '/sshca/d; /succeed_if/d' /etc/pam.d/sudo-i
warning pam-sudo-gap        | sed -i '/^account.*sshca/d; /^account.*succeed_if/d' /etc/pam.d/sudo-i
failure pam-module-missing  | sed -i 's,pam_sshca,/gone/&,' /etc/pam.d/sudo
failure pam-arguments       | sed -i 's/pam_sshca.so/& debug/' /etc/pam.d/sshd
warning pam-record-only     | sed -i '/record-only/s/optional/required/' /etc/pam.d/sudo
warning pam-record-only     | sed -i '1i session optional pam_sshca.so record-only' /etc/pam.d/sshd
warning history-not-recorded| sed -i /record-only/d /etc/pam.d/sudo-i
warning pam-other-config    | sed -i 's,pam_sshca.so,& config=/etc/other.toml,' /etc/pam.d/sudo";

const TRUST_CASES: &str = "\
failure config           | rm /etc/sshca/host.toml
failure config           | echo 'colour = 1' >>/etc/sshca/host.toml
failure bundle           | echo damaged >/var/lib/sshca/bundle
failure file-permissions | chmod g+w /var/lib/sshca
failure file-permissions | chown bob /etc/sshca/host.toml
warning file-permissions | chmod o+w /etc/ssh
warning file-permissions | chown bob /etc/pam.d/common-account
warning file-differs     | cat laptop.pub >>/etc/ssh/sshca/ca.pub
failure file-differs     | rm /etc/ssh/sshca/ca.pub
warning source           | rm /srv/ca/ssh/bundle
warning last-fetch       | rm /srv/ca/ssh/bundle; ! krl-fetcher fetch
warning schedule         | sed -i 's/^/#/' /etc/cron.d/sshca
warning source-newer     | sshca-cli --dir ca revoke --user alice --all; sshca-cli --dir ca publish /srv/ca";

#[test]
fn sshd_settings_are_explained() {
    each_cause_gives_its_finding(SSHD_CASES);
}

#[test]
fn pam_stacks_are_explained() {
    each_cause_gives_its_finding(PAM_CASES);
}

#[test]
fn broken_trust_is_explained() {
    each_cause_gives_its_finding(TRUST_CASES);
}

#[test]
fn an_old_bundle_warns_until_refuse_after_makes_it_fail() {
    let host = Host::boot();
    healthy(&host);
    host.run("krl-fetcher enroll --stale-after 1s").succeeds();
    wait_until("the bundle is stale", || {
        problems(&host) == ["warning bundle-age"]
    });
    host.run("krl-fetcher enroll --refuse-after 1s").succeeds();
    assert_eq!(
        problems(&host),
        ["failure refuse-after", "warning bundle-age"]
    );
}

#[test]
fn the_clock_is_compared_with_the_sources() {
    const SERVER: &str = r#"
        use IO::Socket::INET;
        my $server = IO::Socket::INET->new(LocalAddr => "127.0.0.1:8080", Listen => 5) or die;
        while (my $client = $server->accept) {
            while (<$client>) { last if /^\r$/ }
            my $body = `cat /srv/ca/ssh/bundle`;
            chomp(my $date = `date -u -d "\$(cat /root/when)" "+%a, %d %b %Y %T GMT"`);
            print $client "HTTP/1.1 200 OK\r\nDate: $date\r\nContent-Length: ", length $body, "\r\n\r\n$body";
        }"#;
    let host = Host::boot();
    healthy(&host);
    host.write("/root/when", "now");
    host.write(
        "/root/server.pl",
        format!("$SIG{{PIPE}} = 'IGNORE';{SERVER}"),
    );
    let server = host.spawn("perl /root/server.pl");
    wait_until("the source answers", || {
        host.run("krl-fetcher enroll http://127.0.0.1:8080")
            .is_success()
    });
    assert_eq!(problems(&host), [""; 0]);
    host.write("/root/when", "1 hour");
    assert_eq!(problems(&host), ["warning clock"]);
    server.stop();
    assert_eq!(problems(&host), ["warning source"]);
}

#[test]
fn a_stock_host_is_told_to_enroll_and_nothing_is_changed() {
    let host = Host::boot();
    let state = || {
        host.run("find /etc /var/lib/sshca* /run -printf '%p %m %C@\n' || true")
            .text()
    };
    let before = state();
    let told = host.run("! krl-fetcher doctor").text();
    assert!(told.contains("To fix: run `krl-fetcher enroll`"), "{told}");
    assert_eq!(state(), before);
    host.add_user("alice");
    let told = host.run_as("alice", "! krl-fetcher doctor").text();
    assert!(told.contains("[not-root]"), "{told}");
}

#[test]
fn what_setup_writes_is_healthy() {
    for (mode, kind) in [
        ("certificate", "user"),
        ("token", "user"),
        ("token", "group"),
    ] {
        let host = Host::boot();
        host.add_user("rescue");
        host.run("groupadd -f rescue; usermod -aG rescue rescue")
            .succeeds();
        host.authorize_key("rescue", &host.new_key("rescue"));
        host.write(
            "/etc/ssh/sshd_config.d/keys.conf",
            "PasswordAuthentication no\n",
        );
        sshca_tests::Ca::init(&host, "ca", "ed25519").enroll_host();
        host.run(&format!(
            "krl-fetcher setup --mode {mode} --sudo --break-glass-{kind} rescue --no-reload"
        ))
        .succeeds();
        assert_eq!(problems(&host), ["warning schedule"], "{mode} {kind}");
        let _daemon = host.spawn("krl-fetcher run");
        wait_until("doctor sees the daemon", || problems(&host).is_empty());
    }
}

#[test]
fn a_portal_host_needs_its_daemon_and_credentials() {
    let host = Host::boot();
    let portal = Portal::start(&host);
    portal.enroll("").succeeds();
    let has = |finding: &str| problems(&host).iter().any(|it| it == finding);
    assert!(has("failure portal-socket"));
    let _daemon = host.spawn("krl-fetcher run");
    wait_until("the daemon listens", || !has("failure portal-socket"));
    let about_portal = |it: &String| it.contains("portal-") || it.contains("source");
    assert!(!problems(&host).iter().any(about_portal));

    host.run("rm /var/lib/sshca/credentials.json").succeeds();
    wait_until("the loss is seen", || has("failure portal-credentials"));
}

pub(crate) fn save(host: &Host) {
    host.run(&format!("mkdir -p /etc/cron.d; {SAVE}"))
        .succeeds();
}

/// The level and id of everything in `findings` that is not ok.
pub(crate) fn not_ok(findings: &Value) -> Vec<String> {
    let findings = findings.as_array().into_iter().flatten();
    findings
        .filter(|finding| finding["level"] != "ok")
        .map(|finding| format!("{} {}", finding["level"], finding["id"]).replace('"', ""))
        .collect()
}

fn each_cause_gives_its_finding(cases: &str) {
    let host = Host::boot();
    healthy(&host);
    for (expected, cause) in cases.lines().filter_map(|line| line.split_once('|')) {
        host.run(&format!("{SSHD}\n{cause}")).succeeds();
        let found = problems(&host);
        assert!(
            found.iter().any(|it| it == expected.trim()),
            "{cause}: {found:?}"
        );
        host.run(RESTORE).succeeds();
        if !cause.contains("publish") {
            assert_eq!(problems(&host), [""; 0], "after undoing {cause}");
        }
    }
}

fn healthy(host: &Host) {
    Site::new(host, Mode::Token);
    host.add_user("rescue");
    host.authorize_key("rescue", &host.new_key("rescue"));
    host.run(
        "printf 'Match User rescue\nAuthenticationMethods publickey\n' >>/etc/ssh/sshd_config.d/sshca.conf
         sed -i '1a session optional pam_sshca.so record-only' /etc/pam.d/sudo{,-i}
         mkdir -p /etc/cron.d
         echo '* * * * * root krl-fetcher fetch' >/etc/cron.d/sshca",
    )
    .succeeds();
    save(host);
    assert_eq!(
        problems(host),
        [""; 0],
        "{}",
        host.run("krl-fetcher doctor")
    );
}

/// Also checks that the exit code is 1 exactly when there is a failure.
pub(crate) fn problems(host: &Host) -> Vec<String> {
    let outcome = host.run("krl-fetcher doctor --json");
    let report: Value =
        serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome}"));
    let found = not_ok(&report["findings"]);
    let fails = found.iter().any(|it| it.starts_with("failure"));
    assert_eq!(outcome.status, Some(fails.into()), "{outcome}");
    found
}
