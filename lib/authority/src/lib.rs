//! The certificate authority: signing, revocation, the ledger and the audit trail.
//!
//! [`Authority::sign`] is the only way to a certificate. It and every other change commit to the
//! ledger together with their audit entry; [`Authority::sync`] then derives the KRL, the bundle
//! and their files from the ledger.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod audit;
mod authority;
mod compaction;
mod directory;
mod error;
mod init;
mod keys;
mod ledger;
mod listing;
mod names;
mod options;
mod policy;
mod publication;
mod record;
mod refusal;
mod revocation;
mod signing;
mod status;
mod tokens;

pub use audit::{Actor, AuditEntry, AuditFilter};
pub use authority::Authority;
pub use error::Error;
pub use init::IssuerKey;
pub use keys::KeyKind;
pub use listing::CertificateFilter;
pub use record::{CertificateRecord, CertificateStatus};
pub use refusal::Refusal;
pub use revocation::{Revocation, RevocationTarget};
pub use signing::{Issued, SignRequest};
pub use status::{CertificateCounts, IssuerSummary, Published, Status};
pub use tokens::{IssuedToken, TokenRequest};

#[cfg(test)]
mod tests;
