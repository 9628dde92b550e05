//! No policy or statement of labels verifies but the signed one, and whatever a signed policy
//! holds, the files that it gives sshd are safe.

#![no_main]

use std::sync::LazyLock;

use sshca_formats::{IdentityDigest, Service, SignedText, Signer};
use sshca_fuzz::{accepted, assert_printable, key, seed};
use sshca_policy::{
    Document, HostPart, LabelStatement, Labels, Person, PolicyFile, Prefix, Relabelled, Roster,
    is_account_name,
};

const NOW: u64 = 1_798_761_600;
const NAMESPACE: &str = "policy@sshca";
const EXAMPLE: &[u8] = include_bytes!("../../lib/policy/tests/policy/example.toml");

static STATEMENT: LazyLock<LabelStatement> = LazyLock::new(|| LabelStatement {
    as_of: 9,
    host: "db1".parse().unwrap(),
    holder: LabelStatement::holder_of("token"),
    version: 2,
    labels: Labels::parse(["name=db1", "env=prod"]).unwrap(),
});
static DOCUMENT: LazyLock<Document> = LazyLock::new(|| {
    let file = PolicyFile::read(EXAMPLE).unwrap();
    let mut dave = Person::new("dave").in_groups(["interns"]);
    dave.groups.insert("dev".into(), NOW + 60);
    Document {
        version: 3,
        revision: 41,
        prefix: Prefix::new([7; 8]),
        salt: "salt".into(),
        imported_issuers: vec![key(2).public_key().fingerprint()],
        relabelled: Relabelled {
            hosts: vec![(STATEMENT.host.clone(), 2)],
            forgotten: 1,
        },
        rules: file.policy().rules().clone(),
        roster: Roster::of(&file.policy().resolve([dave])).unwrap(),
    }
});

libfuzzer_sys::fuzz_target!(
    init: {
        let signed = DOCUMENT.sign(&key(1)).unwrap();
        seed("text", SignedText::verify(NAMESPACE, &signed).unwrap().text);
        seed("signed", signed);
        seed("labels", STATEMENT.sign(&key(1)).unwrap());
        let part = HostPart::new(&DOCUMENT, STATEMENT.labels.clone()).unwrap();
        seed("part", part.to_text().unwrap());
    },
    |file: &[u8]| check(file)
);

fn check(file: &[u8]) {
    let root = key(1).public_key().fingerprint();
    if let Some((document, signer)) = accepted(Document::verify(file)) {
        assert!(signer != root || document == *DOCUMENT);
    }
    if let Some((statement, signer)) = accepted(LabelStatement::verify(file)) {
        assert!(signer != root || statement == *STATEMENT);
    }
    let Ok(text) = str::from_utf8(file) else {
        return;
    };
    accepted(HostPart::from_text(text)).inspect(check_part);

    // Signed afresh, it reaches the parsers that no altered file would.
    let sign = |namespace| SignedText::sign(namespace, text.to_owned(), &key(2)).unwrap();
    accepted(LabelStatement::verify(&sign("labels@sshca")));
    if let Some((document, _)) = accepted(Document::verify(&sign(NAMESPACE))) {
        accepted(HostPart::new(&document, STATEMENT.labels.clone())).inspect(check_part);
    }
}

fn check_part(part: &HostPart) {
    accepted(part.roster.known_as(&[IdentityDigest::of_name("dave")]));
    if let Some(person) = accepted(part.roster.person("dave")) {
        assert_printable(part.rules.decide(&person, "deploy", Service::Sudo, NOW));
    }
    let files = accepted(part.principals_files(NOW, |_| "T".into()));
    for (account, lines) in files.unwrap_or_default() {
        assert!(is_account_name(&account));
        for line in lines.lines() {
            let principal = line.strip_prefix("expiry-time=\"T\" ").unwrap_or(line);
            let is_safe = |c: char| c.is_ascii_graphic() && !"#,\"".contains(c);
            assert!(Prefix::is_reserved(principal) && principal.chars().all(is_safe));
        }
    }
}
