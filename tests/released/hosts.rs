//! A host's fetcher and module, and the CA with its portal, in each mixture of old and new.

use serde_json::{Value, json};
use sshca_tests::Age::{self, New, Old};
use sshca_tests::{Ca, Daemon, Host, Key, Login, Mode, ServedCa, Ssh, wait_until};

use crate::machine::{CLI, FETCHER, MODULE, Machine, PORTAL, with_each_release};

const RULES: &str = r#"
[hosts]
poll-interval = "1s"

[[rule]]
groups = ["ops"]
host-groups = ["web"]
sudo = true
"#;

#[derive(Clone, Copy)]
struct Ages {
    ca: Age,
    fetcher: Age,
    module: Age,
}

const OLD_HOST: Ages = Ages {
    ca: New,
    fetcher: Old,
    module: Old,
};
const OLD_CA: Ages = Ages {
    ca: Old,
    fetcher: New,
    module: New,
};

#[test]
fn an_old_host_works_with_the_new_portal() {
    with_each_release(|machine| life_of_a_registered_host(machine, OLD_HOST));
}

#[test]
fn a_new_host_works_with_the_old_portal() {
    with_each_release(|machine| life_of_a_registered_host(machine, OLD_CA));
}

#[test]
fn the_old_module_works_with_the_new_fetcher() {
    let ages = Ages {
        fetcher: New,
        ..OLD_HOST
    };
    with_each_release(|machine| life_of_a_registered_host(machine, ages));
}

#[test]
fn the_new_module_works_with_the_old_fetcher() {
    let ages = Ages {
        module: New,
        ..OLD_HOST
    };
    with_each_release(|machine| life_of_a_registered_host(machine, ages));
}

#[test]
fn an_old_host_follows_what_the_new_ca_publishes() {
    with_each_release(|machine| life_without_a_portal(machine, OLD_HOST));
}

#[test]
fn a_new_host_follows_what_the_old_ca_publishes() {
    with_each_release(|machine| life_without_a_portal(machine, OLD_CA));
}

#[test]
fn an_old_host_in_llng_mode_works_with_the_new_portal() {
    with_each_release(|machine| {
        let fleet = Fleet::new(machine, OLD_HOST);
        let issuer = fleet.ca.cli("--json issuer show").json();
        fleet.join(&format!("--llng --pin {}", text(&issuer["fingerprint"])));
        machine.start_fetcher(Old);
        let alice = fleet.person("alice", "ops");
        let mut login = fleet.ssh(&alice, &fleet.central_token(&alice)).open();
        login
            .sudo(&fleet.central_token(&alice), "-k whoami")
            .prints("root");

        fleet.portal.call(
            &alice.bearer,
            "/ssh/myrevoke",
            &json!({"serial": alice.serial}),
        );
        machine.host.run("krl-fetcher fetch").succeeds();
        login.wait_until_ended();
    });
}

#[test]
fn an_upgraded_host_keeps_its_registration_its_spent_tokens_and_its_logins() {
    with_each_release(|machine| {
        let (fleet, daemon) = Fleet::registered(machine, OLD_HOST);
        let alice = fleet.person("alice", "ops");
        let first = fleet.ssh(&alice, &fleet.signed_token(&alice, "sshd"));
        let mut login = first.open();

        machine.install(New, &[FETCHER, MODULE]);
        daemon.stop();
        machine.start_fetcher(New);
        assert_module(machine, Old);
        first
            .run("whoami")
            .is_refused_in("auth", "token already used");
        // The new module in sudo reads what the old one in sshd recorded.
        login
            .sudo(&fleet.central_token(&alice), "-k whoami")
            .prints("root");
        fleet.revoke(&alice, &mut login);
    });
}

