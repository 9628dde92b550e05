use super::{TestCa, admin};
use crate::{Actor, AuditFilter, Identity, IssuedOtp, OtpRequest, Role, model::Result};

const ROLE: &str = r#"{"users": ["alice"], "allowed-principals": ["*"], "one-time-passwords":
    {"hosts": ["*.example.org"], "networks": ["0.0.0.0/0"], "excluded-networks": ["10.9.0.0/16"]}}"#;

fn with_role() -> TestCa {
    let test = TestCa::new();
    let edit = |role: Role| role.with_json(ROLE.as_bytes());
    test.ca.set_role(&admin(), "otp", edit).unwrap();
    test
}

fn person(name: &str) -> Actor {
    Actor::new(Identity::new(name), "test")
}

fn issue(test: &TestCa, user: &str, account: &str, host: &str) -> Result<IssuedOtp> {
    let mut request = OtpRequest::new(host.parse().unwrap());
    request.account = Some(account.to_owned());
    test.ca.issue_otp(&person(user), &request)
}

#[test]
fn the_role_limits_people_accounts_and_hosts() {
    let test = with_role();
    for host in ["10.1.0.1", "web1.example.org"] {
        assert_eq!(
            issue(&test, "alice", "deploy", host).unwrap().expires_in,
            3600
        );
    }
    for (user, account, host, reason) in [
        ("bob", "bob", "10.1.0.1", "no role gives"),
        ("alice", "root", "10.1.0.1", "the account"),
        ("alice", "deploy", "10.9.0.1", "the host"),
        ("alice", "deploy", "::ffff:10.9.0.1", "the host"),
        ("alice", "deploy", "127.0.0.1", "the host"),
        ("alice", "deploy", "badexample.org", "the host"),
    ] {
        let refusal = issue(&test, user, account, host).err().unwrap().to_string();
        assert!(refusal.contains(reason), "{host}: {refusal}");
    }
}

#[test]
fn a_password_ends_by_use_time_or_its_owners_word_and_guesses_leave_no_trace() {
    let test = with_role();
    let new = || issue(&test, "alice", "alice", "10.1.0.1").unwrap();
    let spend = |secret: &str| test.ca.spend_otp(&admin(), secret).unwrap().is_some();
    let (used, revoked, late) = (new(), new(), new());
    assert!(test.ca.revoke_otp(&person("bob"), &revoked.id).is_err());
    assert!(test.ca.revoke_otp(&person("alice"), &revoked.id).unwrap());
    test.wait(3599);
    assert!(spend(&used.secret));

    let trail = || test.ca.audit_trail(&AuditFilter::default()).unwrap();
    let before = trail();
    assert_eq!(before[0].action, "otp-spend");
    assert!(!format!("{before:?}").contains(used.secret.as_str()));
    assert!(!spend(&used.secret) && !spend(&revoked.secret) && !spend(&late.id));
    test.wait(1);
    assert!(!spend(&late.secret));
    assert_eq!(trail(), before);
}
