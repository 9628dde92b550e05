//! Accounts, UIDs and names that are not sshca's.

use sshca_tests::{Ca, Host, ServedCa, wait_until};

use super::{ACCOUNTS, Bed, own};

#[test]
fn what_sshca_did_not_make_is_left_alone_until_it_is_adopted() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh("useradd -u 4000 other; useradd -r pg; groupadd grace; mkdir /home/hugo; echo other:5000:10 >>/etc/subuid");
    for (user, uid) in [("carl", 4000), ("sam", 5005)] {
        bed.ca
            .cli(&format!("policy set-uid {user} {uid}"))
            .succeeds();
    }
    let shared = "[[rule]]\nname = 'app'\nusers = ['dave']\nhosts = '*'\naccounts = ['deploy']\n";
    let users =
        "alice carl dave deploy docker grace hugo pg rescue sam jo@example.com ../x -r 1234";
    let rules = own("all", users, "") + shared;
    bed.rules(&rules);
    bed.ca.sign("alice", &bed.laptop, "");
    let others = || {
        host.run("grep -hv dave /etc/{passwd,shadow,group,gshadow}; ls /home | grep -v dave")
            .text()
    };
    let before = others();
    host.run(&format!("SUDO_USER=alice krl-fetcher setup {ACCOUNTS}"))
        .fails()
        .says("no longer open your own account");
    bed.setup(ACCOUNTS).succeeds();
    let status = host.run("krl-fetcher status");
    for (user, reason) in [
        (
            "alice",
            "this host has one of that name that sshca did not make",
        ),
        ("carl", r#"their UID 4000 is that of the account "other""#),
        (
            "deploy",
            "a rule gives an account of that name to other people",
        ),
        ("docker", "a system account or group has that name"),
        ("rescue", "a break-glass account has that name"),
        ("grace", "this host has a group of that name"),
        ("hugo", "/home/hugo does not belong to their UID"),
        ("pg", "a system account or group has that name"),
        (
            "sam",
            r#"their UID 5005 is given to "other" in /etc/subuid"#,
        ),
        ("jo@example.com", "an account's name has"),
        ("../x", "an account's name has"),
        ("-r", "an account's name has"),
        ("1234", "an account's name has"),
    ] {
        status
            .succeeds()
            .says(&format!("{user:?} gets no account: {reason}"));
    }
    bed.sh(
        "grep -x 'sshca_account_warnings 13' <(krl-fetcher fetch; cat /var/lib/sshca/sshca.prom)",
    );
    assert!(
        host.run("krl-fetcher doctor --json")
            .stdout
            .contains("managed-accounts-skipped")
    );
    bed.rules(&(own("all", "dave", "") + shared));
    assert_eq!(others(), before);
    bed.accounts("adopt alice")
        .fails()
        .says("adopting would disable");
    bed.rules(&rules);

    // The module refuses too, should sshd's file ever say otherwise.
    bed.is_kept_out("alice", &bed.laptop);
    bed.sh("cd /etc/ssh/sshca/principals; sed s/dave/alice/g dave >alice; chmod 644 alice");
    let refused = bed.whoami("alice", &bed.laptop);
    refused.fails().logs(&["refused", "did not make or adopt"]);
    for (name, reason) in [
        ("rescue", "break-glass"),
        ("pg", "system account"),
        ("root", "system account"),
    ] {
        bed.accounts(&format!("adopt --force {name}"))
            .fails()
            .says(reason);
    }
    bed.accounts("adopt alice").prints("adopted alice");
    bed.whoami("alice", &bed.laptop).prints("alice");
    assert_eq!(others(), before);
    bed.refuses(
        &format!("{ACCOUNTS} --break-glass-user alice"),
        "while sshca manages it",
    );

    // An account of the same name that is made later is not hers.
    bed.sh("userdel alice; useradd -u 4001 alice");
    let refused = bed.whoami("alice", &bed.laptop);
    refused.fails().logs(&["refused", "did not make or adopt"]);
    bed.accounts("release dave").succeeds();
    let before = bed.lines_of("dave") + &bed.lines_of("alice");
    bed.rules(shared);
    assert_eq!(bed.lines_of("dave") + &bed.lines_of("alice"), before);
}

#[test]
fn a_group_or_sudo_that_cannot_be_given_is_reported() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.sh("groupadd rescuers; usermod -aG rescuers rescue");
    bed.rules(&own(
        "dev",
        "dave",
        "sudo = true\nlocal-groups = ['rescuers', 'audio']",
    ));
    bed.setup(&ACCOUNTS.replace("user rescue", "group rescuers"))
        .succeeds()
        .says("it is a break-glass group")
        .says("/etc/sudoers lacks the line `@includedir /etc/sudoers.d`");
    host.run("id -Gn dave").prints("dave audio");
}

#[test]
fn a_registered_host_follows_sign_ins_and_tells_its_portal_whom_it_skipped() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    host.add_user("alice");
    let dev = "[[rule]]\nname = 'dev'\ngroups = ['dev']\nhosts = '*'\naccounts = ['$uid']\n";
    host.write(
        "/root/policy.toml",
        format!("version = 1\n{dev}{}", own("some", "alice olga", "")),
    );
    ca.cli("policy apply policy.toml").succeeds();
    let admin = ca.api_token("ann", "--admin");
    let _portal = ServedCa::start(&host, &ca, "");
    ca.cli("join-token create >join").succeeds();
    let (url, pin) = (ServedCa::URL, &ca.pin);
    host.run(&format!(
        "krl-fetcher enroll {url} --pin {pin} --join-token-file join --poll-interval 1h
         krl-fetcher setup --mode certificate --policy enforce --accounts --no-break-glass"
    ))
    .succeeds();
    host.start_sshd();
    host.spawn("krl-fetcher run");
    let remote = |words: &str| {
        host.run(&format!(
            "SSHCA_TOKEN={admin} sshca-cli --portal {url} {words}"
        ))
    };
    let problems =
        || remote("--json policy status").json()["hosts"]["with_account_problems"].clone();
    wait_until("the portal knows", || problems() == 1);
    let status = remote("policy status").text();
    assert!(
        status.contains(r#"web1  "alice" gets no account"#),
        "{status}"
    );
    assert!(ca.cli("hosts").text().contains("with account problems"));

    remote("policy set-uid dave 4321").prints("dave has the UID 4321");
    assert!(
        remote("policy uids --user dave")
            .text()
            .contains("4321  dave  current")
    );
    ca.api_token("dave", "--group dev");
    host.log()
        .wait_for(&["made the account dave with UID 4321"]);
    let dave = ca.new_signed_key("dave", "dave");
    wait_until("dave logs in", || {
        host.ssh("dave", &dave).run("true").is_success()
    });
    ca.cli("revoke --user dave --all").succeeds();
    host.log().wait_for(&["disabled the account dave"]);

    let uid = host.run("id -u alice").text();
    remote(&format!("policy set-uid alice {uid}")).succeeds();
    host.run("krl-fetcher accounts adopt alice").succeeds();
    wait_until("the portal knows", || problems() == 0);
}
