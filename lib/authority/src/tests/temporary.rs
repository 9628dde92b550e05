use super::{TestCa, admin};
use crate::{
    Actor, ExternalKey, ExternalSource, Provisioning, RevocationTarget, TemporaryKeyRequest,
    TemporaryKeyStatus, TemporaryKeyType,
};

fn request(key_type: TemporaryKeyType) -> TemporaryKeyRequest {
    TemporaryKeyRequest::new(key_type, "alice", "web1")
}

#[test]
fn a_line_that_cannot_be_removed_is_retried_for_a_month() {
    let (test, off) = (TestCa::new(), Provisioning::off("no key"));
    let (ca, request) = (&test.ca, request(TemporaryKeyType::Dynamic));
    let made = || ca.generate_temporary_key(&admin(), &request).unwrap().id;
    let (untouched, interrupted) = (made(), made());
    ca.begin_deploy(&admin(), &interrupted, |_| Ok(())).unwrap();
    assert_eq!(off.clean_up(ca, &admin()).unwrap().cleaned_count, 0);

    test.wait(3600);
    let cleanup = off.clean_up(ca, &admin()).unwrap();
    assert_eq!(cleanup.cleaned_key_ids, [untouched]);
    assert_eq!(cleanup.failed[0].removal_error.as_deref(), Some("no key"));
    assert_eq!(off.clean_up(ca, &admin()).unwrap().failed.len(), 1);
    test.wait(30 * 86_400);
    let cleanup = off.clean_up(ca, &admin()).unwrap();
    assert_eq!(cleanup.cleaned_key_ids, [interrupted]);
}

#[test]
fn a_removal_that_a_deploy_may_overtake_does_not_count() {
    let test = TestCa::new();
    let (ca, request) = (&test.ca, request(TemporaryKeyType::Dynamic));
    let id = ca.generate_temporary_key(&admin(), &request).unwrap().id;
    ca.begin_deploy(&admin(), &id, |_| Ok(())).unwrap();
    let during = ca.revoke_temporary_key(&admin(), &id).unwrap();
    let pending = |row| ca.end_removal(&admin(), row, None).unwrap().removal_pending;
    assert!(pending(&during));
    let after = ca.end_deploy(&admin(), &id, None).unwrap();
    assert!(!pending(&after));
}

#[test]
fn a_deploy_that_its_administrator_s_lock_overtakes_is_still_recorded_and_undone() {
    let test = TestCa::new();
    let (ca, request) = (&test.ca, request(TemporaryKeyType::Dynamic));
    let identity = Actor::administrator("mallory", "test").identity().clone();
    let mallory = Actor::signed_in(identity, "test");
    let id = ca.generate_temporary_key(&mallory, &request).unwrap().id;
    ca.begin_deploy(&mallory, &id, |_| Ok(())).unwrap();
    test.revoke("mallory", RevocationTarget::User);

    let row = ca.end_deploy(&mallory, &id, None).unwrap();
    assert!(row.key.status == TemporaryKeyStatus::Revoked && row.key.removal_pending);
    assert!(
        !ca.end_removal(&mallory, &row, None)
            .unwrap()
            .removal_pending
    );
    let refusal = ca.begin_deploy(&mallory, &id, |_| Ok(())).unwrap_err();
    assert!(refusal.to_string().contains("is locked"), "{refusal}");
}

#[test]
fn what_another_service_issued_is_never_called_revoked_here() {
    let test = TestCa::new();
    let ca = &test.ca;
    let issued = ExternalKey {
        source: ExternalSource {
            address: "https://bao.example.com".to_owned(),
            lease_id: None,
        },
        public_key: None,
        fingerprint: None,
        expires_at: ca.now() + 60,
    };
    let key = ca.record_external_key(&admin(), &request(TemporaryKeyType::Otp), issued);
    let id = key.unwrap().id;
    let refusal = Provisioning::off("").revoke(ca, &admin(), &id).unwrap_err();
    assert!(refusal.to_string().contains("cannot be revoked here"));
    test.revoke("admin", RevocationTarget::User);
    let key = ca.temporary_key(&admin(), &id).unwrap();
    assert!(key.status == TemporaryKeyStatus::Active && !key.revocable);
    let key = ca.note_revoked_externally(&admin(), &id).unwrap();
    assert_eq!(key.status, TemporaryKeyStatus::Revoked);
}
