use sshca_formats::{
    Service, TokenError, TokenUse,
    time::{DAY, HOUR},
};

use super::{TestCa, admin, key, request};
use crate::{CertificateStatus, Error, Issued, Refusal, RevocationTarget, TokenRequest};

impl TestCa {
    fn status(&self, issued: &Issued) -> CertificateStatus {
        self.ca.certificate(issued.record.serial).unwrap().1.status
    }

    /// Whether hosts refuse new logins with it, and whether they end its open ones.
    fn effect(&self, issued: &Issued) -> (bool, bool) {
        let bundle = self.bundle();
        (
            bundle.krl.check_certificate(&issued.certificate).is_some(),
            bundle
                .revoked
                .check_certificate(&issued.certificate)
                .is_some(),
        )
    }
}

#[test]
fn a_certificate_expires_at_its_last_second_and_frees_its_label() {
    let test = TestCa::new();
    let issued = test.sign("alice", 1, HOUR);
    let rival = [crate::SignRequest {
        label: Some("key 1".to_owned()),
        ..request("alice", 2, HOUR)
    }];
    test.wait(HOUR - 1);
    assert_eq!(test.status(&issued), CertificateStatus::Active);
    assert!(matches!(
        test.ca.sign(&admin(), &rival).unwrap()[0],
        Err(Refusal::LabelInUse { .. })
    ));
    test.wait(1);
    assert_eq!(test.status(&issued), CertificateStatus::Expired);
    test.sign_all(&rival);
}

#[test]
fn signing_a_key_whose_certificate_expired_makes_no_new_bundle() {
    let test = TestCa::new();
    test.sign("alice", 1, HOUR);
    let version = test.bundle().version;
    test.wait(DAY);
    assert!(test.sign("alice", 1, HOUR).superseded.is_empty());
    assert_eq!(test.bundle().version, version);
}

#[test]
fn revoking_ends_the_logins_of_the_records_earlier_certificates_and_no_others() {
    let test = TestCa::new();
    let expired = test.sign("alice", 1, HOUR);
    test.wait(DAY);
    let (superseded, bobs, other_key) = (
        test.sign("alice", 1, HOUR),
        test.sign("bob", 1, HOUR),
        test.sign("alice", 2, HOUR),
    );
    let active = test.sign("alice", 1, HOUR);
    assert_eq!(
        [&expired, &superseded].map(|issued| test.effect(issued)),
        [(false, false), (true, false)]
    );

    test.revoke("alice", RevocationTarget::Serial(active.record.serial));
    assert_eq!(
        [&expired, &superseded, &active].map(|issued| test.effect(issued)),
        [(true, true); 3]
    );
    let afresh = test.sign("alice", 1, HOUR);
    assert_eq!(
        [&bobs, &other_key, &afresh].map(|issued| test.effect(issued)),
        [(false, false); 3]
    );

    let before = test.bundle();
    test.ca.rebuild_krl(&admin()).unwrap();
    assert_eq!(test.bundle().revoked, before.revoked);
}

#[test]
fn revoking_a_superseded_certificate_spares_its_successor() {
    let test = TestCa::new();
    let (old, new) = (test.sign("alice", 1, HOUR), test.sign("alice", 1, HOUR));
    test.revoke("alice", RevocationTarget::Serial(old.record.serial));
    assert_eq!(
        [&old, &new].map(|issued| test.effect(issued)),
        [(true, true), (false, false)]
    );
    assert_eq!(test.status(&old), CertificateStatus::Revoked);
}

#[test]
fn locking_ends_logins_whose_certificate_has_expired() {
    let test = TestCa::new();
    let issued = test.sign("alice", 1, HOUR);
    test.wait(DAY);
    test.revoke("alice", RevocationTarget::User);
    assert_eq!(test.effect(&issued), (true, true));
}

#[test]
fn a_token_serves_the_records_earlier_logins_but_not_an_earlier_record() {
    let test = TestCa::new();
    let revoked = test.sign("alice", 1, HOUR);
    test.revoke("alice", RevocationTarget::Serial(revoked.record.serial));
    let (earlier, active) = (test.sign("alice", 1, HOUR), test.sign("alice", 1, HOUR));
    let ask = TokenRequest {
        service: Service::Sudo,
        ..TokenRequest::new("alice", key(1).fingerprint(), "web".parse().unwrap())
    };
    let token = test.ca.token(&admin(), &ask).unwrap().token;
    let verdict = |login: &Issued| {
        let attempt = TokenUse {
            fingerprint: ask.fingerprint,
            serial: login.record.serial,
            account: "alice",
            host: &ask.host,
            service: Service::Sudo,
        };
        token
            .verify(&test.bundle().token_keys, &attempt, test.ca.now())
            .err()
    };
    assert_eq!(
        [&revoked, &earlier, &active].map(verdict),
        [Some(TokenError::OtherCertificate), None, None]
    );

    test.wait(HOUR);
    assert!(matches!(
        test.ca.token(&admin(), &ask),
        Err(Error::Refused(Refusal::NoActiveCertificate { .. }))
    ));
}
