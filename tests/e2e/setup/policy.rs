//! `setup --policy`: what it turns on, what it will not do, and the way back.

use sshca_tests::{Ca, Host, Key, Outcome, ServedCa, wait_until};

use super::{Bed, DROP_IN, PASSWORD};

pub(super) const ENFORCE: &str = "--mode certificate --policy enforce --break-glass-user rescue";
pub(super) const OBSERVE: &str = "--mode certificate --policy observe --break-glass-user rescue";
const CONFIG: &str = "/etc/sshca/host.toml";
const ENDED: &str = "NO LONGER ENFORCES";

/// alice has her own account with sudo, and deploy without. bob has nothing.
pub(super) const POLICY: &str = r#"
version = 1

[[rule]]
name = "admins"
users = ["alice"]
hosts = "*"
accounts = ["$uid"]
sudo = true

[[rule]]
name = "releases"
users = ["alice"]
hosts = "*"
accounts = ["deploy"]
until = 2099-01-01T00:00:00Z
"#;

impl Bed<'_> {
    /// Applies [`POLICY`], and gives bob's key. His and alice's certificates name their owners.
    pub(super) fn start_policy(&self) -> Key {
        self.host.add_user("bob");
        self.host.add_user("deploy");
        self.sh("echo 'deploy ALL=(ALL) NOPASSWD: ALL' >>/etc/sudoers");
        self.apply(POLICY);
        self.ca.sign("alice", &self.laptop, "");
        let bob = self.ca.new_signed_key("bob", "bob");
        self.ca.update_host();
        bob
    }

    pub(super) fn apply(&self, policy: &str) {
        self.host.write("/root/policy.toml", policy);
        self.ca.cli("policy apply policy.toml --force").succeeds();
        let publish = format!("publish {} --with-policy", self.ca.source);
        self.ca.cli(&publish).succeeds();
        self.sh("krl-fetcher fetch");
    }

    pub(super) fn whoami(&self, account: &str, key: &Key) -> Outcome {
        self.host.ssh(account, key).run("whoami")
    }

    /// sshd itself finds none of the certificate's principals among the account's.
    #[track_caller]
    pub(super) fn is_kept_out(&self, account: &str, key: &Key) {
        let login = self.whoami(account, key);
        login.fails().says("Permission denied");
        assert!(login.log.matching(&["Accepted"]).is_empty(), "{login}");
    }

    /// Also the configuration, and the names of the stored files.
    fn state(&self) -> String {
        let more = self.host.run("cat /etc/sshca/*; ls /var/lib/sshca").text();
        self.files() + &more
    }

    fn deploys_sudo(&self) -> Outcome {
        let ssh = self.host.ssh("deploy", &self.laptop);
        ssh.run("sudo -n whoami")
    }
}

#[test]
fn observing_then_enforcing_then_going_back() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let bob = bed.start_policy();
    bed.sh(&format!("echo '# written by hand' >>{CONFIG}"));
    let stock = bed.state();
    let shown = bed.setup(&format!("{ENFORCE} --dry-run")).text();
    for line in [
        "#   alice: alice (with sudo)\n#   deploy: alice\n",
        "+[policy]\n+mode = \"enforce\"",
        "+    AuthorizedPrincipalsFile /etc/ssh/sshca/principals/%u",
        "+account required pam_sshca.so policy-only",
    ] {
        assert!(shown.contains(line), "{line}\n{shown}");
    }
    assert_eq!(bed.state(), stock);

    bed.setup(OBSERVE).succeeds();
    bed.whoami("bob", &bob).prints("bob").logs(&["would"]);
    bed.is_kept_out("deploy", &bed.laptop);
    bed.password_sudo("alice", "").prints("root");

    let enforced = bed.setup(ENFORCE);
    enforced.says("gets round the policy for these accounts: alice;");
    assert!(enforced.text().contains("enforces version 1"), "{enforced}");
    assert!(bed.setup(ENFORCE).text().starts_with("Nothing to change"));
    bed.is_kept_out("bob", &bob);
    bed.whoami("deploy", &bed.laptop).prints("deploy");
    bed.deploys_sudo().is_refused_in("account", "but not sudo");
    let mut login = bed.alice("").open();
    for flags in ["-k", "-k -i"] {
        let whoami = format!("{flags} whoami");
        login.sudo(PASSWORD, &whoami).prints("root");
        bed.password_sudo("alice", flags)
            .is_refused_in("account", "outside a login");
        bed.password_sudo("rescue", flags).prints("root");
    }
    login.close();
    bed.by_key("rescue").prints("rescue");

    bed.setup(&format!("{ENFORCE} --sudo-exempt deploy"))
        .succeeds();
    host.run_as("deploy", "sudo -n whoami").prints("root");
    bed.deploys_sudo().is_refused_in("account", "but not sudo");

    for (flags, keeps_policy) in [(OBSERVE, true), ("--mode certificate", false)] {
        bed.setup(ENFORCE).succeeds();
        bed.setup(flags).succeeds().says(ENDED).logs(&[ENDED]);
        bed.whoami("bob", &bob).prints("bob");
        bed.password_sudo("alice", "").prints("root");
        assert_eq!(bed.state().contains("policy"), keeps_policy);
    }
    // A policy that has gone missing stops neither its repair nor its end.
    for flags in [ENFORCE, ENFORCE, "--mode certificate"] {
        bed.sh("rm -f /var/lib/sshca/policy*");
        bed.setup(flags).succeeds();
        bed.whoami("alice", &bed.laptop).prints("alice");
    }
    bed.setup(ENFORCE).succeeds();
    let own = "/etc/ssh/sshd_config.d/own.conf";
    host.write(
        own,
        "AuthorizedPrincipalsFile /etc/ssh/sshca/principals/%u\n",
    );
    bed.refuses("--mode certificate", "own.conf line 1 is not setup's");
    bed.sh(&format!("rm {own}"));
    bed.setup("--undo").succeeds().says(ENDED);
    assert_eq!(bed.state(), stock);
}

