//! The ways in beside the policy: earlier principals, `authorized_keys` and passwords.

use sshca_tests::Host;

use super::Bed;
use super::policy::{ENFORCE, POLICY};

const OWN: &str = "/etc/ssh/sshd_config.d/own.conf";

#[test]
fn earlier_principals_are_kept_or_named_but_never_dropped() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let bob = bed.start_policy();
    let keep = format!("{ENFORCE} --keep-principals");
    bed.sh("mkdir /etc/ssh/names; echo bob | tee /etc/ssh/names/{alice,deploy} ~bob/names");
    host.write(
        OWN,
        "AuthorizedPrincipalsFile /etc/ssh/names/%u\n\
         Match User bob\nAuthorizedPrincipalsFile names\n\
         Match User alice Address 127.0.0.0/8,::1\nAuthorizedPrincipalsFile none\n",
    );
    for way_on in [
        "own.conf line 3",
        "--keep-principals",
        "policy import --principals",
    ] {
        bed.refuses(ENFORCE, way_on);
    }
    bed.setup(&keep).succeeds().says("goes on admitting");
    assert!(bed.setup(&keep).text().starts_with("Nothing to change"));
    bed.whoami("deploy", &bed.laptop).prints("deploy");
    bed.whoami("deploy", &bob).prints("deploy");
    bed.whoami("bob", &bob).prints("bob");
    bed.is_kept_out("alice", &bob);
    // This writes an AuthorizedKeysCommand, which some versions of sshd confuse with the other.
    host.write(
        "/etc/ssh/sshd_config.d/z.conf",
        "AuthorizedKeysCommand /usr/bin/true\nAuthorizedKeysCommandUser nobody\n",
    );
    bed.setup(&format!("{keep} --close-other-logins"))
        .succeeds();
    bed.whoami("bob", &bob).prints("bob");
    bed.sh("rm /etc/ssh/sshd_config.d/z.conf");
    // sshd would not have used either: others can change the one, and the account cannot read the other.
    for mode in ["666", "600"] {
        bed.sh(&format!("chmod {mode} /etc/ssh/names/deploy"));
        bed.is_kept_out("deploy", &bob);
    }
    bed.sh("chmod 644 /etc/ssh/names/deploy");

    let command = "AuthorizedPrincipalsCommand /usr/bin/cat /etc/ssh/names/%u\n\
                   AuthorizedPrincipalsCommandUser nobody\n";
    host.write(OWN, format!("{command}AuthorizedPrincipalsFile names\n"));
    bed.refuses(&keep, "can keep only one of them");
    host.write(OWN, "AuthorizedPrincipalsFile \"my names\"\n");
    bed.refuses(&keep, "would need quoting");
    let earlier = "/etc/ssh/sshd_config.d/00-a.conf";
    host.write(OWN, "");
    host.write(earlier, "Match User bob\nAuthorizedPrincipalsFile none\n");
    bed.refuses(ENFORCE, "would take the place of the policy");
    bed.sh(&format!("rm {earlier}"));

    host.write(OWN, command);
    bed.refuses(ENFORCE, "--keep-principals");
    bed.setup(&keep).succeeds();
    bed.whoami("deploy", &bed.laptop).prints("deploy");
    bed.whoami("deploy", &bob).prints("deploy");
    bed.apply(&format!(
        "{POLICY}[[deny]]\nname = 'gone'\nusers = ['bob']\nhosts = '*'\n"
    ));
    bed.whoami("deploy", &bob)
        .fails()
        .logs(&["refused", "the denial"]);
}

#[test]
fn closing_other_logins_spares_only_break_glass_accounts() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.start_policy();
    bed.sh("groupadd spared; usermod -aG spared rescue; install -m 644 plain.pub /etc/ssh/keys");
    host.write(
        OWN,
        "KbdInteractiveAuthentication yes\n\
         AuthorizedKeysCommand /usr/bin/cat /etc/ssh/keys\nAuthorizedKeysCommandUser nobody\n",
    );
    let logins = |user: &str| {
        let by_password = ["password", "keyboard-interactive"].map(|it| bed.by_password(user, it));
        let all = [bed.by_key(user)].into_iter().chain(by_password);
        Vec::from_iter(all.map(|login| login.is_success()))
    };
    for spared in ["user rescue", "group spared"] {
        bed.setup(&format!(
            "--mode certificate --policy enforce --close-other-logins --break-glass-{spared}"
        ))
        .succeeds()
        .says("no longer open these accounts: alice");
        assert_eq!(logins("alice"), [false; 3]);
        assert_eq!(logins("rescue"), [true; 3]);
        bed.whoami("alice", &bed.laptop).prints("alice");
    }
    // Her keys count again for the check that a break-glass account has a way in.
    bed.sh("usermod --password '*' alice");
    bed.setup("--mode certificate --close-other-logins --break-glass-user alice")
        .succeeds();
    bed.by_key("alice").prints("alice");
    bed.by_key("rescue").fails().says("Permission denied");
    bed.setup(ENFORCE).succeeds().says("log in again");
    bed.by_key("alice").prints("alice");

    let close = format!("{ENFORCE} --close-other-logins");
    host.write(
        OWN,
        "Match User bob\nAuthenticationMethods publickey,password\n",
    );
    bed.refuses(&close, "asks for more than a key");
    host.write(OWN, "AuthenticationMethods publickey,password\n");
    bed.setup(&close).succeeds();
    host.run(
        "sshd -T -C user=alice | grep -E '^(passwordauthentication|authorizedkeysfile)' | xargs",
    )
    .prints("passwordauthentication yes authorizedkeysfile none");
}

#[test]
fn ways_in_with_no_shell_or_from_some_addresses_are_named_too() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.start_policy();
    host.add_user("uploads");
    for account in ["uploads", "root"] {
        host.authorize_key(account, &host.new_key(&format!("{account}-key")));
    }
    bed.sh("usermod --shell /usr/sbin/nologin uploads");
    host.write(OWN, "TrustedUserCAKeys /etc/ssh/sshca/ca.pub\n");
    bed.refuses(ENFORCE, "for the break-glass accounts too");
    host.write(
        OWN,
        "PermitRootLogin forced-commands-only\nPasswordAuthentication no\n\
         Match Address 10.0.0.0/8\nPasswordAuthentication yes\n",
    );
    let warnings = [
        "a key or password opens them: root, uploads",
        "line 4 sets passwordauthentication for some addresses",
    ];
    for (flags, is_open) in [("", true), ("--close-other-logins", false)] {
        let set_up = bed.setup(&format!("{ENFORCE} {flags}"));
        set_up.succeeds().says("root, uploads");
        let told = host.run("krl-fetcher doctor || true").text();
        assert_eq!(warnings.map(|it| told.contains(it)), [is_open; 2], "{told}");
    }
}
