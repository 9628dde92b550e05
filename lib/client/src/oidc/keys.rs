//! A provider's signing keys.

use std::ops::RangeInclusive;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, crypto};
use serde_json::Value;

use super::{OidcError, TokenFault, jwt::Jwt};

const MAX_KEYS: usize = 100;
const RSA_BYTES: RangeInclusive<usize> = 256..=1024;

pub(super) struct KeySet(Vec<Key>);

struct Key {
    id: Option<String>,
    algorithms: Vec<Algorithm>,
    material: DecodingKey,
}

impl KeySet {
    /// Passes over keys that are for encryption, weak, malformed or of an unknown type.
    /// A set with none left is still a set: the provider has withdrawn the earlier keys.
    pub(super) fn usable(jwks: &Value) -> Result<Self, OidcError> {
        let listed = jwks.get("keys").and_then(Value::as_array);
        let listed = listed.ok_or_else(|| OidcError::unavailable("keys", "there is no list"))?;
        let keys = listed.iter().filter_map(Key::parse).take(MAX_KEYS);
        Ok(Self(keys.collect()))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn verify(&self, jwt: &Jwt<'_>) -> Result<(), TokenFault> {
        let mut fault = TokenFault::UnknownKey;
        for key in &self.0 {
            let is_other = jwt.key_id.is_some() && key.id.is_some() && key.id != jwt.key_id;
            if is_other || !key.algorithms.contains(&jwt.algorithm) {
                continue;
            }
            let signed = jwt.signed.as_bytes();
            if crypto::verify(jwt.signature, signed, &key.material, jwt.algorithm).unwrap_or(false)
            {
                return Ok(());
            }
            fault = TokenFault::Signature;
        }
        Err(fault)
    }
}

impl Key {
    fn parse(jwk: &Value) -> Option<Self> {
        let text = |name| jwk.get(name).and_then(Value::as_str);
        let bytes = |name| {
            let unpadded = text(name)?.trim_end_matches('=');
            BASE64_URL_SAFE_NO_PAD.decode(unpadded).ok()
        };
        let sized = |name, size| bytes(name).filter(|bytes: &Vec<u8>| bytes.len() == size);
        let point = |size| {
            let uncompressed = [vec![4], sized("x", size)?, sized("y", size)?].concat();
            Some(DecodingKey::from_ec_der(&uncompressed))
        };
        let operations = jwk.get("key_ops").and_then(Value::as_array);
        if text("use").is_some_and(|purpose| purpose != "sig")
            || operations.is_some_and(|listed| !listed.iter().any(|name| name == "verify"))
        {
            return None;
        }
        let (material, mut algorithms) = match (text("kty")?, text("crv")) {
            ("RSA", _) => {
                let modulus: Vec<u8> = bytes("n")?.into_iter().skip_while(|b| *b == 0).collect();
                if !RSA_BYTES.contains(&modulus.len()) {
                    return None;
                }
                let key = DecodingKey::from_rsa_raw_components(&modulus, &bytes("e")?);
                (key, AlgorithmFamily::Rsa.algorithms().to_vec())
            }
            ("EC", Some("P-256")) => (point(32)?, vec![Algorithm::ES256]),
            ("EC", Some("P-384")) => (point(48)?, vec![Algorithm::ES384]),
            ("OKP", Some("Ed25519")) => {
                let key = DecodingKey::from_ed_der(&sized("x", 32)?);
                (key, vec![Algorithm::EdDSA])
            }
            _ => return None,
        };
        if let Some(name) = text("alg") {
            let only = super::jwt::asymmetric_algorithm(name)?;
            algorithms.retain(|algorithm| *algorithm == only);
        }
        Some(Self {
            id: text("kid").map(str::to_owned),
            algorithms,
            material,
        })
    }
}
