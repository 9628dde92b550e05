//! Signatures, claims, certificates and expiration policies.

use serde_json::json;

use super::Verdict::{Allowed, OnlyWeAllow, OnlyWeRefuse, Refused, WeRefuse};
use super::{Case, case};

const HOUR: i64 = 3600;

pub(super) fn all() -> Vec<Case> {
    [signatures(), claims(), certificates(), spans(), refreshes()]
        .into_iter()
        .flatten()
        .collect()
}

#[rustfmt::skip]
fn signatures() -> Vec<Case> {
    vec![
        case("RS256", Allowed),
        case("PS256", OnlyWeAllow("providers may sign with it")).token(json!({"alg": "PS256"})),
        case("ES256", Allowed).token(json!({"alg": "ES256"})),
        case("EdDSA", Allowed).token(json!({"alg": "EdDSA"})),
        case("an Ed25519 user key", Allowed).token(json!({"keyAlg": "EdDSA"})),
        case("no typ", Allowed).token(json!({"header": {"typ": null}})),
        case("the client's signature first", Allowed).token(json!({"parts": ["cic", "op"]})),
        case("a cosigner", Allowed).token(json!({"parts": ["op", "cic", "cos"]})),
        case("escapes in the commitment", Allowed).token(json!({"cic": {"extra": "<a&b>/é"}})),
        case("another provider key", Refused("signature is wrong")).token(json!({"forged": true})),
        case("alg none", Refused("is not accepted")).token(json!({"header": {"alg": "none"}})),
        case("alg HS256", Refused("is not accepted")).token(json!({"header": {"alg": "HS256"}})),
        case("a false GQ256", Refused("GQ signatures")).token(json!({"header": {"alg": "GQ256"}})),
        case("a key of another kind", Refused("does not publish")).token(json!({"header": {"kid": "ES256"}})),
        case("an unknown kid", Refused("does not publish")).token(json!({"header": {"kid": "other"}})),
        case("no kid among several keys", OnlyWeAllow("each published key is tried")).token(json!({"header": {"kid": null}})),
        case("an unknown typ", Refused("unknown typ")).token(json!({"header": {"typ": "other"}})),
        case("no provider's signature", Refused("exactly one")).token(json!({"parts": ["cic"]})),
        case("no client's signature", Refused("exactly one")).token(json!({"parts": ["op"]})),
        case("a stranger's client signature", Refused("client's signature")).token(json!({"stranger": ["cic"]})),
        case("a repeated signature", WeRefuse("exactly one", "a token has one reading"))
            .token(json!({"parts": ["op", "op", "cic"]})),
    ]
}

#[rustfmt::skip]
fn claims() -> Vec<Case> {
    vec![
        case("another commitment", Refused("does not commit")).claims(json!({"nonce": "A".repeat(43)})),
        case("no commitment", Refused("does not commit")).claims(json!({"nonce": null})),
        case("another audience", Refused("another audience")).claims(json!({"aud": "client2"})),
        case("two audiences", Allowed).claims(json!({"aud": ["other", "client"], "azp": "client"})),
        case("two audiences and no azp", Allowed).claims(json!({"aud": ["other", "client"]})),
        case("another party's token", Allowed).claims(json!({"aud": ["other", "client"], "azp": "other"})),
        case("an issuer with a slash", Refused("not in the providers")).claims(json!({"iss": "ISSUER/"})),
        case("no iat", Refused("valid iat")).claims(json!({"iat": null})),
        case("a clock slightly ahead", Allowed).token(json!({"age": -30})),
        case("issued tomorrow", OnlyWeRefuse("not valid yet", "a span starts no later than now"))
            .token(json!({"age": -24 * HOUR, "left": 25 * HOUR})),
        case("not yet valid", OnlyWeRefuse("not valid yet", "nbf is the provider's word"))
            .claims(json!({"nbf": 4_000_000_000_u32})),
    ]
}

#[rustfmt::skip]
fn certificates() -> Vec<Case> {
    vec![
        case("no principals", Allowed).token(json!({"principals": []})),
        case("two principals", Allowed).token(json!({"principals": ["alice", "web-1$"]})),
        case("a quote in a principal", WeRefuse("not allowed", "a principal is a plain name"))
            .token(json!({"principals": ["a\",command=\"id"]})),
        case("a stranger's key", Refused("another key")).token(json!({"stranger": ["key", "signer"]})),
        case("a stranger's signature", WeRefuse("its own key", "sshd is told of the committed key alone"))
            .token(json!({"stranger": ["signer"]})),
    ]
}

#[rustfmt::skip]
fn spans() -> Vec<Case> {
    let mut cases = vec![
        case("oidc, valid", Allowed).expiry("oidc").token(json!({"age": 200 * HOUR})),
        case("oidc, expired", Refused("has expired")).expiry("oidc").token(json!({"left": -5})),
        case("never", Allowed).expiry("never").token(json!({"age": 9000 * HOUR, "left": -HOUR})),
        case("an unknown span", Refused("unknown expiration")).expiry("36h"),
    ];
    for (policy, hours) in [("12h", 12), ("24h", 24), ("48h", 48), ("1week", 168)] {
        for (name, verdict, beyond) in [("within", Allowed, -600), ("past", Refused("has expired"), 5)] {
            let token = json!({"age": hours * HOUR + beyond, "left": -HOUR});
            cases.push(case(&format!("{name} {policy}"), verdict).expiry(policy).token(token));
        }
    }
    cases
}

#[rustfmt::skip]
fn refreshes() -> Vec<Case> {
    let refreshed = |name, verdict, fresh| {
        let token = json!({"age": 2 * HOUR, "left": -HOUR, "refreshed": fresh});
        case(name, verdict).expiry("oidc_refreshed").token(token)
    };
    let why = "a refreshed token is held to the checks of the first";
    vec![
        case("not yet in need of a refresh", Allowed).expiry("oidc_refreshed"),
        refreshed("refreshed", Allowed, json!({})),
        refreshed("not refreshed", Refused("has expired"), json!(null)),
        refreshed("refreshed long ago", Refused("has expired"), json!({"left": -5})),
        refreshed("refreshed, under oidc", Refused("has expired"), json!({})).expiry("oidc"),
        refreshed("oidc-refreshed", OnlyWeAllow("both spellings are in use"), json!({})).expiry("oidc-refreshed"),
        refreshed("refreshed by another key", WeRefuse("signature is wrong", why), json!({"forged": true})),
        refreshed("refreshed for another subject", WeRefuse("another subject", why), json!({"claims": {"sub": "id-bob"}})),
        refreshed("refreshed by another sign-in", WeRefuse("another sign-in", why), json!({"claims": {"nonce": "other"}})),
    ]
}
