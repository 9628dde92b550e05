//! `doctor` on a host with an access policy.

use sshca_tests::Host;

use super::Bed;
use super::policy::{ENFORCE, OBSERVE, POLICY};
use crate::doctor::{RESTORE, SSHD, not_ok, problems, save};
use crate::doctor_verdicts::ask;

/// Each case is the finding, then the shell command that causes it.
const FAULTS: &str = "\
failure policy-sshd           | sshd 'Match User bob' 'AuthorizedPrincipalsFile none'
failure policy-sshd           | sshd 'AuthorizedPrincipalsCommand /usr/bin/true' 'AuthorizedPrincipalsCommandUser nobody'
failure policy-sshd           | sed -i s/enforce/observe/ /etc/sshca/host.toml
failure policy-sshd           | sed -i '/^.policy/,$d' /etc/sshca/host.toml
warning policy-sudo           | sed -i '/^.policy/,$d' /etc/sshca/host.toml
failure policy-sshd           | sed -i '/^session.*krl-fetcher/d' /etc/pam.d/sshd
failure policy-sudo           | sed -i /krl-fetcher/d /etc/pam.d/sudo-i
failure policy-state          | rm /var/lib/sshca/policy*
failure policy-state          | rm /etc/ssh/sshca/principals/deploy
failure policy-unreachable    | sed -i '/^alice:/d; /^deploy:/d' /etc/passwd
warning policy-account-missing| sed -i /^deploy:/d /etc/passwd
warning policy-bypass         | sshd 'Match User alice' 'PasswordAuthentication yes'
warning policy-bypass         | sshd 'Match User alice' 'AuthorizedKeysFile .ssh/authorized_keys'
warning policy-bypass         | sshd 'AuthorizedKeysCommand /usr/bin/true' 'AuthorizedKeysCommandUser nobody'
warning policy-bypass         | sshd 'TrustedUserCAKeys /etc/ssh/sshca/ca.pub'
warning break-glass           | sshd 'DenyUsers rescue'";

/// Each case is the account, the finding, and the arguments with which the key `k` is signed.
const VERDICTS: &str = "\
alice policy-rule --user alice
deploy policy-rule --user alice
deploy policy-rule --user alice --principal deploy
alice policy-narrow --user alice --principal deploy
bob policy-no-rule --user bob
deploy policy-denial --user carol";

/// The same, with `bob` and `carol` in deploy's earlier principals file.
const VERDICTS_WITH_KEPT: &str = "\
deploy policy-no-rule --user bob
bob certificate-principal --user bob
deploy policy-denial --user carol";

#[test]
fn each_fault_and_each_way_round_the_policy_is_named() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    bed.start_policy();
    bed.sh("mkdir -p /etc/cron.d; echo '* * * * * root krl-fetcher fetch' >/etc/cron.d/sshca");
    let told = |flags: &str, lines: &[&str]| {
        bed.setup(flags).succeeds();
        let told = host.run("krl-fetcher doctor").text();
        for line in lines {
            assert!(told.contains(line), "{line}\n{told}");
        }
    };
    told("--mode certificate", &["which this host does not follow"]);
    let others = [
        "for alice: the policy can be got round with a key in /home/alice/.ssh/authorized_keys, or a password",
        "no certificate or token: rescue [break-glass]",
    ];
    told(
        OBSERVE,
        &[&others[..], &["warning  this host observes version 1"]].concat(),
    );
    told(
        ENFORCE,
        &[&others[..], &["ok       this host enforces version 1"]].concat(),
    );

    bed.setup(&format!("{ENFORCE} --close-other-logins"))
        .succeeds();
    save(&host);
    for (expected, cause) in FAULTS.lines().filter_map(|line| line.split_once('|')) {
        host.run(&format!("{SSHD}\n{cause}")).succeeds();
        let found = problems(&host);
        assert!(
            found.iter().any(|it| it == expected.trim()),
            "{cause}: {found:?}"
        );
        host.run(RESTORE).succeeds();
    }
    assert_eq!(problems(&host), [""; 0]);
}

#[test]
fn the_policys_verdict_on_a_certificate_is_sshds() {
    let host = Host::boot();
    let bed = Bed::new(&host);
    let key = bed.ca.new_signed_key("alice", "k");
    let ownerless = key.copy(&host, "ownerless");
    bed.start_policy();
    bed.apply(&format!(
        "{POLICY}[[deny]]\nname = 'gone'\nusers = ['carol']\nhosts = '*'\naccounts = ['deploy']\n"
    ));
    let agree = |account: &str, finding: &str| {
        let login = bed.whoami(account, &key);
        let judgement = ask(&host, &format!("--account {account}"));
        let verdict = if login.is_success() {
            "accepted"
        } else {
            "refused"
        };
        assert_eq!(judgement["verdict"], verdict, "{judgement:#}\n{login}");
        let findings = judgement["findings"].as_array().unwrap();
        assert!(
            findings.iter().any(|it| it["id"] == finding),
            "{finding}: {judgement:#}"
        );
        (login.is_success(), not_ok(&judgement["findings"]))
    };
    let each_agrees = |cases: &str| {
        let outcomes = cases.lines().map(|case| {
            let [account, finding, flags] = case.splitn(3, ' ').collect::<Vec<_>>()[..] else {
                panic!("malformed case: {case}");
            };
            bed.sh("rm k k.pub; ssh-keygen -q -t ed25519 -N '' -C $RANDOM$RANDOM -f k");
            bed.ca.cli(&format!("sign k.pub {flags}")).succeeds();
            agree(account, finding).0
        });
        Vec::from_iter(outcomes)
    };
    bed.setup(OBSERVE).succeeds();
    let observed = (true, vec!["warning policy-no-owner".to_owned()]);
    assert_eq!(agree("alice", "policy-no-owner"), observed);
    bed.setup(ENFORCE).succeeds();
    assert!(!agree("alice", "policy-no-owner").0);
    assert_eq!(
        each_agrees(VERDICTS),
        [true, true, true, false, false, false]
    );

    bed.sh(
        "mkdir /etc/ssh/names; printf 'alice\\nbob\\ncarol\\n' | tee /etc/ssh/names/{alice,deploy}
            echo AuthorizedPrincipalsFile /etc/ssh/names/%u >>/etc/ssh/sshd_config",
    );
    bed.setup(&format!("{ENFORCE} --keep-principals"))
        .succeeds();
    assert_eq!(each_agrees(VERDICTS_WITH_KEPT), [true, false, false]);
    // It could be carol's, so it is refused where a denial keeps her out.
    ownerless.copy(&host, "k");
    assert!(agree("alice", "policy-no-owner").0);
    assert!(!agree("deploy", "certificate-module").0);

    bed.ca.sign("alice", &key, "");
    bed.sh("rm /etc/ssh/names/deploy /etc/ssh/sshca/principals/deploy");
    assert!(!agree("deploy", "certificate-principal").0);
}
