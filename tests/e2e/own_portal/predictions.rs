//! What `policy apply --dry-run` says of open logins, beside what a real host then does.

use sshca_tests::{Host, wait_until};

use super::{Fleet, text};

const BEFORE: &str = r#"version = 1
[[rule]]
name = "deployers"
users = ["alice", "bob", "carl", "dora"]
hosts = "*"
accounts = ["deploy"]

[[rule]]
name = "own"
users = ["bob"]
hosts = "*"
accounts = ["$uid"]
"#;

/// Alice comes under another rule, Bob keeps one account, Carl is denied, and Dora's time is up.
const AFTER: &str = r#"version = 1
[[rule]]
name = "web"
users = ["alice", "carl"]
hosts = { group = "web" }
accounts = ["deploy"]

[[rule]]
name = "elsewhere"
users = ["bob"]
hosts = { group = "db" }
accounts = ["deploy"]

[[rule]]
name = "own"
users = ["bob"]
hosts = "*"
accounts = ["$uid"]

[[rule]]
name = "over"
users = ["dora"]
hosts = "*"
accounts = ["deploy"]
until = 2020-01-01T00:00:00Z

[[deny]]
name = "out"
users = ["carl"]
"#;

#[test]
fn a_host_ends_exactly_the_logins_that_a_dry_run_names() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    let apply = |flags: &str| (fleet.ca).cli(&format!("--json policy apply policy.toml {flags}"));
    host.write("/root/policy.toml", BEFORE);
    apply("").succeeds();
    fleet.join("--poll-interval 1h --no-authorize").succeeds();
    let [alice, bob, carl, dora] =
        ["alice", "bob", "carl", "dora"].map(|it| fleet.person(it, "ops"));
    let plain = host.new_key("plain");
    host.add_user("deploy");
    host.authorize_key("carl", &plain);
    host.start_sshd();
    host.run("krl-fetcher setup --mode certificate --policy enforce --no-break-glass")
        .succeeds();
    host.spawn("krl-fetcher run");
    let mut ending = [&bob, &carl, &dora].map(|it| host.ssh("deploy", &it.key).open());
    let mut staying = [("deploy", &alice.key), ("bob", &bob.key), ("carl", &plain)]
        .map(|(account, key)| host.ssh(account, key).open());
    let listed = |flags: &str| {
        let page = fleet.ca.cli(&format!("--json logins {flags}")).json();
        page["logins"].as_array().unwrap().clone()
    };
    wait_until("the portal knows of the logins and the host's mode", || {
        let status = fleet.ca.cli("--json policy status").json();
        status["hosts"]["enforcing"] == 1 && listed("--open").len() == 6
    });

    host.write("/root/policy.toml", AFTER);
    let predicted = apply("--dry-run").json()["ended_logins"].take();
    assert_eq!(predicted["count"], 3, "{predicted}");
    assert_eq!(predicted["unknown_hosts"], 0, "{predicted}");
    apply("").succeeds();
    ending.iter_mut().for_each(|it| it.wait_until_ended());
    wait_until("the ends are reported", || listed("--open").len() == 3);
    let logins = listed("");
    for named in predicted["first"].as_array().unwrap() {
        let login = logins.iter().find(|it| it["id"] == named["id"]).unwrap();
        let reason = text(login, "end_reason");
        assert!(reason.ends_with(&text(named, "why")), "{reason}: {named}");
    }
    for login in &mut staying {
        login.run("true").succeeds();
    }
}
