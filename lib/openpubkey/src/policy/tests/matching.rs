use serde_json::json;

use super::{ISSUER, Site, alice, assert_says};
use crate::policy::{LineVerdict, Policy, pattern::Pattern};

#[test]
fn each_form_of_identity_matches_whom_it_should() {
    let site = Site::new();
    let claims = json!({
        "email": "Kim@Example.com", "sub": "repo:acme/web:ref:refs/heads/main",
        "groups": ["dev", "b", 7], "admin": true, "https://example.com/g": ["ops"],
    });
    for (identity, allowed, reason) in [
        ("kim@example.COM", true, "the email is"),
        ("im@example.com", false, "neither"),
        ("\u{212a}im@example.com", false, "neither"),
        ("''", false, "names nobody"),
        ("oidc:groups:dev", true, "holds"),
        ("oidc:groups:Dev", false, "does not hold"),
        ("oidc:groups:7", true, "holds"),
        ("oidc:admin:true", true, "holds"),
        ("oidc:admin:false", false, "does not hold"),
        ("oidc::groups:a:b", true, "holds \"b\""),
        ("oidc:groups", false, "not oidc:CLAIM:VALUE"),
        ("oidc:", false, "names nobody"),
        (r#"oidc:\"https://example.com/g\":ops"#, true, "holds"),
        (r#"'oidc:"https://example.com/g":ops'"#, true, "holds"),
        (
            r#"oidc:"https://example.com/g":ops"#,
            false,
            "\"https\" is missing",
        ),
        ("oidc-match-end:email:@EXAMPLE.com", true, "ends with"),
        ("oidc-match-end:email:ample.com", true, "ends with"),
        ("oidc-match-end:email:@ample.com", false, "does not end"),
        ("oidc-match-end:email:", false, "names nobody"),
        ("repo:acme/*:ref:refs/heads/m?in", true, "fits"),
        ("repo:acme/*", false, "does not fit"),
        ("repo:", false, "names nobody"),
    ] {
        site.write("auth_id", format!("web {identity} {ISSUER}"));
        let decision = site.ask("web", &claims);
        assert_eq!(decision.allowed, allowed, "{identity}");
        assert_says(&decision.files[0].lines[0].reason, reason);
    }
}

#[test]
fn account_issuer_and_subject_match_exactly() {
    let site = Site::new();
    site.write(
        "auth_id",
        format!("a S1 {ISSUER}\nb s1 {ISSUER}\nc S1 {ISSUER}/\n* S1 {ISSUER}"),
    );
    assert!(site.ask("a", &alice()).allowed);
    for account in ["A", "b", "c", "d"] {
        site.refuses(account, &alice(), "no auth_id row");
    }
    site.refuses(
        "a",
        &json!({"sub": "S1", "email": "oidc-match-end:email:x"}),
        "no auth_id row",
    );
    let policy = Policy::load(site.dir()).unwrap();
    let decision = policy.decide("c", None, "https://id.test/", alice().as_object().unwrap());
    assert!(!decision.allowed);
    assert_says(&decision.reason, "is not in");
}

#[test]
fn an_email_that_the_provider_calls_unverified_matches_nothing() {
    let site = Site::new();
    let rows = [
        "a a@x.test",
        "b oidc-match-end:email:@x.test",
        "c oidc:email:a@x.test",
        "d S1",
    ];
    site.write(
        "auth_id",
        rows.map(|row| format!("{row} {ISSUER}\n")).concat(),
    );
    let claims = |verified| json!({"email": "a@x.test", "sub": "S1", "email_verified": verified});
    for account in ["a", "b", "c"] {
        assert!(site.ask(account, &claims(json!(true))).allowed);
        assert!(site.ask(account, &claims(json!("true"))).allowed);
        site.refuses(account, &claims(json!(false)), "email_verified");
        site.refuses(account, &claims(json!("false")), "email_verified");
    }
    assert!(site.ask("d", &claims(json!(false))).allowed);
}

#[test]
fn a_bad_line_is_skipped_and_the_rest_count() {
    let site = Site::new();
    let text = format!(
        "\u{feff}# caf\u{e9}\r\n\r\nweb S1\nweb 'S1#' {ISSUER}\nweb S1 {ISSUER} x\nweb {} {ISSUER}\n",
        "x".repeat(9000)
    );
    let last = format!("\t\"web\"  S\\1 {ISSUER}\r # ");
    site.write(
        "auth_id",
        [text.as_bytes(), b"web \xff x\n", last.as_bytes(), b"\xff"].concat(),
    );
    let decision = site.ask("web", &alice());
    let lines = &decision.files[0].lines;
    assert_eq!(lines.len(), 6);
    for (line, reason) in lines
        .iter()
        .zip(["has 2", "inside quotes", "has 4", "limit", "UTF-8"])
    {
        assert_eq!(line.verdict, LineVerdict::Skipped);
        assert_says(&line.reason, reason);
    }
    assert!(decision.allowed);
    assert_says(&decision.reason, "line 8");
}

#[test]
fn globs_follow_gos_rules() {
    for (pattern, text, expected) in [
        ("a*", "a", Some(true)),
        ("*b*c", "abbxc", Some(true)),
        ("a**", "a/b", Some(false)),
        ("a?b", "a/b", Some(false)),
        ("a", "ab", Some(false)),
        ("b", "ab", Some(false)),
        ("[a-cx]", "b", Some(true)),
        ("[^a-c]", "b", Some(false)),
        ("[!a]", "b", Some(false)),
        (r"\*[\]]", "*]", Some(true)),
        (r"\*", "a", Some(false)),
        ("[", "[", None),
        ("[]a]", "a", None),
        ("[a-]", "a", None),
        (
            &format!("{}b", "*a".repeat(100)),
            &"a".repeat(255),
            Some(false),
        ),
    ] {
        assert_eq!(
            Pattern::parse(pattern).map(|glob| glob.matches(text)),
            expected,
            "{pattern}"
        );
    }
}

#[test]
fn deny_lists_beat_any_row() {
    let site = Site::new();
    site.write("auth_id", format!("web S1 {ISSUER}\nadmin S1 {ISSUER}"));
    site.write(
        "config.yml",
        "deny_users: [ADMIN]\ndeny_emails:\n  - \"Kim@x.test\" # left\n",
    );
    assert!(site.ask("web", &alice()).allowed);
    site.refuses("admin", &alice(), "is in deny_users");
    for email in ["kim@X.test", "\u{212a}im@x.test"] {
        site.refuses(
            "web",
            &json!({"sub": "S1", "email": email}),
            "is in deny_emails",
        );
    }
    site.refuses("web", &json!({"sub": "S1"}), "has no email");
    site.write("config.yml", "---\ndeny_emails:\n");
    assert!(site.ask("web", &json!({"sub": "S1"})).allowed);
}
