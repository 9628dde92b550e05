//! Logins that need a certificate and a token.

use std::thread;
use std::time::{Duration, SystemTime};

use sshca_tests::{ASKPASS, Ca, HOST_NAME, Host, Mode, Site, wait_until};

#[test]
fn a_token_opens_one_login_and_the_log_says_whose() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let key = host.new_key("desktop");
    let signed = site.ca.cli("--json sign desktop.pub --user alice").json();
    let who = format!(
        "service=sshd user=\"alice\" key_id={} serial={} fingerprint={} reason=",
        signed["key_id"],
        signed["serial"].as_str().unwrap(),
        key.fingerprint
    );

    let ssh = site.ssh("alice", &key);
    let login = ssh.run("whoami");
    login.prints("alice");
    for phase in ["auth", "account", "session"] {
        let lines = login.log.matching(&[&format!("{phase} allowed {who}")]);
        assert_eq!(lines.len(), 1, "one line for {phase}\n{login}");
    }
    ssh.run("whoami")
        .is_refused_in("auth", "already used")
        .logs(&[&format!("auth refused {who}")]);
}

#[test]
fn a_token_needs_its_own_key_and_user() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Token);
    let whoami = |key, token: &str| host.ssh("alice", key).token(token).run("whoami");

    let desktop = ca.new_signed_key("alice", "desktop");
    let token = ca.token("alice", &laptop, "sshd");
    whoami(&desktop, &token).is_refused_in("auth", "another key");
    whoami(&laptop, &token).prints("alice");
    whoami(&desktop, &ca.token("alice", &desktop, "sshd")).prints("alice");

    let as_alice = format!("--host {HOST_NAME} --account alice");
    let both_accounts = "--principal alice --principal bob";
    let bobs_key = host.new_key("bobs");
    ca.sign("bob", &bobs_key, both_accounts);
    let token = ca.token_with("bob", &bobs_key, &as_alice);
    whoami(&laptop, &token).is_refused_in("auth", "another key");
    whoami(&bobs_key, &token).prints("alice");

    // Anyone can have someone else's public key signed, so the key alone does not name the user.
    let bobs_copy = laptop.copy(&host, "bobs-copy");
    ca.sign("bob", &bobs_copy, both_accounts);
    let token = ca.token_with("bob", &bobs_copy, &as_alice);
    whoami(&laptop, &token).is_refused_in("auth", "another certificate");
    whoami(&bobs_copy, &token).prints("alice");
}

#[test]
fn a_token_needs_its_own_host_account_and_service() {
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Token);
    ca.sign("alice", &laptop, "--principal alice --principal bob");
    let whoami = |account, flags: &str| {
        let token = ca.token_with("alice", &laptop, flags);
        host.ssh(account, &laptop).token(&token).run("whoami")
    };

    whoami("alice", "--host web1").prints("alice");
    whoami("alice", "--host web2").is_refused_in("auth", "another host");
    whoami("bob", "--host web1 --account bob").prints("bob");
    whoami("bob", "--host web1").is_refused_in("auth", "another account");
    whoami("alice", "--host web1 --account bob").is_refused_in("auth", "another account");
    whoami("alice", "--host web1 --service sudo").is_refused_in("auth", "another service");
}

#[test]
fn only_a_whole_fresh_token_passes_and_no_answer_is_logged() {
    const PASSWORD: &str = "correct-horse-battery";
    let host = Host::boot();
    let Site { ca, laptop, .. } = Site::new(&host, Mode::Token);
    host.run(&format!("chpasswd <<<alice:{PASSWORD}"))
        .succeeds();
    let whoami = |token: &str| host.ssh("alice", &laptop).token(token).run("whoami");

    let brief = ca.token_with("alice", &laptop, "--host web1 --validity 1s");
    let expiry = SystemTime::now() + Duration::from_secs(1);
    let token = ca.token("alice", &laptop, "sshd");
    whoami("").is_refused_in("auth", "empty");
    whoami(PASSWORD).is_refused_in("auth", "not a token");
    whoami(&token[..token.len() / 2]).is_refused_in("auth", "not a token");
    whoami(&"A".repeat(500)).is_refused_in("auth", "not a token");
    for place in [10, token.len() / 2, token.len() - 10] {
        whoami(&altered(&token, place)).is_refused_in("auth", "signature");
    }
    wait_until("the token has expired", || SystemTime::now() > expiry);
    whoami(&brief).is_refused_in("auth", "expired");
    whoami(&token).prints("alice");

    let log = host.log().lines().join("\n");
    for secret in [
        &token[12..32],
        &token[token.len() - 40..][..20],
        &brief[12..32],
        PASSWORD,
    ] {
        assert!(!log.contains(secret), "{secret} is in the log:\n{log}");
    }
}

