use std::time::Duration;

use sshca_formats::time::DAY;

use super::{TestCa, admin, key, request};
use crate::{Actor, CredentialKind, Identity, RevocationTarget, SignIn, SignInProof};

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn a_token_is_clamped_to_a_year_and_then_pruned() {
    let (test, alice) = (TestCa::new(), Identity::new("alice"));
    let create = || {
        test.ca
            .create_api_token(&admin(), &alice, Duration::MAX, None)
    };
    let token = create().unwrap();
    assert!(token.notices[0].contains("clamped"));
    let works = || {
        let found = test.ca.credential(CredentialKind::ApiToken, &token.secret);
        found.unwrap().is_some()
    };
    test.wait(365 * DAY - 1);
    assert!(works());
    test.wait(1);
    assert!(!works());
    create().unwrap();
    test.turn_back(DAY);
    assert!(!works());
}

#[test]
fn users_cannot_make_their_own_tokens_or_links() {
    let (test, alice) = (TestCa::new(), Identity::new("alice"));
    let actor = Actor::new(alice.clone(), "test");
    for outcome in [
        test.ca.create_api_token(&actor, &alice, HOUR, None),
        test.ca.create_sign_in_link(&actor, &alice, HOUR),
    ] {
        let refusal = outcome.err().unwrap().to_string();
        assert!(refusal.contains("needs an administrator"), "{refusal}");
    }
}

#[test]
fn too_many_sessions_end_only_that_users_oldest() {
    let test = TestCa::new();
    let start = |user| {
        test.wait(1);
        let session = test.ca.start_session(&Identity::new(user), "test", HOUR);
        session.unwrap().secret
    };
    let works = |secret: &str| {
        let found = test.ca.credential(CredentialKind::Session, secret);
        found.unwrap().is_some()
    };
    let bobs = start("bob");
    let sessions: Vec<_> = (0..101).map(|_| start("alice")).collect();
    assert!(!works(&sessions[0]));
    assert!(works(&sessions[1]) && works(&sessions[100]) && works(&bobs));
}

#[test]
fn a_request_that_waited_through_a_ban_is_refused() {
    let (test, alice) = (TestCa::new(), Identity::new("alice"));
    let token = test
        .ca
        .create_api_token(&admin(), &alice, HOUR, None)
        .unwrap();
    let proofs = [
        SignInProof::Credential(token.credential.id),
        SignInProof::Provider(Some(test.ca.now())),
    ];
    let actors = proofs.map(|proof| {
        let mut identity = alice.clone();
        identity.sign_in = Some(SignIn::new(proof));
        Actor::signed_in(identity, "test")
    });
    let sign = |actor, number| {
        test.ca
            .sign(actor, &[request("alice", number, 60)])
            .unwrap()
            .remove(0)
    };
    for (actor, number) in actors.iter().zip(1..) {
        sign(actor, number).unwrap();
    }
    test.ca
        .revoke(
            &admin(),
            "alice",
            &RevocationTarget::Key(key(1).fingerprint()),
            None,
        )
        .unwrap();
    for actor in &actors {
        let refusal = sign(actor, 3).unwrap_err().to_string();
        assert!(refusal.starts_with("a new sign-in is needed"), "{refusal}");
    }
    let session = test.ca.start_session(actors[1].identity(), "test", HOUR);
    assert!(
        session
            .err()
            .unwrap()
            .to_string()
            .contains("only a sign-in after")
    );
}
