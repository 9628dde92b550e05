use sshca_formats::time::format_time;

/// Why an earlier sign-in does not count.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum SignInRefusal {
    #[error("your account was locked or one of your keys was banned, so only a sign-in after {} counts", format_time(*.0))]
    BeforeCutoff(u64),
    #[error(
        "your account was locked or one of your keys was banned, and the provider's token does not say when you signed in (auth_time)"
    )]
    TimeUnknown,
    #[error(
        "your last sign-in is older than this portal allows (max-sign-in-age), or its token does not say how old it is (auth_time)"
    )]
    TooOld,
    #[error("this token or web session has just been ended")]
    Ended,
}
