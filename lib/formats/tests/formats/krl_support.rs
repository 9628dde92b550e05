//! What the KRL tests share: seeded inputs, keys, hand-made files and ssh-keygen as the judge.

use std::collections::BTreeMap;
use std::fs;
use std::ops::RangeInclusive;
use std::process::{Command, Output};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sshca_formats::{
    Certificate, CertificateKind, CertificateTerms, Krl, PrivateKey, PublicKey, SerialSet, Signer,
};
use tempfile::TempDir;

pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0x4b52_4c31),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}

/// Clusters that suit lists, ranges and bitmaps, at both ends of the serials and in between.
pub(crate) fn serial_sets() -> impl Strategy<Value = SerialSet> {
    let start = prop_oneof![1..50u64, 1..u64::MAX, u64::MAX - 400..=u64::MAX];
    let gap = prop_oneof![6 => 2..6u64, 2 => 2..200u64, 1 => 200..50_000u64];
    let extra = prop_oneof![5 => Just(0u64), 3 => 1..5u64, 1 => 1..600u64];
    let cluster = (start, vec((extra, gap), 1..40)).prop_map(|(mut first, steps)| {
        let to_range = |(extra, gap): (u64, u64)| {
            let range = first..=first.saturating_add(extra);
            first = range.end().saturating_add(gap);
            range
        };
        steps.into_iter().map(to_range).collect::<Vec<_>>()
    });
    vec(cluster, 0..4).prop_map(|clusters| clusters.into_iter().flatten().collect())
}

/// An Ed25519 key that is the same in every run.
pub(crate) struct TestKey(PrivateKey);

impl TestKey {
    pub(crate) fn new(seed: u8) -> Self {
        Self(PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap())
    }

    pub(crate) fn public(&self) -> PublicKey {
        self.0.public_key().clone()
    }

    /// The line of a certificate that this key gives to `subject`.
    pub(crate) fn certify(&self, subject: &Self, serial: u64, key_id: &str) -> String {
        let terms = CertificateTerms {
            key: subject.public(),
            serial,
            kind: CertificateKind::User,
            key_id: key_id.to_owned(),
            principals: vec!["alice".to_owned()],
            valid_after: 0,
            valid_before: u64::MAX,
            critical_options: BTreeMap::new(),
            extensions: BTreeMap::new(),
        };
        let certificate = Certificate::sign(&terms, [7; 32], &self.0).unwrap();
        certificate.to_string()
    }

    pub(crate) fn sign(&self, message: &[u8]) -> Vec<u8> {
        self.0.sign(message).unwrap()
    }
}

pub(crate) fn krl_of(issuer: &PublicKey, serials: &SerialSet) -> Krl {
    let mut krl = Krl::default();
    krl.revoke_serials(issuer, serials);
    krl
}

/// Our verdict on the line of a key or certificate.
pub(crate) fn is_revoked(krl: &Krl, line: &str) -> bool {
    if line.contains("-cert-v01@") {
        let certificate = Certificate::from_line(line).unwrap();
        krl.check_certificate(&certificate).is_some()
    } else {
        let key = PublicKey::from_line(line).unwrap();
        krl.check_key(&key).is_some()
    }
}

/// The real ssh-keygen, in a directory of its own.
pub(crate) struct Keygen(TempDir);

impl Keygen {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Runs `ssh-keygen -k` on a specification, adding to what earlier calls revoked.
    /// Without an issuer, serials and key ids apply to any.
    pub(crate) fn revoke(&self, issuer: Option<&PublicKey>, specification: &str) -> Vec<u8> {
        self.write("spec", specification);
        let mut arguments = vec!["-k", "-f", "made", "-z", "7", "-s"];
        arguments.push(issuer.map_or("none", |issuer| {
            self.write("issuer.pub", format!("{issuer}\n"));
            "issuer.pub"
        }));
        if self.0.path().join("made").exists() {
            arguments.push("-u");
        }
        arguments.push("spec");
        self.succeed(&arguments);
        self.read("made")
    }

