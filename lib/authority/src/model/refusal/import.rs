use sshca_formats::{Fingerprint, text::quoted};

/// A rule that an import, or a request about an imported certificate, breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum ImportRefusal {
    #[error(
        "this KRL revokes {0}, an issuer of this CA, so every certificate that it signed would stop working and its logins would end; if that is meant, add --force"
    )]
    RevokesIssuer(Fingerprint),
    #[error(
        "the CA's KRL would have more than {limit} {what}, which leaves a bundle too little room for later revocations; take the entries of expired certificates out of what you import"
    )]
    KrlTooLarge { limit: usize, what: &'static str },
    #[error(
        "that would leave too few serials for new certificates; take open-ended ranges out of the KRL, or choose a lower --next-serial"
    )]
    NoSerialsLeft,
    #[error("serials below {0} may have been issued already; give a higher --next-serial, or none")]
    SerialGoesBack(u64),
    #[error(
        "this CA has several issuers, and the records do not say which one signed them; name it with --issuer"
    )]
    IssuerNeeded,
    #[error(
        "no KRL entry can shut out only {} (serial {serial}): neither its serial nor its key ID is usable and its own; ban its key with `sshca-cli revoke --key`, and sign a new key",
        quoted(label)
    )]
    CannotSingleOut { serial: u64, label: String },
    #[error("the key ID {} is revoked, so the certificate would never work; have the role give another key ID", quoted(.0))]
    KeyIdRevoked(String),
    #[error("the key's imported certificate can be superseded only by its key ID {}, which would shut out the new one too; give the new one another key ID, with --key-id or in the role", quoted(.0))]
    KeyIdSuperseded(String),
    #[error(
        "{count} certificates have serial {serial}; `sshca-cli list --all --serial {serial}` shows their IDs, which `show ID` and `revoke --id ID` take"
    )]
    AmbiguousSerial { serial: u64, count: usize },
    #[error(
        "serial {0} was imported without its certificate; add that with `sshca-cli import certificates`"
    )]
    NoCertificate(u64),
}
