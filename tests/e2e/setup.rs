//! `krl-fetcher setup`, judged by real logins.

mod accounts;
mod history;
mod history_faults;
mod layouts;
mod logins;
mod opk;
mod opk_logins;
mod policy;
mod policy_doctor;
mod policy_doors;
mod policy_enrolling;
mod refusals;
mod undo;

use sshca_tests::{Ca, Host, Key, Outcome, Ssh, quote};

const DROP_IN: &str = "/etc/ssh/sshd_config.d/00-sshca.conf";
const TOKENS: &str = "--mode token --sudo --break-glass-user rescue";
const PASSWORD: &str = "correct horse";

/// An enrolled host that is not set up, with sshd running. alice and rescue have a password and
/// the plain key; alice also has a certificate.
struct Bed<'a> {
    host: &'a Host,
    ca: Ca<'a>,
    laptop: Key,
    plain: Key,
}

impl<'a> Bed<'a> {
    fn new(host: &'a Host) -> Self {
        let ca = Ca::init(host, "ca", "ed25519");
        let laptop = ca.new_signed_key("alice", "laptop");
        ca.enroll_host();
        let plain = host.new_key("plain");
        let bed = Self {
            host,
            ca,
            laptop,
            plain,
        };
        bed.add_user("alice");
        bed.add_user("rescue");
        host.start_sshd();
        bed
    }

    fn add_user(&self, name: &str) {
        self.host.add_user(name);
        self.host.authorize_key(name, &self.plain);
        self.sh(&format!("echo {name}:{PASSWORD} | chpasswd -c SHA256"));
    }

    #[track_caller]
    fn sh(&self, script: &str) {
        self.host.run(script).succeeds();
    }

    fn setup(&self, flags: &str) -> Outcome {
        self.host.run(&format!("krl-fetcher setup {flags}"))
    }

    /// Names, kinds, modes, owners and contents of everything that setup might touch.
    fn files(&self) -> String {
        let script = "find /etc/ssh /etc/pam.d -printf '%p %y %m %U:%G %l\\n' | sort
                      find /etc/ssh /etc/pam.d -type f -exec sha256sum {} + | sort";
        self.host.run(script).text()
    }

    /// setup stops for this reason and leaves every file as it was.
    #[track_caller]
    fn refuses(&self, flags: &str, reason: &str) {
        let before = self.files();
        self.setup(flags).fails().says(reason);
        assert_eq!(self.files(), before);
    }

    fn by_key(&self, user: &str) -> Outcome {
        self.host.ssh(user, &self.plain).run("whoami")
    }

    /// A login with no key, by `password` or `keyboard-interactive`.
    fn by_password(&self, user: &str, method: &str) -> Outcome {
        let only = format!("-o PreferredAuthentications={method}");
        let ssh = self.host.ssh(user, &self.plain).arguments(&only);
        ssh.token(PASSWORD).run("whoami")
    }

    fn alice(&self, answer: &str) -> Ssh<'a> {
        self.host.ssh("alice", &self.laptop).token(answer)
    }

    fn token(&self, service: &str) -> String {
        self.ca.token("alice", &self.laptop, service)
    }

    /// sudo with the password, outside any login.
    fn password_sudo(&self, user: &str, flags: &str) -> Outcome {
        let script = format!("sudo -S -k {flags} whoami <<<{}", quote(PASSWORD));
        self.host.run_as(user, &script)
    }

    /// alice needs her tokens for a login and both kinds of sudo, and rescue needs none.
    #[track_caller]
    fn tokens_are_in_force(&self) {
        self.alice(PASSWORD)
            .run("whoami")
            .is_refused_in("auth", "not a token");
        let mut login = self.alice(&self.token("sshd")).open();
        for flags in ["-k", "-k -i"] {
            let whoami = format!("{flags} whoami");
            login
                .sudo(PASSWORD, &whoami)
                .is_refused_in("auth", "not a token");
            login.sudo(&self.token("sudo"), &whoami).prints("root");
            self.password_sudo("rescue", flags).prints("root");
        }
        self.by_key("rescue").prints("rescue");
    }
}
