//! The headers that every answer has, unless its handler chose otherwise.

use axum::http::{HeaderMap, HeaderValue};

const ALWAYS: [(&str, &str); 8] = [
    ("cache-control", "no-store"),
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    (
        "permissions-policy",
        "camera=(), geolocation=(), microphone=()",
    ),
    // With `no-referrer`, browsers send `Origin: null` with our own forms.
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("x-frame-options", "DENY"),
];
const OVER_TLS: (&str, &str) = ("strict-transport-security", "max-age=31536000");

/// For what each host gets hundreds of times an hour, and no browser shows. The full set would be
/// most of a host's traffic.
pub(super) fn secure_briefly(headers: &mut HeaderMap) {
    let no_store = HeaderValue::from_static("no-store");
    headers.entry("cache-control").or_insert(no_store);
}

pub(super) fn secure(headers: &mut HeaderMap, is_https: bool) {
    for (name, value) in ALWAYS.into_iter().chain(is_https.then_some(OVER_TLS)) {
        let value = HeaderValue::from_static(value);
        headers.entry(name).or_insert(value);
    }
}
