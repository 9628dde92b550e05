//! ssh-keygen and we give the same verdicts, on each other's files.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use sshca_formats::{Certificate, Krl, KrlMatch, PublicKey, SerialSet};

use crate::krl_support::*;

const ISSUERS: [u8; 2] = [101, 102];
const SUBJECTS: [u8; 4] = [1, 2, 3, 4];
const KEY_IDS: [&str; 3] = ["alice", "bob's laptop", "zoë"];

/// A certificate to ask about, with a serial on or next to the edge of a run.
#[derive(Clone, Debug)]
struct Probe {
    issuer: u8,
    subject: u8,
    key_id: &'static str,
    edge: Index,
    step: i64,
}

impl Probe {
    fn serial(&self, serials: &SerialSet) -> u64 {
        let ends = serials.ranges().flat_map(|r| [*r.start(), *r.end()]);
        let edges: Vec<_> = ends.chain([0]).collect();
        self.edge.get(&edges).saturating_add_signed(self.step)
    }

    fn line(&self, serials: &SerialSet) -> String {
        let subject = TestKey::new(self.subject);
        TestKey::new(self.issuer).certify(&subject, self.serial(serials), self.key_id)
    }
}

fn one_of<T: Clone + std::fmt::Debug + 'static>(items: &[T]) -> impl Strategy<Value = T> + use<T> {
    proptest::sample::select(items.to_vec())
}

fn probes() -> impl Strategy<Value = Vec<Probe>> {
    let names = (one_of(&ISSUERS), one_of(&SUBJECTS), one_of(&KEY_IDS));
    let probe = (names, any::<Index>(), -1..=1i64);
    let probe = probe.prop_map(|((issuer, subject, key_id), edge, step)| Probe {
        issuer,
        subject,
        key_id,
        edge,
        step,
    });
    vec(probe, 16)
}

/// Any key in play, an issuer's less often since banning it decides half the probes.
fn keys() -> impl Strategy<Value = u8> {
    prop_oneof![4 => one_of(&SUBJECTS), 1 => one_of(&ISSUERS)]
}

fn public(seed: u8) -> PublicKey {
    TestKey::new(seed).public()
}

fn verdicts(krl: &Krl, lines: &[String]) -> Vec<bool> {
    lines.iter().map(|line| is_revoked(krl, line)).collect()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn ssh_keygen_agrees_on_our_files(
        serials in serial_sets(),
        banned in vec(keys(), 0..3),
        probes in probes(),
    ) {
        let mut krl = krl_of(&public(ISSUERS[0]), &serials);
        for &key in &banned {
            krl.ban_key(public(key).fingerprint());
        }
        let mut lines: Vec<_> = probes.iter().map(|probe| probe.line(&serials)).collect();
        lines.extend(SUBJECTS.map(|key| public(key).to_string()));
        let mut expected: Vec<_> = probes.iter().map(|probe| {
            banned.contains(&probe.subject)
                || banned.contains(&probe.issuer)
                || probe.issuer == ISSUERS[0] && serials.contains(probe.serial(&serials))
        }).collect();
        expected.extend(SUBJECTS.map(|key| banned.contains(&key)));

        let (keygen, bytes) = (Keygen::new(), krl.to_bytes());
        prop_assert_eq!(&keygen.verdicts(&bytes, &lines), &expected);
        prop_assert_eq!(&verdicts(&krl, &lines), &expected);
        prop_assert_eq!(keygen.serials(&bytes), Ok(serials.ranges().collect()));
    }

    #[test]
    fn ssh_keygen_reads_appended_serials_as_part_of_the_list(
        earlier in serial_sets(),
        later in serial_sets(),
    ) {
        let issuer = public(ISSUERS[0]);
        let (mut whole, added) = (krl_of(&issuer, &earlier), krl_of(&issuer, &later));
        whole.ban_key(public(SUBJECTS[0]).fingerprint());
        let mut file = whole.to_bytes();
        added.append_to(&mut file);

        let all = earlier.union(&later);
        prop_assert_eq!(Keygen::new().serials(&file), Ok(all.ranges().collect()));
        whole.merge(&added);
        prop_assert_eq!(Krl::parse(&file).unwrap(), whole);
    }

    #[test]
    fn we_agree_on_its_files_and_rewrite_them_without_loss(
        serials in serial_sets(),
        any_issuer_serials in serial_sets(),
        key_ids in [vec(one_of(&KEY_IDS), 0..2), vec(one_of(&KEY_IDS), 0..2)],
        banned in vec((one_of(&["key", "sha1", "sha256"]), keys()), 0..3),
        probes in probes(),
    ) {
        let issuer = public(ISSUERS[0]);
        let [ids, any_issuer_ids] =
            key_ids.map(|ids| ids.iter().map(|id| format!("id: {id}\n")).collect::<String>());
        let keys: String =
            banned.iter().map(|(how, key)| format!("{how}: {}\n", public(*key))).collect();
        let keygen = Keygen::new();
        keygen.revoke(Some(&issuer), &(serial_lines(&serials) + &ids + &keys));
        let theirs = keygen.revoke(None, &(serial_lines(&any_issuer_serials) + &any_issuer_ids));

        let krl = Krl::parse(&theirs).unwrap();
        prop_assert_eq!(krl.version, 7);
        prop_assert_eq!(&krl.serials(&issuer).cloned().unwrap_or_default(), &serials);
        let all_serials = serials.union(&any_issuer_serials);
        let mut lines: Vec<_> = probes.iter().map(|probe| probe.line(&all_serials)).collect();
        lines.extend(SUBJECTS.map(|key| public(key).to_string()));
        let expected = keygen.verdicts(&theirs, &lines);
        prop_assert_eq!(&verdicts(&krl, &lines), &expected);

        let mut merged = Krl::default();
        (merged.version, merged.generated_at) = (krl.version, krl.generated_at);
        merged.merge(&krl);
        let ours = merged.to_bytes();
        prop_assert_eq!(keygen.verdicts(&ours, &lines), expected);
        prop_assert_eq!(Krl::parse(&ours).unwrap(), krl);
    }
}

