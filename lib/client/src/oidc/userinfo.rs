//! Asking a provider about the holder of an access token.

use serde_json::{Map, Value};

use super::{LIMITS, OidcError, TokenFault, discovery::read_json};
use crate::{Client, Method, Request};

pub(super) const USERINFO: &str = "userinfo endpoint";

/// The holder must be `subject`.
pub(super) fn read_userinfo(
    client: &Client,
    url: &str,
    access_token: &str,
    subject: &str,
) -> Result<Map<String, Value>, OidcError> {
    let request = Request::new(Method::GET, url).header("accept", "application/json");
    let answer = client.send(&request.bearer(access_token), LIMITS);
    let claims: Map<String, Value> = read_json(USERINFO, answer)?;
    if claims.get("sub").and_then(Value::as_str) != Some(subject) {
        return Err(TokenFault::OtherSubject.into());
    }
    Ok(claims)
}
