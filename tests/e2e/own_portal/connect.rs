//! `connect` through the portal, with a one-time password.

use sshca_tests::{Host, ServedCa};

use super::Fleet;

#[test]
fn connect_types_a_one_time_password_itself() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    fleet.join("--one-time-passwords true").succeeds();
    host.start_sshd();
    host.run("krl-fetcher setup --mode certificate --one-time-passwords --no-break-glass")
        .succeeds();
    let log = host.log().after_now();
    host.spawn("krl-fetcher run");
    log.wait_for(&["answering the PAM module"]);
    host.add_user("alice");
    host.write(
        "/root/bearer",
        fleet.ca.api_token("alice", "--admin --group ops"),
    );
    host.run("chmod 600 bearer").succeeds();
    host.run(&format!(
        "sshca-cli --portal {} --token-file bearer connect alice@web1 --type otp -- whoami",
        ServedCa::URL
    ))
    .prints("alice")
    .logs(&["one-time password accepted"]);
}
