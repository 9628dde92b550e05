//! Identities, the syntax and modes of the files, and the deny lists.

use serde_json::json;

use super::Verdict::{Allowed, OnlyWeRefuse, Refused, WeRefuse};
use super::{Case, case};

const NO_ROW: &str = "no auth_id row allows";

const HOME_FILE: &str = "install -d -o alice ~alice/.opk
chmod 755 ~alice
echo alice id-alice ISSUER | install -m 600 -o alice /dev/stdin ~alice/.opk/auth_id";

const PLUGIN: &str = r"install -d -m 750 -g opksshuser /etc/opk/policy.d
printf '#!/bin/sh\necho allow\n' | install -m 755 /dev/stdin /etc/opk/allow
printf 'name: all\ncommand: /etc/opk/allow\n' |
    install -m 640 -g opksshuser /dev/stdin /etc/opk/policy.d/all.yml";

pub(super) fn all() -> Vec<Case> {
    [identities(), files(), deny_lists()]
        .into_iter()
        .flatten()
        .collect()
}

#[rustfmt::skip]
fn identities() -> Vec<Case> {
    let row = |identity: &str, verdict| {
        let claims = json!({"groups": ["staff", "a b"], "level": 3, "admin": true, "role": "b",
            "https://example.com/groups": ["dev"]});
        case(identity, verdict).auth_id(&format!("alice {identity} ISSUER")).claims(claims)
    };
    let unverified = OnlyWeRefuse("email_verified", "anybody may have typed it in");
    let named = |name: &str, case: Case| Case { name: name.to_owned(), ..case };
    vec![
        row("ALICE@Example.com", Allowed),
        row("bob@example.com", Refused(NO_ROW)),
        row("id-alice", Allowed),
        row("ID-ALICE", Refused(NO_ROW)),
        row("*", Refused(NO_ROW)),
        row("oidc:groups:staff", Allowed),
        row("oidc:groups:Staff", Refused(NO_ROW)),
        row("'oidc:groups:a b'", Allowed),
        row("oidc:level:3", Allowed),
        row("oidc:admin:true", Allowed),
        row("oidc:role:a:b", Allowed),
        row("oidc:", Refused(NO_ROW)),
        row("oidc:groups:", Refused(NO_ROW)),
        row(r#"'oidc:"https://example.com/groups":dev'"#, Allowed),
        row(r#"oidc:"https://example.com/groups":dev"#, Refused(NO_ROW)),
        row("oidc-match-end:email:@EXAMPLE.com", Allowed),
        row("oidc-match-end:email:ample.com", Allowed),
        row("oidc-match-end:email:@example.org", Refused(NO_ROW)),
        row("oidc-match-end:email:", WeRefuse(NO_ROW, "an empty identity names nobody")),
        row("repo:org/*:ref", Allowed).claims(json!({"sub": "repo:org/app:ref"})),
        row("repo:*", Refused(NO_ROW)).claims(json!({"sub": "repo:org/app:ref"})),
        named("an empty identity and no address", row("''", WeRefuse(NO_ROW, "an empty identity names nobody")))
            .claims(json!({"email": null})),
        named("a subject that reads as a rule", row("oidc:groups:staff", Refused(NO_ROW)))
            .claims(json!({"sub": "oidc:groups:staff"})),
        named("a subject that reads as an address", row("alice@example.com", Allowed))
            .claims(json!({"sub": "alice@example.com", "email": "bob@example.com"})),
        named("a look-alike letter", row("kim@example.com", WeRefuse(NO_ROW, "it is another address")))
            .claims(json!({"email": "\u{212a}im@example.com"})),
        case("an unverified address", unverified).claims(json!({"email_verified": false})),
        case("an unverified address, repeated by userinfo", unverified).token(json!({
            "claims": {"email_verified": false}, "userinfo": {"sub": "id-alice", "email": "alice@example.com"}})),
        case("an address with no word on verification", Allowed).claims(json!({"email_verified": null})),
        named("a group known from userinfo", row("oidc:groups:dba", Allowed))
            .token(json!({"userinfo": {"sub": "id-alice", "groups": ["dba"]}})),
        named("another subject's userinfo", row("oidc:groups:dba", Refused(NO_ROW)))
            .token(json!({"userinfo": {"sub": "id-bob", "groups": ["dba"]}})),
    ]
}

#[rustfmt::skip]
fn files() -> Vec<Case> {
    let home = |name, verdict| case(name, verdict).auth_id("").script(HOME_FILE);
    vec![
        case("another account", Refused(NO_ROW)).account("bob"),
        case("an account in capitals", Refused(NO_ROW)).auth_id("Alice id-alice ISSUER"),
        case("another issuer's row", Refused(NO_ROW)).auth_id("alice id-alice ISSUER/"),
        case("comments, quotes and tabs", Allowed).auth_id("# all\n\n \"alice\"\tid\\-alice 'ISSUER' # her\r"),
        case("a byte order mark", Allowed).auth_id("\u{feff}alice id-alice ISSUER"),
        case("broken rows before a good one", Allowed).auth_id("a b\n'a b c\nalice id-alice ISSUER"),
        case("four words", Refused(NO_ROW)).auth_id("alice id-alice ISSUER more"),
        case("a hash in quotes", Refused(NO_ROW)).auth_id("alice 'a#b' ISSUER").claims(json!({"sub": "a#b"})),
        case("no providers", Refused("names no provider")).providers("# none"),
        case("a repeated issuer", Refused("is repeated")).providers("ISSUER client 24h\nISSUER other 24h"),
        case("a second provider", Allowed).providers("ISSUER/other client oidc\nISSUER client 24h"),
        case("a second provider's unknown span", Refused("unknown expiration")).providers("ISSUER/other client 1h\nISSUER client 24h"),
        case("providers that all may write", Refused("mode is 0666")).script("chmod 666 /etc/opk/providers"),
        case("providers that all may read", Refused("mode is 0644")).script("chmod 644 /etc/opk/providers"),
        case("auth_id that all may write", Refused("mode is 0666")).script("chmod 666 /etc/opk/auth_id"),
        case("auth_id that a user owns", OnlyWeRefuse("owned by uid", "only root decides for every account"))
            .script("chown bob /etc/opk/auth_id"),
        case("no auth_id", Refused(NO_ROW)).script("rm /etc/opk/auth_id"),
        home("a home file", Allowed),
        home("a home file that all may write", Refused("mode is 0666")).script("chmod 666 ~alice/.opk/auth_id"),
        home("a home file of another user", Refused("owned by uid")).script("chown bob ~alice/.opk/auth_id"),
        home("a home file's row for another account", Refused(NO_ROW)).account("bob")
            .script("echo bob id-alice ISSUER >>~alice/.opk/auth_id"),
        case("a plugin", OnlyWeRefuse("plugins are not supported", "no plugin is run")).auth_id("").script(PLUGIN),
        case("a row beside a plugin", Allowed).script(PLUGIN),
    ]
}

#[rustfmt::skip]
fn deny_lists() -> Vec<Case> {
    let why = "deny lists that cannot be trusted admit nobody";
    vec![
        case("others denied", Allowed).config("deny_users: [bob]\ndeny_emails:\n  - bob@example.com"),
        case("an empty config.yml", Allowed).config("---\n# nothing\nenv_vars:"),
        case("a denied account", Refused("deny_users")).config("deny_users:\n  - ALICE"),
        case("a denied address", Refused("deny_emails")).config("deny_emails: ['Alice@Example.com']"),
        case("no address to look up", OnlyWeRefuse("no email", "the holder chooses the scopes"))
            .config("deny_emails: [bob@example.com]").auth_id("alice id-alice ISSUER").claims(json!({"email": null})),
        case("a malformed config.yml", WeRefuse("not valid YAML", why)).config("deny_users: [bob"),
        case("a config.yml that all may write", WeRefuse("mode is 0666", why)).config("deny_users: [bob]")
            .script("chmod 666 /etc/opk/config.yml"),
    ]
}
