//! The signed policy and labels, and a host's own part.

use std::{fs, process::Command};

use sshca_formats::{PrivateKey, SignedText, Signer};
use sshca_policy::{Document, DocumentError, HostPart, LabelStatement, Relabelled};

use crate::{document, example, labels, part, person};

const POLICY: &str = "policy@sshca";
const LABELS: &str = "labels@sshca";

fn root() -> PrivateKey {
    PrivateKey::ed25519_from_seed(&[1; 32]).unwrap()
}

fn sample() -> Document {
    let outside = ["dave dev", "ian interns", "una unused"].map(person);
    Document {
        imported_issuers: vec![root().public_key().fingerprint()],
        relabelled: Relabelled {
            hosts: vec![("web1".parse().unwrap(), 9)],
            forgotten: 4,
        },
        ..document(example().policy(), &outside)
    }
}

fn statement() -> LabelStatement {
    LabelStatement {
        as_of: 9,
        host: "web1".parse().unwrap(),
        holder: LabelStatement::holder_of("token"),
        version: u64::MAX,
        labels: labels("name=web1 env=prod"),
    }
}

/// The signed text and its signature.
fn halves(file: &[u8]) -> (&str, &str) {
    let file = str::from_utf8(file).unwrap();
    file.split_at(file.rfind("-----BEGIN").unwrap())
}

/// What `file` says with one change, well signed.
fn resigned(file: &[u8], namespace: &str, from: &str, to: &str) -> Vec<u8> {
    let (text, _) = halves(file);
    assert!(text.contains(from), "{text}");
    SignedText::sign(namespace, text.replacen(from, to, 1), &root()).unwrap()
}

#[test]
fn both_come_back_with_their_signer() {
    let signer = root().public_key().fingerprint();
    let file = sample().sign(&root()).unwrap();
    assert_eq!(Document::verify(&file).unwrap(), (sample(), signer));
    assert!(sample().reference(&file).names(&file));
    assert!(!halves(&file).0.contains("una"), "no rule concerns her");
    let file = statement().sign(&root()).unwrap();
    assert_eq!(
        LabelStatement::verify(&file).unwrap(),
        (statement(), signer)
    );
}

#[test]
fn ssh_keygen_accepts_each_only_in_its_namespace_and_unchanged() {
    let dir = tempfile::tempdir().unwrap();
    let write = |name, text: &str| fs::write(dir.path().join(name), text).unwrap();
    write("signers", &format!("root {}\n", root().public_key()));
    let accepts = |text: &str, namespace| {
        write("text", text);
        let mut keygen = Command::new("ssh-keygen");
        keygen.args([
            "-Y", "verify", "-f", "signers", "-I", "root", "-s", "sig", "-n", namespace,
        ]);
        keygen.stdin(fs::File::open(dir.path().join("text")).unwrap());
        keygen.current_dir(&dir).output().unwrap().status.success()
    };
    for (file, own, other) in [
        (sample().sign(&root()).unwrap(), POLICY, LABELS),
        (statement().sign(&root()).unwrap(), LABELS, POLICY),
    ] {
        let (text, signature) = halves(&file);
        write("sig", signature);
        assert!(accepts(text, own));
        assert!(!accepts(text, other) && !accepts(&text.replace("prod", "test"), own));
    }
}

#[test]
fn a_changed_cut_or_misplaced_file_is_refused() {
    type Verify = fn(&[u8]) -> Option<DocumentError>;
    let kinds: [(_, Verify, _, _, _); 2] = [
        (
            sample().sign(&root()).unwrap(),
            |it| Document::verify(it).err(),
            POLICY,
            LABELS,
            Document::MAX_BYTES,
        ),
        (
            statement().sign(&root()).unwrap(),
            |it| LabelStatement::verify(it).err(),
            LABELS,
            POLICY,
            LabelStatement::MAX_BYTES,
        ),
    ];
    for (file, refusal, own, other, limit) in kinds {
        let (text, signature) = halves(&file);
        for bad in [
            format!("{}{signature}", text.replace("prod", "test")).into_bytes(),
            [&file[..], b"{\"user\":\"eve\",\"groups\":[\"ops\"]}\n"].concat(),
            file[..file.len() - 40].to_vec(),
            text.into(),
            Vec::new(),
            resigned(&file, other, "", ""),
        ] {
            assert!(matches!(refusal(&bad), Some(DocumentError::BadSignature)));
        }
        let with_format = |to: u32| {
            refusal(&resigned(
                &file,
                own,
                "\"format\":1",
                &format!("\"format\":{to}"),
            ))
        };
        assert!(with_format(1).is_none());
        assert!(matches!(
            with_format(2),
            Some(DocumentError::NewerFormat(2))
        ));
        assert!(matches!(with_format(0), Some(DocumentError::Malformed(_))));
        assert!(matches!(
            refusal(&vec![0; limit + 1]),
            Some(DocumentError::TooLarge)
        ));
    }
}

#[test]
fn a_restriction_that_this_release_does_not_know_is_never_skipped() {
    let file = sample().sign(&root()).unwrap();
    let read = |before: &str| {
        let file = resigned(&file, POLICY, before, &format!("\"new\":1,{before}"));
        HostPart::new(&Document::verify(&file)?.0, labels("name=web1"))
    };
    assert!(read("\"salt\"").is_ok());
    for before in [
        "\"allow\"",
        "\"sudo\"",
        "\"users\"",
        "\"name\":\"no-interns",
        "\"user\":\"dave\"",
    ] {
        let refusal = read(before).unwrap_err().to_string();
        assert!(refusal.contains("unknown field `new`"), "{refusal}");
    }
}

#[test]
fn a_document_over_the_limit_is_refused() {
    let salt = "x".repeat(Document::MAX_BYTES);
    let file = Document { salt, ..sample() }.sign(&root()).unwrap();
    let refusal = Document::verify(&file).err().unwrap().to_string();
    assert!(refusal.contains("larger than"), "{refusal}");
}

#[test]
fn a_hosts_part_holds_only_its_people_and_is_read_only_whole() {
    let outside = ["dave dev", "ian interns", "ida interns"].map(person);
    let users = |host| {
        let people = part(example().policy(), &outside, host).roster.people();
        Vec::from_iter(people.unwrap().into_iter().map(|it| it.user))
    };
    assert_eq!(users("name=web1 env=staging"), ["dave", "olga"]);
    assert_eq!(
        users("name=db1 env=prod"),
        ["carl", "dave", "ian", "ida", "olga"]
    );

    let part = part(example().policy(), &outside, "name=db1 env=prod");
    let text = part.to_text().unwrap();
    assert_eq!(HostPart::from_text(&text).unwrap(), part);
    for length in 0..text.len() {
        let read = HostPart::from_text(&text[..length]);
        assert!(matches!(read, Err(DocumentError::Malformed(_))), "{length}");
    }
}

#[test]
fn a_host_learns_whether_its_labels_changed() {
    let list = sample().relabelled;
    let version = |host: &str| list.version_of(&host.parse().unwrap());
    assert_eq!(
        (version("web1"), version("db1"), list.newest()),
        (Some(9), None, 9)
    );
    // The SHA-256 of "token".
    let hash = "3c469e9d6c5875d37a43f353d4f88e61fcf812c66eee3457465a40b0da4153e0";
    assert_eq!(LabelStatement::holder_by_hash(hash), statement().holder);
    assert_ne!(LabelStatement::holder_of("other"), statement().holder);
}
