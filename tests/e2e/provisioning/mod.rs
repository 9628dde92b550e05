//! Temporary keys on a server that has only sshd, and `connect`.

mod connect;
mod editing;
mod expiry;

use sshca_tests::{Ca, Host, Key, Outcome};

const FILE: &str = "/home/alice/.ssh/authorized_keys";
/// root provisions for everybody.
const SETTINGS: &str =
    "export SSHCA_DIR=/root/ca PROVISIONING_SSH_KEY=/root/provisioning PROVISIONING_SSH_USER=root";

struct Temporary {
    id: String,
    key: Key,
}

fn plain_server() -> Host {
    let host = Host::boot();
    host.add_user("alice");
    Ca::init(&host, "ca", "ed25519");
    host.authorize_key("root", &host.new_key("provisioning"));
    host.start_sshd();
    host
}

fn run(host: &Host, script: &str) -> Outcome {
    host.run(&format!("{SETTINGS}\n{script}"))
}

fn generate(host: &Host, flags: &str) -> Temporary {
    let made = run(
        host,
        &format!("sshca-cli --json generate-key alice@web1 {flags}"),
    )
    .json();
    let field = |name: &str| made[name].as_str().unwrap().to_owned();
    let path = format!("/root/key-{}", field("id"));
    host.write(&path, field("private_key"));
    host.run(&format!("chmod 600 {path}")).succeeds();
    Temporary {
        id: field("id"),
        key: Key {
            path,
            fingerprint: field("fingerprint"),
        },
    }
}

impl Temporary {
    fn deploy(&self, host: &Host) -> Outcome {
        run(host, &format!("sshca-cli deploy-key {}", self.id))
    }

    fn revoke(&self, host: &Host) -> Outcome {
        run(host, &format!("sshca-cli revoke-key {}", self.id))
    }

    fn whoami(&self, host: &Host) -> Outcome {
        host.ssh("alice", &self.key).run("whoami")
    }
}
