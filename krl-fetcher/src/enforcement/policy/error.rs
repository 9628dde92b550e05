//! Why a host could not get a policy.

use sshca_formats::Fingerprint;
use sshca_policy::DocumentError;

use crate::error::Error;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PolicyError {
    #[error("a host that is enrolled with --llng can have no policy; enroll it with --unset llng")]
    Llng,
    #[error(
        "the CA's bundle names no policy; run `sshca-cli policy apply FILE` at the CA, publish, and fetch again"
    )]
    NotNamed,
    #[error(
        "the CA withholds its policy, because its ledger went back in time; run `sshca-cli policy apply FILE` there"
    )]
    Withheld,
    #[error(
        "{0}; an unregistered host needs `sshca-cli publish DIR --with-policy`, and a portal gives \
         the policy only to hosts that enroll with --join-token-file or --device-grant"
    )]
    Unpublished(Box<Error>),
    #[error("{location}: {error}")]
    Unusable {
        location: String,
        error: DocumentError,
    },
    #[error("{location} is signed by {signer}, which is not the current root key")]
    WrongSigner {
        location: String,
        signer: Fingerprint,
    },
    #[error(
        "{location} has revision {revision}, which the bundle does not name; publish there again"
    )]
    Unnamed { location: String, revision: u64 },
    #[error(
        "the source has revision {offered} of the policy, older than revision {held}, which this host has \
         had; apply the policy again at the CA, or enroll with --allow-older"
    )]
    Older { offered: u64, held: u64 },
    #[error("cannot get this host's labels: {0}")]
    NoLabels(Box<Error>),
    #[error("the portal sent the labels of another registration")]
    OtherHolder,
    #[error("the portal sent version {offered} of this host's labels, and version {needed} exists")]
    OlderLabels { offered: u64, needed: u64 },
    #[error("cannot work out this host's part of the policy: {0}")]
    Part(#[from] DocumentError),
}
