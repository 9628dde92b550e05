//! A role's certificate, as sshd reads it.

use sshca_tests::{Host, Mode, Site};

#[test]
fn a_role_gives_a_groups_account_and_forces_its_command() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    site.ca
        .cli("role set report --principal '$groups' --critical-option 'force-command=echo forced'")
        .succeeds();
    let key = host.new_key("report");

    site.ca.sign("carol", &key, "--role report --group alice");
    host.ssh("alice", &key).run("whoami").prints("forced");

    site.ca
        .sign("carol", &key, "--role report --group staff --group x,alice");
    host.ssh("alice", &key).run("whoami").fails();
    host.log().wait_for(&["not a listed principal"]);
}
