//! The real OpenBao, `bao` and hvac judge the portal's SSH engine, and our client of theirs.

mod client;
mod command;
mod comparison;
mod deliberate;

use sshca_tests::{Ca, Host, Outcome, ServedCa};

/// Our portal, and an administrator's environment for OpenBao's clients.
struct Engine<'a> {
    host: &'a Host,
    ca: Ca<'a>,
    token: String,
}

impl<'a> Engine<'a> {
    fn start(host: &'a Host) -> Self {
        let ca = Ca::init(host, "ca", "ed25519");
        // Named as OpenBao names its root token, since key ids hold the name.
        let token = ca.api_token("token", "--admin");
        ServedCa::start(host, &ca, "");
        Self { host, ca, token }
    }

    fn run(&self, script: &str) -> Outcome {
        let (url, token) = (ServedCa::URL, &self.token);
        self.host.run(&format!(
            "export VAULT_ADDR={url} VAULT_TOKEN={token}\n{script}"
        ))
    }
}
