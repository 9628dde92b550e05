//! From signing in at the provider to a shell that closes, with every part real.

use sshca_formats::time::format_time;
use sshca_tests::{Browser, Ca, HOST_NAME, Host, Login, WebPortal, wait_until};

const ON_CALL: &str = r#"version = 1
groups.ops = ["dave"]

[[rule]]
name = "on-call"
groups = ["dba"]
hosts = "*"
accounts = ["deploy"]
sudo = true
approvers = ["ops"]
"#;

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
    start_server(&host, &ca, &portal, "");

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

#[test]
fn an_approved_request_ends_on_time_with_the_portal_down_and_all_of_it_is_in_the_history() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    let mut portal = WebPortal::start(&host, &ca, "");
    let browser = Browser::start(&host);
    host.add_user("deploy");
    host.write("/root/policy.toml", ON_CALL);
    ca.cli("policy apply /root/policy.toml").succeeds();
    ca.cli("config set history-syslog true").succeeds();
    let alice = Person::new(&host, "alice");
    alice.log_in(&host, &portal, &browser);
    start_server(&host, &ca, &portal, "--policy enforce --no-break-glass");
    (host.run("sed -i 's/) ALL$/) NOPASSWD: ALL/' /etc/sudoers")).succeeds();
    let try_login = || host.run(&alice.ssh_as("deploy", "true"));
    try_login().fails().says("Permission denied");

    portal.sign_in(&browser, "alice", "/ssh/my/requests");
    browser
        .fill("#duration", "20s")
        .fill("#reason", "disk full");
    let address = browser.follow("#ask .primary").url();
    let (_, id) = address.rsplit_once('/').unwrap();
    portal.sign_in(&browser, "dave", &format!("/ssh/my/requests/{id}"));
    browser.follow("#approve").shows("#state", "active");
    let show = format!(
        "{} sshca-cli --json request show {id} --wait",
        alice.environment
    );
    let until = host.run(&show).json()["until"].as_str().unwrap().to_owned();

    let mut shell = Login::open(&host, &alice.ssh_as("deploy", "exec bash"));
    shell.run("sudo whoami").prints("root");
    portal.while_stopped(&host, &ca, || {
        shell.run("sudo -u alice whoami").prints("alice");
        shell.wait_until_ended();
        assert!(format_time(sshca_system::now()) >= until, "it closed early");
        try_login().fails().says("Permission denied");
    });

    let history = || ca.cli("--json logins --kind all").json()["logins"].take();
    wait_until("the end is in the history", || {
        history()[2]["closed_at"].is_string()
    });
    let history = history();
    let [second, first, login] = &history.as_array().unwrap()[..] else {
        panic!("{history}");
    };
    for entry in [login, first, second] {
        let said = ["user", "account", "rule", "request"].map(|name| &entry[name]);
        assert_eq!(said, ["alice", "deploy", "on-call", id], "{entry}");
    }
    assert_eq!([&first["target"], &second["target"]], ["root", "alice"]);
    assert!(login["end_reason"].as_str().unwrap().contains("policy"));
    (host.log()).wait_for(&["sshca-logins", r#""kind":"logout""#, id]);
    let trail = ca.cli("audit --since 1h --action request-approve");
    assert!(
        trail.text().contains("dave") && trail.text().contains(id),
        "{trail}"
    );

    for (user, path) in [
        ("alice", "/ssh/my/logins"),
        ("carol", "/ssh/admin/logins/history"),
    ] {
        portal.sign_in(&browser, user, path);
        browser
            .shows("table.logins", "deploy")
            .shows("table.logins", HOST_NAME);
    }
}

/// Its fetcher polls so seldom that only the long poll can bring a revocation in time.
fn start_server(host: &Host, ca: &Ca<'_>, portal: &WebPortal, setup_flags: &str) {
    let (url, pin) = (&portal.url, &ca.pin);
    host.start_sshd();
    ca.cli("join-token create >join").succeeds();
    host.run(&format!(
        "krl-fetcher enroll {url} --pin {pin} --join-token-file join --poll-interval 1h
         krl-fetcher setup --mode certificate {setup_flags}"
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

    fn ssh(&self, command: &str) -> String {
        self.ssh_as(self.name, command)
    }

    /// With no key file, so that the certificate can only come from the agent.
    fn ssh_as(&self, account: &str, command: &str) -> String {
        format!(
            "{} ssh -F none -o IdentityFile=none -o BatchMode=yes {account}@{HOST_NAME} {command}",
            self.environment
        )
    }
}
