use sshca_formats::{text::quoted, time::format_time};

/// Why a workload gets no certificate, or a person does not get a workload's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum WorkloadRefusal {
    #[error("this workload token was already used, and works only once; run the job again")]
    TokenUsed,
    #[error("this token is from before {}, when its workload was locked, unlocked or had a key banned, or the CA was restored; run the job again, restart the pod, or wait for its next token", format_time(*.0))]
    TokenBeforeCutoff(u64),
    #[error("the user name {} belongs to a person who signs in; give the [[workload]] another `user`", quoted(.0))]
    NameOfPerson(String),
    #[error("the user name {} is already in use on this CA; give the [[workload]] another `user`, or set `adopt-existing-user = true`", quoted(.0))]
    NameInUse(String),
    #[error("the user {} still has an API token or a session, so no workload can adopt it; see `sshca-cli api-token list`", quoted(.0))]
    HasCredentials(String),
    #[error("the user {} still has active certificates, so no workload can adopt it; revoke them, or lock and unlock the user", quoted(.0))]
    HasCertificates(String),
    #[error("the user {} is a workload, and so has no identity, API token or session; choose another name", quoted(.0))]
    NameOfWorkload(String),
    #[error(
        "this workload has {0} active certificates, which is the limit; have its jobs log out, or wait until some expire"
    )]
    TooManyActive(u64),
    #[error("the certificate is not one that this CA gave a workload")]
    UnknownCertificate,
}
