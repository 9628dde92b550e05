//! Makes tokens and certificates, sound or not, without the code that verifies them.

use std::process::Command;

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::EncodingKey;
use serde_json::{Value, json};
use sha3::{Digest, Sha3_256};
use sshca_formats::{
    Certificate, CertificateKind, CertificateTerms, PrivateKey, Signer, wire::Reader,
};

/// A fresh key, for a provider or a client.
pub(crate) struct Key {
    pub(crate) ssh: PrivateKey,
    pub(crate) jwk: Value,
    jose: EncodingKey,
}

/// What goes into a token. Change it, then call [`Draft::compact`].
#[derive(Clone)]
pub(crate) struct Draft<'a> {
    pub(crate) provider: &'a Key,
    pub(crate) client: &'a Key,
    pub(crate) header: Value,
    pub(crate) claims: Value,
    pub(crate) cic: Value,
}

impl Key {
    pub(crate) fn new(alg: &str) -> Self {
        let (recipe, read): (_, fn(&[u8]) -> EncodingKey) = match alg {
            "EdDSA" => ("genpkey -algorithm ed25519", EncodingKey::from_ed_der),
            "ES256" => (
                "genpkey -algorithm ec -pkeyopt ec_paramgen_curve:P-256",
                EncodingKey::from_ec_der,
            ),
            _ => ("genrsa -traditional 2048", EncodingKey::from_rsa_der),
        };
        let made = Command::new("openssl")
            .args(recipe.split(' '))
            .output()
            .unwrap();
        let pem = String::from_utf8(made.stdout).unwrap();
        let body: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
        let ssh = PrivateKey::read(pem.as_bytes(), None).unwrap();
        let mut blob = Reader::new(ssh.public_key().blob());
        let fields: Vec<_> = std::iter::from_fn(|| blob.string().ok()).collect();
        let mut jwk = match alg {
            "EdDSA" => json!({"kty": "OKP", "crv": "Ed25519", "x": b64(fields[1])}),
            "ES256" => {
                json!({"kty": "EC", "crv": "P-256", "x": b64(&fields[2][1..33]), "y": b64(&fields[2][33..])})
            }
            _ => json!({"kty": "RSA", "e": b64(fields[1]), "n": b64(&fields[2][1..])}),
        };
        jwk["alg"] = alg.into();
        jwk["kid"] = ssh.public_key().fingerprint().to_string().into();
        let jose = read(&BASE64_STANDARD.decode(body).unwrap());
        Self { ssh, jwk, jose }
    }

    /// The header, the payload and the signature.
    pub(crate) fn sign(&self, header: &str, payload: &str) -> [String; 3] {
        let (header, payload) = (b64(header), b64(payload));
        let algorithm = self.jwk["alg"].as_str().unwrap().parse().unwrap();
        let message = format!("{header}.{payload}");
        let signature = jsonwebtoken::crypto::sign(message.as_bytes(), &self.jose, algorithm);
        [header, payload, signature.unwrap()]
    }

    pub(crate) fn terms(&self, token: &str) -> CertificateTerms {
        CertificateTerms {
            key: self.ssh.public_key().clone(),
            serial: 0,
            kind: CertificateKind::User,
            key_id: String::new(),
            principals: vec!["opkssh-wildcard".into()],
            valid_after: 0,
            valid_before: u64::MAX,
            critical_options: [].into(),
            extensions: [("openpubkey-pkt".into(), token.into())].into(),
        }
    }

    pub(crate) fn certify(&self, terms: &CertificateTerms) -> Certificate {
        Certificate::sign(terms, [7; 32], &self.ssh).unwrap()
    }
}

impl<'a> Draft<'a> {
    /// A sound token of alice's, issued ten minutes ago and good for an hour.
    pub(crate) fn new(issuer: &str, provider: &'a Key, client: &'a Key) -> Self {
        let mut cic = json!({"alg": client.jwk["alg"], "rz": "5a".repeat(32), "typ": "CIC", "upk": client.jwk});
        cic.sort_all_objects();
        let claims = json!({
            "iss": issuer, "aud": "client", "sub": "id-alice", "email": "alice@example.com",
            "email_verified": true, "iat": from_now(-600), "exp": from_now(3600),
            "nonce": b64(Sha3_256::digest(cic.to_string())),
        });
        let header = json!({"alg": provider.jwk["alg"], "kid": provider.jwk["kid"], "typ": "JWT"});
        Self {
            provider,
            client,
            header,
            claims,
            cic,
        }
    }

    /// A null removes the claim.
    pub(crate) fn with(&self, name: &str, value: impl Into<Value>) -> Self {
        let mut draft = self.clone();
        draft.claims[name] = value.into();
        draft
            .claims
            .as_object_mut()
            .unwrap()
            .retain(|_, value| !value.is_null());
        draft
    }

    pub(crate) fn id_token(&self) -> String {
        self.provider
            .sign(&self.header.to_string(), &self.claims.to_string())
            .join(".")
    }

    pub(crate) fn compact(&self) -> String {
        self.compact_over(&self.claims.to_string())
    }

    pub(crate) fn compact_over(&self, claims: &str) -> String {
        let [header, payload, signature] = self.provider.sign(&self.header.to_string(), claims);
        let [cic, _, countersignature] = self.client.sign(&self.cic.to_string(), claims);
        [payload, header, signature, cic, countersignature].join(":")
    }
}

pub(crate) fn from_now(seconds: i64) -> u64 {
    sshca_system::now().saturating_add_signed(seconds)
}

pub(crate) fn b64(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}