#[test]
fn an_old_host_gains_and_loses_nothing_by_a_policy() {
    with_each_release(|machine| {
        let (fleet, _daemon) = Fleet::registered(machine, OLD_HOST);
        let policy = "version = 1\n[[rule]]\nname = 'all'\nusers = ['carol']\nhosts = '*'\naccounts = ['$uid', 'alice']\n";
        machine.host.write("/root/policy.toml", policy);
        fleet.ca.cli("policy apply policy.toml").succeeds();
        let (alice, carol) = (fleet.person("alice", "ops"), fleet.person("carol", "sales"));

        let mut login = fleet.ssh(&alice, &fleet.central_token(&alice)).open();
        fleet
            .ssh(&carol, &fleet.ca.token("carol", &carol.key, "sshd"))
            .run("whoami")
            .is_refused_in("auth", "portal denied access");
        let as_alice = machine.host.ssh("alice", &carol.key).run("whoami");
        as_alice.fails().logs(&["name is not a listed principal"]);
        let status = fleet.ca.cli("policy status").text();
        assert!(status.contains("web1"), "{status}");
        fleet.revoke(&alice, &mut login);
    });
}

/// Enrolment, both kinds of token, central checks, the long poll, and a change of the root key.
fn life_of_a_registered_host(machine: &Machine, ages: Ages) {
    let (fleet, _daemon) = Fleet::registered(machine, ages);
    let (alice, bob) = (fleet.person("alice", "ops"), fleet.person("bob", "ops"));

    let signed = fleet.ssh(&alice, &fleet.signed_token(&alice, "sshd"));
    let mut alices = signed.open();
    alices
        .sudo(&fleet.signed_token(&alice, "sudo"), "-k whoami")
        .prints("root");
    signed
        .run("whoami")
        .is_refused_in("auth", "token already used");

    let central = fleet.ssh(&bob, &fleet.central_token(&bob));
    let mut bobs = central.open();
    bobs.sudo(&fleet.central_token(&bob), "-k whoami")
        .prints("root");
    central
        .run("whoami")
        .is_refused_in("auth", "portal refused the token");
    assert_module(machine, ages.module);

    // Her token is good, since the CA's own command asks no rule. Only the central check stops her.
    let carol = fleet.person("carol", "sales");
    let outsider = fleet.ssh(&carol, &fleet.ca.token("carol", &carol.key, "sshd"));
    outsider
        .run("whoami")
        .is_refused_in("auth", "portal denied access");

    fleet.revoke(&alice, &mut alices);
    bobs.run("whoami").prints("bob");
    fleet.ca.cli("rotate root-key").succeeds();
    fleet.revoke(&bob, &mut bobs);
}

/// Enrolment from a directory, `setup`, tokens, changes of keys, and a revocation.
fn life_without_a_portal(machine: &Machine, ages: Ages) {
    let host = &machine.host;
    install(machine, ages);
    host.add_user("alice");
    host.authorize_key("root", &host.new_key("rescue"));
    let ca = Ca::init(host, "ca", "ed25519");
    ca.enroll_host();
    host.run("krl-fetcher setup --mode token --sudo --break-glass-user root")
        .succeeds();
    host.start_sshd();

    ca.cli("issuer create next --key-type ecdsa").succeeds();
    ca.cli("rotate root-key").succeeds();
    ca.update_host();
    let laptop = host.new_key("laptop");
    ca.sign("alice", &laptop, "--issuer next");
    let ssh = host
        .ssh("alice", &laptop)
        .token(&ca.token("alice", &laptop, "sshd"));
    let mut login = ssh.open();
    login
        .sudo(&ca.token("alice", &laptop, "sudo"), "-k whoami")
        .prints("root");
    ssh.run("whoami")
        .is_refused_in("auth", "token already used");
    assert_module(machine, ages.module);

    ca.revoke("--user alice --label laptop");
    login.wait_until_ended();
    ssh.run("whoami").fails().logs(&["revoked by file"]);
}

fn install(machine: &Machine, ages: Ages) {
    machine.install(ages.ca, &[CLI, PORTAL]);
    machine.install(ages.fetcher, &[FETCHER]);
    machine.install(ages.module, &[MODULE]);
}

