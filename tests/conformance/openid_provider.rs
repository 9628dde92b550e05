//! The OpenID provider inside a throwaway host.

use serde_json::json;
use sshca_tests::{Host, OpenIdProvider, Visitor};

#[test]
fn a_visitor_in_the_host_reaches_the_provider_and_keeps_its_cookies() {
    let host = Host::boot();
    let provider = OpenIdProvider::start_in(&host, &json!({}));
    let (issuer, challenge) = (&provider.issuer, "a".repeat(43));
    let url = format!(
        "{issuer}/auth?client_id=sshca-cli&response_type=code&scope=openid&\
         redirect_uri={issuer}/callback&code_challenge_method=S256&code_challenge={challenge}"
    );
    let visit = Visitor::new(Some(&host), None).sign_in(&url, "alice");
    assert!(visit.url.contains("/callback?code="), "{visit:?}");
}
