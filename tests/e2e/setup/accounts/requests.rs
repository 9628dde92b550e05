//! An account, its groups and its sudo, for as long as a request lasts.

use sshca_tests::{Host, ServedCa};

use super::{Bed, SUDOERS, own};

#[test]
fn a_request_brings_an_account_with_sudo_and_its_end_takes_both_away() {
    let host = Host::boot();
    let rule = own(
        "emergency",
        "dave",
        "sudo = true\napprovals = 0\nlocal-groups = ['users']",
    );
    let bed = Bed::with_accounts(&host, &rule);
    let _portal = ServedCa::start(&host, &bed.ca, "");
    let (dave, token) = (
        bed.ca.new_signed_key("dave", "dave"),
        bed.ca.api_token("dave", ""),
    );
    let request = |line: &str| {
        let url = ServedCa::URL;
        let made = host.run(&format!(
            "SSHCA_TOKEN={token} sshca-cli --portal {url} --json request {line}"
        ));
        let id = made.json()["id"].as_str().unwrap().to_owned();
        bed.ca.update_host();
        id
    };
    bed.ca.update_host();
    assert_eq!(bed.state_of("dave"), "");

    assert!(
        !host
            .run("krl-fetcher doctor --json")
            .stdout
            .contains("policy-unreachable")
    );

    let id = request("create emergency --for 1h --reason down");
    let login = host.ssh("dave", &dave);
    login.run("id -u; id -Gn").prints("70000\ndave users");
    bed.sh(&format!("grep dave {SUDOERS}"));

    request(&format!("end {id}"));
    assert_eq!(bed.state_of("dave"), "disabled");
    login.run("true").fails();
    bed.sh(&format!("! grep -s dave {SUDOERS}"));
}
