use serde_json::json;
use sshca_formats::{Certificate, CertificateKind, CertificateTerms, Signer};
use sshca_openpubkey::{Cic, PkToken, TokenError};

use super::{mint::Key, rig::Rig};

#[test]
fn what_the_library_makes_is_accepted() {
    for algorithm in ["ES256", "EdDSA"] {
        let rig = Rig::with_algorithms("ES256", algorithm);
        let key = &rig.client.ssh;
        let cic = Cic::new(key.public_key(), [1; 32]).unwrap();
        let uncommitted = PkToken::new(&rig.draft().id_token(), &cic, key);
        assert_eq!(uncommitted.unwrap_err(), TokenError::Commitment);
        let id_token = rig.draft().with("nonce", cic.commitment()).id_token();
        let token = PkToken::new(&id_token, &cic, key).unwrap();
        rig.accepts(&token.with_refreshed(&id_token).unwrap().to_compact());
        let certificate = token.certificate(&[], None, [2; 32], key).unwrap();
        assert_eq!(certificate.key_id(), "alice@example.com");
        assert!(
            rig.verdict(&certificate)
                .unwrap()
                .contains("opkssh-wildcard")
        );
        assert!(!format!("{token:?}").contains("eyJ"));
    }
}

#[test]
fn principals_cannot_write_into_the_line() {
    let rig = Rig::new();
    let terms = rig.client.terms(&rig.draft().compact());
    let naming = |names: &[&str]| {
        let principals = names.iter().map(ToString::to_string).collect();
        rig.client.certify(&CertificateTerms {
            principals,
            ..terms.clone()
        })
    };
    let (key, longest) = (&terms.key, "a".repeat(128));
    assert_eq!(
        rig.verdict(&naming(&[])),
        Ok(format!("cert-authority {key}\n"))
    );
    let line = format!("cert-authority,principals=\"_a.b+c@d-e$,{longest}\" {key}\n");
    assert_eq!(rig.verdict(&naming(&["_a.b+c@d-e$", &longest])), Ok(line));
    for bad in [
        "a\",command=\"id",
        "a\n",
        "a,b",
        "a b",
        "",
        "$",
        "a$$",
        "-a",
        "*",
        "é",
        &"a".repeat(129),
    ] {
        rig.refuses_certificate(&naming(&["good", bad]), "principal");
    }
}

#[test]
fn the_certificate_is_by_and_for_the_tokens_key() {
    let (rig, thief) = (Rig::new(), Key::new("EdDSA"));
    let token = rig.draft().compact();
    rig.accepts(&token);
    let terms = rig.client.terms(&token);
    rig.refuses_certificate(&thief.certify(&thief.terms(&token)), "another key");
    rig.refuses_certificate(&thief.certify(&terms), "not signed by its own key");
    let mut blob = rig.client.certify(&terms).blob().to_vec();
    *blob.last_mut().unwrap() ^= 1;
    rig.refuses_certificate(
        &Certificate::from_blob(&blob).unwrap(),
        "not signed by its own key",
    );
    for (bad, reason) in [
        (
            CertificateTerms {
                kind: CertificateKind::Host,
                ..terms.clone()
            },
            "not a user",
        ),
        (
            CertificateTerms {
                valid_before: 1,
                ..terms.clone()
            },
            "validity",
        ),
        (
            CertificateTerms {
                extensions: [].into(),
                ..terms.clone()
            },
            "no PK Token",
        ),
    ] {
        rig.refuses_certificate(&rig.client.certify(&bad), reason);
    }
    let plain = rig.run(&terms.key.to_string());
    assert!(!plain.status.success() && plain.stdout.is_empty());
    assert!(String::from_utf8_lossy(&plain.stderr).contains("plain key"));
}

#[test]
fn userinfo_must_vouch_for_an_address_that_the_id_token_calls_unverified() {
    let rig = Rig::new();
    let token = rig.draft().with("email_verified", false).compact();
    let mut terms = rig.client.terms(&token);
    terms
        .extensions
        .insert("openpubkey-act".into(), "access".into());
    let certificate = rig.client.certify(&terms);
    rig.served().userinfo = json!({"sub": "id-alice", "email": "Alice@example.com"});
    rig.refuses_certificate(&certificate, "email_verified");
    rig.served().userinfo["email_verified"] = true.into();
    rig.verdict(&certificate).unwrap();
}

#[test]
fn userinfo_counts_only_for_the_same_subject_and_its_failure_is_passed_over() {
    let rig = Rig::new();
    let mut terms = rig.client.terms(&rig.draft().compact());
    terms
        .extensions
        .insert("openpubkey-act".into(), "access".into());
    let certificate = rig.client.certify(&terms);
    rig.allow("oidc:groups:dev");
    rig.served().userinfo = json!({"sub": "id-alice", "groups": ["dev"]});
    rig.verdict(&certificate).unwrap();
    rig.refuses(&rig.draft().compact(), "auth_id");
    rig.served().userinfo["sub"] = "id-bob".into();
    rig.refuses_certificate(&certificate, "another subject");
    rig.allow("alice@example.com");
    rig.served().status = Some(500);
    rig.verdict(&certificate).unwrap();
}
