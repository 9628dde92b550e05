//! The certificate authority: signing, revocation, the ledger and the audit trail.
//!
//! Every certificate passes one policy check and `Authority::enter`. It and every other change
//! commit to the ledger together with their audit entry; [`Authority::sync`] then derives the KRL, the bundle
//! and their files from the ledger.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod access;
mod actor;
mod audit;
mod authority;
mod backup;
mod client_trust;
mod clock;
mod compaction;
mod credentials;
mod derived_files;
mod directory;
mod error;
mod export;
mod hosts;
mod identities;
mod import;
mod init;
mod issuers;
mod keys;
mod ledger;
mod listing;
mod names;
mod options;
mod otp;
mod overview;
mod placement;
mod policy;
mod proven;
mod publication;
mod record;
mod refusal;
mod revocation;
mod roles;
mod rotation;
mod secrets;
mod serving;
mod settings;
mod signing;
mod standing;
mod status;
mod temporary;
mod tokens;
mod workers;

pub use access::{
    AccessQuestion, AccessRules, Admission, CentralToken, CentralTokenRequest, Denial,
};
pub use actor::{Actor, Identity};
pub use audit::verify::{AuditFault, AuditReport};
pub use audit::{AuditEntry, AuditFilter};
pub use authority::Authority;
pub use backup::{BackupError, BackupFile, BackupSummary, Merged, Restored};
pub use client_trust::ClientTrust;
pub use credentials::{Credential, CredentialKind, NewCredential};
pub use error::Error;
pub use hosts::rollout::{HostReport, MissingHost, Rollout};
pub use hosts::{
    EnrolmentPoll, EnrolmentRequest, Host, HostAccess, HostApproval, HostFilter, HostRefusal,
    JoinToken, JoinTokenRequest, NewJoinToken, PendingHost, StartedEnrolment,
};
pub use identities::{Admitted, Applicant, IdentityLink, IdentityRefusal};
pub use import::{ImportOptions, ImportRefusal, ImportReport, LlngRecord, OldCertificate};
pub use issuers::{
    IssuerDependents, IssuerName, IssuerRefusal, IssuerRemoval, IssuerState, IssuerSummary,
    Rotation, RotationStage,
};
pub use keys::{CustodyError, KeyKind, KeySource, Keyring, Pkcs11Key, Secret, SecretSource};
pub use ledger::Database;
pub use listing::CertificateFilter;
pub use otp::{IssuedOtp, OtpLogin, OtpRequest, OtpTerms, SpentOtp};
pub use overview::{Activity, Restriction};
pub use proven::{Possession, ProvenRefusal, Renewal};
pub use record::{CertificateRecord, CertificateStatus};
pub use refusal::Refusal;
pub use revocation::{Revocation, RevocationTarget};
pub use roles::{Role, RoleRefusal};
pub use rotation::{RotationRefusal, TokenKeyState, TokenKeySummary};
pub use serving::{BundleState, HostFiles};
pub use settings::Setting;
pub use signing::{Issued, SignRequest};
pub use status::{CertificateCounts, Published, Status};
pub use temporary::{
    Cleanup, Deployment, ExternalKey, ExternalSource, GeneratedKey, KeysByType, LedgerAccess,
    Provisioning, ServerPattern, TemporaryKey, TemporaryKeyFilter, TemporaryKeyRequest,
    TemporaryKeyStats, TemporaryKeyStatus, TemporaryKeyType, TemporaryRefusal,
};
pub use tokens::{IssuedToken, TokenRequest};

#[cfg(test)]
mod tests;
