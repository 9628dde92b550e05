//! A client's key and signatures, between SSH's encoding and JOSE's.

use serde_json::{Value, json};
use sshca_formats::{
    PublicKey,
    wire::{Reader, Writer},
};

use crate::json::{Object, decode, encode, text};

const ED25519: &str = "ssh-ed25519";
const P256: &str = "ecdsa-sha2-nistp256";
const COORDINATE_BYTES: usize = 32;

/// Only for the types that can sign a token here: SSH's RSA signatures are not RS256.
pub(crate) fn from_ssh(key: &PublicKey) -> Option<Value> {
    let mut fields = Reader::new(key.blob());
    let (_type, first) = (fields.string().ok()?, fields.string().ok()?);
    match key.algorithm() {
        ED25519 => {
            Some(json!({"alg": "EdDSA", "crv": "Ed25519", "kty": "OKP", "x": encode(first)}))
        }
        P256 => {
            let point = fields.string().ok()?.strip_prefix(&[4])?;
            let (x, y) = point.split_at_checked(COORDINATE_BYTES)?;
            Some(
                json!({"alg": "ES256", "crv": "P-256", "kty": "EC", "x": encode(x), "y": encode(y)}),
            )
        }
        _ => None,
    }
}

/// None unless the key's `alg` suits its type.
pub(crate) fn to_ssh(jwk: &Object) -> Option<PublicKey> {
    let bytes = |name| decode(text(jwk, name)?).ok();
    let coordinate = |name| bytes(name).filter(|bytes| bytes.len() == COORDINATE_BYTES);
    let mut blob = Writer::default();
    match (text(jwk, "alg")?, text(jwk, "kty")?, text(jwk, "crv")) {
        ("EdDSA", "OKP", Some("Ed25519")) => {
            blob.string(ED25519.as_bytes()).string(&coordinate("x")?)
        }
        ("ES256", "EC", Some("P-256")) => {
            let point = [vec![4], coordinate("x")?, coordinate("y")?].concat();
            blob.string(P256.as_bytes())
                .string(b"nistp256")
                .string(&point)
        }
        ("RS256", "RSA", None) => blob
            .string(b"ssh-rsa")
            .mpint(&bytes("e")?)
            .mpint(&bytes("n")?),
        _ => return None,
    };
    PublicKey::from_blob(blob.as_bytes()).ok()
}

pub(crate) fn signature_from_ssh(signature: &[u8]) -> Option<Vec<u8>> {
    let mut fields = Reader::new(signature);
    let (algorithm, body) = (fields.string().ok()?, fields.string().ok()?);
    if algorithm == ED25519.as_bytes() {
        return Some(body.to_vec());
    }
    let mut numbers = Reader::new(body);
    let mut fixed_width = || {
        let number = numbers.string().ok()?;
        let number = number.strip_prefix(&[0]).unwrap_or(number);
        let padding = vec![0; COORDINATE_BYTES.checked_sub(number.len())?];
        Some([&padding, number].concat())
    };
    Some([fixed_width()?, fixed_width()?].concat())
}
