//! One-time passwords at a real sshd that `setup` configured.

use serde_json::{Value, json};
use sshca_tests::{Host, Outcome, wait_until};

use super::{Fleet, Person, text};

const SETUP: &str = "krl-fetcher setup --one-time-passwords --no-break-glass";
const GONE: &str = "unknown, used, revoked or expired";
const NOT_ONE: &str = "not a one-time password";
const PASSWORD: &str = "correct horse";

struct Bed<'a> {
    fleet: Fleet<'a>,
    alice: Person,
}

impl<'a> Bed<'a> {
    fn new(host: &'a Host, flags: &str) -> Self {
        let fleet = Fleet::new(host);
        fleet.join("--poll-interval 1h").succeeds();
        host.start_sshd();
        let setup = format!("{SETUP} {flags}");
        host.run(&setup).fails().says("takes no one-time passwords");
        fleet.enroll("--one-time-passwords true").succeeds();
        host.run(&setup).succeeds();
        let log = host.log().after_now();
        host.spawn("krl-fetcher run");
        log.wait_for(&["answering the PAM module"]);
        let alice = fleet.person("alice", "ops");
        host.run(&format!("echo alice:{PASSWORD} | chpasswd -c SHA256"))
            .succeeds();
        let bed = Self { fleet, alice };
        bed.set_role("1h");
        bed
    }

    fn set_role(&self, validity: &str) {
        let terms = json!({"hosts": ["*"], "networks": ["0.0.0.0/0"], "max-validity": validity});
        let role = json!({"users": ["*"], "one-time-passwords": terms});
        self.fleet.host.write("/root/role.json", role.to_string());
        self.fleet
            .ca
            .cli("role set otp --file /root/role.json")
            .succeeds();
    }

    fn issue(&self, who: &Person, address: &str) -> Value {
        let portal = &self.fleet.portal;
        portal.call(&who.bearer, "/v1/ssh/creds/otp", &json!({"ip": address}))
    }

    fn password(&self) -> String {
        text(&self.issue(&self.alice, "127.0.0.1")["data"], "key")
    }

    fn keyless(&self, account: &str, answer: &str, command: &str) -> Outcome {
        let ssh = self.fleet.host.ssh(account, &self.alice.key);
        let ssh = ssh.arguments("-4 -o PubkeyAuthentication=no");
        ssh.token(answer).run(command)
    }

    #[track_caller]
    fn refuses(&self, answer: &str, reason: &str) {
        self.keyless("alice", answer, "whoami")
            .is_refused_in("auth", reason);
    }

    #[track_caller]
    fn doctor_is_content(&self) {
        let report = self.fleet.host.run("krl-fetcher doctor");
        let says = report.succeeds().text();
        assert!(says.contains("a one-time password can log in"), "{says}");
    }
}

#[test]
fn a_password_opens_one_account_on_one_host_once() {
    let host = Host::boot();
    let bed = Bed::new(&host, "--mode certificate");
    let (fleet, alice) = (&bed.fleet, &bed.alice);
    bed.doctor_is_content();
    fleet.ssh(alice).run("whoami").prints("alice");
    let password = bed.password();
    bed.keyless("alice", &password, "whoami").prints("alice");
    bed.refuses(&password, GONE);
    bed.refuses(PASSWORD, NOT_ONE);

    let carol = fleet.person("carol", "sales");
    let misused = bed.password();
    bed.keyless("carol", &misused, "whoami")
        .is_refused_in("auth", "another account");
    bed.refuses(&misused, GONE);
    let elsewhere = bed.issue(alice, "192.0.2.9");
    bed.refuses(&text(&elsewhere["data"], "key"), "another host");
    host.run("ip address add 192.0.2.9/32 dev lo").succeeds();
    let here = text(&bed.issue(alice, "192.0.2.9")["data"], "key");
    bed.keyless("alice", &here, "whoami").prints("alice");
    let named = |name: &str| {
        let order = json!({"key_type": "otp", "user": "alice", "target_server": name});
        let answer = fleet
            .portal
            .call(&alice.bearer, "/api/v1/ssh/generate", &order);
        text(&answer["data"], "private_key")
    };
    bed.keyless("alice", &named("web1"), "whoami")
        .prints("alice");
    bed.refuses(&named("web2"), "another host");
    let unruled = text(&bed.issue(&carol, "127.0.0.1")["data"], "key");
    bed.keyless("carol", &unruled, "whoami")
        .is_refused_in("auth", "no access rule");

    let revoked = bed.issue(alice, "127.0.0.1");
    let lease = json!({"lease_id": revoked["lease_id"]});
    let (status, _) = fleet
        .portal
        .post(&alice.bearer, "/v1/sys/leases/revoke", &lease);
    assert_eq!(status, 204);
    bed.refuses(&text(&revoked["data"], "key"), GONE);

    let before_lock = bed.password();
    bed.set_role("1s");
    let (expired, made) = (bed.password(), std::time::Instant::now());
    wait_until("its second is over", || made.elapsed().as_secs() >= 1);
    bed.refuses(&expired, GONE);

    let admin = fleet.ca.api_token("ada", "--admin");
    let user = json!({"user": "alice"});
    fleet.portal.call(&admin, "/ssh/lock", &user);
    fleet.portal.call(&admin, "/ssh/unlock", &user);
    bed.refuses(&before_lock, GONE);

    let said = fleet.enroll("--one-time-passwords false").text();
    assert!(!said.contains("TrustedUserCAKeys"), "{said}");
    let report = host.run("krl-fetcher doctor").stdout;
    assert!(report.contains("still set up for one-time"), "{report}");
    host.run("krl-fetcher setup --mode certificate --no-break-glass && krl-fetcher doctor")
        .succeeds();
}

