//! The access policy in the hooks.

use sshca_formats::{Certificate, Fingerprint};
use sshca_policy::{Document, HostPart, Labels, Prefix, Relabelled, Roster};

use super::bed::*;
use crate::gate::Hook::{Account, Auth, Session};
use crate::{PolicyConfig, PolicyMode, StoredPart};

const PART: &str = "state/policy-part";
const OWN: &str =
    "[[rule]]\nname='own'\nusers=['alice','postgres']\nhosts='*'\naccounts=['$uid']\n";
const BOBS: &str =
    "[[rule]]\nname='bobs'\nusers=['bob']\nhosts='*'\naccounts=['alice']\nsudo=true\n";

fn prefix() -> Prefix {
    Prefix::new([7; 8])
}

fn with_principal(issuer: u8, principal: String) -> Certificate {
    signed(issuer, |terms| terms.principals.push(principal))
}

fn owned_by(user: &str) -> Certificate {
    with_principal(ISSUER, prefix().full(user))
}

fn denial(user: &str) -> String {
    format!("[[deny]]\nname='out'\nusers=['{user}']\nhosts='*'\n")
}

fn part(rules: &str) -> Vec<u8> {
    let file = sshca_policy::PolicyFile::read(format!("version=1\n{rules}").as_bytes()).unwrap();
    let document = Document {
        version: 1,
        revision: 1,
        prefix: prefix(),
        salt: String::new(),
        imported_issuers: Vec::new(),
        relabelled: Relabelled::default(),
        rules: file.policy().rules().clone(),
        roster: Roster::of(&file.policy().resolve([])).unwrap(),
    };
    let stored = StoredPart {
        part: HostPart::new(&document, Labels::default()).unwrap(),
        signer: key(ROOT).fingerprint(),
        document: Fingerprint::from_bytes([0; 32]),
    };
    stored.to_bytes().unwrap()
}

fn bed(rules: &str, change: impl FnOnce(&mut PolicyConfig)) -> Bed {
    let mut bed = Bed::new();
    change(
        bed.config
            .policy
            .insert(PolicyConfig::new(PolicyMode::Enforce)),
    );
    bed.save_config();
    bed.write(PART, part(rules));
    bed
}

fn policy_only(mut call: Call) -> Outcome {
    call.arguments.push("policy-only".into());
    call.run()
}

#[test]
fn every_hook_refuses_a_certificate_that_no_rule_admits() {
    let bed = bed(OWN, |_| {});
    let narrow = |account| with_principal(ISSUER, prefix().narrow("alice", account));
    for hook in [Auth, Account, Session] {
        let refuses = |certificate, reason| bed.sshd(hook, &[&certificate]).run().refused(reason);
        refuses(
            alice(),
            "policy refuses a certificate with no owner principal",
        );
        refuses(
            owned_by("bob"),
            r#"policy refuses \"bob\": no rule allows it"#,
        );
        refuses(
            narrow("deploy"),
            r#"policy refuses \"alice\": the certificate is for other"#,
        );
    }
    bed.sshd(Session, &[&owned_by("alice"), &desktop()])
        .run()
        .refused("policy refuses");
    bed.log_in(&narrow("alice"));
}

