//! How long a retired issuer stays trusted.

use std::time::Duration;

use sshca_formats::{
    PrivateKey,
    time::{DAY, HOUR},
};

use super::{TestCa, admin};
use crate::{
    Error, IssuerRefusal, IssuerSummary, KeyKind, KeySource, Refusal, RevocationTarget,
    RotationStage,
};

impl TestCa {
    fn add_default_issuer(&self, name: &str, source: KeySource) -> IssuerSummary {
        self.ca
            .add_issuer(&admin(), Some(&name.parse().unwrap()), &source)
            .unwrap();
        self.ca.set_default_issuer(&admin(), name, false).unwrap()
    }

    /// Retires the default in favour of a new issuer.
    fn replace_issuer(&self) -> IssuerSummary {
        let old = self.ca.issuer("default").unwrap();
        self.add_default_issuer("new", KeySource::Generate(KeyKind::Ed25519));
        self.ca.retire_issuer(&admin(), &old.id, None).unwrap()
    }

    fn trusts(&self, issuer: &IssuerSummary) -> bool {
        self.bundle().issuers.contains(&issuer.public_key)
    }
}

#[test]
fn the_last_expiry_alone_makes_one_new_bundle() {
    let ca = TestCa::new();
    ca.sign("alice", 1, HOUR);
    let last = ca.sign("bob", 2, DAY).record.valid_until;
    let old = ca.replace_issuer();
    assert_eq!(old.trusted_until, Some(last));
    let version = ca.bundle().version;

    ca.wait(last - ca.ca.now() - 1);
    assert!(ca.trusts(&old));
    assert_eq!(ca.bundle().version, version);
    assert_eq!(ca.ca.rotation().unwrap().stage, RotationStage::Retiring);
    ca.wait(1);
    assert!(!ca.trusts(&old));
    assert_eq!(ca.bundle().version, version + 1);
    assert_eq!(ca.ca.rotation().unwrap().stage, RotationStage::Finished);
}

#[test]
fn a_clock_that_jumps_forward_and_back_leaves_trust_as_it_was() {
    let ca = TestCa::new();
    ca.sign("alice", 1, DAY);
    let old = ca.replace_issuer();
    ca.wait(1000 * DAY);
    assert!(ca.trusts(&old));
    let rotation = ca.ca.rotation().unwrap();
    assert_eq!(rotation.stage, crate::RotationStage::Retiring);
    ca.ca.confirm_clock(&admin()).unwrap();
    assert!(!ca.trusts(&old));
    ca.turn_back(1000 * DAY);
    assert!(!ca.trusts(&old));
    ca.ca.confirm_clock(&admin()).unwrap();
    assert!(ca.trusts(&old));
}

#[test]
fn an_issuer_without_certificates_does_not_come_back_with_the_clock() {
    let ca = TestCa::new();
    let old = ca.replace_issuer();
    assert!(!ca.trusts(&old));
    ca.turn_back(DAY);
    assert!(!ca.trusts(&old));
}

#[test]
fn an_imported_key_is_trusted_until_the_administrator_sets_an_end() {
    let ca = TestCa::new();
    let key = PrivateKey::ed25519_from_seed(&[7; 32]).unwrap();
    ca.add_default_issuer(
        "old",
        KeySource::Import {
            key: key.into(),
            keep_protected: false,
        },
    );
    let old = ca.replace_issuer();
    ca.wait(1000 * DAY);
    ca.ca.confirm_clock(&admin()).unwrap();
    assert!(ca.trusts(&old));

    ca.ca
        .retire_issuer(&admin(), "old", Some(Duration::from_secs(DAY)))
        .unwrap();
    ca.wait(DAY - 1);
    assert!(ca.trusts(&old));
    ca.wait(1);
    assert!(!ca.trusts(&old));
}

#[test]
fn an_issuer_that_has_left_needs_trust_again_before_it_is_the_default() {
    let ca = TestCa::new();
    let old = ca.replace_issuer();
    assert!(matches!(
        ca.ca.restore_previous_issuer(&admin(), false),
        Err(Error::Refused(Refusal::Issuer(
            IssuerRefusal::NoLongerTrusted(_)
        )))
    ));
    ca.ca
        .retire_issuer(&admin(), &old.id, Some(Duration::from_secs(HOUR)))
        .unwrap();
    let restored = ca.ca.restore_previous_issuer(&admin(), false).unwrap();
    assert!(restored.default);
    ca.wait(DAY);
    assert!(ca.trusts(&old));
}

#[test]
fn revocations_still_end_the_logins_of_an_issuer_that_has_left() {
    let ca = TestCa::new();
    let first = ca.sign("alice", 1, HOUR).certificate;
    let old = ca.replace_issuer();
    ca.sign("alice", 1, HOUR);
    assert!(!ca.trusts(&old));
    ca.ca.delete_issuer(&admin(), &old.id, false).unwrap();
    assert_eq!(ca.bundle().revoked.check_certificate(&first), None);

    ca.revoke("alice", RevocationTarget::Label("key 1".to_owned()));
    assert!(ca.bundle().revoked.check_certificate(&first).is_some());
    ca.ca.rebuild_krl(&admin()).unwrap();
    assert!(ca.bundle().revoked.check_certificate(&first).is_some());
}

#[test]
fn a_record_that_passed_through_a_revoked_issuer_can_still_be_revoked_whole() {
    for signs_again in [false, true] {
        let ca = TestCa::new();
        let first = ca.sign("alice", 1, HOUR).certificate;
        ca.add_default_issuer("stolen", KeySource::Generate(KeyKind::Ed25519));
        ca.sign("alice", 1, HOUR);
        ca.ca.revoke_issuer(&admin(), "stolen", None).unwrap();
        ca.ca.restore_previous_issuer(&admin(), false).unwrap();
        if signs_again {
            ca.sign("alice", 1, HOUR);
        }
        assert_eq!(ca.bundle().revoked.check_certificate(&first), None);
        ca.revoke("alice", RevocationTarget::Label("key 1".to_owned()));
        assert!(ca.bundle().revoked.check_certificate(&first).is_some());
    }
}