    /// Whether `ssh-keygen -Q` calls each key or certificate revoked.
    pub(crate) fn verdicts(&self, krl: &[u8], lines: &[String]) -> Vec<bool> {
        self.write("krl", krl);
        let names: Vec<_> = (0..lines.len()).map(|n| format!("probe{n}.pub")).collect();
        for (name, line) in names.iter().zip(lines) {
            self.write(name, format!("{line}\n"));
        }
        let mut arguments = vec!["-Q", "-f", "krl"];
        arguments.extend(names.iter().map(String::as_str));
        let output = self.run(&arguments);
        let report = String::from_utf8_lossy(&output.stdout);
        let verdicts: Vec<_> = report.lines().map(|l| l.ends_with("REVOKED")).collect();
        assert_eq!(verdicts.len(), lines.len(), "{output:?}");
        verdicts
    }

    /// Every serial range that ssh-keygen finds in the file, or its complaint.
    pub(crate) fn serials(&self, krl: &[u8]) -> Result<Vec<RangeInclusive<u64>>, String> {
        self.write("krl", krl);
        let output = self.run(&["-Q", "-l", "-f", "krl"]);
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into_owned());
        }
        let listing = String::from_utf8_lossy(&output.stdout);
        let ranges = listing.lines().filter_map(|line| {
            let serials = line.strip_prefix("serial: ")?;
            let (first, last) = serials.split_once('-').unwrap_or((serials, serials));
            Some(first.parse().unwrap()..=last.parse().unwrap())
        });
        Ok(ranges.collect())
    }

    /// Whether sshd would get through the file. Unlike a listing, this parses no explicit key.
    pub(crate) fn accepts(&self, krl: &[u8]) -> bool {
        self.write("krl", krl);
        self.run(&["-Q", "-f", "krl"]).status.success()
    }

    pub(crate) fn succeed(&self, arguments: &[&str]) {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments:?}: {output:?}");
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn run(&self, arguments: &[&str]) -> Output {
        let mut command = Command::new("ssh-keygen");
        command.current_dir(self.0.path()).args(arguments);
        command.output().expect("ssh-keygen must be installed")
    }
}

/// The lines of an `ssh-keygen -k` specification that revoke these serials.
pub(crate) fn serial_lines(serials: &SerialSet) -> String {
    let line = |range: RangeInclusive<u64>| match range.into_inner() {
        (first, last) if first == last => format!("serial: {first}\n"),
        (first, last) => format!("serial: {first}-{last}\n"),
    };
    serials.ranges().map(line).collect()
}

// Files put together byte by byte from PROTOCOL.krl, without our writer.

pub(crate) fn string(bytes: &[u8]) -> Vec<u8> {
    [&u32::try_from(bytes.len()).unwrap().to_be_bytes(), bytes].concat()
}

pub(crate) fn part(kind: u8, body: &[u8]) -> Vec<u8> {
    [vec![kind], string(body)].concat()
}

pub(crate) fn numbers(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|n| n.to_be_bytes()).collect()
}

pub(crate) fn header(format: u32, comment: &[u8]) -> Vec<u8> {
    let start = [&b"SSHKRL\n\0"[..], &format.to_be_bytes()].concat();
    [start, numbers(&[1, 2, 0]), string(b""), string(comment)].concat()
}

pub(crate) fn file(sections: &[u8]) -> Vec<u8> {
    [&header(1, b""), sections].concat()
}

pub(crate) fn certificates(issuer: &[u8], subsections: &[u8]) -> Vec<u8> {
    part(1, &[&string(issuer), &string(b""), subsections].concat())
}

/// A file with one certificates section, for any issuer.
pub(crate) fn serial_file(subsections: &[u8]) -> Vec<u8> {
    file(&certificates(b"", subsections))
}

pub(crate) fn bitmap(offset: u64, number: &[u8]) -> Vec<u8> {
    part(0x22, &[numbers(&[offset]), string(number)].concat())
}
