//! The self-signed SSH certificate that carries a PK Token to sshd.

use std::collections::BTreeMap;

use sshca_formats::{Certificate, CertificateKind, CertificateTerms, Signer};

use crate::{PkToken, TokenError};

/// The usual principal. From OpenSSH 10.3, a certificate with none is good for no account.
const WILDCARD_PRINCIPAL: &str = "opkssh-wildcard";

const TOKEN_EXTENSION: &str = "openpubkey-pkt";
pub(crate) const ACCESS_TOKEN_EXTENSION: &str = "openpubkey-act";
const MAX_PRINCIPAL_BYTES: usize = 128;
const PERMISSIONS: [&str; 5] = [
    "permit-X11-forwarding",
    "permit-agent-forwarding",
    "permit-port-forwarding",
    "permit-pty",
    "permit-user-rc",
];

impl PkToken {
    /// The certificate, signed by the token's own key. No `principals` means
    /// `opkssh-wildcard`. Every server that sees it can read `access_token`.
    /// The nonce must be fresh random bytes.
    pub fn certificate(
        &self,
        principals: &[String],
        access_token: Option<&str>,
        nonce: [u8; 32],
        signer: &dyn Signer,
    ) -> Result<Certificate, TokenError> {
        if signer.public_key() != self.cic().key() {
            return Err(TokenError::OtherKey);
        }
        check_principals(principals)?;
        let mut extensions = BTreeMap::from(PERMISSIONS.map(|name| (name.into(), String::new())));
        extensions.insert(TOKEN_EXTENSION.into(), self.to_compact());
        extensions.extend(access_token.map(|token| (ACCESS_TOKEN_EXTENSION.into(), token.into())));
        let terms = CertificateTerms {
            key: self.cic().key().clone(),
            serial: 0,
            kind: CertificateKind::User,
            key_id: self.unverified_text("email").unwrap_or_default().into(),
            principals: match principals {
                [] => vec![WILDCARD_PRINCIPAL.into()],
                named => named.to_vec(),
            },
            valid_after: 0,
            valid_before: u64::MAX,
            critical_options: BTreeMap::new(),
            extensions,
        };
        Ok(Certificate::sign(&terms, nonce, signer)?)
    }

    /// The token that a certificate carries. Neither is verified.
    pub fn from_certificate(certificate: &Certificate) -> Result<Self, TokenError> {
        let compact = certificate.terms().extensions.get(TOKEN_EXTENSION);
        Self::parse(compact.ok_or(TokenError::NoToken)?)
    }
}

/// Checks that each may stand in an authorized_keys line. The holder chooses them.
pub fn check_principals(principals: &[String]) -> Result<(), TokenError> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let is_sound = |principal: &str| {
        let name = principal.strip_suffix('$').unwrap_or(principal);
        name.len() <= MAX_PRINCIPAL_BYTES
            && name.starts_with(is_word)
            && name.chars().all(|c| is_word(c) || ".+@-".contains(c))
    };
    match principals.iter().find(|principal| !is_sound(principal)) {
        Some(bad) => Err(TokenError::Principal(bad.chars().take(32).collect())),
        None => Ok(()),
    }
}
