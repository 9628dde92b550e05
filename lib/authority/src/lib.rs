//! The certificate authority: signing, revocation, the ledger and the audit trail.
//!
//! Every certificate passes one check of its role and one signing function. It and every other
//! change commit to the ledger together with their audit entry; [`Authority::sync`] then derives
//! the KRL, the bundle and their files from the ledger.
//!
//! Each subject uses only those before it, which `tests/structure` checks:
//! `model`, `store`, `ca`, `people`, `fleet`, `temporary`, `upkeep`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod ca;
mod fleet;
mod model;
mod people;
mod store;
mod temporary;
mod upkeep;

pub use ca::{
    audit_trail::verify::{AuditFault, AuditReport},
    authority::Authority,
    certificates::{CertificateCursor, Records},
    issuers::{
        IssuerSummary,
        advice::{Rotation, RotationStage},
        changes::IssuerRemoval,
    },
    keys::{
        keyring::{Keyring, SecretSource},
        pkcs11::Pkcs11Key,
        source::{KeyKind, KeySource},
    },
    opening::check_ca,
    publishing::{
        client_trust::ClientTrust,
        pruning::Pruning,
        serving::{BundleState, HostFiles},
    },
    recovery::Recovery,
    revocation::{RevocationTarget, records::Revocation},
    signing::request::{Issued, SignRequest},
    token_keys::{TokenKeyState, TokenKeySummary},
    tokens::{IssuedToken, TokenRequest},
};
pub use fleet::{
    access::{
        AccessQuestion, Admission, Denial,
        central_tokens::{CentralToken, CentralTokenRequest},
        rules::AccessRules,
    },
    hosts::{
        HostAccess,
        enrolment::{EnrolmentPoll, EnrolmentRequest, HostApproval, StartedEnrolment},
        join_tokens::{JoinTokenRequest, NewJoinToken},
        rollout::{MissingHost, Rollout},
    },
    policy::{
        Policies, PolicyChange, StoredPolicy,
        apply::{PolicyReport, PolicyRequest, PolicyReview},
        draft::PolicyDraft,
        questions::{PolicyAnswer, PolicyQuestion, Reacher, Reachers},
        status::{PolicyStatus, PolicySummary},
    },
    proven::{Possession, renewal::Renewal},
    requests::{
        Requests,
        asking::NewRequest,
        outlook::RequestOutlook,
        views::{RequestFilter, RequestView},
    },
};
pub use model::{AccessRequest, RequestApproval, RequestRefusal, RequestState};
pub use model::{
    Activity, Actor, AuditEntry, AuditFilter, BackupError, CertificateCounts, CertificateFilter,
    CertificateRecord, CertificateStatus, Credential, CredentialKind, CustodyError, Error,
    ExternalSource, Host, HostAccounts, HostFilter, HostPolicy, HostRefusal, HostReport, Identity,
    IdentityLink, IdentityRefusal, ImportRefusal, IssuerDependents, IssuerName, IssuerRefusal,
    IssuerState, JoinToken, KeysByType, Merged, OtpTerms, PendingHost, PolicyHosts, PolicyMode,
    PolicyRefusal, PolicyVersion, ProvenRefusal, Published, Refusal, Restriction, Role,
    RoleRefusal, Rollback, RotationRefusal, Secret, ServerPattern, Setting, SignIn, SignInProof,
    SignInRefusal, TemporaryKey, TemporaryKeyFilter, TemporaryKeyStats, TemporaryKeyStatus,
    TemporaryKeyType, TemporaryRefusal, UserUid, WorkloadRefusal,
};
pub use people::{
    credentials::NewCredential,
    identities::admission::{Admitted, Applicant},
    workloads::{TokenUse, Workload, WorkloadRequest, Workloads},
};
pub use store::Database;
pub use temporary::{
    keys::{
        generate::ExternalKey,
        messages::{Cleanup, Deployment, GeneratedKey, TemporaryKeyRequest},
        provisioning::{LedgerAccess, Provisioning},
    },
    otp::{
        IssuedOtp, OtpRequest,
        spending::{OtpLogin, SpentOtp},
    },
};
pub use upkeep::{
    backup::{
        BackupSummary,
        restore::{BackupFile, Restored},
    },
    consolidating::consolidate_ledger,
    import::{ImportOptions, ImportReport, certificates::OldCertificate, llng::LlngRecord},
    status::Status,
};

pub use self::{
    model::{
        GroupEffect, GroupSource, ScimAttribute, ScimKind, ScimPerson, ScimRefusal, ScimResource,
        ScimRules, ScimState, ScimSummary, UserGroup, UserLock, UserSummary,
    },
    people::scim::{Scim, ScimSearch},
    upkeep::users::{UserList, UserReport, Users},
};

pub use self::{
    fleet::webhooks::Webhooks,
    model::{WatchedHost, WebhookRecord},
};

pub use self::{
    fleet::history::{History, ending::LoginToEnd, intake::Recorded},
    model::{
        HistoryCount, HistoryCoverage, HistoryCursor, HistoryEntry, HistoryFilter, HistoryPage,
        HistoryRefusal, UnknownHost,
    },
};

pub use self::model::{
    AccessReview, CsvOutput, EndedLogin, EndedLogins, Given, Observed, ObservedGroup, OtherAccess,
    ReviewCoverage, ReviewScope, ReviewedRight, ReviewedRule, Tally, UncoveredHost, Usage,
    UseVerdict,
};

#[cfg(test)]
mod tests;
