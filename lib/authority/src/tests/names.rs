//! One rule for user names: `Jane.Doe` is `jane.doe`, and no look-alike is either.

use std::time::Duration;

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed, TestRunner},
};
use sshca_formats::{IdentityDigest, same_user};

use super::{TestCa, admin, request};
use crate::{
    Actor, Applicant, AuditFilter, CertificateFilter, CertificateStatus, CredentialKind, Identity,
    OtpRequest, Refusal, RevocationTarget, Role, TemporaryKeyRequest, TemporaryKeyStatus,
    TemporaryKeyType, store::Order,
};

const HOUR: Duration = Duration::from_secs(3600);
const ISSUER: &str = "https://op.example.com";
const KELVIN_KATE: &str = "\u{212a}ate";
const FOR_JANE: &str = r#"{"users": ["Jane.Doe"], "temporary-keys": ["dynamic"], "servers": ["web1"],
    "one-time-passwords": {"hosts": ["web1"]}}"#;

fn person(name: &str) -> Actor {
    Actor::new(Identity::new(name), "test")
}

impl TestCa {
    fn api_token(&self, user: &str) -> impl Fn() -> bool {
        let identity = Identity::new(user);
        let token = self.ca.create_api_token(&admin(), &identity, HOUR, None);
        let secret = token.unwrap().secret;
        move || {
            let found = self.ca.credential(CredentialKind::ApiToken, &secret);
            found.unwrap().is_some()
        }
    }

    fn statuses_of(&self, user: &str) -> Vec<CertificateStatus> {
        let filter = CertificateFilter {
            user: Some(user.to_owned()),
            ..CertificateFilter::default()
        };
        let records = self.ca.certificates(&filter).unwrap();
        records.iter().map(|record| record.status).collect()
    }

    fn is_refused_as_locked(&self, user: &str) -> bool {
        let outcome = self.ca.sign(&admin(), &[request(user, 99, 60)]);
        matches!(outcome.unwrap()[0], Err(Refusal::UserLocked(_)))
    }

    /// As release 0.1.0 locks a spelling that has nothing to revoke.
    fn lock_only(&self, spelling: &str) {
        let (by, reason, at) = ("admin", None, self.ca.now());
        let locking = (self.ca).write(|tx| tx.lock_user(spelling, &Order { by, reason, at }));
        locking.unwrap();
    }
}

#[test]
fn a_lock_takes_all_that_the_user_holds_in_any_spelling() {
    let test = TestCa::new();
    let (ca, jane) = (&test.ca, person("jane.doe"));
    let edit = |role: Role| role.with_json(FOR_JANE.as_bytes());
    ca.set_role(&admin(), "jane", edit).unwrap();
    for (number, user) in [(1, "jane.doe"), (2, "Jane.Doe"), (3, "john.doe")] {
        test.sign(user, number, 60);
    }
    let (hers, his) = (test.api_token("JANE.doe"), test.api_token("john.doe"));
    let otp = ca.issue_otp(&jane, &OtpRequest::new("web1".parse().unwrap()));
    let dynamic = TemporaryKeyRequest::new(TemporaryKeyType::Dynamic, "jane.doe", "web1");
    let dynamic = ca.generate_temporary_key(&jane, &dynamic).unwrap();
    ca.link_identity(&admin(), ISSUER, "1", "jane.doe").unwrap();
    assert!(hers());

    test.revoke("JANE.DOE", RevocationTarget::User);
    assert_eq!(
        test.statuses_of("jAnE.dOe"),
        [CertificateStatus::Revoked; 2]
    );
    assert_eq!(test.statuses_of("john.doe"), [CertificateStatus::Active]);
    assert!(test.is_refused_as_locked("jane.doe") && test.is_refused_as_locked("jane.DOE"));
    let dynamic = ca.temporary_key(&person("Jane.Doe"), &dynamic.id).unwrap();
    assert_eq!(dynamic.status, TemporaryKeyStatus::Revoked);
    let subject = IdentityDigest::of_subject(ISSUER, "1");
    assert!(test.bundle().locks.contains(&subject));
    assert_eq!(ca.locks(10, 0).unwrap().len(), 1);
    let again = ca.revoke(&admin(), "jane.Doe", &RevocationTarget::User, None);
    assert!(again.unwrap_err().to_string().contains("already locked"));
    // A portal of release 0.1.0 looks for exactly the spelling that it is given.
    let rows = ca.ledger.read(|tx| tx.locked_spellings("jane.doe"));
    let mut rows = rows.unwrap();
    rows.sort();
    assert_eq!(rows, ["JANE.doe", "Jane.Doe", "jane.doe"]);

    ca.unlock(&admin(), "jane.Doe", None).unwrap();
    assert!(!test.is_refused_as_locked("jane.doe") && test.bundle().locks.is_empty());
    assert!(!hers() && his());
    let spent = ca.spend_otp(&admin(), &otp.unwrap().secret);
    assert!(spent.unwrap().is_none());
}

#[test]
fn a_lock_that_missed_its_user_now_holds_and_locking_again_revokes() {
    let test = TestCa::new();
    test.sign("jane.doe", 1, 60);
    let hers = test.api_token("jane.doe");
    test.lock_only("Jane.Doe");
    assert!(!hers() && test.is_refused_as_locked("jane.doe"));
    assert_eq!(test.statuses_of("jane.doe"), [CertificateStatus::Active]);
    test.revoke("Jane.Doe", RevocationTarget::User);
    assert_eq!(test.statuses_of("jane.doe"), [CertificateStatus::Revoked]);
}