/// Of the oldest open login.
#[track_caller]
fn assert_module(machine: &Machine, age: Age) {
    let loaded = machine.release.loaded_modules(&machine.host);
    assert_eq!(loaded.first(), Some(&age));
}

#[track_caller]
fn text(value: &Value) -> String {
    value.as_str().expect("a string").to_owned()
}

struct Fleet<'a> {
    host: &'a Host,
    ca: Ca<'a>,
    portal: ServedCa<'a>,
}

/// Somebody with an account, an API token, and a key that the portal signed.
struct Person {
    name: &'static str,
    bearer: String,
    key: Key,
    serial: String,
}

impl<'a> Fleet<'a> {
    fn new(machine: &'a Machine, ages: Ages) -> Self {
        let host = &machine.host;
        install(machine, ages);
        let ca = Ca::init(host, "ca", "ed25519");
        let portal = ServedCa::start(host, &ca, RULES);
        Self { host, ca, portal }
    }

    /// With the fetcher's daemon, which asks the portal about each login.
    fn registered(machine: &'a Machine, ages: Ages) -> (Self, Daemon<'a>) {
        let fleet = Self::new(machine, ages);
        fleet.join(&format!("--authorize --pin {}", fleet.ca.pin));
        let daemon = machine.start_fetcher(ages.fetcher);
        wait_until("the host has reported its bundle", || {
            fleet.ca.cli("--json hosts").json()["hosts"][0]["bundle_version"].is_string()
        });
        (fleet, daemon)
    }

    /// The host polls so seldom that only a long poll brings it a revocation in time.
    fn join(&self, flags: &str) {
        self.ca
            .cli("join-token create --group web >join")
            .succeeds();
        let enroll = format!(
            "krl-fetcher enroll {} --join-token-file join",
            ServedCa::URL
        );
        self.host
            .run(&format!("{enroll} --poll-interval 1h {flags}"))
            .succeeds();
        self.host.write(
            "/etc/ssh/sshd_config.d/sshca.conf",
            Mode::Token.sshd_settings(),
        );
        self.host
            .run(&Mode::Token.pam_edits().join("\n"))
            .succeeds();
        self.host.start_sshd();
    }

    fn person(&self, name: &'static str, group: &str) -> Person {
        self.host.add_user(name);
        let bearer = self.ca.api_token(name, &format!("--group {group}"));
        let key = self.host.new_key(name);
        let serial = self.portal.sign(&bearer, &key);
        Person {
            name,
            bearer,
            key,
            serial,
        }
    }

    fn ssh(&self, who: &Person, token: &str) -> Ssh<'a> {
        self.host.ssh(who.name, &who.key).token(token)
    }

    fn central_token(&self, who: &Person) -> String {
        self.token(who, &json!({}), "central")
    }

    fn signed_token(&self, who: &Person, service: &str) -> String {
        let wish = json!({"fingerprint": who.key.fingerprint, "host": "web1", "service": service});
        self.token(who, &wish, "signed")
    }

    fn token(&self, who: &Person, wish: &Value, kind: &str) -> String {
        let answer = self.portal.call(&who.bearer, "/pam", wish);
        assert_eq!(answer["kind"], kind);
        text(&answer["token"])
    }

    /// The host must confirm the revocation, end the login, and refuse the next.
    #[track_caller]
    fn revoke(&self, who: &Person, login: &mut Login<'_>) {
        let next = self.ssh(who, &self.signed_token(who, "sshd"));
        login.run("whoami").prints(who.name);
        let revoked = self.ca.cli(&format!(
            "revoke --user {} --serial {} --wait=80s",
            who.name, who.serial
        ));
        assert!(
            revoked.text().contains("in force on 1 of 1 host"),
            "{revoked}"
        );
        login.wait_until_ended();
        next.run("whoami").fails().logs(&["revoked by file"]);
    }
}
