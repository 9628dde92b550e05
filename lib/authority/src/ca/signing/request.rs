//! A request for a certificate, and the answer to it.

use std::{collections::BTreeMap, time::Duration};

use sshca_formats::{Certificate, CertificateKind, PublicKey};

use crate::{ca::audit::Event, model::CertificateRecord};

/// A request for one certificate. Start from [`SignRequest::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignRequest {
    /// The key to certify.
    pub key: PublicKey,
    /// The owner of the certificate.
    pub user: String,
    /// User or host.
    pub kind: CertificateKind,
    /// The owner's name for the key.
    pub label: Option<String>,
    /// The key's comment, which is the label when none is given.
    pub comment: String,
    /// When empty, a user certificate gets the role's default principals.
    pub principals: Vec<String>,
    /// How long it is to be valid; `None` for the default.
    pub validity: Option<Duration>,
    /// Whether a user certificate gets the role's default extensions.
    pub default_extensions: bool,
    /// Further extensions. A flag has an empty value.
    pub extensions: BTreeMap<String, String>,
    /// Restrictions. A flag has an empty value.
    pub critical_options: BTreeMap<String, String>,
    /// The issuer's id or name; `None` for the default.
    pub issuer: Option<String>,
    /// Whether that may be one that hosts have not been told of.
    pub allow_unpublished_issuer: bool,
    /// `None` for the role called `default`, if there is one.
    pub role: Option<String>,
    /// The owner's groups, as an administrator states them.
    pub groups: Vec<String>,
    /// The owner's attributes, as an administrator states them.
    pub attributes: BTreeMap<String, String>,
    /// A key ID in place of the role's, if it allows one.
    pub key_id: Option<String>,
    /// Refuses a validity above the maximum instead of clamping it.
    pub strict_validity: bool,
    /// Supersedes the key's certificate even if that has another role.
    pub replace: bool,
    /// Why, for the audit trail.
    pub reason: Option<String>,
    /// Under an access policy, opens only the accounts that it names, even if none was chosen.
    pub narrow: bool,
}

/// A certificate whose record is durable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Issued {
    /// The certificate.
    pub certificate: Certificate,
    /// Its record.
    pub record: CertificateRecord,
    /// The serials that it replaced.
    pub superseded: Vec<u64>,
    /// Where it differs from what was asked or expected.
    pub notices: Vec<String>,
}

impl SignRequest {
    /// A request for a user certificate with every default.
    pub fn new(key: PublicKey, user: impl Into<String>) -> Self {
        Self {
            key,
            user: user.into(),
            kind: CertificateKind::User,
            label: None,
            comment: String::new(),
            principals: Vec::new(),
            validity: None,
            default_extensions: true,
            extensions: BTreeMap::new(),
            critical_options: BTreeMap::new(),
            issuer: None,
            allow_unpublished_issuer: false,
            role: None,
            groups: Vec::new(),
            attributes: BTreeMap::new(),
            key_id: None,
            strict_validity: false,
            replace: false,
            reason: None,
            narrow: false,
        }
    }

    pub(crate) fn event(&self) -> Event {
        Event {
            fingerprint: Some(self.key.fingerprint()),
            ..Event::own("sign", &self.user)
        }
    }
}
