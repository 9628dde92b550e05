//! From signing in at the provider to a shell that closes, with every part real.

use sshca_tests::{Browser, Ca, HOST_NAME, Host, Login, WebPortal};

/// Somebody who has run `sshca-cli login`, with a home directory and an agent of their own.
struct Person {
    name: &'static str,
    environment: String,
}

#[test]
fn pressing_revoke_closes_the_shell_and_refuses_the_next_login() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    let portal = WebPortal::start(&host, &ca, "");
    let browser = Browser::start(&host);
    start_server(&host, &ca, &portal);

    let [alice, carol] = ["alice", "carol"].map(|name| Person::new(&host, name));
    let refused = host.run(&alice.ssh("whoami"));
    refused.fails().says("Permission denied");
    let [mut revoked, mut other] = [&alice, &carol].map(|person| {
        person.log_in(&host, &portal, &browser);
        let mut shell = Login::open(&host, &person.ssh("exec bash"));
        shell.run("whoami").prints(person.name);
        shell
    });

    portal.sign_in(&browser, "carol", "/ssh/admin?user=alice");
    browser.follow("tbody .danger").fill("#reason", "stolen");
    browser.confirm("#revoke button");
    revoked.wait_until_ended();
    let ended = ["ended login", "user=\"alice\"", "certificate revoked"];
    host.log().wait_for(&ended);
    let refused = host.run(&alice.ssh("whoami"));
    refused.fails().log.wait_for(&["revoked by file"]);

    other.run("whoami").prints("carol");
    host.run(&carol.ssh("whoami")).is_allowed_in("session");
    let confirmed = ca.cli("revoke --user carol --all --wait");
    assert!(confirmed.text().contains("1 of 1 host"), "{confirmed}");
    other.wait_until_ended();
}

/// Its fetcher polls so seldom that only the long poll can bring a revocation in time.
fn start_server(host: &Host, ca: &Ca<'_>, portal: &WebPortal) {
    let (url, pin) = (&portal.url, &ca.pin);
    host.start_sshd();
    ca.cli("join-token create >join").succeeds();
    host.run(&format!(
        "krl-fetcher enroll {url} --pin {pin} --join-token-file join --poll-interval 1h
         krl-fetcher setup --mode certificate"
    ))
    .succeeds();
    host.spawn("krl-fetcher run");
    host.log().wait_for(&["krl-fetcher[", "polling"]);
}

impl Person {
    fn new(host: &Host, name: &'static str) -> Self {
        host.add_user(name);
        let home = format!("/root/{name}");
        host.run(&format!(
            "mkdir -m 700 {home}; ssh-agent -a {home}/agent >/dev/null 2>&1"
        ))
        .succeeds();
        let environment = format!("env HOME={home} SSH_AUTH_SOCK={home}/agent");
        Self { name, environment }
    }

    #[track_caller]
    fn log_in(&self, host: &Host, portal: &WebPortal, browser: &Browser<'_>) {
        let (environment, url) = (&self.environment, &portal.url);
        let log = host.log().after_now();
        host.spawn(&format!(
            "{environment} BROWSER=true sh -c 'sshca-cli login {url}; echo login exited with $?'"
        ));
        let invitation = log.wait_for(&["sign in with your browser at "]);
        browser.forget_cookies();
        browser.open(invitation.split_whitespace().last().unwrap());
        browser.fill("[name=login]", self.name).follow("button");
        log.wait_for(&["login exited with 0"]);
    }

    /// With no key file, so that the certificate can only come from the agent.
    fn ssh(&self, command: &str) -> String {
        let Self { name, environment } = self;
        format!(
            "{environment} ssh -F none -o IdentityFile=none -o BatchMode=yes \
             {name}@{HOST_NAME} {command}"
        )
    }
}
