//! Private parsers, for the targets in `fuzz/`.

use crate::auth_info::{Credential, credentials};

/// The blob of each credential in `SSH_AUTH_INFO_0`; `None` for an unreadable certificate.
pub fn auth_info(text: &str) -> Vec<Option<Vec<u8>>> {
    let blob = |credential| match credential {
        Credential::Key(key) => Some(key.blob().to_vec()),
        Credential::Certificate(certificate) => Some(certificate.blob().to_vec()),
        Credential::UnreadableCertificate => None,
    };
    credentials(text).into_iter().map(blob).collect()
}