#[test]
fn passwords_leave_token_mode_and_sudo_as_strict_and_can_be_turned_off() {
    let host = Host::boot();
    let bed = Bed::new(&host, "--mode token --sudo");
    let (fleet, alice) = (&bed.fleet, &bed.alice);
    bed.doctor_is_content();
    let token = fleet.signed_token(alice, "sshd");
    for answer in [PASSWORD, &token, &fleet.central_token(alice)] {
        bed.refuses(answer, NOT_ONE);
    }
    host.run("passwd -d alice").succeeds();
    bed.refuses("", NOT_ONE);
    fleet
        .ssh(alice)
        .run("whoami")
        .is_refused_in("auth", "empty");

    let password = bed.password();
    let mut login = fleet.ssh(alice).token(&token).open();
    login
        .sudo(&password, "-k whoami")
        .is_refused_in("auth", "not a token");
    let sudo = format!("sudo -S whoami <<<{}", bed.password());
    bed.keyless("alice", &bed.password(), &sudo)
        .is_refused_in("auth", "no login record");

    fleet.enroll("--one-time-passwords false").succeeds();
    bed.refuses(&password, "no authentication information");
    let with_key = fleet.ssh(alice).token(&password).run("whoami");
    with_key.is_refused_in("auth", "not a token");
    fleet.enroll("--one-time-passwords true").succeeds();
    bed.keyless("alice", &password, "whoami").prints("alice");
}

#[test]
fn setup_keeps_a_second_factor_that_certificate_mode_would_lose() {
    let host = Host::boot();
    Fleet::new(&host)
        .join("--one-time-passwords true")
        .succeeds();
    host.run("echo AuthenticationMethods publickey,password >>/etc/ssh/sshd_config")
        .succeeds();
    host.start_sshd();
    let setup = |mode| host.run(&format!("{SETUP} --mode {mode}"));
    setup("certificate")
        .fails()
        .says("asks for more than a key");
    setup("token").succeeds();
}

#[test]
fn under_a_policy_the_login_has_no_sudo_and_ends_with_its_owners_right() {
    let host = Host::boot();
    let bed = Bed::new(&host, "--mode token");
    let (alice, bob) = (&bed.alice, &bed.fleet.person("bob", "ops"));
    let apply = |users: &str| {
        let rule = "name = 'own'\nhosts = '*'\naccounts = ['$uid']\nsudo = true";
        let policy = format!("version = 1\n[[rule]]\n{rule}\nusers = {users}\n");
        host.write("/root/policy.toml", policy);
        bed.fleet.ca.cli("policy apply policy.toml").succeeds();
    };
    apply("['alice', 'bob']");
    host.run(&format!(
        "sed -i 's/) ALL$/) NOPASSWD: ALL/' /etc/sudoers
         krl-fetcher fetch; {SETUP} --mode token --policy enforce"
    ))
    .succeeds();
    let plain = host.new_key("plain");
    host.authorize_key("alice", &plain);
    let open = |who: &Person, flags: &str| {
        let password = text(&bed.issue(who, "127.0.0.1")["data"], "key");
        let ssh = host.ssh(who.name, &plain).token(&password);
        ssh.arguments(&format!("-4 {flags}")).open()
    };
    let keyless = "-o PubkeyAuthentication=no";
    let (mut alices, mut bobs) = ([open(alice, keyless), open(alice, "")], open(bob, keyless));
    host.log()
        .wait_for(&["session allowed", &plain.fingerprint]);
    bobs.run("sudo -n whoami")
        .is_refused_in("account", "outside a login with a certificate");

    apply("['bob']");
    alices.iter_mut().for_each(|it| it.wait_until_ended());
    host.log()
        .wait_for(&["ended login", "password_of=\"alice\"", "no rule allows it"]);
    bobs.run("whoami").prints("bob");
}

#[test]
fn the_history_names_the_owner_of_the_password() {
    let host = Host::boot();
    let bed = Bed::new(&host, "--mode certificate");
    let password = bed.password();
    bed.keyless("alice", &password, "whoami").prints("alice");
    host.event_like(&json!({"kind": "login", "method": "one-time-password", "user": "alice"}));
    bed.refuses(&password, GONE);
    assert!(!host.events_like(&json!({"kind": "refusal"})).is_empty());
    let search = format!("grep -rF -- {password} /var/lib/sshca");
    host.run(&search).fails();
}
