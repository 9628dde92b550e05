use sshca_formats::time::{HOUR, MINUTE};
use tempfile::TempDir;

use super::{TestCa, admin};
use crate::{KeyKind, KeySource};

fn fresh() -> KeySource {
    KeySource::Generate(KeyKind::Ed25519)
}

#[test]
fn a_token_key_is_published_before_it_signs_and_listed_until_its_tokens_expire() {
    let (test, mirror) = (TestCa::new(), TempDir::new().unwrap());
    let activate = || test.ca.activate_token_key(&admin(), false, None);
    let refusal = || activate().unwrap_err().to_string();
    let publish = || test.ca.publish(&admin(), mirror.path()).unwrap();
    assert!(refusal().contains("no new token key"));

    let new = test.ca.stage_token_key(&admin(), &fresh(), None).unwrap();
    let second = test.ca.stage_token_key(&admin(), &fresh(), None);
    assert!(second.unwrap_err().to_string().contains("already waiting"));
    test.wait(HOUR);
    assert!(refusal().contains("not published"));
    publish();
    test.wait(10 * MINUTE - 1);
    publish();
    assert!(refusal().contains("may not have fetched"));
    test.wait(1);
    assert_eq!(activate().unwrap(), new);

    test.wait(70 * MINUTE - 1);
    publish();
    assert_eq!(test.bundle().token_keys.len(), 2);
    test.wait(1);
    publish();
    let listed = test.bundle().token_keys;
    assert!(matches!(&listed[..], [key] if key.fingerprint() == new));
}

#[test]
fn a_token_key_of_another_type_is_refused_and_leaves_no_file() {
    let test = TestCa::new();
    let source = KeySource::Generate(KeyKind::Ecdsa);
    let refused = test.ca.replace_token_keys(&admin(), &source, None);
    assert!(refused.unwrap_err().to_string().contains("Ed25519"));
    assert_eq!(std::fs::read_dir(test.ca.dir.keys()).unwrap().count(), 3);
}
