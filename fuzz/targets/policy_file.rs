//! What is said about an access policy is printable, and its stored text means the same again.

#![no_main]

use sshca_fuzz::{assert_printable, seed};
use sshca_policy::{Comparison, Fleet, Labels, Person, Policy, PolicyFile, is_account_name};

const NOW: u64 = 1_798_761_600;
const EXAMPLE: &str = include_str!("../../lib/policy/tests/policy/example.toml");
const INLINE: &str = r#"version = 1
plain-principals = false
rule = [{ name = "a", users = "*", hosts = ["w?b*", "*eb1"], accounts = ['$uid', 'CORP\app'] }]
deny = [{ name = "b", users = "Dave", hosts.rack = 7, accounts = "$uid", until = "2027-02-01 09:00+01:00" }]
test = [{ user = "dave", host = "web1", account = "$uid", sudo = true, at = 2027-03-01T00:00:00Z, expect = "allow" }]
"#;

libfuzzer_sys::fuzz_target!(
    init: {
        seed("example", EXAMPLE);
        seed("inline", INLINE);
        let marked = format!("\u{feff}{}", INLINE.replace('\n', "\r\n"));
        seed("utf-16", Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes)));
    },
    |bytes: &[u8]| check(bytes)
);

fn check(bytes: &[u8]) {
    match PolicyFile::read(bytes) {
        Ok(file) => check_accepted(&file),
        Err(mistakes) => {
            assert!(!mistakes.is_empty());
            mistakes.into_iter().for_each(assert_printable);
        }
    }
}

fn check_accepted(file: &PolicyFile) {
    let policy = file.policy();
    let again = PolicyFile::read(file.text().as_bytes()).unwrap();
    assert_eq!(again.policy(), policy);

    let outside = [Person::new("dave").in_groups(["dev", "interns"])];
    let host = Labels::parse(["name=web1", "env=staging"]).unwrap();
    let fleet = Fleet::new(vec![host.clone()]);
    let mut said = file.warnings(&outside, &fleet, NOW);
    said.extend(file.failed_tests(&outside, &fleet, NOW));
    said.into_iter().for_each(assert_printable);

    let (rules, people) = (
        policy.rules().for_host(&host),
        policy.resolve(outside.clone()),
    );
    let rights = rules.rights(&people, NOW);
    let rights = Vec::from_iter(rights.map(|it| (it.user, it.account, it.sudo)));
    assert!(
        rights
            .iter()
            .all(|(_, account, _)| is_account_name(account))
    );
    let gains = Comparison::new(
        Some(&Policy::empty()),
        policy,
        &outside,
        |_| false,
        &fleet,
        NOW,
    );
    let gains = gains.changes.into_iter();
    let gains = gains.map(|it| (it.user, it.account, it.sudo_gained == 1));
    assert_eq!(Vec::from_iter(gains), rights);
}