#[test]
fn of_twenty_logins_racing_with_one_token_exactly_one_wins() {
    const RACERS: usize = 20;
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    site.edit_sshd_settings("$a MaxStartups 100");
    // Each client waits at the prompt for all the others, so that the answers arrive together.
    host.write(
        ASKPASS,
        format!(
            "#!/bin/sh\ntouch /tmp/ready.$$\n\
             until [ $(ls /tmp/ready.* | wc -l) -ge {RACERS} ]; do sleep 0.02; done\n\
             echo \"$ANSWER\"\n"
        ),
    );

    let ssh = site.ssh("alice", &site.laptop);
    let winners = thread::scope(|scope| {
        let race = || ssh.run("whoami").stdout == "alice\n";
        let racers: Vec<_> = (0..RACERS).map(|_| scope.spawn(race)).collect();
        racers
            .into_iter()
            .map(|racer| racer.join().unwrap())
            .filter(|&won| won)
            .count()
    });
    assert_eq!(winners, 1);
    assert_eq!(host.log().matching(&["auth allowed"]).len(), 1);
    assert_eq!(
        host.log().matching(&["auth refused", "already used"]).len(),
        RACERS - 1
    );
}

#[test]
fn a_token_passes_only_with_a_certificate_of_ours() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let other_ca = Ca::init(&host, "other-ca", "ed25519");
    let foreign = site.laptop.copy(&host, "foreign");
    other_ca.sign("alice", &foreign, "");
    let plain = site.laptop.copy(&host, "plain");
    host.run("rm plain-cert.pub; cat ca/ca.pub other-ca/ca.pub >/etc/ssh/both.pub")
        .succeeds();
    site.edit_sshd_settings("/^TrustedUserCAKeys/c TrustedUserCAKeys /etc/ssh/both.pub");
    let whoami = |key, token: &str| host.ssh("alice", key).token(token).run("whoami");

    let ours = site.ca.token("alice", &site.laptop, "sshd");
    let theirs = other_ca.token("alice", &foreign, "sshd");
    whoami(&foreign, &ours).is_refused_in("auth", "another CA");
    whoami(&foreign, &theirs).is_refused_in("auth", "another CA");
    whoami(&site.laptop, &theirs).is_refused_in("auth", "signature");
    whoami(&site.laptop, &site.ca.token("alice", &site.laptop, "sshd")).prints("alice");

    // Listed last, because ssh offers a bare key before its certificate.
    host.authorize_key("alice", &plain);
    whoami(&plain, &ours).is_refused_in("auth", "no certificate");
}

#[test]
fn a_token_alone_opens_nothing_when_sshd_asks_for_no_key_first() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let ssh = site.ssh("alice", &site.laptop);
    site.edit_sshd_settings("/^AuthenticationMethods/c AuthenticationMethods any");
    let keyless = |method| {
        ssh.clone()
            .arguments(&format!("-o PreferredAuthentications={method}"))
    };
    for method in ["keyboard-interactive", "password"] {
        keyless(method)
            .run("whoami")
            .is_refused_in("auth", "no authentication information");
    }
    site.edit_sshd_settings("s/Methods any/Methods publickey,keyboard-interactive/");
    ssh.run("whoami").prints("alice").is_allowed_in("auth");
}

fn altered(token: &str, place: usize) -> String {
    let other = if token.as_bytes()[place] == b'A' {
        'B'
    } else {
        'A'
    };
    format!("{}{other}{}", &token[..place], &token[place + 1..])
}