#[test]
fn a_lock_that_came_first_neither_admits_a_newcomer_nor_spells_their_account() {
    let test = TestCa::new();
    test.revoke("Jane.Doe", RevocationTarget::User);
    let mut applicant = Applicant::new(ISSUER, "1", Ok("jane.doe".to_owned()));
    applicant.adopts = true;
    let admit = || test.ca.admit(&applicant, "test");
    assert!(admit().unwrap_err().to_string().contains("is locked"));
    test.ca.unlock(&admin(), "JANE.DOE", None).unwrap();
    assert_eq!(admit().unwrap().identity.user, "jane.doe");
    let second = test.ca.link_identity(&admin(), ISSUER, "2", "Jane.Doe");
    assert_eq!(second.unwrap().user, "jane.doe");
}

#[test]
fn a_look_alike_is_another_user() {
    let test = TestCa::new();
    let pairs = [("kate", KELVIN_KATE), ("sam", "ſam"), ("émile", "Émile")];
    for (number, (user, look_alike)) in (0..).zip(pairs) {
        let serial = test.sign(user, number, 60).record.serial;
        let mut role = Role::default();
        role.users = vec![user.to_owned()];
        assert!(role.admits(&Identity::new(user.to_ascii_uppercase())));
        assert!(!role.admits(&Identity::new(look_alike)));
        let target = RevocationTarget::Serial(serial);
        for named in [user, look_alike] {
            let revoked = test.ca.revoke(&person(look_alike), named, &target, None);
            assert!(revoked.is_err());
        }
        test.revoke(look_alike, RevocationTarget::User);
        assert_eq!(test.statuses_of(user), [CertificateStatus::Active]);
        assert_eq!(test.statuses_of(look_alike), []);
        let shouted = user.to_ascii_uppercase();
        let revoked = test.ca.revoke(&person(user), &shouted, &target, None);
        assert_eq!(revoked.unwrap().revoked.len(), 1);
    }
}

#[test]
fn nobody_gets_the_account_or_the_rights_of_another_spelling() {
    let test = TestCa::new();
    let theirs = test.ca.sign(&person("ada"), &[request("Ada", 1, 60)]);
    assert!(theirs.unwrap()[0].is_err());
    let boss = Actor::administrator("Ada", "test").identity;
    (test.ca.create_api_token(&admin(), &boss, HOUR, None)).unwrap();
    assert_eq!(test.sign("Ada", 1, 60).record.principals, ["Ada"]);
    test.sign("ada", 2, 60);
    let is_admin = |user| test.ca.known_user(user).unwrap().unwrap().administrator;
    assert!(is_admin("Ada") && !is_admin("ada"));
    let now = test.ca.now();
    let usable = (test.ca.ledger).read(|tx| tx.usable_certificates(Some("ada"), None, now));
    let accounts = usable.unwrap().into_iter().flat_map(|it| it.principals);
    assert_eq!(accounts.collect::<Vec<_>>(), ["ada"]);
}

#[test]
fn the_ledger_compares_names_as_the_rule_does() {
    let test = TestCa::new();
    let config = Config {
        cases: 128,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let letters = ["kK\u{212a}", "sSſ", "iIıİ", "éÉ", "σςΣ", "ßẞ"];
    let pairs = prop::sample::select(letters.to_vec()).prop_flat_map(|forms| {
        let name = || prop::string::string_regex(&format!("[aA][{forms}]")).unwrap();
        (name(), name())
    });
    let outcome = TestRunner::new(config).run(&pairs, |(locked, asked)| {
        let (by, reason, at) = ("admin", None, 0);
        let found = test.ca.ledger.rehearse(|tx| {
            tx.lock_user(&locked, &Order { by, reason, at })?;
            tx.is_locked(&asked)
        });
        prop_assert_eq!(found.unwrap(), same_user(&locked, &asked));
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_lock_of_more_certificates_than_one_statement_takes_revokes_and_audits_each() {
    let requests: Vec<_> = (0..600).map(|it| request("ci", it % 590, 60)).collect();
    let test = TestCa::with_history(|test| drop(test.sign_all(&requests)));
    let spared = test.sign("bob", 1000, 60).certificate;
    let dynamic = TemporaryKeyRequest::new(TemporaryKeyType::Dynamic, "ci", "web1");
    let owner = Actor::administrator("ci", "test");
    let dynamic = test.ca.generate_temporary_key(&owner, &dynamic).unwrap();
    let before = test.ca.audit_trail(&AuditFilter::default()).unwrap().len();
    let locked = test
        .ca
        .revoke(&admin(), "CI", &RevocationTarget::User, None);
    let locked = locked.unwrap();
    assert_eq!(
        (locked.revoked.len(), locked.earlier_certificates),
        (590, 10)
    );
    let revoked = test.bundle().revoked;
    assert!(revoked.check_certificate(&spared).is_none());
    let serials = revoked.serials(spared.issuer()).unwrap();
    assert!((1..=600).all(|serial| serials.contains(serial)));

    let mut entries = test.ca.audit_trail(&AuditFilter::default()).unwrap();
    entries.truncate(entries.len() - before);
    assert_eq!(entries[0].action, "revoke-user");
    assert!(entries[0].detail.contains("revoked 570 more"));
    assert_eq!(entries[1].action, "temporary-revoke");
    assert!(entries[1].detail.contains(&dynamic.id));
    let mut audited: Vec<_> = entries[2..].iter().map(|it| it.serial.unwrap()).collect();
    audited.sort_unstable();
    assert!(audited.into_iter().eq(1..=600));
    assert!(test.ca.verify_audit(&[]).unwrap().fault.is_none());
}