#[test]
fn token_mode_enforces_too_and_a_host_may_lack_sudo() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let bob = bed.start_policy();
    bed.sh("groupadd spared; usermod -aG spared rescue");
    bed.setup("--mode token --sudo --policy enforce --break-glass-group spared")
        .succeeds();
    bed.tokens_are_in_force();
    bed.is_kept_out("bob", &bob);
    assert!(!host.read("/etc/pam.d/sudo").contains("policy-only"));

    bed.setup("--undo").succeeds();
    bed.sh("rm /etc/pam.d/sudo* /usr/bin/sudo");
    bed.setup(&format!("{ENFORCE} --opk"))
        .succeeds()
        .says("run setup again so that the policy binds it");
    bed.sh("! ls /etc/pam.d | grep sudo");
    bed.whoami("deploy", &bed.laptop).prints("deploy");
    bed.is_kept_out("bob", &bob);
}

#[test]
fn what_would_lock_people_out_or_leave_a_door_open_is_refused() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let refuses = |flags: &str, reason: &str| {
        let before = bed.state();
        bed.setup(flags).fails().says(reason);
        assert_eq!(bed.state(), before);
    };
    refuses("--mode certificate --policy enforce", "--no-break-glass");
    refuses(
        "--mode certificate --close-other-logins",
        "--no-break-glass",
    );
    refuses("--mode opk --policy observe", "--mode certificate --opk");
    refuses(ENFORCE, "no policy to enforce");
    bed.setup(OBSERVE).succeeds().says("no policy to observe");
    bed.whoami("alice", &bed.laptop).prints("alice");
    bed.setup("--undo").succeeds();

    let elsewhere = POLICY.replace(r#"hosts = "*""#, r#"hosts = { name = "db1" }"#);
    bed.apply(&elsewhere);
    refuses(ENFORCE, "no rule gives anybody an account");
    bed.apply(&POLICY.replace("$uid", "rescue"));
    refuses(ENFORCE, "missing, unusable or break-glass (deploy, rescue)");
    bed.start_policy();
    refuses(&format!("{ENFORCE} --sudo-exempt nobdy"), "no account");
    refuses(
        &ENFORCE.replace("rescue", "bob"),
        "no break-glass account can",
    );

    let own = "/etc/ssh/sshca/principals";
    bed.sh(&format!("mkdir {own}; echo alice >{own}/alice"));
    refuses(OBSERVE, "principals is in the way");
    bed.setup("--mode certificate").succeeds();
    bed.setup("--undo").succeeds();
    bed.sh(&format!("rm {own}/alice; rmdir {own}"));

    let module = "$(echo /usr/lib/*/security/pam_sshca.so)";
    bed.sh(&format!("mv {module} module; cp /usr/bin/true $(dirname /usr/lib/*/security/pam_permit.so)/pam_sshca.so"));
    refuses(OBSERVE, "pam_sshca.so; upgrade sshca");
    bed.sh(&format!(
        "mv module {module}; cp /usr/bin/bash /srv/krl-fetcher"
    ));
    let old = host.spawn("/srv/krl-fetcher -c 'sleep 600; true' run");
    refuses(OBSERVE, &format!("(process {})", old.pid()));
    old.stop();

    // This file is written after the policy is stored.
    bed.sh("mount --bind /etc/pam.d/sudo-i{,}");
    refuses(ENFORCE, "every file is back");
    bed.sh("umount /etc/pam.d/sudo-i");

    let foreign = host.new_key("foreign");
    bed.sh("echo cert-authority $(cat foreign.pub) | tee -a ~alice/.ssh/authorized_keys ~rescue/.ssh/authorized_keys");
    let named = format!(
        "{} in /home/alice/.ssh/authorized_keys.",
        foreign.fingerprint
    );
    refuses(ENFORCE, &named);
    bed.setup(&format!("{ENFORCE} --close-other-logins"))
        .succeeds();
    refuses(ENFORCE, &named);

    let imported = host.new_key("imported");
    bed.ca.cli("issuer import old imported").succeeds();
    bed.ca.update_host();
    let named = format!("the imported issuer {}", imported.fingerprint);
    refuses(&format!("{ENFORCE} --close-other-logins"), &named);
    bed.setup(&format!("{ENFORCE} --accept-other-cas"))
        .succeeds()
        .says(&named);
}

