use sshca_formats::{Fingerprint, text::quoted};

use super::IssuerDependents;
use crate::{Error, Refusal};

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

impl From<IssuerRefusal> for Error {
    fn from(refusal: IssuerRefusal) -> Self {
        Refusal::Issuer(refusal).into()
    }
}
