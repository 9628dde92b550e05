//! The access policy on a host, judged by real logins.

mod agreement;
mod ending;
mod example;
mod faults;
mod history;
mod logins;
mod requests;
mod sudo;
mod workloads;

use sshca_tests::{Ca, Host, Key, Mode, Outcome, Ssh};

const HOST_TOML: &str = "/etc/sshca/host.toml";
const PRINCIPALS: &str = "/etc/ssh/sshca/principals";
const PART: &str = "/var/lib/sshca/policy-part";
const SSHD_DROP_IN: &str = "/etc/ssh/sshd_config.d/sshca.conf";
const ENFORCE: &str = "mode = 'enforce'";
const REFUSAL: &str = "sshca: the access policy does not allow this.";

/// A host that is wired by hand, so that these tests do not depend on `setup`.
struct Rig<'a> {
    host: &'a Host,
    ca: Ca<'a>,
}

impl<'a> Rig<'a> {
    /// A CA with a policy, and a host that has these accounts and is not enrolled yet.
    fn new(host: &'a Host, accounts: &[&str], policy: &str) -> Self {
        accounts.iter().for_each(|account| host.add_user(account));
        let rig = Self {
            host,
            ca: Ca::init(host, "ca", "ed25519"),
        };
        rig.apply(policy);
        rig
    }

    /// It is enrolled from a directory with the label `env=prod`, and enforces.
    fn enforcing(host: &'a Host, mode: Mode, accounts: &[&str], policy: &str) -> Self {
        let rig = Self::new(host, accounts, policy);
        rig.enroll();
        rig.enforce(mode);
        rig
    }

    fn enroll(&self) {
        self.publish();
        let Ca { source, pin, .. } = &self.ca;
        self.sh(&format!(
            "krl-fetcher enroll {source} --pin {pin} --label env=prod"
        ));
    }

    fn enforce(&self, mode: Mode) {
        self.configure(ENFORCE);
        self.start_sshd(mode, &format!("AuthorizedPrincipalsFile {PRINCIPALS}/%u"));
    }

    /// Replaces the `[policy]` table, and fetches.
    fn configure(&self, table: &str) {
        let text = self.host.read(HOST_TOML);
        let before = text.split("[policy]").next().unwrap();
        self.host
            .write(HOST_TOML, format!("{before}[policy]\n{table}\n"));
        self.sh("krl-fetcher fetch");
    }

    /// sudo takes tokens only where logins do. Elsewhere it needs no password.
    fn start_sshd(&self, mode: Mode, more_settings: &str) {
        let settings = format!("{}{more_settings}\n", mode.sshd_settings());
        self.host.write(SSHD_DROP_IN, settings);
        let mut edits = mode.pam_edits();
        if let Mode::Certificate = mode {
            edits.truncate(1);
            edits.push(
                "sed -i '/^@include common-account/i account required pam_sshca.so policy-only' /etc/pam.d/sudo{,-i}
                 sed -i 's/) ALL$/) NOPASSWD: ALL/' /etc/sudoers"
                    .into(),
            );
        }
        self.sh(&edits.join("\n"));
        self.host.start_sshd();
    }

    #[track_caller]
    fn apply(&self, policy: &str) {
        self.host
            .write("/root/policy.toml", format!("version = 1\n{policy}"));
        self.ca.cli("policy apply policy.toml --force").succeeds();
    }

    #[track_caller]
    fn publish(&self) {
        let publish = format!("publish {} --with-policy", self.ca.source);
        self.ca.cli(&publish).succeeds();
    }

    /// Applies a policy, and puts it in force on the host.
    #[track_caller]
    fn change(&self, policy: &str) {
        self.apply(policy);
        self.ca.update_host();
    }

    fn key(&self, user: &str) -> Key {
        self.ca.new_signed_key(user, user)
    }

    #[track_caller]
    fn sh(&self, script: &str) {
        self.host.run(script).succeeds();
    }

    #[track_caller]
    fn admits(&self, key: &Key, account: &str) {
        self.host.ssh(account, key).run("whoami").prints(account);
    }

    /// sshd itself refuses, by the principals files.
    #[track_caller]
    fn shuts_out(&self, key: &Key, account: &str) {
        is_shut_out(&self.host.ssh(account, key));
    }

    /// sshd takes the key, and the session hook refuses.
    #[track_caller]
    fn module_refuses(&self, key: &Key, account: &str, reason: &str) {
        is_told(&self.host.ssh(account, key).run("whoami"), reason);
    }
}

#[track_caller]
fn is_shut_out(ssh: &Ssh) {
    let refused = ssh.run("whoami");
    refused.fails().says("Permission denied (publickey)");
    refused
        .log
        .wait_for(&["not contain an authorized principal"]);
}

/// ssh prints the module's line in place of the command's output, and no rule's name.
#[track_caller]
fn is_told(outcome: &Outcome, reason: &str) {
    outcome.fails().logs(&["session refused", reason]);
    let shown = outcome.stdout.trim();
    assert!(
        shown.starts_with(REFUSAL) && shown.lines().count() == 1,
        "{outcome}"
    );
}

/// A rule for every host.
fn rule(name: &str, users: &str, accounts: &str, more: &str) -> String {
    format!(
        "[[rule]]\nname = '{name}'\nusers = {}\nhosts = '*'\naccounts = {}\n{more}\n",
        list(users),
        list(accounts)
    )
}

fn denial(name: &str, users: &str, more: &str) -> String {
    format!(
        "[[deny]]\nname = '{name}'\nusers = {}\nhosts = '*'\n{more}\n",
        list(users)
    )
}

fn list(words: &str) -> String {
    format!("{:?}", Vec::from_iter(words.split_whitespace()))
}
