//! The client instance claims: the header that names the user's key.

use serde_json::{Value, json};
use sha3::{Digest, Sha3_256};
use sshca_formats::PublicKey;

use crate::{
    TokenError,
    json::{Object, canonical, encode, object, text},
    jwk,
};

/// Client instance claims. The provider signs their [`Cic::commitment`] as the nonce.
#[derive(Clone, Debug)]
pub struct Cic {
    header: Object,
    key: PublicKey,
}

impl Cic {
    /// For a P-256 or Ed25519 key. `random` must be fresh random bytes.
    pub fn new(key: &PublicKey, random: [u8; 32]) -> Result<Self, TokenError> {
        let upk = jwk::from_ssh(key).ok_or(TokenError::ClientKey)?;
        let header =
            json!({"alg": upk.get("alg"), "rz": hex::encode(random), "typ": "CIC", "upk": upk});
        Self::from_json(header.to_string().as_bytes())
    }

    /// Reads the header, which may have members beyond the four that are required.
    pub fn from_json(json: &[u8]) -> Result<Self, TokenError> {
        let header = object(json)?;
        if text(&header, "typ") != Some("CIC") || text(&header, "rz").is_none() {
            return Err(TokenError::Malformed("the client's header lacks typ or rz"));
        }
        let upk = header.get("upk").and_then(Value::as_object);
        let upk = upk.filter(|upk| upk.get("alg") == header.get("alg"));
        let key = upk.and_then(jwk::to_ssh).ok_or(TokenError::ClientKey)?;
        key.check_strength()?;
        Ok(Self { header, key })
    }

    /// The user's key.
    pub fn key(&self) -> &PublicKey {
        &self.key
    }

    /// The text that is hashed.
    pub fn to_json(&self) -> String {
        canonical(&self.header)
    }

    /// The nonce to ask the provider for.
    pub fn commitment(&self) -> String {
        encode(Sha3_256::digest(self.to_json()))
    }

    pub(crate) fn key_set(&self) -> Value {
        json!({"keys": [self.header.get("upk")]})
    }
}
