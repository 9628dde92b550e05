//! What is said about a policy file is printable, and a written row reads back as its words.

#![no_main]

use std::sync::LazyLock;

use sshca_fuzz::{assert_printable, seed};
use sshca_openpubkey::policy::{
    Claims,
    fuzzing::{messages, rows, write_row},
};

const PROVIDERS: &str = "https://a.example one 24h # note\n'https://b.example' \"t w o\" oidc\n";
const AUTH_ID: &str = r#"root alice@example.com https://a.example
dev oidc:groups:ops https://a.example
dev 'oidc:"https://a.example/x":y' https://a.example
dev oidc-match-end:email:@example.com https://a.example
ci 'repo:org/[^x-z]?p*:ref:\*' https://a.example
"#;
const CONFIG: &str = r#"---
deny_users: &users [root, "a\tb", ~]
deny_emails: *users
env_vars:
  HTTPS_PROXY: >-
    http://proxy.example
other:
  - !!str x
  - {a: 'b'}
"#;

static CLAIMS: LazyLock<Claims> = LazyLock::new(|| {
    Claims::from_iter([
        ("email".into(), "alice@example.com".into()),
        ("sub".into(), "repo:org/app:ref:*".into()),
        ("groups".into(), vec!["ops", "dev"].into()),
    ])
});

libfuzzer_sys::fuzz_target!(
    init: {
        seed("providers", PROVIDERS);
        seed("auth_id", AUTH_ID);
        seed("config.yml", CONFIG);
        seed("words", "root|o'neil \"x\"@example.com|https://a.example");
    },
    |file: &[u8]| check(file)
);

fn check(file: &[u8]) {
    messages(file, &CLAIMS)
        .into_iter()
        .for_each(assert_printable);
    let text = String::from_utf8_lossy(file);
    if let Ok(words) = <[&str; 3]>::try_from(text.splitn(3, '|').collect::<Vec<_>>())
        && let Some(row) = write_row(words)
    {
        assert_eq!(rows(row.as_bytes()), [words]);
    }
}