#[test]
fn a_kill_at_any_write_leaves_a_way_in_and_opens_nothing() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.start_policy();
    bed.setup("--mode certificate --break-glass-user rescue")
        .succeeds();
    let plain = bed.state();
    // Neither with nor without the policy can alice become root by way of deploy.
    let is_killed = |path: &str, flags: &str| {
        let inject = "-e trace=/^rename -e inject=/^rename:signal=KILL";
        let script =
            format!("strace -o /dev/null -P {path} {inject} krl-fetcher setup {flags} || echo $?");
        host.run(&script).prints("137");
        host.start_sshd();
        bed.deploys_sudo().fails();
        bed.whoami("alice", &bed.laptop).prints("alice");
    };
    let without = "--mode certificate --break-glass-user rescue";
    for path in [CONFIG, "/etc/pam.d/sudo", DROP_IN] {
        is_killed(path, ENFORCE);
        bed.setup(without).succeeds();
        assert_eq!(bed.state(), plain);
        bed.setup(ENFORCE).succeeds();
        is_killed(path, without);
        bed.setup(without).succeeds();
        assert_eq!(bed.state(), plain);
    }
}

#[test]
fn the_portal_hears_of_the_mode_at_once_and_a_secret_stays_out_of_the_diff() {
    let host = Host::boot();
    host.add_user("alice");
    let ca = Ca::init(&host, "ca", "ed25519");
    host.write("/root/policy.toml", POLICY);
    ca.cli("policy apply policy.toml --force").succeeds();
    let mut portal = ServedCa::start(&host, &ca, "");
    let setup = |flags: &str| {
        host.run(&format!(
            "krl-fetcher setup --mode certificate --no-break-glass {flags}"
        ))
    };
    let issuer = ca.cli("--json issuer show").json();
    let (url, pin) = (ServedCa::URL, &ca.pin);
    host.run(&format!(
        "krl-fetcher enroll {url} --llng --no-device-grant --pin {}",
        issuer["fingerprint"]
    ))
    .succeeds();
    setup("--policy observe").fails().says("--unset llng");

    ca.cli("join-token create --group web >join").succeeds();
    host.run(&format!(
        "krl-fetcher enroll --pin {pin} --force --unset llng --join-token-file join --authorize"
    ))
    .succeeds();
    let reported = || ca.cli("--json hosts").text().contains("\"enforce\"");
    setup("--policy enforce").succeeds().says("--no-authorize");
    wait_until("the portal knows that it enforces", reported);
    setup("").succeeds();
    wait_until("the portal knows that it does not", || !reported());

    let doctor = || host.run("krl-fetcher doctor || true").text();
    assert!(doctor().contains("ok       the portal, which authorizes"));
    host.run("krl-fetcher enroll --cache-authorization 1h")
        .succeeds();
    portal.stop();
    let told = doctor();
    assert!(
        told.contains("FAILURE  the portal authorizes each login, and does not answer"),
        "{told}"
    );
    assert!(told.contains("within the last 1h"), "{told}");

    ca.cli("publish /srv/ca --with-policy").succeeds();
    host.run("krl-fetcher enroll /srv/ca --no-device-grant --proxy http://me:hush@127.0.0.1:9")
        .succeeds();
    assert!(!doctor().contains("portal-down"));
    let shown = setup("--policy enforce --json").text();
    assert!(
        shown.contains("[policy]") && !shown.contains("hush"),
        "{shown}"
    );
    let tables = "grep -l '^.policy' /etc/sshca/* | xargs -r stat -c %a | xargs || true";
    host.run(tables).prints("644 600");
    host.run("krl-fetcher setup --undo").succeeds();
    host.run(tables).prints("");
}
