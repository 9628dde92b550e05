use sshca_formats::text::quoted;

/// Why an identity is not given a user name, or not parted from it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum IdentityRefusal {
    #[error(
        "{why}; an administrator can give you a user name with `sshca-cli identity link`, for the issuer {} and the subject {}",
        quoted(issuer),
        quoted(subject)
    )]
    NoName {
        why: String,
        issuer: String,
        subject: String,
    },
    #[error("that identity is already the user {}; unlink it first", quoted(.0))]
    AlreadyLinked(String),
    #[error("no such identity is linked; see `sshca-cli identity list`")]
    NotLinked,
    #[error("that name belongs to the user {}; give that user name, or choose another", quoted(.0))]
    HeldBy(String),
    #[error("the user {} is locked, and once unlinked could come back under another name; unlock them first", quoted(.0))]
    Locked(String),
}
