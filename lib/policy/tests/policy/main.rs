//! The policy file, the decision, and the documents that carry both to hosts.

#![allow(clippy::unwrap_used, clippy::panic)]

mod decisions;
mod documents;
mod limits;
mod mistakes;
mod model;
mod own_accounts;
mod own_tests;
mod owners;
mod properties;
mod requests;
mod review;
mod saving;
mod warnings;

use sshca_formats::{Service, time::parse_time};
use sshca_policy::{
    Decision, Document, Fleet, HostPart, Labels, Mistake, Person, Policy, PolicyFile, Prefix,
    Relabelled, Roster,
};

const EXAMPLE: &str = include_str!("example.toml");
/// 2027-01-01T00:00:00Z.
const NOW: u64 = 1_798_761_600;

/// `text` starts on line 2, after the version.
fn file(text: &str) -> PolicyFile {
    PolicyFile::read(format!("version = 1\n{text}").as_bytes()).unwrap()
}

fn policy(text: &str) -> Policy {
    file(text).policy().clone()
}

fn example() -> PolicyFile {
    PolicyFile::read(EXAMPLE.as_bytes()).unwrap()
}

/// `text` starts on line 2, after the version.
fn mistakes(text: &str) -> Vec<Mistake> {
    PolicyFile::read(format!("version = 1\n{text}").as_bytes()).unwrap_err()
}

/// From `name=web1 env=prod`.
fn labels(pairs: &str) -> Labels {
    Labels::parse(pairs.split_whitespace()).unwrap()
}

fn fleet(hosts: &[&str]) -> Fleet {
    Fleet::new(hosts.iter().map(|it| labels(it)).collect())
}

/// From a name with its groups after it, such as `dave dev interns`.
fn person(words: &str) -> Person {
    let mut words = words.split(' ');
    Person::new(words.next().unwrap()).in_groups(words)
}

fn time(text: &str) -> u64 {
    parse_time(text).unwrap()
}

fn prefix() -> Prefix {
    Prefix::new([0xab; 8])
}

fn document(policy: &Policy, outside: &[Person]) -> Document {
    Document {
        version: 3,
        revision: 41,
        prefix: prefix(),
        salt: "salt".into(),
        imported_issuers: Vec::new(),
        relabelled: Relabelled::default(),
        rules: policy.rules().clone(),
        roster: Roster::of(&policy.resolve(outside.to_vec())).unwrap(),
    }
}

fn part(policy: &Policy, outside: &[Person], host: &str) -> HostPart {
    HostPart::new(&document(policy, outside), labels(host)).unwrap()
}

fn login(policy: &Policy, who: &Person, account: &str, host: &str) -> Decision {
    let person = policy.person(&who.user, [who.clone()]);
    let rules = policy.rules().for_host(&labels(host));
    rules.decide(&person, account, Service::Sshd, NOW)
}

/// Each has its line, and holds the words.
#[track_caller]
fn assert_says(found: &[Mistake], expected: &[(usize, &str)]) {
    let fits = |(it, (line, words)): (&Mistake, &(usize, &str))| {
        it.line == *line && it.message.contains(words)
    };
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(fits),
        "expected {expected:#?}, but found {found:#?}"
    );
}
