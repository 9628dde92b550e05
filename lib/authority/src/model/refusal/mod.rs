//! The rules that a request can break. Each refusal goes into the audit trail.

pub(crate) mod history;
pub(crate) mod host;
pub(crate) mod identity;
pub(crate) mod import;
pub(crate) mod issuer;
pub(crate) mod policy;
pub(crate) mod proven;
pub(crate) mod request;
pub(crate) mod role;
pub(crate) mod rotation;
pub(crate) mod scim;
pub(crate) mod sign_in;
pub(crate) mod temporary;
pub(crate) mod workload;

use sshca_formats::{Fingerprint, KeyError, text::quoted, time::format_time};

use self::{
    host::HostRefusal, identity::IdentityRefusal, import::ImportRefusal, issuer::IssuerRefusal,
    policy::PolicyRefusal, proven::ProvenRefusal, role::RoleRefusal, rotation::RotationRefusal,
    temporary::TemporaryRefusal, workload::WorkloadRefusal,
};

/// A rule of the CA that a request breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum Refusal {
    #[error("the {what} {} {problem}", quoted(value))]
    BadValue {
        what: &'static str,
        value: String,
        problem: &'static str,
    },
    #[error("a label is required, and the key has no comment to use; give one with --label")]
    NoLabel,
    #[error(
        "the label {} is in use for another key (serial {serial}); choose another label, or revoke that certificate",
        quoted(label)
    )]
    LabelInUse { label: String, serial: u64 },
    #[error("a certificate needs at least one principal; name it with --principal")]
    NoPrincipals,
    #[error("there are {count} {what}, and the limit is {limit}")]
    TooMany {
        what: &'static str,
        count: usize,
        limit: usize,
    },
    #[error(
        "{} {problem}, or ask an administrator ({setting} is {limit})",
        quoted(user)
    )]
    OverQuota {
        user: String,
        setting: &'static str,
        limit: u64,
        problem: &'static str,
    },
    #[error("a host certificate takes no extensions or critical options")]
    OptionsOnHost,
    #[error(transparent)]
    WeakKey(KeyError),
    #[error("the key {0} is banned and is never signed again; make a new key")]
    KeyBanned(Fingerprint),
    #[error("the key {0} is already revoked (banned)")]
    AlreadyBanned(Fingerprint),
    #[error(
        "{0} is one of the CA's own keys, and banning it would lock everyone out; for a stolen issuer, use `sshca-cli issuer revoke`"
    )]
    OwnKey(Fingerprint),
    #[error("the user {} is locked; an administrator can run `sshca-cli unlock`", quoted(.0))]
    UserLocked(String),
    /// `sshca-cli login` looks for the first words, and then signs the person in again.
    #[error("a new sign-in is needed: {0}")]
    SignIn(#[from] sign_in::SignInRefusal),
    #[error("the user {} is already locked", quoted(.0))]
    AlreadyLocked(String),
    #[error("the user {} is not locked", quoted(.0))]
    NotLocked(String),
    #[error(
        "the CA's clock says {}, and the CA was last used at {}; set the clock or, if it is right, run `sshca-cli confirm-clock` on the CA",
        format_time(*now),
        format_time(*last_used)
    )]
    ClockJumped { now: u64, last_used: u64 },
    #[error("unknown serial {0}: no such certificate was found; see `sshca-cli list`")]
    UnknownSerial(u64),
    #[error("no certificate with the ID {} was found; see `sshca-cli list`", quoted(.0))]
    UnknownRecord(String),
    #[error(
        "serial {serial} belongs to another user, not to {}; if it is the right one, name its owner with --user",
        quoted(user)
    )]
    ForeignSerial { serial: u64, user: String },
    #[error(
        "{} has no certificate labelled {}; see `sshca-cli list`",
        quoted(user),
        quoted(label)
    )]
    UnknownLabel { user: String, label: String },
    #[error("serial {0} is already revoked")]
    AlreadyRevoked(u64),
    #[error(
        "{} has no active user certificate for the key {fingerprint}; sign the key first",
        quoted(user)
    )]
    NoActiveCertificate {
        user: String,
        fingerprint: Fingerprint,
    },
    #[error(transparent)]
    Issuer(#[from] IssuerRefusal),
    #[error(transparent)]
    Role(#[from] RoleRefusal),
    #[error(transparent)]
    Rotation(RotationRefusal),
    #[error(transparent)]
    Import(#[from] ImportRefusal),
    #[error(transparent)]
    Identity(#[from] IdentityRefusal),
    #[error(transparent)]
    Host(HostRefusal),
    #[error(transparent)]
    Proven(ProvenRefusal),
    #[error(transparent)]
    Temporary(TemporaryRefusal),
    #[error(transparent)]
    History(history::HistoryRefusal),
    #[error("{0}")]
    Other(String),
    #[error(transparent)]
    Policy(#[from] PolicyRefusal),
    #[error(transparent)]
    Workload(WorkloadRefusal),
    #[error(transparent)]
    Scim(#[from] scim::ScimRefusal),
    #[error(transparent)]
    Request(#[from] request::RequestRefusal),
}

impl From<HostRefusal> for Refusal {
    fn from(refusal: HostRefusal) -> Self {
        Self::Host(refusal)
    }
}
