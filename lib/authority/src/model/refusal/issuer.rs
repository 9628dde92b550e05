use std::fmt;

use serde::{Deserialize, Serialize};
use sshca_formats::{Fingerprint, text::quoted};

/// A rule about issuers that a request breaks. An issuer is given by its name, else its id.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum IssuerRefusal {
    #[error("there is no issuer {}; see `sshca-cli issuer list`", quoted(.0))]
    Unknown(String),
    #[error("there is no default issuer; `sshca-cli status` gives the next step")]
    NoDefault,
    #[error("no other issuer has been the default; name one from `sshca-cli issuer list`")]
    NoPrevious,
    #[error("another issuer is called {0}; choose another name")]
    NameInUse(String),
    #[error("this key is already the issuer {0}")]
    AlreadyPresent(String),
    #[error(
        "the key {0} is revoked, and can never be an issuer; make a new one with `sshca-cli issuer create`"
    )]
    KeyRevoked(Fingerprint),
    #[error(
        "the key {0} signs this CA's bundles or tokens, or once did; an issuer needs a key of its own"
    )]
    KeyHasOtherPurpose(Fingerprint),
    #[error("the CA has {0} issuers, which is the limit; delete one first")]
    TooMany(usize),
    #[error(
        "the last published bundle lacks the issuer {0}, so hosts would refuse its certificates; run `sshca-cli publish`, or try again in a moment if a portal serves the CA. Let hosts fetch it first, or give --force"
    )]
    Unpublished(String),
    #[error(
        "the issuer {0} is retired and no longer trusted; run `sshca-cli issuer retire {0} --trust-for 1d` and let hosts fetch it first, or give --force"
    )]
    NoLongerTrusted(String),
    #[error(
        "the issuer {0} is retired and signs no more; use another, or bring it back with `sshca-cli issuer default {0}`"
    )]
    Retired(String),
    #[error("the issuer {0} is already retired; --trust-for changes how long it stays trusted")]
    AlreadyRetired(String),
    #[error("the issuer {0} is revoked, which cannot be undone")]
    Revoked(String),
    #[error("the issuer {0} was deleted; `sshca-cli issuer import` of its key brings it back")]
    Deleted(String),
    #[error("the issuer {0} is the default; first choose another with `sshca-cli issuer default`")]
    RetiringDefault(String),
    #[error("deleting the issuer {issuer} needs --force: {dependents}")]
    InUse {
        issuer: String,
        dependents: IssuerDependents,
    },
}

/// What rests on an issuer, and stops working without it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IssuerDependents {
    /// Requests that name no issuer.
    pub default: bool,
    /// The roles that name it.
    pub roles: Vec<String>,
    /// How many of its records are active.
    pub active_certificates: u64,
    /// Whether it may have valid certificates that have no record.
    pub unrecorded_certificates: bool,
}

impl IssuerDependents {
    /// Whether nothing rests on the issuer.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl fmt::Display for IssuerDependents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let effects = [
            self.default
                .then(|| "it leaves the CA with no default issuer".to_owned()),
            (!self.roles.is_empty()).then(|| {
                format!(
                    "these roles cannot sign without it: {}",
                    self.roles.join(", ")
                )
            }),
            (self.active_certificates > 0).then(|| {
                format!(
                    "its valid certificates ({}) stop opening logins",
                    self.active_certificates
                )
            }),
            self.unrecorded_certificates.then(|| {
                "any certificates that its key signed outside this ledger stop opening logins"
                    .to_owned()
            }),
        ];
        f.write_str(&effects.into_iter().flatten().collect::<Vec<_>>().join("; "))
    }
}
