//! `SSH_AUTH_INFO_0`: sshd's list of the methods that have succeeded, one a line.

use sshca_formats::{Certificate, PublicKey};

/// sshd accepts no key over 16 KiB, and a login presents one or two.
pub(crate) const MAX_BYTES: usize = 256 * 1024;

/// A key that the client proved it holds.
pub(crate) enum Credential {
    Key(PublicKey),
    Certificate(Box<Certificate>),
    UnreadableCertificate,
}

impl Credential {
    pub(crate) fn is_certificate(&self) -> bool {
        !matches!(self, Self::Key(_))
    }
}

/// Other methods are left out, as are plain keys of a type we do not know: no CA of ours can
/// have signed or banned one.
pub(crate) fn credentials(auth_info: &str) -> Vec<Credential> {
    auth_info.lines().filter_map(credential).collect()
}

fn credential(line: &str) -> Option<Credential> {
    let mut words = line.split_ascii_whitespace();
    // The prefix also covers `publickey-hostbound-v00@openssh.com`.
    words
        .next()
        .filter(|method| method.starts_with("publickey"))?;
    let key_type = words.next()?;
    let key = format!("{key_type} {}", words.next().unwrap_or_default());
    if !key_type.contains("-cert") {
        return PublicKey::from_line(&key).ok().map(Credential::Key);
    }
    Some(match Certificate::from_line(&key) {
        Ok(certificate) => Credential::Certificate(Box::new(certificate)),
        Err(_) => Credential::UnreadableCertificate,
    })
}