#[test]
fn a_denial_binds_whoever_may_be_meant() {
    let bed = bed(OWN, |policy| policy.keeps_principals = true);
    // Another CA's word on the owner counts for nothing.
    let unknown = [alice(), with_principal(OTHER_CA, prefix().full("bob"))];
    unknown
        .iter()
        .for_each(|certificate| bed.log_in(certificate));
    for (denied, reason) in [
        (
            "eve",
            "policy refuses a certificate with no owner: the denial",
        ),
        ("alice", r#"policy refuses \"alice\": the denial"#),
        ("*", "policy refuses everybody"),
    ] {
        bed.write(PART, part(&denial(denied)));
        for certificate in &unknown {
            bed.sshd(Session, &[certificate]).run().refused(reason);
        }
    }
    bed.write(PART, part(&denial("eve")));
    bed.sshd(Session, &[&owned_by("Eve")])
        .run()
        .refused(r#"policy refuses \"Eve\": the denial"#);
    bed.log_in(&owned_by("bob"));
}

#[test]
fn a_right_that_is_lost_while_the_login_opens_refuses_it() {
    let bed = bed(OWN, |policy| policy.keeps_principals = true);
    let mut call = bed.sshd(Session, &[&owned_by("alice")]);
    call.before_recording = Box::new(|| bed.write(PART, part(BOBS)));
    call.run().refused(r#"policy refuses \"alice\": no rule"#);
}

#[test]
fn a_line_that_has_outlived_its_rule_does_not_pass_for_a_kept_principal() {
    let bed = bed(OWN, |policy| policy.keeps_principals = true);
    let directory = bed.config.principals_dir();
    std::fs::create_dir_all(&directory).unwrap();
    let line = format!("expiry-time=\"20200101\" {}\n", prefix().full("bob"));
    std::fs::write(directory.join("alice"), line).unwrap();
    bed.sshd(Session, &[&owned_by("bob")])
        .run()
        .refused(r#"policy refuses \"bob\": no rule"#);
    bed.log_in(&owned_by("carol"));
}

#[test]
fn a_damaged_part_refuses_only_certificates_and_only_when_enforced() {
    let whole = String::from_utf8(part(OWN)).unwrap();
    let later = whole.replacen("\"format\":1", "\"format\":2", 1);
    for damaged in ["", &whole.replace("postgres", "postgrex"), &later] {
        let enforcing = bed(OWN, |_| {});
        enforcing.write(PART, damaged);
        enforcing
            .sshd(Session, &[&owned_by("alice")])
            .run()
            .refused("policy unusable");
        enforcing
            .sshd(Session, &[&key(LAPTOP)])
            .run()
            .allowed("login has no certificate");

        let observing = bed(OWN, |policy| policy.mode = PolicyMode::Observe);
        observing.write(PART, damaged);
        observing
            .sshd(Session, &[&alice()])
            .run()
            .allowed("login recorded; would be refused: policy unusable");
        policy_only(observing.sudo(Account)).allowed("policy checked; would be refused");
    }
}

#[test]
fn sudo_goes_by_the_person_and_not_the_account() {
    let bed = bed(&format!("{OWN}{BOBS}"), |_| {});
    bed.log_in(&owned_by("bob"));
    bed.sudo(Account)
        .run()
        .allowed("certificate in good standing");
    policy_only(bed.sudo(Account)).allowed("policy checked");

    bed.spawn(200, LISTENER, 8);
    bed.log_in(&owned_by("alice"));
    for outcome in [
        bed.sudo(Auth).run(),
        bed.sudo(Account).run(),
        policy_only(bed.sudo(Account)),
    ] {
        outcome.refused(
            r#"policy refuses \"alice\": the rule \"own\" allows the login, but not sudo"#,
        );
    }
}

#[test]
fn outside_a_login_sudo_is_for_exempt_and_uncovered_accounts() {
    let as_account = |bed: &Bed, account: &str| {
        let mut call = bed.sudo(Account);
        call.requesting_user = Some(account.into());
        policy_only(call)
    };
    let strict = bed(OWN, |_| {});
    as_account(&strict, "alice").refused("policy refuses sudo outside a login");
    // `$uid` does not cover a system account.
    as_account(&strict, "postgres").allowed("policy checked");
    as_account(&strict, "root").allowed("root needs no rule");
    strict.sudo(Account).run().refused("no login record");

    let lenient = bed(OWN, |policy| policy.sudo_exempt.push("alice".into()));
    as_account(&lenient, "alice").allowed("policy checked");
    lenient.sudo(Account).run().allowed("policy checked");
    lenient.sudo(Auth).run().refused("no login record");
    as_account(&Bed::new(), "alice").allowed("this host has no policy");
}

#[test]
fn policy_only_never_stands_in_for_another_line() {
    let bed = Bed::new();
    for call in [
        bed.sudo(Auth),
        bed.sshd(Auth, &[&alice()]),
        bed.sshd(Session, &[&alice()]),
    ] {
        policy_only(call).refused("policy-only is for sudo's account line");
    }
}

#[test]
fn where_accounts_are_made_every_hook_wants_the_account_on_record() {
    let bed = bed(OWN, |policy| policy.accounts = Some(Default::default()));
    let record = |entry: &str| format!(r#"{{"format":1,"accounts":{{{entry}}}}}"#);
    for text in [
        record(""),
        record(r#""alice":{"uid":70001}"#),
        record(r#""alice":{"uid":70000,"is_unfinished":true}"#),
        "junk".into(),
    ] {
        bed.write("state/accounts", text);
        for hook in [Auth, Account, Session] {
            let outcome = bed.sshd(hook, &[&owned_by("alice")]).run();
            outcome.refused(
                r#"policy refuses \"alice\": the rule \"own\" gives $uid, and this host did not"#,
            );
        }
    }
    bed.write("state/accounts", record(r#""alice":{"uid":70000}"#));
    bed.log_in(&owned_by("alice"));
}
