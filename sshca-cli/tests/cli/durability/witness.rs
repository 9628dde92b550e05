//! Remembers all that a CA has let out, and holds the CA to it.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    process::Output,
};

use serde_json::Value;
use sshca_formats::{Bundle, Certificate, Fingerprint, SignedBundle};

use crate::support::Ca;

pub(super) struct Witness<'a> {
    ca: &'a Ca,
    pin: Fingerprint,
    released: BTreeMap<u64, Certificate>,
    /// Serials that a command reported as revoked or superseded.
    withdrawn: BTreeSet<u64>,
}

impl<'a> Witness<'a> {
    pub(super) fn new(ca: &'a Ca) -> Self {
        Self {
            ca,
            pin: pin_of(&ca.json(&["status"])),
            released: BTreeMap::new(),
            withdrawn: BTreeSet::new(),
        }
    }

    /// Signs a key undisturbed, and gives the serial.
    pub(super) fn sign(&mut self, key: &str, user: &str) -> String {
        let signed = self.ca.json(&["sign", key, "--user", user, "--out", "-"]);
        self.take_result(&signed, true);
        signed["serial"].as_str().unwrap().to_owned()
    }

    /// Takes note of what `sign --json` or `revoke --json` printed, however it ended.
    pub(super) fn saw_output(&mut self, output: &Output) {
        let results = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
        for result in results.map_while(Result::ok) {
            self.take_result(&result, output.status.success());
        }
    }

    /// Takes note of every certificate in a directory, in temporary files too, and empties it.
    pub(super) fn saw_files(&mut self, dir: &str) {
        for entry in fs::read_dir(self.ca.path(dir)).unwrap() {
            let path = entry.unwrap().path();
            let contents = fs::read_to_string(&path).unwrap();
            let hidden = path.file_name().unwrap().as_encoded_bytes()[0] == b'.';
            if !(hidden && contents.is_empty()) {
                self.release(&contents);
            }
            fs::remove_file(path).unwrap();
        }
    }

    pub(super) fn counts(&self) -> (usize, usize) {
        (self.released.len(), self.withdrawn.len())
    }

    /// What sshd would find now is whole and keeps every promise, and after one more command it
    /// matches the ledger exactly.
    pub(super) fn check(&self) {
        let listed = self.listed_serials("ca/revoked_keys");
        let dropped: Vec<_> = self.withdrawn.difference(&listed).collect();
        assert!(dropped.is_empty(), "not in the KRL: {dropped:?}");
        self.bundle("ca/bundle");
        self.check_after_repair();
    }

    pub(super) fn check_after_repair(&self) {
        let list = self.ca.json(&["list", "--all"]);
        let listed = self.listed_serials("ca/revoked_keys");
        let list = list["certificates"].as_array().unwrap();
        let records: BTreeMap<_, _> = list.iter().map(|r| (serial(&r["serial"]), r)).collect();
        assert_eq!(records.len(), list.len(), "a serial is recorded twice");
        for (serial, certificate) in &self.released {
            let record = records.get(serial);
            let record = record.unwrap_or_else(|| panic!("serial {serial} is not recorded"));
            let fingerprint = certificate.key().fingerprint().to_string();
            assert_eq!(record["fingerprint"], fingerprint);
            assert_eq!(record["key_id"], certificate.key_id());
        }

        let inactive = records.iter().filter(|(_, r)| r["status"] != "active");
        assert_eq!(listed, inactive.map(|(serial, _)| *serial).collect());
        assert!(self.withdrawn.is_subset(&listed));
        let bundle = self.bundle("ca/bundle");
        let krl = fs::read(self.ca.path("ca/revoked_keys")).unwrap();
        // Only superseded serials may wait for a later bundle.
        let in_bundle = bundle.krl.serials(&bundle.issuers[0]);
        let is_waiting = |serial: &&u64| !in_bundle.is_some_and(|it| it.contains(**serial));
        let waiting: Vec<_> = listed.iter().filter(is_waiting).collect();
        assert!(
            waiting
                .iter()
                .all(|it| records[it]["status"] == "superseded")
        );
        let bundled = in_bundle.map_or(0, |it| it.len());
        assert_eq!(bundled, (listed.len() - waiting.len()) as u128);
        assert!(!waiting.is_empty() || bundle.krl.to_bytes() == krl);
        assert_eq!(bundle.trusted_keys_file(), self.ca.read("ca/ca.pub"));
    }

    /// Each signing and revocation has one audit entry, and no entry lacks its change.
    pub(super) fn check_audit_trail(&self) {
        let (trail, list) = (self.ca.json(&["audit"]), self.ca.json(&["list", "--all"]));
        let serials = |items: &Value, wanted: &dyn Fn(&Value) -> bool| {
            let items = items.as_array().unwrap().iter().filter(|item| wanted(item));
            let mut serials: Vec<_> = items.map(|item| serial(&item["serial"])).collect();
            serials.sort_unstable();
            serials
        };
        let done = |action: &str| {
            serials(&trail["entries"], &|entry| {
                entry["action"] == action && entry["outcome"] == "ok"
            })
        };
        let records = &list["certificates"];
        assert_eq!(done("sign"), serials(records, &|_| true));
        // A superseded certificate whose logins were ended with its successor has an entry too.
        let revoked = serials(records, &|record| !record["revoked_at"].is_null());
        assert_eq!(done("revoke"), revoked);
    }

    /// The serials in a KRL, as ssh-keygen reads it.
    pub(super) fn listed_serials(&self, krl: &str) -> BTreeSet<u64> {
        let listing = self.ca.ssh_keygen(&["-Q", "-l", "-f", krl]);
        let runs = listing.lines().filter_map(|l| l.strip_prefix("serial: "));
        runs.flat_map(|run| {
            let (first, last) = run.split_once('-').unwrap_or((run, run));
            first.parse().unwrap()..=last.parse().unwrap()
        })
        .collect()
    }

    pub(super) fn bundle(&self, file: &str) -> Bundle {
        let bytes = fs::read(self.ca.path(file)).unwrap();
        let signed = SignedBundle::parse(&bytes).unwrap();
        signed.verify(&self.pin).unwrap()
    }

    /// A certificate counts once it is seen; a withdrawal once its command has succeeded.
    fn take_result(&mut self, result: &Value, succeeded: bool) {
        if let Some(line) = result["certificate"].as_str() {
            self.release(line);
        }
        if succeeded {
            let items = |name: &str| result[name].as_array().into_iter().flatten();
            let revoked = items("revoked").map(|record| &record["serial"]);
            let serials = items("superseded").chain(revoked).map(serial);
            self.withdrawn.extend(serials);
        }
    }

    fn release(&mut self, line: &str) {
        let certificate = Certificate::from_line(line).unwrap();
        let serial = certificate.serial();
        let first = self.released.entry(serial).or_insert(certificate.clone());
        assert!(first.blob() == certificate.blob(), "serial {serial} reused");
    }
}

pub(super) fn pin_of(result: &Value) -> Fingerprint {
    result["pin"].as_str().unwrap().parse().unwrap()
}

fn serial(value: &Value) -> u64 {
    value.as_str().unwrap().parse().unwrap()
}
