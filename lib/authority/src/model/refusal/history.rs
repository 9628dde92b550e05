/// Why a login is not shown or not ended.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum HistoryRefusal {
    #[error("there is no login with the ID {0}; `sshca-cli logins --open` lists the open ones")]
    UnknownLogin(u64),
    #[error(
        "the login {0} is to a break-glass account, which sshca never ends; end it on the host itself"
    )]
    BreakGlass(u64),
    #[error("too many logins are waiting to be ended; ask an administrator to end this one")]
    TooManyWaiting,
}
