//! What people who are not administrators can and cannot get.

use std::fmt::Debug;

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use sshca_formats::CertificateKind;

use super::{TestCa, admin, key, request};
use crate::{
    Actor, AuditFilter, Error, Identity, Issued, Refusal, RevocationTarget, Role, SignRequest,
    TokenRequest,
    ca::roles::{applied::AppliedRole, principals},
};

fn person(name: &str, groups: &[&str]) -> Actor {
    let mut identity = Identity::new(name);
    identity.groups = groups.iter().map(|group| (*group).to_owned()).collect();
    Actor::new(identity, "test")
}

fn asking(user: &str, principal: &str) -> SignRequest {
    SignRequest {
        principals: vec![principal.to_owned()],
        ..request(user, 1, 60)
    }
}

#[track_caller]
fn refused<T: Debug>(outcome: Result<T, Error>, reason: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(reason), "{message}");
}

impl TestCa {
    fn default_role(&self, json: &str) {
        self.ca
            .set_role(&admin(), "default", |role| role.with_json(json.as_bytes()))
            .unwrap();
    }

    fn sign_as(&self, actor: &Actor, request: SignRequest) -> Result<Issued, Error> {
        Ok(self.ca.sign(actor, &[request])?.remove(0)?)
    }
}

#[test]
fn without_a_role_a_user_gets_only_their_own_name() {
    let (ca, alice) = (TestCa::new(), person("alice", &[]));
    let issued = ca.sign_as(&alice, request("alice", 1, 60)).unwrap();
    assert_eq!(issued.record.principals, ["alice"]);
    ca.sign_as(&alice, asking("alice", "alice")).unwrap();
    refused(
        ca.sign_as(&alice, asking("alice", "bob")),
        "not allow the principal",
    );
    refused(ca.sign_as(&alice, request("bob", 1, 60)), "another user");
    let host = SignRequest {
        kind: CertificateKind::Host,
        ..asking("alice", "alice")
    };
    refused(ca.sign_as(&alice, host), "not allow host certificates");
    refused(
        ca.sign_as(&person("root", &[]), request("root", 1, 60)),
        "reserved",
    );
    ca.sign("root", 1, 60);
}

#[test]
fn a_role_admits_only_its_users_and_groups() {
    let ca = TestCa::new();
    let sign = |name, groups: &[&str]| ca.sign_as(&person(name, groups), request(name, 1, 60));
    ca.default_role("{}");
    refused(sign("alice", &["ops"]), "may not use the role");
    ca.default_role(r#"{"users": ["bob"], "groups": ["ops"]}"#);
    sign("alice", &["ops"]).unwrap();
    sign("bob", &[]).unwrap();
    refused(sign("ops", &["bob"]), "may not use the role");
    let claiming = SignRequest {
        groups: vec!["ops".to_owned()],
        ..request("carol", 1, 60)
    };
    refused(
        ca.sign_as(&person("carol", &[]), claiming),
        "needs an administrator",
    );
}

#[test]
fn a_reserved_name_must_be_spelled_out() {
    let (ca, alice) = (TestCa::new(), person("alice", &["Root", "dba", "ops"]));
    ca.default_role(r#"{"users": ["*"], "principals": ["$groups"], "allowed-principals": ["*"], "reserved-principals": ["dba"]}"#);
    let issued = ca.sign_as(&alice, request("alice", 1, 60)).unwrap();
    assert_eq!(issued.record.principals, ["ops"]);
    assert_eq!(issued.notices.len(), 2);
    ca.sign_as(&alice, asking("alice", "deploy")).unwrap();
    for name in ["root", "dba"] {
        refused(
            ca.sign_as(&alice, asking("alice", name)),
            "not allow the principal",
        );
    }
    ca.default_role(r#"{"allowed-principals": ["root"]}"#);
    ca.sign_as(&alice, asking("alice", "root")).unwrap();
}

#[test]
fn a_user_revokes_and_gets_tokens_only_for_themselves() {
    let (ca, alice) = (TestCa::new(), person("alice", &[]));
    let own = ca.sign("alice", 1, 60).record.serial;
    let bobs = ca.sign("bob", 2, 60).record.serial;
    let token = |user: &str, number, account: &str| {
        let mut request =
            TokenRequest::new(user, key(number).fingerprint(), "web1".parse().unwrap());
        request.account = Some(account.to_owned());
        ca.ca.token(&alice, &request)
    };
    token("alice", 1, "alice").unwrap();
    refused(token("alice", 1, "root"), "not among");
    refused(token("bob", 2, "bob"), "another user");

    let revoke = |user, target| ca.ca.revoke(&alice, user, &target, None);
    assert!(matches!(
        revoke("alice", RevocationTarget::Serial(bobs)),
        Err(Error::Refused(Refusal::UnknownSerial(_)))
    ));
    refused(
        revoke("bob", RevocationTarget::Serial(bobs)),
        "another user",
    );
    let needs = "needs an administrator";
    refused(
        revoke("alice", RevocationTarget::Key(key(1).fingerprint())),
        needs,
    );
    refused(
        revoke("alice", RevocationTarget::User),
        "locking a user needs an administrator",
    );
    refused(ca.ca.unlock(&alice, "alice", None), needs);
    let target = ca.ca.dir.root.join("published");
    refused(ca.ca.publish(&alice, &target), needs);
    assert!(!target.exists());
    refused(ca.ca.set_role(&alice, "mine", Ok), needs);
    let last = ca
        .ca
        .audit_trail(&AuditFilter::default())
        .unwrap()
        .remove(0);
    assert_eq!(
        [last.actor, last.action, last.outcome],
        ["alice", "role-set", "refused"]
    );
    revoke("alice", RevocationTarget::Serial(own)).unwrap();
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_attribute_value_adds_a_principal(
        value in r"(root|bob|,| |\n|\*|\?|\$uid|\$groups|\$\{other\}|\.|\PC){0,4}",
    ) {
        let json = br#"{"principals": ["$uid", "$mail"], "allowed-principals": ["${mail}"], "allowed-domains": ["$mail"], "bare-domains": true}"#;
        let mut who = person("alice", &["bob"]).identity;
        who.attributes.insert("mail".to_owned(), value.clone());
        who.attributes.insert("other".to_owned(), "bob".to_owned());
        let role = Role::default().with_json(json).unwrap();
        let applied = AppliedRole { name: Some("test".to_owned()), role, who };
        let choose = |request: SignRequest| principals::choose(&applied, request.kind, &request.principals, &mut Vec::new());

        let given = choose(request("alice", 1, 60)).unwrap();
        let plain = !value.contains([',', ' ', '\n', '*', '?']) && value != "root";
        prop_assert!(given == ["alice"] || (plain && given == ["alice", &value]), "{given:?}");
        prop_assert!(choose(asking("alice", "root")).is_err());
        for kind in [CertificateKind::User, CertificateKind::Host] {
            let granted = choose(SignRequest { kind, ..asking("alice", "bob") }).is_ok();
            prop_assert_eq!(granted, value == "bob");
        }
    }
}
