//! PKCS#11's keys and signatures in SSH's encoding.

use cryptoki::object::Attribute;
use sshca_formats::{PublicKey, wire::Writer};

/// `CKA_EC_PARAMS` in DER, with the curve's name in SSH and the length of a point.
const CURVES: [(&[u8], &str, usize); 5] = [
    (b"\x06\x03\x2b\x65\x70", "ed25519", 32),
    (b"\x13\x0cedwards25519", "ed25519", 32),
    (b"\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07", "nistp256", 65),
    (b"\x06\x05\x2b\x81\x04\x00\x22", "nistp384", 97),
    (b"\x06\x05\x2b\x81\x04\x00\x23", "nistp521", 133),
];

pub(super) fn public_key(attributes: &[Attribute]) -> Option<PublicKey> {
    let mut blob = Writer::default();
    match attributes {
        [Attribute::PublicExponent(e), Attribute::Modulus(n), ..] if !n.is_empty() => {
            blob.string(b"ssh-rsa").mpint(e).mpint(n)
        }
        [
            ..,
            Attribute::EcParams(parameters),
            Attribute::EcPoint(point),
        ] => {
            let (_, curve, length) = CURVES.iter().find(|(known, ..)| known == parameters)?;
            // Some tokens wrap the point in a DER string, and some do not.
            let point = point.get(point.len().checked_sub(*length)?..)?;
            match *curve {
                "ed25519" => blob.string(b"ssh-ed25519"),
                _ => blob
                    .string(format!("ecdsa-sha2-{curve}").as_bytes())
                    .string(curve.as_bytes()),
            }
            .string(point)
        }
        _ => return None,
    };
    PublicKey::from_blob(blob.as_bytes()).ok()
}

pub(super) fn signature(key: &PublicKey, raw: &[u8]) -> Vec<u8> {
    let mut signature = Writer::default();
    match key.algorithm() {
        "ssh-ed25519" => signature.string(b"ssh-ed25519").string(raw),
        "ssh-rsa" => signature.string(b"rsa-sha2-512").string(raw),
        ecdsa => {
            let (r, s) = raw.split_at(raw.len() / 2);
            let mut numbers = Writer::default();
            numbers.mpint(r).mpint(s);
            signature
                .string(ecdsa.as_bytes())
                .string(numbers.as_bytes())
        }
    };
    signature.into_bytes()
}
