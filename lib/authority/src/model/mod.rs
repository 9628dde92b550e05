//! The records, errors and refusals that every subject speaks in, and the checks of their values.
//! Nothing here touches the ledger or a key.

pub(crate) mod names;
pub(crate) mod options;

mod access_review;
mod access_review_csv;
mod accounts;
mod actor;
mod audit;
mod certificate;
mod credential;
mod csv_output;
mod error;
mod history;
mod history_words;
mod host;
mod identity_link;
mod issuer;
mod join_token;
mod overview;
mod policy;
mod policy_use;
mod pruned;
mod refusal;
mod request;
mod role;
mod rollback;
mod scim;
mod secret;
mod setting;
mod sign_in;
mod temporary;
mod user;
mod validity;
mod webhook;

pub use access_review::{
    AccessReview, Given, OtherAccess, ReviewCoverage, ReviewScope, ReviewedRight, ReviewedRule,
    Tally, UncoveredHost, Usage, UseVerdict,
};
pub use accounts::{HostAccounts, UserUid};
pub use actor::{Actor, Identity};
pub use audit::{AuditEntry, AuditFilter};
pub use certificate::{CertificateCounts, CertificateFilter, CertificateRecord, CertificateStatus};
pub use credential::{Credential, CredentialKind};
pub use csv_output::CsvOutput;
pub use error::{Error, backup::BackupError, custody::CustodyError};
pub use history::{
    HistoryCount, HistoryCoverage, HistoryCursor, HistoryEntry, HistoryFilter, HistoryPage,
    UnknownHost,
};
pub use host::{Host, HostFilter, HostReport, PendingHost};
pub use identity_link::IdentityLink;
pub use issuer::{IssuerName, IssuerState};
pub use join_token::JoinToken;
pub use overview::{Activity, Published, Restriction};
pub use policy::{HostPolicy, PolicyHosts, PolicyMode, PolicyVersion};
pub use policy_use::{EndedLogin, EndedLogins, Observed, ObservedGroup};
pub use refusal::{
    Refusal,
    history::HistoryRefusal,
    host::HostRefusal,
    identity::IdentityRefusal,
    import::ImportRefusal,
    issuer::{IssuerDependents, IssuerRefusal},
    policy::PolicyRefusal,
    proven::ProvenRefusal,
    request::RequestRefusal,
    role::RoleRefusal,
    rotation::RotationRefusal,
    scim::ScimRefusal,
    sign_in::SignInRefusal,
    temporary::TemporaryRefusal,
    workload::WorkloadRefusal,
};
pub use request::{AccessRequest, RequestApproval, RequestState};
pub use role::{Role, otp_terms::OtpTerms, server_pattern::ServerPattern};
pub use rollback::{Merged, Rollback};
pub use scim::{
    ScimAttribute, ScimKind, ScimPerson, ScimResource, ScimRules, ScimState, ScimSummary,
};
pub use secret::Secret;
pub use setting::Setting;
pub use sign_in::{SignIn, SignInProof};
pub use temporary::{
    ExternalSource, KeysByType, TemporaryKey, TemporaryKeyFilter, TemporaryKeyStats,
    TemporaryKeyStatus, TemporaryKeyType,
};
pub use user::{GroupEffect, GroupSource, UserGroup, UserLock, UserSummary};
pub use webhook::{WatchedHost, WebhookRecord};

pub(crate) use error::Result;
pub(crate) use host::{all_labels, split_group};
pub(crate) use issuer::DEFAULT_ISSUER;
pub(crate) use options::Options;
pub(crate) use pruned::Pruned;
pub(crate) use role::{
    ANY, check_role_size, lists, lists_user, otp_terms::address_of, template::Template,
};
pub(crate) use rollback::Position;
pub(crate) use validity::clamp_validity;