#[test]
fn keys_and_issuers_of_every_type_are_recognised() {
    for (key_type, bits) in [("ecdsa", "256"), ("ecdsa", "521"), ("rsa", "2048")] {
        let keygen = Keygen::new();
        keygen.succeed(&["-q", "-t", key_type, "-b", bits, "-N", "", "-f", "key"]);
        keygen.succeed(&["-s", "key", "-I", "id", "-n", "alice", "-z", "5", "key.pub"]);
        let lines = ["key.pub", "key-cert.pub"].map(|name| {
            String::from_utf8(keygen.read(name))
                .unwrap()
                .trim()
                .to_owned()
        });
        let key = PublicKey::from_line(&lines[0]).unwrap();

        for (serial, expected) in [(5, [false, true]), (6, [false, false])] {
            let krl = krl_of(&key, &SerialSet::from_iter([serial]));
            assert_eq!(keygen.verdicts(&krl.to_bytes(), &lines), expected);
            assert_eq!(verdicts(&krl, &lines), expected);
        }
        for how in ["key", "sha1", "sha256"] {
            let theirs = Keygen::new().revoke(None, &format!("{how}: {key}\n"));
            let krl = Krl::parse(&theirs).unwrap();
            assert_eq!(verdicts(&krl, &lines), [true, true], "{key_type} by {how}");
        }
    }
}

#[test]
fn a_match_says_what_was_revoked() {
    let (issuer, subject) = (public(101), public(1));
    let line = TestKey::new(101).certify(&TestKey::new(1), 42, "alice\x1b[2J");
    let certificate = Certificate::from_line(&line).unwrap();
    let check = |specification: &str| {
        let bytes = Keygen::new().revoke(Some(&issuer), specification);
        Krl::parse(&bytes).unwrap().check_certificate(&certificate)
    };

    assert_eq!(check("serial: 41\nid: alice\n"), None);
    assert_eq!(check("serial: 42\n"), Some(KrlMatch::Serial(42)));
    let by_key = KrlMatch::Key(subject.fingerprint());
    assert_eq!(check(&format!("key: {subject}\n")), Some(by_key));
    let by_issuer = KrlMatch::Issuer(issuer.fingerprint());
    assert_eq!(check(&format!("sha1: {issuer}\n")), Some(by_issuer));
    let by_key_id = check("id: alice\x1b[2J\n").unwrap().to_string();
    assert!(by_key_id.starts_with("key id \"alice"), "{by_key_id}");
    assert!(!by_key_id.contains('\x1b'), "{by_key_id:?}");
}
