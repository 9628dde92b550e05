use std::{fs, process::Command};

use base64::prelude::{BASE64_STANDARD, Engine};
use sshca_formats::{PrivateKey, Proof, ProofError, Signer};

const NOW: u64 = 1_800_000_000;
const V3: &str = Proof::NAMESPACE_V3;

#[test]
fn a_proof_holds_for_one_key_namespace_and_time() {
    let [key, other] = [1, 2].map(|seed| PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap());
    let proof = Proof::make(&key, V3, NOW * 1000 + 999).unwrap();
    let (ours, theirs) = (key.public_key(), other.public_key());
    for (key, namespace, now, expected) in [
        (ours, V3, NOW - 90, Ok(())),
        (ours, V3, proof.expires_at() - 1, Ok(())),
        (ours, V3, NOW - 91, Err(ProofError::OutOfTime)),
        (ours, V3, proof.expires_at(), Err(ProofError::OutOfTime)),
        (ours, "file", NOW, Err(ProofError::BadSignature)),
        (theirs, V3, NOW, Err(ProofError::OtherKey)),
    ] {
        assert_eq!(proof.verify(key, namespace, now), expected);
    }
    let text = proof.to_string();
    let redated = Proof::parse(&text.replacen("999.", "998.", 1)).unwrap();
    assert_eq!(redated.verify(ours, V3, NOW), Err(ProofError::BadSignature));
    assert_ne!(redated.id(), proof.id());
    for bad in ["", "1.2.3", &format!("+{text}"), &format!("{text}.")] {
        assert_eq!(Proof::parse(bad).err(), Some(ProofError::Malformed));
    }
    let long = "1".repeat(Proof::MAX_BYTES + 1);
    assert_eq!(Proof::parse(&long).err(), Some(ProofError::TooLarge));
}

#[test]
fn ssh_keygen_s_proof_verifies_and_another_signature_has_the_same_id() {
    for key_type in ["ed25519", "ecdsa", "rsa"] {
        let dir = tempfile::tempdir().unwrap();
        let keygen = |arguments: &[&str]| {
            let mut command = Command::new("ssh-keygen");
            let output = command.current_dir(&dir).args(arguments).output().unwrap();
            assert!(output.status.success(), "{output:?}");
        };
        keygen(&["-t", key_type, "-N", "", "-f", "key"]);
        let read = |name| fs::read(dir.path().join(name)).unwrap();
        let key = PrivateKey::read(&read("key"), None).unwrap();
        let message = format!("{NOW}000.{}", key.public_key().fingerprint());
        fs::write(dir.path().join("m"), &message).unwrap();
        keygen(&["-Y", "sign", "-f", "key", "-n", V3, "-Ohashalg=sha256", "m"]);
        let text = format!("{message}.{}", BASE64_STANDARD.encode(read("m.sig")));
        let theirs = Proof::parse(&text).unwrap();
        assert_eq!(theirs.verify(key.public_key(), V3, NOW), Ok(()));

        let ours = Proof::make(&key, V3, NOW * 1000).unwrap();
        assert_ne!(ours.to_string(), text);
        assert_eq!(ours.id(), theirs.id());
    }
}
