//! A lock reaches its user however the name is capitalised.

use sshca_tests::{Host, Mode, ServedCa};

use super::Fleet;

#[test]
fn locking_a_name_in_capitals_ends_the_login_and_sshd_refuses_the_next() {
    let host = Host::boot();
    let fleet = Fleet::joined(&host, Mode::Certificate, "");
    let (jane, john) = (
        fleet.person("jane.doe", "ops"),
        fleet.person("john.doe", "ops"),
    );
    let (mut hers, mut his) = (fleet.ssh(&jane).open(), fleet.ssh(&john).open());
    let slip = fleet.ca.cli("lock jane.deo");
    slip.succeeds().says("Did you mean \"jane.doe\"");

    let revoked = fleet.ca.cli("revoke --user Jane.Doe --all --wait=2min");
    assert!(revoked.text().contains("in force on 1 of 1 host"));
    hers.wait_until_ended();
    let refusal = fleet.ssh(&jane).run("whoami");
    let log = &refusal.fails().log;
    log.wait_for(&[&jane.key.fingerprint, "revoked by file"]);
    his.run("whoami").prints("john.doe");

    let ada = fleet.ca.api_token("ada", "--admin");
    let url = ServedCa::URL;
    let lock = format!("SSHCA_TOKEN={ada} sshca-cli --portal {url} lock JOHN.DOE --wait=2min");
    assert!(host.run(&lock).text().contains("in force on 1 of 1 host"));
    his.wait_until_ended();
}
