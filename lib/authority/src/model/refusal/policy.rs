use sshca_formats::{HostName, Service, text::quoted};
use sshca_policy::{Decision, LabelError};

/// A rule about the access policy, or of it, that a request breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum PolicyRefusal {
    #[error("there is no access policy yet; apply one with `sshca-cli policy apply FILE`")]
    NoPolicy,
    #[error("there is no version {0} of the policy; see `sshca-cli policy history`")]
    UnknownVersion(u64),
    #[error(
        "the ledger went back in time, so its policy may not be the one that hosts have; an administrator must run `sshca-cli policy apply` again"
    )]
    Suspended,
    #[error("{0}")]
    NotApplied(String),
    #[error(
        "another policy was applied just now; look at it with `sshca-cli policy history`, and try again"
    )]
    Overtaken,
    #[error(
        "the principal {} has the form of an owner principal, which only the CA adds",
        quoted(.0)
    )]
    ReservedPrincipal(String),
    #[error(
        "{0} enforces the access policy, and the certificate was signed before there was one; get a new certificate, as with `sshca-cli login`"
    )]
    NoOwner(HostName),
    #[error(
        "the certificate is only for the accounts that it names, and {} is not one of them; get one with no --principal and no role",
        quoted(.0)
    )]
    Narrow(String),
    #[error(
        "the access policy does not give {} {} as {} on {host}: {decision}",
        quoted(user),
        if *service == Service::Sudo { "sudo" } else { "a login" },
        quoted(account)
    )]
    NotAllowed {
        user: String,
        account: String,
        service: Service,
        host: HostName,
        decision: Box<Decision>,
    },
    #[error(transparent)]
    Label(#[from] LabelError),
    #[error(
        "a host's name is not a label that can be set; it is the name that the host was approved under"
    )]
    NameAsLabel,
    #[error("{host} has no label {} that could be removed", quoted(key))]
    NoSuchLabel { host: HostName, key: String },
    #[error(
        "with these labels the policy would let nobody reach {0}; add --force if that is what you want"
    )]
    WouldLockOut(HostName),
    #[error(
        "no account can be named {}, so it needs no UID; such a name has at most 32 letters, digits and . _ -, and starts with a letter or _",
        quoted(.0)
    )]
    NoAccountName(String),
    #[error(
        "no person can have the UID {0}; choose one from 1000 to 2147483647, other than 65534 and 65535"
    )]
    SystemUid(u32),
    #[error(
        "{} has the UID {uid}; choose another, or first give that user another",
        quoted(user)
    )]
    UidTaken { uid: u32, user: String },
    #[error(
        "{} once had the UID {uid}, and hosts may still have files of theirs with it; choose another, or add --force",
        quoted(user)
    )]
    UidRetired { uid: u32, user: String },
}
