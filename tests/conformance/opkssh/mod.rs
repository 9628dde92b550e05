//! The real opkssh as a peer: each end with the other's, and both verifiers on one table.

mod cases;
mod logins;
mod verdicts;

use std::fs;
use std::path::{Path, PathBuf};

use sshca_tests::Host;

const OUR_VERIFY: &str = "/usr/bin/sshca-cli opk verify";
const THEIR_VERIFY: &str = "/usr/bin/opkssh verify";

/// What opkssh's installer leaves, and a trusted certificate for a provider on loopback.
const PREPARE: &str = "
chmod 755 /usr/bin/opkssh
useradd --system --create-home --user-group opksshuser
install -d -m 750 -g opksshuser /etc/opk
install -d -m 700 -o opksshuser /var/cache/sshca-opk
install -m 660 -g opksshuser /dev/null /var/log/opkssh.log
echo 'opksshuser ALL=(root) NOPASSWD: /usr/bin/opkssh readhome *, \
    /usr/bin/sshca-cli opk read-home -- *' >>/etc/sudoers
new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
$new -subj /CN=root -keyout root.key -out root.crt
$new -subj /CN=provider -keyout tls.key -out tls.crt -CA root.crt -CAkey root.key \
    -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1
rm -rf /etc/ssl/certs/*
cp root.crt /etc/ssl/certs/ca-certificates.crt";

/// A host with opkssh and the accounts alice and bob, or `None` if opkssh could not be fetched.
fn boot() -> Option<Host> {
    let Ok(program) = fs::read(unpacked("usr/bin/opkssh")) else {
        crate::data::not_checked("opkssh is missing; run `make peers`");
        return None;
    };
    let host = Host::boot();
    host.write("/usr/bin/opkssh", program);
    host.add_user("alice");
    host.add_user("bob");
    host.run(PREPARE).succeeds();
    Some(host)
}

/// A file that scripts/fetch-opkssh.sh has left.
fn unpacked(file: &str) -> PathBuf {
    let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers");
    peers.join("opkssh").join(file)
}

/// A script that writes a file of /etc/opk with the usual owner and mode.
fn policy_file(name: &str, text: &str) -> String {
    let text = sshca_tests::quote(text);
    format!("echo {text} | install -m 640 -g opksshuser /dev/stdin /etc/opk/{name}\n")
}
