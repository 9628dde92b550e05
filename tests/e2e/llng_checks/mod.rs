//! Logins and sudo on a host that asks a LemonLDAP::NG portal.

mod cache;
mod ending;
mod logins;
mod socket;

use serde_json::{Value, json};
use sshca_tests::{Daemon, Host, Key, Login, Mode, Outcome, Portal};

/// An enrolled host with sshd running, and a signed key for alice.
struct PortalSite<'a> {
    host: &'a Host,
    portal: Portal<'a>,
    laptop: Key,
}

impl<'a> PortalSite<'a> {
    /// The daemon polls too seldom to matter, so that each test decides when the host fetches.
    fn new(host: &'a Host, mode: Mode, flags: &str) -> Self {
        host.add_user("alice");
        let portal = Portal::start(host);
        let laptop = host.new_key("laptop");
        portal.sign("alice", &laptop);
        let flags = format!("--poll-interval 1h {flags}");
        portal.enroll(&flags).succeeds();
        host.write("/etc/ssh/sshd_config.d/sshca.conf", mode.sshd_settings());
        host.run(&mode.pam_edits().join("\n")).succeeds();
        host.start_sshd();
        Self {
            host,
            portal,
            laptop,
        }
    }

    fn start_daemon(&self) -> Daemon<'a> {
        let log = self.host.log().after_now();
        let daemon = self.host.spawn("krl-fetcher run");
        log.wait_for(&["answering the PAM module"]);
        daemon
    }

    fn log_in(&self) -> Outcome {
        self.host.ssh("alice", &self.laptop).run("whoami")
    }

    fn sudo(&self, login: &mut Login) -> Outcome {
        login.sudo(&self.portal.token("alice"), "-k whoami")
    }

    fn fetch(&self) {
        self.host.run("krl-fetcher fetch").succeeds();
    }

    /// The bodies of the checks sent since the last call.
    fn sent(&self) -> Vec<Value> {
        let mut requests = self.portal.take_requests("/pam/");
        requests.retain(|request| request.path != "/pam/heartbeat");
        requests.iter().map(|request| request.fields()).collect()
    }

    fn verify(&self, token: &str) -> Value {
        json!({"token": token, "fingerprint": self.laptop.fingerprint})
    }

    fn authorize(&self, service: &str) -> Value {
        let fingerprint = &self.laptop.fingerprint;
        json!({"user": "alice", "host": "web1", "service": service, "fingerprint": fingerprint})
    }
}
