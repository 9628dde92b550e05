/// Why a login is not shown or not ended, or the history is not summed up.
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
    #[error(
        "the login {0} is reported on another host too, so one of the two may be invented, and an order would reach both; an administrator can end the one that was reported first, or revoke its certificate"
    )]
    OnTwoHosts(u64),
    #[error("too many logins are waiting to be ended; ask an administrator to end this one")]
    TooManyWaiting,
    #[error("there are more than {1} {0}")]
    TooMany(&'static str, u64),
    #[error("reading the login history takes too long")]
    TooSlow,
    #[error(
        "{0}, and a part would mislead; choose fewer hosts or a shorter period. On the CA's machine, `sshca-cli policy review` has no time limit"
    )]
    ReviewIncomplete(Box<Self>),
    #[error("the period starts after it ends, or in the future")]
    EmptyPeriod,
    #[error(
        "no registered host has the labels {0}, or had them in the period; `sshca-cli hosts` lists them"
    )]
    NoHostFits(String),
}
