//! Whom an OpenPubkey certificate claims to be, as far as bans and locks need to know.
//!
//! Nothing is verified here. The claims only ever count against the login that shows them.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sshca_formats::{Certificate, IdentityDigest, PublicKey};

use crate::Trust;

const EXTENSION: &str = "openpubkey-pkt";
const ACCESS_TOKEN_EXTENSION: &str = "openpubkey-act";
const MAX_NAME_CHARS: usize = 255;

/// What is kept of an OpenPubkey certificate. It holds no part of a token that could be replayed.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct OpenPubkeyIdentity {
    key: PublicKey,
    name: String,
    digests: Vec<IdentityDigest>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    hides_address: bool,
}

/// Why an OpenPubkey identity may neither log in nor stay logged in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Barred {
    KeyBanned,
    IdentityLocked,
}

impl OpenPubkeyIdentity {
    pub(crate) fn is_claimed_by(certificate: &Certificate) -> bool {
        certificate.terms().extensions.contains_key(EXTENSION)
    }

    /// `None` if the certificate has no token with an issuer and a subject.
    pub(crate) fn read(certificate: &Certificate) -> Option<Self> {
        let token = certificate.terms().extensions.get(EXTENSION)?;
        let (payload, _) = token.split_once(':')?;
        let payload = BASE64_URL_SAFE_NO_PAD.decode(payload).ok()?;
        let claims: Value = serde_json::from_slice(&payload).ok()?;
        let claim = |name| claims.get(name).and_then(Value::as_str);
        let (issuer, subject) = (claim("iss")?, claim("sub")?);
        let email = claim("email").filter(|email| !email.is_empty());
        let mut digests = vec![IdentityDigest::of_subject(issuer, subject)];
        digests.extend(email.map(IdentityDigest::of_name));
        let name = email.unwrap_or(subject).chars().take(MAX_NAME_CHARS);
        Some(Self {
            key: certificate.key().clone(),
            name: name.collect(),
            digests,
            hides_address: email.is_none()
                && (certificate.terms().extensions).contains_key(ACCESS_TOKEN_EXTENSION),
        })
    }

    /// Whether it may have been admitted by an address that only the provider's userinfo gives.
    pub(crate) fn hides_address(&self) -> bool {
        self.hides_address
    }

    pub fn key(&self) -> &PublicKey {
        &self.key
    }

    /// The token's email address, or else its subject.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn digests(&self) -> &[IdentityDigest] {
        &self.digests
    }

    pub fn barred_by(&self, trust: &Trust) -> Option<Barred> {
        if trust.krl().check_key(&self.key).is_some() {
            return Some(Barred::KeyBanned);
        }
        let is_locked = self.digests.iter().any(|it| trust.locks().contains(it));
        is_locked.then_some(Barred::IdentityLocked)
    }
}

impl Barred {
    /// The words that logs use.
    pub fn reason(self) -> &'static str {
        match self {
            Self::KeyBanned => "key banned",
            Self::IdentityLocked => "identity locked",
        }
    }
}
