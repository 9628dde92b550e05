//! Checking tokens with keys that were handed over, for an issuer that cannot be asked.

use serde_json::Value;

use super::{Claims, Expected, TokenFault, jwt::Jwt, keys::KeySet};

/// An issuer's signing keys, from a JWK Set that the caller trusts.
pub struct GivenKeys(KeySet);

impl GivenKeys {
    /// `None` unless it is a JWK Set with a key that can verify a token.
    pub fn parse(json: &[u8]) -> Option<Self> {
        let jwks: Value = serde_json::from_slice(json).ok()?;
        let keys = KeySet::usable(&jwks).ok()?;
        (!keys.is_empty()).then_some(Self(keys))
    }

    /// Like [`super::Provider::verify`].
    pub fn verify(
        &self,
        issuer: &str,
        token: &str,
        expected: &Expected<'_>,
        now: u64,
    ) -> Result<Claims, TokenFault> {
        let jwt = Jwt::parse(token)?;
        self.0.verify(&jwt)?;
        jwt.into_claims(issuer, Some(expected), now)
    }
}
