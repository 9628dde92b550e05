use sshca_formats::{ProofError, text::quoted};

/// Why a proof, or a renewal that rests on one, is refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum ProvenRefusal {
    #[error(transparent)]
    Proof(ProofError),
    #[error("the proof was already used; make a new one")]
    ProofUsed,
    #[error("only a host certificate can be renewed")]
    NotHostCertificate,
    #[error("the certificate is not in this CA's ledger; request a new one")]
    UnknownCertificate,
    #[error("the certificate is revoked, or renewed from one that is; request a new one")]
    Revoked,
    #[error("the certificate is {0}; request a new one")]
    NotRenewable(&'static str),
    #[error(
        "another key has an active certificate for {}; have it revoked, or use a join token that spells the name out",
        quoted(.0)
    )]
    NameCertified(String),
    #[error(
        "neither the join token nor a role limits the names; make a token with --name, or a role with --allowed-domain"
    )]
    UnlimitedNames,
}
