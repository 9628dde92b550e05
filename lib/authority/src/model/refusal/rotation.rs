use sshca_formats::{Fingerprint, Handover, time::format_time};

/// Why a root or token key cannot be replaced now.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum RotationRefusal {
    #[error(
        "the root key has been handed over {} times, which is all that a bundle can carry; make a new CA",
        Handover::MAX_CHAIN
    )]
    ChainFull,
    #[error("{0} is or was one of the CA's keys; a rotation needs a new key")]
    KeyKnown(Fingerprint),
    #[error(
        "a new token key is already waiting; see `sshca-cli status`, then run `sshca-cli rotate token-key --activate`"
    )]
    AlreadyStaged,
    #[error("no new token key is waiting; run `sshca-cli rotate token-key` first")]
    NothingStaged,
    #[error(
        "the new token key is not published, so hosts would refuse its tokens; run `sshca-cli publish DIR`, or try again in a moment if a portal serves the CA. Add --force only if every host has it"
    )]
    Unpublished,
    #[error(
        "hosts may not have fetched the new token key yet; wait until {}, or add --force if every host has bundle version {version} or later",
        format_time(*ready_at)
    )]
    TooSoon { version: u64, ready_at: u64 },
}
