// Written by scripts/freeze_public_items.py. Never edit it: it is what was released.

use crate::{any, holds};

#[cfg(feature = "sshca-agent")] const _: () = {
    use sshca_agent::Agent as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn add(this: &It, a1: &sshca_formats::PrivateKey, a2: Option<&sshca_formats::Certificate>, a3: &str, a4: u64) -> Result<(), sshca_agent::AgentError> { <It>::add(this, a1, a2, a3, a4) }
    fn remove(this: &It, a1: &[u8]) -> Result<(), sshca_agent::AgentError> { <It>::remove(this, a1) }
    fn at(a0: impl std::convert::Into<std::path::PathBuf>) -> It { <It>::at(a0) }
    fn from_environment() -> Result<It, sshca_agent::AgentError> { <It>::from_environment() }
    fn identities(this: &It) -> Result<Vec<sshca_agent::Identity>, sshca_agent::AgentError> { <It>::identities(this) }
    fn sign(this: &It, a1: &sshca_formats::PublicKey, a2: &[u8]) -> Result<Vec<u8>, sshca_agent::AgentError> { <It>::sign(this, a1, a2) }
};

#[cfg(feature = "sshca-agent")] const _: () = {
    use sshca_agent::Identity as It;
    fn shape_of(it: It) {
        if let It { blob: f_blob, comment: f_comment, .. } = &it { holds::<Vec<u8>>(&raw const *f_blob); holds::<String>(&raw const *f_comment); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-agent")] const _: () = {
    use sshca_agent::AgentError as It;
    fn shape_of(it: It) {
        if let It::NoAgent { .. } = &it { let _: It = It::NoAgent; }
        if let It::Unreachable { 0: f_0, 1: f_1, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); holds::<std::io::Error>(&raw const *f_1); let _: It = It::Unreachable(any(), any()); }
        if let It::TimedOut { .. } = &it { let _: It = It::TimedOut; }
        if let It::TooLarge { .. } = &it { let _: It = It::TooLarge; }
        if let It::Refused { .. } = &it { let _: It = It::Refused; }
        if let It::Malformed { .. } = &it { let _: It = It::Malformed; }
        if let It::UnfitKey { .. } = &it { let _: It = It::UnfitKey; }
        if let It::WrongAlgorithm { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::WrongAlgorithm(any()); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_formats::wire::Truncated> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::AccessQuestion as It;
    fn shape_of(it: It) {
        if let It { account: f_account, service: f_service, fingerprint: f_fingerprint, .. } = &it { holds::<String>(&raw const *f_account); holds::<Option<sshca_formats::Service>>(&raw const *f_service); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_fingerprint); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: impl std::convert::Into<String>) -> It { <It>::new(a0) }
    fn refusal_to_audit(this: &It, a1: &sshca_authority::Host, a2: &Result<sshca_authority::Admission, sshca_authority::Denial>) -> Option<(String, sshca_authority::Refusal)> { <It>::refusal_to_audit(this, a1, a2) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::AccessRules as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Admission as It;
    fn shape_of(it: It) {
        if let It { account: f_account, identity: f_identity, sudo: f_sudo, certificate: f_certificate, .. } = &it { holds::<String>(&raw const *f_account); holds::<sshca_authority::Identity>(&raw const *f_identity); holds::<bool>(&raw const *f_sudo); holds::<sshca_authority::CertificateRecord>(&raw const *f_certificate); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::CentralToken as It;
    fn shape_of(it: It) {
        if let It { secret: f_secret, account: f_account, expires_in: f_expires_in, notices: f_notices, .. } = &it { holds::<zeroize::Zeroizing<String>>(&raw const *f_secret); holds::<String>(&raw const *f_account); holds::<u64>(&raw const *f_expires_in); holds::<Vec<String>>(&raw const *f_notices); }
    }
    { fn has() where It: Send + Sync {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::CentralTokenRequest as It;
    fn shape_of(it: It) {
        if let It { fingerprint: f_fingerprint, host: f_host, account: f_account, validity: f_validity, .. } = &it { holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_fingerprint); holds::<Option<sshca_formats::HostName>>(&raw const *f_host); holds::<Option<String>>(&raw const *f_account); holds::<Option<std::time::Duration>>(&raw const *f_validity); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Denial as It;
    fn shape_of(it: It) {
        if let It { refusal: f_refusal, identity: f_identity, .. } = &it { holds::<sshca_authority::Refusal>(&raw const *f_refusal); holds::<Option<sshca_authority::Identity>>(&raw const *f_identity); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Actor as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: sshca_authority::Identity, a1: impl std::convert::Into<String>) -> It { <It>::new(a0, a1) }
    fn administrator(a0: impl std::convert::Into<String>, a1: impl std::convert::Into<String>) -> It { <It>::administrator(a0, a1) }
    fn name<'this>(this: &'this It) -> &'this str { <It>::name(this) }
    fn identity<'this>(this: &'this It) -> &'this sshca_authority::Identity { <It>::identity(this) }
    fn is_administrator(this: &It) -> bool { <It>::is_administrator(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Identity as It;
    fn shape_of(it: It) {
        if let It { user: f_user, groups: f_groups, attributes: f_attributes, administrator: f_administrator, .. } = &it { holds::<String>(&raw const *f_user); holds::<Vec<String>>(&raw const *f_groups); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_attributes); holds::<bool>(&raw const *f_administrator); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    fn new(a0: impl std::convert::Into<String>) -> It { <It>::new(a0) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::AuditFault as It;
    fn shape_of(it: It) {
        if let It::Edited { first: f_first, .. } = &it { holds::<u64>(&raw const *f_first); let _: It = It::Edited { first: any() }; }
        if let It::Removed { first: f_first, last: f_last, .. } = &it { holds::<u64>(&raw const *f_first); holds::<u64>(&raw const *f_last); let _: It = It::Removed { first: any(), last: any() }; }
        if let It::CutOff { first: f_first, last: f_last, .. } = &it { holds::<u64>(&raw const *f_first); holds::<u64>(&raw const *f_last); let _: It = It::CutOff { first: any(), last: any() }; }
        if let It::Rewritten { first: f_first, last: f_last, .. } = &it { holds::<u64>(&raw const *f_first); holds::<u64>(&raw const *f_last); let _: It = It::Rewritten { first: any(), last: any() }; }
        if let It::Added { first: f_first, .. } = &it { holds::<u64>(&raw const *f_first); let _: It = It::Added { first: any() }; }
        if let It::Unsigned { .. } = &it { let _: It = It::Unsigned; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::AuditReport as It;
    fn shape_of(it: It) {
        if let It { entries: f_entries, signed_through: f_signed_through, unsigned_entries: f_unsigned_entries, fault: f_fault, .. } = &it { holds::<u64>(&raw const *f_entries); holds::<u64>(&raw const *f_signed_through); holds::<u64>(&raw const *f_unsigned_entries); holds::<Option<sshca_authority::AuditFault>>(&raw const *f_fault); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::AuditEntry as It;
    fn shape_of(it: It) {
        if let It { sequence: f_sequence, time: f_time, actor: f_actor, via: f_via, action: f_action, outcome: f_outcome, user: f_user, serial: f_serial, fingerprint: f_fingerprint, detail: f_detail, reason: f_reason, hash: f_hash, .. } = &it { holds::<u64>(&raw const *f_sequence); holds::<u64>(&raw const *f_time); holds::<String>(&raw const *f_actor); holds::<String>(&raw const *f_via); holds::<String>(&raw const *f_action); holds::<String>(&raw const *f_outcome); holds::<Option<String>>(&raw const *f_user); holds::<Option<u64>>(&raw const *f_serial); holds::<Option<String>>(&raw const *f_fingerprint); holds::<String>(&raw const *f_detail); holds::<Option<String>>(&raw const *f_reason); holds::<String>(&raw const *f_hash); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::AuditFilter as It;
    fn shape_of(it: It) {
        if let It { user: f_user, serial: f_serial, limit: f_limit, offset: f_offset, .. } = &it { holds::<Option<String>>(&raw const *f_user); holds::<Option<u64>>(&raw const *f_serial); holds::<Option<u64>>(&raw const *f_limit); holds::<u64>(&raw const *f_offset); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Authority as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + sshca_authority::LedgerAccess {} }
    fn central_token(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::CentralTokenRequest) -> Result<sshca_authority::CentralToken, sshca_authority::Error> { <It>::central_token(this, a1, a2) }
    fn check_central_token(this: &It, a1: &str) -> Result<(), sshca_authority::Error> { <It>::check_central_token(this, a1) }
    fn spend_central_token(this: &It, a1: &sshca_authority::AccessRules, a2: &sshca_authority::Host, a3: &str, a4: Option<&sshca_formats::Fingerprint>) -> Result<sshca_authority::Admission, sshca_authority::Error> { <It>::spend_central_token(this, a1, a2, a3, a4) }
    fn decide_access(this: &It, a1: &sshca_authority::AccessRules, a2: &sshca_authority::Host, a3: &sshca_authority::AccessQuestion) -> Result<Result<sshca_authority::Admission, sshca_authority::Denial>, sshca_authority::Error> { <It>::decide_access(this, a1, a2, a3) }
    fn audit_access(this: &It, a1: &sshca_authority::Host, a2: &sshca_authority::AccessQuestion, a3: &str, a4: sshca_authority::Refusal) -> Result<(), sshca_authority::Error> { <It>::audit_access(this, a1, a2, a3, a4) }
    fn token_under_rules(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::AccessRules, a3: &sshca_authority::TokenRequest) -> Result<sshca_authority::IssuedToken, sshca_authority::Error> { <It>::token_under_rules(this, a1, a2, a3) }
    fn known_user(this: &It, a1: &str) -> Result<Option<sshca_authority::Identity>, sshca_authority::Error> { <It>::known_user(this, a1) }
    fn verify_audit(this: &It, a1: &[Vec<u8>]) -> Result<sshca_authority::AuditReport, sshca_authority::Error> { <It>::verify_audit(this, a1) }
    fn audit_trail(this: &It, a1: &sshca_authority::AuditFilter) -> Result<Vec<sshca_authority::AuditEntry>, sshca_authority::Error> { <It>::audit_trail(this, a1) }
    fn audit_refusal(this: &It, a1: &sshca_authority::Actor, a2: &'static str, a3: &str, a4: &str) -> Result<(), sshca_authority::Error> { <It>::audit_refusal(this, a1, a2, a3, a4) }
    fn open(a0: &std::path::Path) -> Result<It, sshca_authority::Error> { <It>::open(a0) }
    fn default_dir() -> Option<std::path::PathBuf> { <It>::default_dir() }
    fn merge_bundle(this: &It, a1: &sshca_authority::Actor, a2: &[u8]) -> Result<sshca_authority::Merged, sshca_authority::Error> { <It>::merge_bundle(this, a1, a2) }
    fn decline_merge(this: &It, a1: &sshca_authority::Actor) -> Result<(), sshca_authority::Error> { <It>::decline_merge(this, a1) }
    fn revoke_unrecorded(this: &It, a1: &sshca_authority::Actor, a2: u64, a3: Option<&str>) -> Result<(), sshca_authority::Error> { <It>::revoke_unrecorded(this, a1, a2, a3) }
    fn restore(a0: &std::path::Path, a1: sshca_authority::BackupFile, a2: Option<&str>, a3: Option<&[u8]>, a4: &sshca_authority::Actor) -> Result<sshca_authority::Restored, sshca_authority::Error> { <It>::restore(a0, a1, a2, a3, a4) }
    fn backup(this: &It, a1: &sshca_authority::Actor, a2: &std::path::Path, a3: Option<&str>) -> Result<sshca_authority::BackupSummary, sshca_authority::Error> { <It>::backup(this, a1, a2, a3) }
    fn client_trust(this: &It) -> Result<sshca_authority::ClientTrust, sshca_authority::Error> { <It>::client_trust(this) }
    fn check_clock(this: &It) -> Result<(), sshca_authority::Error> { <It>::check_clock(this) }
    fn confirm_clock(this: &It, a1: &sshca_authority::Actor) -> Result<u64, sshca_authority::Error> { <It>::confirm_clock(this, a1) }
    fn create_api_token(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::Identity, a3: std::time::Duration, a4: Option<&str>) -> Result<sshca_authority::NewCredential, sshca_authority::Error> { <It>::create_api_token(this, a1, a2, a3, a4) }
    fn api_tokens(this: &It, a1: Option<&str>) -> Result<Vec<sshca_authority::Credential>, sshca_authority::Error> { <It>::api_tokens(this, a1) }
    fn revoke_api_token(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: Option<&str>) -> Result<sshca_authority::Credential, sshca_authority::Error> { <It>::revoke_api_token(this, a1, a2, a3) }
    fn create_sign_in_link(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::Identity, a3: std::time::Duration) -> Result<sshca_authority::NewCredential, sshca_authority::Error> { <It>::create_sign_in_link(this, a1, a2, a3) }
    fn spend_sign_in_link(this: &It, a1: &str, a2: std::time::Duration) -> Result<Option<sshca_authority::NewCredential>, sshca_authority::Error> { <It>::spend_sign_in_link(this, a1, a2) }
    fn start_session(this: &It, a1: &sshca_authority::Identity, a2: &str, a3: std::time::Duration) -> Result<sshca_authority::NewCredential, sshca_authority::Error> { <It>::start_session(this, a1, a2, a3) }
    fn end_session(this: &It, a1: &str) -> Result<(), sshca_authority::Error> { <It>::end_session(this, a1) }
    fn credential(this: &It, a1: sshca_authority::CredentialKind, a2: &str) -> Result<Option<sshca_authority::Credential>, sshca_authority::Error> { <It>::credential(this, a1, a2) }
    fn export_certificates(this: &It, a1: impl std::ops::FnMut(&sshca_authority::CertificateRecord) -> std::io::Result<()>) -> Result<(), sshca_authority::Error> { <It>::export_certificates(this, a1) }
    fn export_audit(this: &It, a1: impl std::ops::FnMut(&sshca_authority::AuditEntry) -> std::io::Result<()>) -> Result<(), sshca_authority::Error> { <It>::export_audit(this, a1) }
    fn start_enrolment(this: &It, a1: &sshca_authority::EnrolmentRequest) -> Result<sshca_authority::StartedEnrolment, sshca_authority::Error> { <It>::start_enrolment(this, a1) }
    fn pending_hosts(this: &It) -> Result<Vec<sshca_authority::PendingHost>, sshca_authority::Error> { <It>::pending_hosts(this) }
    fn pending_host(this: &It, a1: &str) -> Result<Option<sshca_authority::PendingHost>, sshca_authority::Error> { <It>::pending_host(this, a1) }
    fn approve_host(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: &sshca_authority::HostApproval) -> Result<sshca_authority::Host, sshca_authority::Error> { <It>::approve_host(this, a1, a2, a3) }
    fn deny_host(this: &It, a1: &sshca_authority::Actor, a2: &str) -> Result<sshca_authority::PendingHost, sshca_authority::Error> { <It>::deny_host(this, a1, a2) }
    fn poll_enrolment(this: &It, a1: &str, a2: Option<&str>, a3: Option<&str>, a4: std::time::Duration) -> Result<sshca_authority::EnrolmentPoll, sshca_authority::Error> { <It>::poll_enrolment(this, a1, a2, a3, a4) }
    fn knows_device_code(this: &It, a1: &str) -> Result<bool, sshca_authority::Error> { <It>::knows_device_code(this, a1) }
    fn create_join_token(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::JoinTokenRequest) -> Result<sshca_authority::NewJoinToken, sshca_authority::Error> { <It>::create_join_token(this, a1, a2) }
    fn join_tokens(this: &It) -> Result<Vec<sshca_authority::JoinToken>, sshca_authority::Error> { <It>::join_tokens(this) }
    fn revoke_join_token(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: Option<&str>) -> Result<(), sshca_authority::Error> { <It>::revoke_join_token(this, a1, a2, a3) }
    fn record_host_reports(this: &It, a1: &[sshca_authority::HostReport]) -> Result<(), sshca_authority::Error> { <It>::record_host_reports(this, a1) }
    fn rollout(this: &It, a1: Option<u64>, a2: u64) -> Result<sshca_authority::Rollout, sshca_authority::Error> { <It>::rollout(this, a1, a2) }
    fn issuer_rollout(this: &It, a1: &str, a2: u64) -> Result<sshca_authority::Rollout, sshca_authority::Error> { <It>::issuer_rollout(this, a1, a2) }
    fn hosts(this: &It, a1: &sshca_authority::HostFilter) -> Result<Vec<sshca_authority::Host>, sshca_authority::Error> { <It>::hosts(this, a1) }
    fn count_hosts(this: &It) -> Result<u64, sshca_authority::Error> { <It>::count_hosts(this) }
    fn remove_host(this: &It, a1: &sshca_authority::Actor, a2: &sshca_formats::HostName, a3: Option<&str>) -> Result<sshca_authority::Host, sshca_authority::Error> { <It>::remove_host(this, a1, a2, a3) }
    fn host_with_token(this: &It, a1: &str) -> Result<Option<sshca_authority::Host>, sshca_authority::Error> { <It>::host_with_token(this, a1) }
    fn current_host_access(this: &It, a1: &str) -> Result<Option<(sshca_authority::Host, Option<sshca_authority::HostAccess>)>, sshca_authority::Error> { <It>::current_host_access(this, a1) }
    fn renew_host_access(this: &It, a1: &str) -> Result<Option<sshca_authority::HostAccess>, sshca_authority::Error> { <It>::renew_host_access(this, a1) }
    fn recognize(this: &It, a1: &sshca_authority::Applicant) -> Result<Option<sshca_authority::Admitted>, sshca_authority::Error> { <It>::recognize(this, a1) }
    fn admit(this: &It, a1: &sshca_authority::Applicant, a2: &str) -> Result<sshca_authority::Admitted, sshca_authority::Error> { <It>::admit(this, a1, a2) }
    fn identity_links(this: &It, a1: Option<&str>) -> Result<Vec<sshca_authority::IdentityLink>, sshca_authority::Error> { <It>::identity_links(this, a1) }
    fn link_identity(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: &str, a4: &str) -> Result<sshca_authority::IdentityLink, sshca_authority::Error> { <It>::link_identity(this, a1, a2, a3, a4) }
    fn unlink_identity(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: &str) -> Result<sshca_authority::IdentityLink, sshca_authority::Error> { <It>::unlink_identity(this, a1, a2, a3) }
    fn spend_sign_in(this: &It, a1: &str, a2: u64) -> Result<bool, sshca_authority::Error> { <It>::spend_sign_in(this, a1, a2) }
    fn is_sign_in_spent(this: &It, a1: &str) -> Result<bool, sshca_authority::Error> { <It>::is_sign_in_spent(this, a1) }
    fn import_certificates(this: &It, a1: &sshca_authority::Actor, a2: &[sshca_authority::OldCertificate], a3: Option<&str>, a4: &sshca_authority::ImportOptions) -> Result<sshca_authority::ImportReport, sshca_authority::Error> { <It>::import_certificates(this, a1, a2, a3, a4) }
    fn import_krl(this: &It, a1: &sshca_authority::Actor, a2: &sshca_formats::Krl, a3: bool, a4: &sshca_authority::ImportOptions) -> Result<sshca_authority::ImportReport, sshca_authority::Error> { <It>::import_krl(this, a1, a2, a3, a4) }
    fn import_llng(this: &It, a1: &sshca_authority::Actor, a2: &[sshca_authority::LlngRecord], a3: Option<&str>, a4: &sshca_authority::ImportOptions) -> Result<sshca_authority::ImportReport, sshca_authority::Error> { <It>::import_llng(this, a1, a2, a3, a4) }
    fn set_next_serial(this: &It, a1: &sshca_authority::Actor, a2: u64) -> Result<(), sshca_authority::Error> { <It>::set_next_serial(this, a1, a2) }
    fn init(a0: &std::path::Path, a1: sshca_authority::KeySource, a2: &sshca_authority::Actor) -> Result<It, sshca_authority::Error> { <It>::init(a0, a1, a2) }
    fn init_with(a0: &std::path::Path, a1: &sshca_authority::KeySource, a2: Option<&str>, a3: &sshca_authority::Keyring, a4: &sshca_authority::Actor) -> Result<It, sshca_authority::Error> { <It>::init_with(a0, a1, a2, a3, a4) }
    fn check_vacant(a0: &std::path::Path) -> Result<(), sshca_authority::Error> { <It>::check_vacant(a0) }
    fn rotation(this: &It) -> Result<sshca_authority::Rotation, sshca_authority::Error> { <It>::rotation(this) }
    fn add_issuer(this: &It, a1: &sshca_authority::Actor, a2: Option<&sshca_authority::IssuerName>, a3: &sshca_authority::KeySource) -> Result<sshca_authority::IssuerSummary, sshca_authority::Error> { <It>::add_issuer(this, a1, a2, a3) }
    fn add_issuer_with_serial(this: &It, a1: &sshca_authority::Actor, a2: Option<&sshca_authority::IssuerName>, a3: &sshca_authority::KeySource, a4: Option<u64>) -> Result<sshca_authority::IssuerSummary, sshca_authority::Error> { <It>::add_issuer_with_serial(this, a1, a2, a3, a4) }
    fn rename_issuer(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: Option<&sshca_authority::IssuerName>) -> Result<sshca_authority::IssuerSummary, sshca_authority::Error> { <It>::rename_issuer(this, a1, a2, a3) }
    fn set_default_issuer(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: bool) -> Result<sshca_authority::IssuerSummary, sshca_authority::Error> { <It>::set_default_issuer(this, a1, a2, a3) }
    fn restore_previous_issuer(this: &It, a1: &sshca_authority::Actor, a2: bool) -> Result<sshca_authority::IssuerSummary, sshca_authority::Error> { <It>::restore_previous_issuer(this, a1, a2) }
    fn retire_issuer(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: Option<std::time::Duration>) -> Result<sshca_authority::IssuerSummary, sshca_authority::Error> { <It>::retire_issuer(this, a1, a2, a3) }
    fn revoke_issuer(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: Option<&str>) -> Result<sshca_authority::IssuerRemoval, sshca_authority::Error> { <It>::revoke_issuer(this, a1, a2, a3) }
    fn delete_issuer(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: bool) -> Result<sshca_authority::IssuerRemoval, sshca_authority::Error> { <It>::delete_issuer(this, a1, a2, a3) }
    fn issuers(this: &It) -> Result<Vec<sshca_authority::IssuerSummary>, sshca_authority::Error> { <It>::issuers(this) }
    fn issuer(this: &It, a1: &str) -> Result<sshca_authority::IssuerSummary, sshca_authority::Error> { <It>::issuer(this, a1) }
    fn check_passphrase(this: &It) -> Result<(), sshca_authority::Error> { <It>::check_passphrase(this) }
    fn set_passphrase(this: &It, a1: &sshca_authority::Actor, a2: Option<&str>) -> Result<usize, sshca_authority::Error> { <It>::set_passphrase(this, a1, a2) }
    fn with_keyring(this: It, a1: sshca_authority::Keyring) -> It { <It>::with_keyring(this, a1) }
    fn with_keys<T>(this: &It, a1: impl std::ops::FnMut() -> Result<T, sshca_authority::Error>) -> Result<T, sshca_authority::Error> { <It>::with_keys::<T>(this, a1) }
    fn certificates(this: &It, a1: &sshca_authority::CertificateFilter) -> Result<Vec<sshca_authority::CertificateRecord>, sshca_authority::Error> { <It>::certificates(this, a1) }
    fn certificate_page(this: &It, a1: &sshca_authority::CertificateFilter) -> Result<(Vec<sshca_authority::CertificateRecord>, u64), sshca_authority::Error> { <It>::certificate_page(this, a1) }
    fn certificate(this: &It, a1: u64) -> Result<(sshca_formats::Certificate, sshca_authority::CertificateRecord), sshca_authority::Error> { <It>::certificate(this, a1) }
    fn record_of(this: &It, a1: &sshca_formats::Certificate) -> Result<Option<sshca_authority::CertificateRecord>, sshca_authority::Error> { <It>::record_of(this, a1) }
    fn knows_otp(this: &It, a1: &str) -> Result<bool, sshca_authority::Error> { <It>::knows_otp(this, a1) }
    fn spend_otp(this: &It, a1: &sshca_authority::Actor, a2: &str) -> Result<Option<sshca_authority::SpentOtp>, sshca_authority::Error> { <It>::spend_otp(this, a1, a2) }
    fn spend_otp_on(this: &It, a1: &sshca_authority::AccessRules, a2: &sshca_authority::Host, a3: &sshca_authority::OtpLogin, a4: &str) -> Result<Option<sshca_authority::SpentOtp>, sshca_authority::Error> { <It>::spend_otp_on(this, a1, a2, a3, a4) }
    fn issue_otp(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::OtpRequest) -> Result<sshca_authority::IssuedOtp, sshca_authority::Error> { <It>::issue_otp(this, a1, a2) }
    fn revoke_otp(this: &It, a1: &sshca_authority::Actor, a2: &str) -> Result<bool, sshca_authority::Error> { <It>::revoke_otp(this, a1, a2) }
    fn set_any_host_roles(this: &It, a1: &sshca_authority::Actor, a2: &std::collections::BTreeSet<String>) -> Result<(), sshca_authority::Error> { <It>::set_any_host_roles(this, a1, a2) }
    fn bans(this: &It, a1: u64, a2: u64) -> Result<Vec<sshca_authority::Restriction>, sshca_authority::Error> { <It>::bans(this, a1, a2) }
    fn locks(this: &It, a1: u64, a2: u64) -> Result<Vec<sshca_authority::Restriction>, sshca_authority::Error> { <It>::locks(this, a1, a2) }
    fn activity(this: &It, a1: u8) -> Result<sshca_authority::Activity, sshca_authority::Error> { <It>::activity(this, a1) }
    fn open_with(a0: &std::path::Path, a1: Option<&sshca_authority::Database>) -> Result<It, sshca_authority::Error> { <It>::open_with(a0, a1) }
    fn check_database_vacant(a0: &sshca_authority::Database) -> Result<(), sshca_authority::Error> { <It>::check_database_vacant(a0) }
    fn move_to_database(a0: &std::path::Path, a1: &sshca_authority::Database, a2: Option<&sshca_authority::Actor>) -> Result<(), sshca_authority::Error> { <It>::move_to_database(a0, a1, a2) }
    fn move_to_directory(a0: &std::path::Path, a1: &sshca_authority::Database, a2: &sshca_authority::Actor) -> Result<(), sshca_authority::Error> { <It>::move_to_directory(a0, a1, a2) }
    fn keep_host_files(this: &It) -> Result<(), sshca_authority::Error> { <It>::keep_host_files(this) }
    fn missing_keys(this: &It) -> Result<Vec<sshca_authority::Error>, sshca_authority::Error> { <It>::missing_keys(this) }
    fn kept_host_files(a0: &std::path::Path) -> Result<sshca_authority::HostFiles, sshca_authority::Error> { <It>::kept_host_files(a0) }
    fn check_join_token(this: &It, a1: &str) -> Result<(), sshca_authority::Error> { <It>::check_join_token(this, a1) }
    fn sign_joining(this: &It, a1: &str, a2: &str, a3: &sshca_authority::SignRequest, a4: &sshca_authority::Possession) -> Result<sshca_authority::Issued, sshca_authority::Error> { <It>::sign_joining(this, a1, a2, a3, a4) }
    fn check_renewal(this: &It, a1: &sshca_authority::Renewal, a2: &sshca_authority::Possession) -> Result<(), sshca_authority::Error> { <It>::check_renewal(this, a1, a2) }
    fn renew_host(this: &It, a1: &str, a2: &sshca_authority::Renewal, a3: &sshca_authority::Possession) -> Result<sshca_authority::Issued, sshca_authority::Error> { <It>::renew_host(this, a1, a2, a3) }
    fn default_issuer_key(this: &It) -> Result<sshca_formats::PublicKey, sshca_authority::Error> { <It>::default_issuer_key(this) }
    fn sign_proven(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::SignRequest, a3: &sshca_authority::Possession) -> Result<sshca_authority::Issued, sshca_authority::Error> { <It>::sign_proven(this, a1, a2, a3) }
    fn catch_up(this: &It) -> Result<(), sshca_authority::Error> { <It>::catch_up(this) }
    fn catch_up_after_signing(this: &It) -> Result<(), sshca_authority::Error> { <It>::catch_up_after_signing(this) }
    fn sync(this: &It) -> Result<(), sshca_authority::Error> { <It>::sync(this) }
    fn publish(this: &It, a1: &sshca_authority::Actor, a2: &std::path::Path) -> Result<sshca_authority::Published, sshca_authority::Error> { <It>::publish(this, a1, a2) }
    fn rebuild_krl(this: &It, a1: &sshca_authority::Actor) -> Result<(), sshca_authority::Error> { <It>::rebuild_krl(this, a1) }
    fn krl(this: &It) -> Result<sshca_formats::Krl, sshca_authority::Error> { <It>::krl(this) }
    fn revoke(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: &sshca_authority::RevocationTarget, a4: Option<&str>) -> Result<sshca_authority::Revocation, sshca_authority::Error> { <It>::revoke(this, a1, a2, a3, a4) }
    fn unlock(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: Option<&str>) -> Result<(), sshca_authority::Error> { <It>::unlock(this, a1, a2, a3) }
    fn roles(this: &It) -> Result<std::collections::BTreeMap<String, sshca_authority::Role>, sshca_authority::Error> { <It>::roles(this) }
    fn role(this: &It, a1: &str) -> Result<sshca_authority::Role, sshca_authority::Error> { <It>::role(this, a1) }
    fn set_role(this: &It, a1: &sshca_authority::Actor, a2: &str, a3: impl std::ops::FnOnce(sshca_authority::Role) -> Result<sshca_authority::Role, sshca_authority::Refusal>) -> Result<sshca_authority::Role, sshca_authority::Error> { <It>::set_role(this, a1, a2, a3) }
    fn delete_role(this: &It, a1: &sshca_authority::Actor, a2: &str) -> Result<(), sshca_authority::Error> { <It>::delete_role(this, a1, a2) }
    fn rotate_root_key(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::KeySource, a3: Option<&str>) -> Result<sshca_formats::Fingerprint, sshca_authority::Error> { <It>::rotate_root_key(this, a1, a2, a3) }
    fn stage_token_key(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::KeySource, a3: Option<&str>) -> Result<sshca_formats::Fingerprint, sshca_authority::Error> { <It>::stage_token_key(this, a1, a2, a3) }
    fn activate_token_key(this: &It, a1: &sshca_authority::Actor, a2: bool, a3: Option<&str>) -> Result<sshca_formats::Fingerprint, sshca_authority::Error> { <It>::activate_token_key(this, a1, a2, a3) }
    fn replace_token_keys(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::KeySource, a3: Option<&str>) -> Result<sshca_formats::Fingerprint, sshca_authority::Error> { <It>::replace_token_keys(this, a1, a2, a3) }
    fn ledger_file(a0: &std::path::Path) -> std::path::PathBuf { <It>::ledger_file(a0) }
    fn is_ledger_file(a0: &std::path::Path, a1: &std::path::Path) -> bool { <It>::is_ledger_file(a0, a1) }
    fn bundle_file(a0: &std::path::Path) -> std::path::PathBuf { <It>::bundle_file(a0) }
    fn bundle_state(this: &It) -> Result<sshca_authority::BundleState, sshca_authority::Error> { <It>::bundle_state(this) }
    fn host_files(this: &It) -> Result<sshca_authority::HostFiles, sshca_authority::Error> { <It>::host_files(this) }
    fn note_served(this: &It, a1: u64) -> Result<(), sshca_authority::Error> { <It>::note_served(this, a1) }
    fn renew_bundle(this: &It, a1: u64) -> Result<(), sshca_authority::Error> { <It>::renew_bundle(this, a1) }
    fn prune_expired(this: &It) -> Result<(), sshca_authority::Error> { <It>::prune_expired(this) }
    fn unlock_keys(this: &It) -> Result<Vec<sshca_authority::Error>, sshca_authority::Error> { <It>::unlock_keys(this) }
    fn setting(this: &It, a1: sshca_authority::Setting) -> Result<String, sshca_authority::Error> { <It>::setting(this, a1) }
    fn set(this: &It, a1: &sshca_authority::Actor, a2: sshca_authority::Setting, a3: &str) -> Result<(), sshca_authority::Error> { <It>::set(this, a1, a2, a3) }
    fn sign(this: &It, a1: &sshca_authority::Actor, a2: &[sshca_authority::SignRequest]) -> Result<Vec<Result<sshca_authority::Issued, sshca_authority::Refusal>>, sshca_authority::Error> { <It>::sign(this, a1, a2) }
    fn sign_together<'a>(this: &It, a1: impl std::iter::IntoIterator<Item = (&'a sshca_authority::Actor, &'a sshca_authority::SignRequest)>) -> Result<Vec<Result<sshca_authority::Issued, sshca_authority::Refusal>>, sshca_authority::Error> { <It>::sign_together(this, a1) }
    fn knows_standing(this: &It, a1: &sshca_authority::Identity, a2: u64) -> Result<bool, sshca_authority::Error> { <It>::knows_standing(this, a1, a2) }
    fn note_standing(this: &It, a1: &sshca_authority::Identity, a2: u64) -> Result<(), sshca_authority::Error> { <It>::note_standing(this, a1, a2) }
    fn status(this: &It) -> Result<sshca_authority::Status, sshca_authority::Error> { <It>::status(this) }
    fn pin(this: &It) -> Result<sshca_formats::Fingerprint, sshca_authority::Error> { <It>::pin(this) }
    fn published(this: &It) -> Result<Option<sshca_authority::Published>, sshca_authority::Error> { <It>::published(this) }
    fn generate_temporary_key(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::TemporaryKeyRequest) -> Result<sshca_authority::GeneratedKey, sshca_authority::Error> { <It>::generate_temporary_key(this, a1, a2) }
    fn temporary_key_ttl(this: &It, a1: &sshca_authority::TemporaryKeyRequest) -> Result<u64, sshca_authority::Error> { <It>::temporary_key_ttl(this, a1) }
    fn record_external_key(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::TemporaryKeyRequest, a3: sshca_authority::ExternalKey) -> Result<sshca_authority::TemporaryKey, sshca_authority::Error> { <It>::record_external_key(this, a1, a2, a3) }
    fn has_untried_removals(this: &It) -> Result<bool, sshca_authority::Error> { <It>::has_untried_removals(this) }
    fn temporary_key(this: &It, a1: &sshca_authority::Actor, a2: &str) -> Result<sshca_authority::TemporaryKey, sshca_authority::Error> { <It>::temporary_key(this, a1, a2) }
    fn temporary_keys(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::TemporaryKeyFilter) -> Result<Vec<sshca_authority::TemporaryKey>, sshca_authority::Error> { <It>::temporary_keys(this, a1, a2) }
    fn temporary_key_stats(this: &It, a1: &sshca_authority::Actor) -> Result<sshca_authority::TemporaryKeyStats, sshca_authority::Error> { <It>::temporary_key_stats(this, a1) }
    fn note_revoked_externally(this: &It, a1: &sshca_authority::Actor, a2: &str) -> Result<sshca_authority::TemporaryKey, sshca_authority::Error> { <It>::note_revoked_externally(this, a1, a2) }
    fn token(this: &It, a1: &sshca_authority::Actor, a2: &sshca_authority::TokenRequest) -> Result<sshca_authority::IssuedToken, sshca_authority::Error> { <It>::token(this, a1, a2) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::BackupError as It;
    fn shape_of(it: It) {
        if let It::NotABackup { .. } = &it { let _: It = It::NotABackup; }
        if let It::Damaged { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Damaged(any()); }
        if let It::NewerFormat { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::NewerFormat(any()); }
        if let It::Read { 0: f_0, .. } = &it { holds::<std::io::Error>(&raw const *f_0); let _: It = It::Read(any()); }
        if let It::NeedsPassphrase { .. } = &it { let _: It = It::NeedsPassphrase; }
        if let It::WrongPassphrase { .. } = &it { let _: It = It::WrongPassphrase; }
        if let It::EmptyPassphrase { .. } = &it { let _: It = It::EmptyPassphrase; }
        if let It::WouldReplace { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::WouldReplace(any()); }
        if let It::AmongKeys { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::AmongKeys(any()); }
        if let It::UnfitKeyFile { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::UnfitKeyFile(any()); }
        if let It::KeysChanging { .. } = &it { let _: It = It::KeysChanging; }
        if let It::ClockBehind { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::ClockBehind(any()); }
        if let It::Bundle { 0: f_0, .. } = &it { holds::<sshca_formats::BundleError>(&raw const *f_0); let _: It = It::Bundle(any()); }
        if let It::StaleBundle { found: f_found, published: f_published, .. } = &it { holds::<u64>(&raw const *f_found); holds::<u64>(&raw const *f_published); let _: It = It::StaleBundle { found: any(), published: any() }; }
        if let It::AwaitsMerge { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::AwaitsMerge(any()); }
        if let It::NothingToDecline { .. } = &it { let _: It = It::NothingToDecline; }
        if let It::WouldUndo { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::WouldUndo(any()); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_formats::BundleError> {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::BackupFile as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    fn new(a0: impl std::io::Read + 'static) -> Result<It, sshca_authority::Error> { <It>::new(a0) }
    fn is_encrypted(this: &It) -> bool { <It>::is_encrypted(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::BackupSummary as It;
    fn shape_of(it: It) {
        if let It { created_at: f_created_at, encrypted: f_encrypted, key_files: f_key_files, rows: f_rows, .. } = &it { holds::<u64>(&raw const *f_created_at); holds::<bool>(&raw const *f_encrypted); holds::<usize>(&raw const *f_key_files); holds::<std::collections::BTreeMap<String, u64>>(&raw const *f_rows); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Merged as It;
    fn shape_of(it: It) {
        if let It { bundle_version: f_bundle_version, is_later: f_is_later, revoked: f_revoked, superseded: f_superseded, banned_keys: f_banned_keys, nameless_locks: f_nameless_locks, revoked_issuers: f_revoked_issuers, lost_issuers: f_lost_issuers, revived_keys: f_revived_keys, lost_root: f_lost_root, .. } = &it { holds::<u64>(&raw const *f_bundle_version); holds::<bool>(&raw const *f_is_later); holds::<u64>(&raw const *f_revoked); holds::<u64>(&raw const *f_superseded); holds::<u64>(&raw const *f_banned_keys); holds::<u64>(&raw const *f_nameless_locks); holds::<Vec<sshca_formats::Fingerprint>>(&raw const *f_revoked_issuers); holds::<Vec<sshca_formats::Fingerprint>>(&raw const *f_lost_issuers); holds::<Vec<sshca_formats::Fingerprint>>(&raw const *f_revived_keys); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_lost_root); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Restored as It;
    fn shape_of(it: It) {
        if let It { backup_created_at: f_backup_created_at, merged: f_merged, .. } = &it { holds::<u64>(&raw const *f_backup_created_at); holds::<Option<sshca_authority::Merged>>(&raw const *f_merged); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::ClientTrust as It;
    fn shape_of(it: It) {
        if let It { trusted: f_trusted, revoked: f_revoked, krl: f_krl, .. } = &it { holds::<Vec<sshca_formats::PublicKey>>(&raw const *f_trusted); holds::<Vec<sshca_formats::PublicKey>>(&raw const *f_revoked); holds::<sshca_formats::Krl>(&raw const *f_krl); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Credential as It;
    fn shape_of(it: It) {
        if let It { id: f_id, identity: f_identity, label: f_label, created_by: f_created_by, created_at: f_created_at, valid_until: f_valid_until, .. } = &it { holds::<String>(&raw const *f_id); holds::<sshca_authority::Identity>(&raw const *f_identity); holds::<Option<String>>(&raw const *f_label); holds::<String>(&raw const *f_created_by); holds::<u64>(&raw const *f_created_at); holds::<u64>(&raw const *f_valid_until); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::CredentialKind as It;
    fn shape_of(it: It) {
        if let It::ApiToken { .. } = &it { let _: It = It::ApiToken; }
        if let It::SignInLink { .. } = &it { let _: It = It::SignInLink; }
        if let It::Session { .. } = &it { let _: It = It::Session; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
    fn prefix(this: It) -> &'static str { <It>::prefix(this) }
    fn max_validity(this: It) -> std::time::Duration { <It>::max_validity(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::NewCredential as It;
    fn shape_of(it: It) {
        if let It { secret: f_secret, credential: f_credential, notices: f_notices, .. } = &it { holds::<zeroize::Zeroizing<String>>(&raw const *f_secret); holds::<sshca_authority::Credential>(&raw const *f_credential); holds::<Vec<String>>(&raw const *f_notices); }
    }
    { fn has() where It: Send + Sync {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Error as It;
    fn shape_of(it: It) {
        if let It::Refused { 0: f_0, .. } = &it { holds::<sshca_authority::Refusal>(&raw const *f_0); let _: It = It::Refused(any()); }
        if let It::Backup { 0: f_0, .. } = &it { holds::<sshca_authority::BackupError>(&raw const *f_0); let _: It = It::Backup(any()); }
        if let It::NoCa { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::NoCa(any()); }
        if let It::AlreadyExists { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::AlreadyExists(any()); }
        if let It::SharedDirectory { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::SharedDirectory(any()); }
        if let It::ForeignBundle { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::ForeignBundle(any()); }
        if let It::LaterRoot { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::LaterRoot(any()); }
        if let It::NewerLedger { found: f_found, supported: f_supported, .. } = &it { holds::<u64>(&raw const *f_found); holds::<u64>(&raw const *f_supported); let _: It = It::NewerLedger { found: any(), supported: any() }; }
        if let It::Ledger { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Ledger(any()); }
        if let It::Database { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Database(any()); }
        if let It::DatabaseAddress { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::DatabaseAddress(any()); }
        if let It::Misplaced { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Misplaced(any()); }
        if let It::DamagedLedger { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::DamagedLedger(any()); }
        if let It::PrivateKey { path: f_path, cause: f_cause, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<sshca_formats::PrivateKeyError>(&raw const *f_cause); let _: It = It::PrivateKey { path: any(), cause: any() }; }
        if let It::WrongKey { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::WrongKey(any()); }
        if let It::Custody { 0: f_0, .. } = &it { holds::<sshca_authority::CustodyError>(&raw const *f_0); let _: It = It::Custody(any()); }
        if let It::BundleUnsigned { 0: f_0, .. } = &it { holds::<Box<It>>(&raw const *f_0); let _: It = It::BundleUnsigned(any()); }
        if let It::Sign { 0: f_0, .. } = &it { holds::<sshca_formats::SignError>(&raw const *f_0); let _: It = It::Sign(any()); }
        if let It::File { 0: f_0, .. } = &it { holds::<sshca_system::files::FileError>(&raw const *f_0); let _: It = It::File(any()); }
        if let It::Random { 0: f_0, .. } = &it { holds::<std::io::Error>(&raw const *f_0); let _: It = It::Random(any()); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_authority::Refusal> + std::convert::From<sshca_authority::BackupError> + std::convert::From<sshca_authority::CustodyError> + std::convert::From<sshca_formats::SignError> + std::convert::From<sshca_system::files::FileError> + std::convert::From<sshca_authority::HostRefusal> + std::convert::From<sshca_authority::IdentityRefusal> + std::convert::From<sshca_authority::ImportRefusal> + std::convert::From<sshca_authority::IssuerRefusal> + std::convert::From<rusqlite::Error> + std::convert::From<sshca_authority::ProvenRefusal> + std::convert::From<sshca_authority::RoleRefusal> + std::convert::From<sshca_authority::RotationRefusal> + std::convert::From<sshca_authority::TemporaryRefusal> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::HostReport as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: &sshca_authority::Host, a1: u64, a2: u64) -> It { <It>::new(a0, a1, a2) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::MissingHost as It;
    fn shape_of(it: It) {
        if let It { name: f_name, bundle_version: f_bundle_version, last_contact: f_last_contact, .. } = &it { holds::<sshca_formats::HostName>(&raw const *f_name); holds::<Option<u64>>(&raw const *f_bundle_version); holds::<Option<u64>>(&raw const *f_last_contact); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Rollout as It;
    fn shape_of(it: It) {
        if let It { version: f_version, hosts: f_hosts, in_force: f_in_force, missing: f_missing, .. } = &it { holds::<u64>(&raw const *f_version); holds::<u64>(&raw const *f_hosts); holds::<u64>(&raw const *f_in_force); holds::<Vec<sshca_authority::MissingHost>>(&raw const *f_missing); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::EnrolmentPoll as It;
    fn shape_of(it: It) {
        if let It::Pending { .. } = &it { let _: It = It::Pending; }
        if let It::TooSoon { .. } = &it { let _: It = It::TooSoon; }
        if let It::Denied { .. } = &it { let _: It = It::Denied; }
        if let It::Expired { .. } = &it { let _: It = It::Expired; }
        if let It::OtherClient { .. } = &it { let _: It = It::OtherClient; }
        if let It::VerifierMissing { .. } = &it { let _: It = It::VerifierMissing; }
        if let It::VerifierWrong { .. } = &it { let _: It = It::VerifierWrong; }
        if let It::Approved { access: f_access, refresh_token: f_refresh_token, .. } = &it { holds::<Box<sshca_authority::HostAccess>>(&raw const *f_access); holds::<zeroize::Zeroizing<String>>(&raw const *f_refresh_token); let _: It = It::Approved { access: any(), refresh_token: any() }; }
        match it { It::Pending { .. } | It::TooSoon { .. } | It::Denied { .. } | It::Expired { .. } | It::OtherClient { .. } | It::VerifierMissing { .. } | It::VerifierWrong { .. } | It::Approved { .. } => {} }
    }
    { fn has() where It: Send + Sync {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::EnrolmentRequest as It;
    fn shape_of(it: It) {
        if let It { client_id: f_client_id, scope: f_scope, address: f_address, name: f_name, group: f_group, challenge: f_challenge, join_token: f_join_token, validity: f_validity, max_pending: f_max_pending, .. } = &it { holds::<String>(&raw const *f_client_id); holds::<String>(&raw const *f_scope); holds::<std::net::IpAddr>(&raw const *f_address); holds::<Option<sshca_formats::HostName>>(&raw const *f_name); holds::<Option<String>>(&raw const *f_group); holds::<Option<String>>(&raw const *f_challenge); holds::<Option<zeroize::Zeroizing<String>>>(&raw const *f_join_token); holds::<std::time::Duration>(&raw const *f_validity); holds::<u64>(&raw const *f_max_pending); }
    }
    { fn has() where It: Send + Sync + Clone {} }
    fn new(a0: impl std::convert::Into<String>, a1: impl std::convert::Into<String>, a2: std::net::IpAddr) -> It { <It>::new(a0, a1, a2) }
    fn challenge_of(a0: &str) -> String { <It>::challenge_of(a0) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Host as It;
    fn shape_of(it: It) {
        if let It { name: f_name, group: f_group, client_id: f_client_id, scope: f_scope, approved_by: f_approved_by, approved_at: f_approved_at, renewed_at: f_renewed_at, bundle_version: f_bundle_version, last_contact: f_last_contact, .. } = &it { holds::<sshca_formats::HostName>(&raw const *f_name); holds::<String>(&raw const *f_group); holds::<String>(&raw const *f_client_id); holds::<String>(&raw const *f_scope); holds::<String>(&raw const *f_approved_by); holds::<u64>(&raw const *f_approved_at); holds::<Option<u64>>(&raw const *f_renewed_at); holds::<Option<u64>>(&raw const *f_bundle_version); holds::<Option<u64>>(&raw const *f_last_contact); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    const _: &str = <It>::DEFAULT_GROUP;
    fn check_group(a0: &str) -> Result<(), sshca_authority::Refusal> { <It>::check_group(a0) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::HostAccess as It;
    fn shape_of(it: It) {
        if let It { host: f_host, access_token: f_access_token, expires_in: f_expires_in, .. } = &it { holds::<sshca_authority::Host>(&raw const *f_host); holds::<zeroize::Zeroizing<String>>(&raw const *f_access_token); holds::<u64>(&raw const *f_expires_in); }
    }
    { fn has() where It: Send + Sync {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::HostApproval as It;
    fn shape_of(it: It) {
        if let It { name: f_name, group: f_group, replace: f_replace, .. } = &it { holds::<Option<sshca_formats::HostName>>(&raw const *f_name); holds::<Option<String>>(&raw const *f_group); holds::<bool>(&raw const *f_replace); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::HostFilter as It;
    fn shape_of(it: It) {
        if let It { group: f_group, limit: f_limit, offset: f_offset, .. } = &it { holds::<Option<String>>(&raw const *f_group); holds::<Option<u64>>(&raw const *f_limit); holds::<u64>(&raw const *f_offset); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::HostRefusal as It;
    fn shape_of(it: It) {
        if let It::UnknownCode { .. } = &it { let _: It = It::UnknownCode; }
        if let It::UnknownHost { 0: f_0, .. } = &it { holds::<sshca_formats::HostName>(&raw const *f_0); let _: It = It::UnknownHost(any()); }
        if let It::NoName { .. } = &it { let _: It = It::NoName; }
        if let It::NameTaken { 0: f_0, .. } = &it { holds::<sshca_formats::HostName>(&raw const *f_0); let _: It = It::NameTaken(any()); }
        if let It::TooManyPending { .. } = &it { let _: It = It::TooManyPending; }
        if let It::BadJoinToken { .. } = &it { let _: It = It::BadJoinToken; }
        if let It::UnknownJoinToken { .. } = &it { let _: It = It::UnknownJoinToken; }
        if let It::NameNotCovered { 0: f_0, .. } = &it { holds::<sshca_formats::HostName>(&raw const *f_0); let _: It = It::NameNotCovered(any()); }
        if let It::BadToken { .. } = &it { let _: It = It::BadToken; }
        if let It::TokenForOtherHost { .. } = &it { let _: It = It::TokenForOtherHost; }
        if let It::FingerprintRequired { .. } = &it { let _: It = It::FingerprintRequired; }
        if let It::TokenForOtherKey { .. } = &it { let _: It = It::TokenForOtherKey; }
        if let It::UnknownUser { .. } = &it { let _: It = It::UnknownUser; }
        if let It::UnknownKey { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::UnknownKey(any()); }
        if let It::NotPrincipal { user: f_user, account: f_account, .. } = &it { holds::<String>(&raw const *f_user); holds::<String>(&raw const *f_account); let _: It = It::NotPrincipal { user: any(), account: any() }; }
        if let It::NoRule { user: f_user, account: f_account, service: f_service, host: f_host, group: f_group, .. } = &it { holds::<String>(&raw const *f_user); holds::<String>(&raw const *f_account); holds::<sshca_formats::Service>(&raw const *f_service); holds::<sshca_formats::HostName>(&raw const *f_host); holds::<Option<String>>(&raw const *f_group); let _: It = It::NoRule { user: any(), account: any(), service: any(), host: any(), group: any() }; }
        if let It::OtherService { .. } = &it { let _: It = It::OtherService; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_authority::Refusal: std::convert::From<It> {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::JoinToken as It;
    fn shape_of(it: It) {
        if let It { id: f_id, group: f_group, names: f_names, uses_left: f_uses_left, created_by: f_created_by, created_at: f_created_at, valid_until: f_valid_until, .. } = &it { holds::<String>(&raw const *f_id); holds::<String>(&raw const *f_group); holds::<Vec<String>>(&raw const *f_names); holds::<u64>(&raw const *f_uses_left); holds::<String>(&raw const *f_created_by); holds::<u64>(&raw const *f_created_at); holds::<u64>(&raw const *f_valid_until); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    const _: &str = <It>::PREFIX;
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::JoinTokenRequest as It;
    fn shape_of(it: It) {
        if let It { group: f_group, names: f_names, uses: f_uses, validity: f_validity, .. } = &it { holds::<String>(&raw const *f_group); holds::<Vec<String>>(&raw const *f_names); holds::<u32>(&raw const *f_uses); holds::<std::time::Duration>(&raw const *f_validity); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::NewJoinToken as It;
    fn shape_of(it: It) {
        if let It { secret: f_secret, token: f_token, notices: f_notices, .. } = &it { holds::<zeroize::Zeroizing<String>>(&raw const *f_secret); holds::<sshca_authority::JoinToken>(&raw const *f_token); holds::<Vec<String>>(&raw const *f_notices); }
    }
    { fn has() where It: Send + Sync {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::PendingHost as It;
    fn shape_of(it: It) {
        if let It { code: f_code, claimed_name: f_claimed_name, claimed_group: f_claimed_group, client_id: f_client_id, scope: f_scope, address: f_address, requested_at: f_requested_at, valid_until: f_valid_until, .. } = &it { holds::<String>(&raw const *f_code); holds::<Option<sshca_formats::HostName>>(&raw const *f_claimed_name); holds::<Option<String>>(&raw const *f_claimed_group); holds::<String>(&raw const *f_client_id); holds::<String>(&raw const *f_scope); holds::<String>(&raw const *f_address); holds::<u64>(&raw const *f_requested_at); holds::<u64>(&raw const *f_valid_until); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::StartedEnrolment as It;
    fn shape_of(it: It) {
        if let It { device_code: f_device_code, user_code: f_user_code, .. } = &it { holds::<zeroize::Zeroizing<String>>(&raw const *f_device_code); holds::<String>(&raw const *f_user_code); }
    }
    { fn has() where It: Send + Sync {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Admitted as It;
    fn shape_of(it: It) {
        if let It { identity: f_identity, withheld: f_withheld, .. } = &it { holds::<sshca_authority::Identity>(&raw const *f_identity); holds::<Vec<String>>(&raw const *f_withheld); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Applicant as It;
    fn shape_of(it: It) {
        if let It { issuer: f_issuer, subject: f_subject, name: f_name, adopts: f_adopts, personal: f_personal, .. } = &it { holds::<String>(&raw const *f_issuer); holds::<String>(&raw const *f_subject); holds::<Result<String, String>>(&raw const *f_name); holds::<bool>(&raw const *f_adopts); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_personal); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: &str, a1: &str, a2: Result<String, String>) -> It { <It>::new(a0, a1, a2) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IdentityLink as It;
    fn shape_of(it: It) {
        if let It { issuer: f_issuer, subject: f_subject, user: f_user, linked_at: f_linked_at, linked_by: f_linked_by, .. } = &it { holds::<String>(&raw const *f_issuer); holds::<String>(&raw const *f_subject); holds::<String>(&raw const *f_user); holds::<u64>(&raw const *f_linked_at); holds::<String>(&raw const *f_linked_by); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IdentityRefusal as It;
    fn shape_of(it: It) {
        if let It::NoName { why: f_why, issuer: f_issuer, subject: f_subject, .. } = &it { holds::<String>(&raw const *f_why); holds::<String>(&raw const *f_issuer); holds::<String>(&raw const *f_subject); let _: It = It::NoName { why: any(), issuer: any(), subject: any() }; }
        if let It::AlreadyLinked { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::AlreadyLinked(any()); }
        if let It::NotLinked { .. } = &it { let _: It = It::NotLinked; }
        if let It::HeldBy { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::HeldBy(any()); }
        if let It::Locked { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Locked(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
    { fn has() where sshca_authority::Refusal: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::ImportOptions as It;
    fn shape_of(it: It) {
        if let It { dry_run: f_dry_run, next_serial: f_next_serial, .. } = &it { holds::<bool>(&raw const *f_dry_run); holds::<Option<u64>>(&raw const *f_next_serial); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::ImportRefusal as It;
    fn shape_of(it: It) {
        if let It::RevokesIssuer { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::RevokesIssuer(any()); }
        if let It::KrlTooLarge { limit: f_limit, what: f_what, .. } = &it { holds::<usize>(&raw const *f_limit); holds::<&'static str>(&raw const *f_what); let _: It = It::KrlTooLarge { limit: any(), what: any() }; }
        if let It::NoSerialsLeft { .. } = &it { let _: It = It::NoSerialsLeft; }
        if let It::SerialGoesBack { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::SerialGoesBack(any()); }
        if let It::IssuerNeeded { .. } = &it { let _: It = It::IssuerNeeded; }
        if let It::CannotSingleOut { serial: f_serial, label: f_label, .. } = &it { holds::<u64>(&raw const *f_serial); holds::<String>(&raw const *f_label); let _: It = It::CannotSingleOut { serial: any(), label: any() }; }
        if let It::KeyIdRevoked { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::KeyIdRevoked(any()); }
        if let It::KeyIdSuperseded { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::KeyIdSuperseded(any()); }
        if let It::AmbiguousSerial { serial: f_serial, count: f_count, .. } = &it { holds::<u64>(&raw const *f_serial); holds::<usize>(&raw const *f_count); let _: It = It::AmbiguousSerial { serial: any(), count: any() }; }
        if let It::NoCertificate { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::NoCertificate(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
    { fn has() where sshca_authority::Refusal: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::ImportReport as It;
    fn shape_of(it: It) {
        if let It { dry_run: f_dry_run, added: f_added, updated: f_updated, unchanged: f_unchanged, revoked: f_revoked, banned_keys: f_banned_keys, skipped: f_skipped, notices: f_notices, next_serial: f_next_serial, .. } = &it { holds::<bool>(&raw const *f_dry_run); holds::<u64>(&raw const *f_added); holds::<u64>(&raw const *f_updated); holds::<u64>(&raw const *f_unchanged); holds::<u64>(&raw const *f_revoked); holds::<u64>(&raw const *f_banned_keys); holds::<Vec<String>>(&raw const *f_skipped); holds::<Vec<String>>(&raw const *f_notices); holds::<u64>(&raw const *f_next_serial); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::LlngRecord as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn serial(this: &It) -> u64 { <It>::serial(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::OldCertificate as It;
    fn shape_of(it: It) {
        if let It { certificate: f_certificate, name: f_name, label: f_label, .. } = &it { holds::<sshca_formats::Certificate>(&raw const *f_certificate); holds::<String>(&raw const *f_name); holds::<String>(&raw const *f_label); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: sshca_formats::Certificate, a1: String, a2: String) -> It { <It>::new(a0, a1, a2) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IssuerDependents as It;
    fn shape_of(it: It) {
        if let It { default: f_default, roles: f_roles, active_certificates: f_active_certificates, unrecorded_certificates: f_unrecorded_certificates, .. } = &it { holds::<bool>(&raw const *f_default); holds::<Vec<String>>(&raw const *f_roles); holds::<u64>(&raw const *f_active_certificates); holds::<bool>(&raw const *f_unrecorded_certificates); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize + std::fmt::Display {} }
    fn is_empty(this: &It) -> bool { <It>::is_empty(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IssuerName as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::str::FromStr<Err = sshca_authority::Refusal> {} }
    fn as_str<'this>(this: &'this It) -> &'this str { <It>::as_str(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IssuerRefusal as It;
    fn shape_of(it: It) {
        if let It::Unknown { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Unknown(any()); }
        if let It::NoDefault { .. } = &it { let _: It = It::NoDefault; }
        if let It::NoPrevious { .. } = &it { let _: It = It::NoPrevious; }
        if let It::NameInUse { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::NameInUse(any()); }
        if let It::AlreadyPresent { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::AlreadyPresent(any()); }
        if let It::KeyRevoked { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::KeyRevoked(any()); }
        if let It::KeyHasOtherPurpose { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::KeyHasOtherPurpose(any()); }
        if let It::TooMany { 0: f_0, .. } = &it { holds::<usize>(&raw const *f_0); let _: It = It::TooMany(any()); }
        if let It::Unpublished { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Unpublished(any()); }
        if let It::NoLongerTrusted { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::NoLongerTrusted(any()); }
        if let It::Retired { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Retired(any()); }
        if let It::AlreadyRetired { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::AlreadyRetired(any()); }
        if let It::Revoked { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Revoked(any()); }
        if let It::Deleted { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Deleted(any()); }
        if let It::RetiringDefault { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::RetiringDefault(any()); }
        if let It::InUse { issuer: f_issuer, dependents: f_dependents, .. } = &it { holds::<String>(&raw const *f_issuer); holds::<sshca_authority::IssuerDependents>(&raw const *f_dependents); let _: It = It::InUse { issuer: any(), dependents: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
    { fn has() where sshca_authority::Refusal: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IssuerRemoval as It;
    fn shape_of(it: It) {
        if let It { issuer: f_issuer, affected: f_affected, .. } = &it { holds::<sshca_authority::IssuerSummary>(&raw const *f_issuer); holds::<sshca_authority::IssuerDependents>(&raw const *f_affected); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IssuerState as It;
    fn shape_of(it: It) {
        if let It::Active { .. } = &it { let _: It = It::Active; }
        if let It::Retired { .. } = &it { let _: It = It::Retired; }
        if let It::Revoked { .. } = &it { let _: It = It::Revoked; }
        if let It::Deleted { .. } = &it { let _: It = It::Deleted; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    fn as_str(this: It) -> &'static str { <It>::as_str(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IssuerSummary as It;
    fn shape_of(it: It) {
        if let It { id: f_id, name: f_name, public_key: f_public_key, fingerprint: f_fingerprint, default: f_default, state: f_state, trusted: f_trusted, trusted_until: f_trusted_until, published: f_published, imported: f_imported, active_certificates: f_active_certificates, roles: f_roles, created_at: f_created_at, retired_at: f_retired_at, revoked_at: f_revoked_at, deleted_at: f_deleted_at, .. } = &it { holds::<String>(&raw const *f_id); holds::<Option<String>>(&raw const *f_name); holds::<sshca_formats::PublicKey>(&raw const *f_public_key); holds::<sshca_formats::Fingerprint>(&raw const *f_fingerprint); holds::<bool>(&raw const *f_default); holds::<sshca_authority::IssuerState>(&raw const *f_state); holds::<bool>(&raw const *f_trusted); holds::<Option<u64>>(&raw const *f_trusted_until); holds::<bool>(&raw const *f_published); holds::<bool>(&raw const *f_imported); holds::<u64>(&raw const *f_active_certificates); holds::<Vec<String>>(&raw const *f_roles); holds::<u64>(&raw const *f_created_at); holds::<Option<u64>>(&raw const *f_retired_at); holds::<Option<u64>>(&raw const *f_revoked_at); holds::<Option<u64>>(&raw const *f_deleted_at); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
    fn reference<'this>(this: &'this It) -> &'this str { <It>::reference(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Rotation as It;
    fn shape_of(it: It) {
        if let It { stage: f_stage, issuer_id: f_issuer_id, summary: f_summary, next_step: f_next_step, .. } = &it { holds::<sshca_authority::RotationStage>(&raw const *f_stage); holds::<Option<String>>(&raw const *f_issuer_id); holds::<String>(&raw const *f_summary); holds::<Option<String>>(&raw const *f_next_step); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::RotationStage as It;
    fn shape_of(it: It) {
        if let It::Unpublished { .. } = &it { let _: It = It::Unpublished; }
        if let It::NoDefault { .. } = &it { let _: It = It::NoDefault; }
        if let It::Ready { .. } = &it { let _: It = It::Ready; }
        if let It::Switched { .. } = &it { let _: It = It::Switched; }
        if let It::RolledBack { .. } = &it { let _: It = It::RolledBack; }
        if let It::Retiring { .. } = &it { let _: It = It::Retiring; }
        if let It::Finished { .. } = &it { let _: It = It::Finished; }
        if let It::Idle { .. } = &it { let _: It = It::Idle; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::cmp::PartialOrd + std::cmp::Ord + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::CustodyError as It;
    fn shape_of(it: It) {
        if let It::Locked { 0: f_0, .. } = &it { holds::<sshca_authority::Secret>(&raw const *f_0); let _: It = It::Locked(any()); }
        if let It::Unreadable { 0: f_0, 1: f_1, .. } = &it { holds::<sshca_authority::Secret>(&raw const *f_0); holds::<String>(&raw const *f_1); let _: It = It::Unreadable(any(), any()); }
        if let It::Wrong { 0: f_0, .. } = &it { holds::<sshca_authority::Secret>(&raw const *f_0); let _: It = It::Wrong(any()); }
        if let It::EmptyPassphrase { .. } = &it { let _: It = It::EmptyPassphrase; }
        if let It::WouldBeUnprotected { .. } = &it { let _: It = It::WouldBeUnprotected; }
        if let It::NoKeyFiles { .. } = &it { let _: It = It::NoKeyFiles; }
        if let It::Unsuitable { algorithm: f_algorithm, wanted: f_wanted, .. } = &it { holds::<&'static str>(&raw const *f_algorithm); holds::<&'static str>(&raw const *f_wanted); let _: It = It::Unsuitable { algorithm: any(), wanted: any() }; }
        if let It::BadLocation { 0: f_0, 1: f_1, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); holds::<String>(&raw const *f_1); let _: It = It::BadLocation(any(), any()); }
        if let It::NewerLocation { 0: f_0, 1: f_1, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); holds::<u64>(&raw const *f_1); let _: It = It::NewerLocation(any(), any()); }
        if let It::NotOnThisNode { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::NotOnThisNode(any()); }
        if let It::NotInAgent { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::NotInAgent(any()); }
        if let It::Agent { 0: f_0, .. } = &it { holds::<sshca_agent::AgentError>(&raw const *f_0); let _: It = It::Agent(any()); }
        if let It::Pkcs11 { token: f_token, problem: f_problem, .. } = &it { holds::<String>(&raw const *f_token); holds::<String>(&raw const *f_problem); let _: It = It::Pkcs11 { token: any(), problem: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_agent::AgentError> {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::KeyKind as It;
    fn shape_of(it: It) {
        if let It::Ed25519 { .. } = &it { let _: It = It::Ed25519; }
        if let It::Ecdsa { .. } = &it { let _: It = It::Ecdsa; }
        if let It::Rsa { .. } = &it { let _: It = It::Rsa; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::KeySource as It;
    fn shape_of(it: It) {
        if let It::Generate { 0: f_0, .. } = &it { holds::<sshca_authority::KeyKind>(&raw const *f_0); let _: It = It::Generate(any()); }
        if let It::Fresh { 0: f_0, .. } = &it { holds::<std::sync::Arc<sshca_formats::PrivateKey>>(&raw const *f_0); let _: It = It::Fresh(any()); }
        if let It::Import { key: f_key, keep_protected: f_keep_protected, .. } = &it { holds::<std::sync::Arc<sshca_formats::PrivateKey>>(&raw const *f_key); holds::<bool>(&raw const *f_keep_protected); let _: It = It::Import { key: any(), keep_protected: any() }; }
        if let It::Agent { key: f_key, socket: f_socket, .. } = &it { holds::<sshca_formats::PublicKey>(&raw const *f_key); holds::<Option<std::path::PathBuf>>(&raw const *f_socket); let _: It = It::Agent { key: any(), socket: any() }; }
        if let It::Pkcs11 { 0: f_0, .. } = &it { holds::<sshca_authority::Pkcs11Key>(&raw const *f_0); let _: It = It::Pkcs11(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Keyring as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + Default {} }
    fn new(a0: std::sync::Arc<(dyn sshca_authority::SecretSource)>) -> It { <It>::new(a0) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Pkcs11Key as It;
    fn shape_of(it: It) {
        if let It { module: f_module, token: f_token, key: f_key, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_module); holds::<String>(&raw const *f_token); holds::<String>(&raw const *f_key); let _: It = It { module: any(), token: any(), key: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Secret as It;
    fn shape_of(it: It) {
        if let It::Passphrase { .. } = &it { let _: It = It::Passphrase; }
        if let It::Pin { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Pin(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::hash::Hash + std::fmt::Display {} }
    fn read_file(a0: &std::path::Path) -> Result<zeroize::Zeroizing<String>, String> { <It>::read_file(a0) }
    fn flag(this: &It) -> &'static str { <It>::flag(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::SecretSource as It;
    struct Own;
    impl It for Own {
        fn given(self: &Own, a1: &sshca_authority::Secret) -> Result<Option<zeroize::Zeroizing<String>>, String> { any() }
    }
    fn given(this: &Own, a1: &sshca_authority::Secret) -> Result<Option<zeroize::Zeroizing<String>>, String> { <Own as It>::given(this, a1) }
    fn ask(this: &Own, a1: &sshca_authority::Secret) -> Result<Option<zeroize::Zeroizing<String>>, String> { <Own as It>::ask(this, a1) }
    fn as_object(_: &dyn It) {}
    fn implies(it: impl It) -> impl Send + Sync { it }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Database as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Display {} }
    fn new(a0: &str, a1: Option<&std::path::Path>) -> Result<It, sshca_authority::Error> { <It>::new(a0, a1) }
    fn listen(this: &It, a1: impl std::ops::Fn()) -> Result<std::convert::Infallible, sshca_authority::Error> { <It>::listen(this, a1) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::CertificateFilter as It;
    fn shape_of(it: It) {
        if let It { user: f_user, user_contains: f_user_contains, hide_superseded: f_hide_superseded, status: f_status, serial: f_serial, fingerprint: f_fingerprint, key_id: f_key_id, limit: f_limit, offset: f_offset, .. } = &it { holds::<Option<String>>(&raw const *f_user); holds::<Option<String>>(&raw const *f_user_contains); holds::<bool>(&raw const *f_hide_superseded); holds::<Option<sshca_authority::CertificateStatus>>(&raw const *f_status); holds::<Option<u64>>(&raw const *f_serial); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_fingerprint); holds::<Option<String>>(&raw const *f_key_id); holds::<Option<u64>>(&raw const *f_limit); holds::<u64>(&raw const *f_offset); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IssuedOtp as It;
    fn shape_of(it: It) {
        if let It { id: f_id, secret: f_secret, account: f_account, role: f_role, port: f_port, expires_at: f_expires_at, expires_in: f_expires_in, notices: f_notices, .. } = &it { holds::<String>(&raw const *f_id); holds::<zeroize::Zeroizing<String>>(&raw const *f_secret); holds::<String>(&raw const *f_account); holds::<Option<String>>(&raw const *f_role); holds::<u16>(&raw const *f_port); holds::<u64>(&raw const *f_expires_at); holds::<u64>(&raw const *f_expires_in); holds::<Vec<String>>(&raw const *f_notices); }
    }
    { fn has() where It: Send + Sync {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::OtpLogin as It;
    fn shape_of(it: It) {
        if let It { account: f_account, addresses: f_addresses, .. } = &it { holds::<String>(&raw const *f_account); holds::<Vec<std::net::IpAddr>>(&raw const *f_addresses); let _: It = It { account: any(), addresses: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::OtpRequest as It;
    fn shape_of(it: It) {
        if let It { host: f_host, account: f_account, role: f_role, validity: f_validity, .. } = &it { holds::<sshca_formats::HostName>(&raw const *f_host); holds::<Option<String>>(&raw const *f_account); holds::<Option<String>>(&raw const *f_role); holds::<Option<std::time::Duration>>(&raw const *f_validity); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: sshca_formats::HostName) -> It { <It>::new(a0) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::OtpTerms as It;
    fn shape_of(it: It) {
        if let It { hosts: f_hosts, networks: f_networks, excluded_networks: f_excluded_networks, any_host: f_any_host, port: f_port, max_validity: f_max_validity, .. } = &it { holds::<Vec<String>>(&raw const *f_hosts); holds::<Vec<String>>(&raw const *f_networks); holds::<Vec<String>>(&raw const *f_excluded_networks); holds::<bool>(&raw const *f_any_host); holds::<u16>(&raw const *f_port); holds::<std::time::Duration>(&raw const *f_max_validity); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> where It: Default {} impl<'de> Has<'de> for It where It: Default {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize + Default {} }
    fn covers(this: &It, a1: &sshca_formats::HostName) -> bool { <It>::covers(this, a1) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::SpentOtp as It;
    fn shape_of(it: It) {
        if let It { account: f_account, host: f_host, role: f_role, .. } = &it { holds::<String>(&raw const *f_account); holds::<sshca_formats::HostName>(&raw const *f_host); holds::<Option<String>>(&raw const *f_role); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Activity as It;
    fn shape_of(it: It) {
        if let It { issued: f_issued, expiring: f_expiring, .. } = &it { holds::<Vec<(u64, u64)>>(&raw const *f_issued); holds::<Vec<(u64, u64)>>(&raw const *f_expiring); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Restriction as It;
    fn shape_of(it: It) {
        if let It { subject: f_subject, since: f_since, by: f_by, reason: f_reason, .. } = &it { holds::<String>(&raw const *f_subject); holds::<u64>(&raw const *f_since); holds::<String>(&raw const *f_by); holds::<Option<String>>(&raw const *f_reason); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Possession as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
    fn new(a0: sshca_formats::Proof, a1: &'static str) -> It { <It>::new(a0, a1) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::ProvenRefusal as It;
    fn shape_of(it: It) {
        if let It::Proof { 0: f_0, .. } = &it { holds::<sshca_formats::ProofError>(&raw const *f_0); let _: It = It::Proof(any()); }
        if let It::ProofUsed { .. } = &it { let _: It = It::ProofUsed; }
        if let It::NotHostCertificate { .. } = &it { let _: It = It::NotHostCertificate; }
        if let It::UnknownCertificate { .. } = &it { let _: It = It::UnknownCertificate; }
        if let It::Revoked { .. } = &it { let _: It = It::Revoked; }
        if let It::NotRenewable { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::NotRenewable(any()); }
        if let It::NameCertified { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::NameCertified(any()); }
        if let It::UnlimitedNames { .. } = &it { let _: It = It::UnlimitedNames; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Renewal as It;
    fn shape_of(it: It) {
        if let It { certificate: f_certificate, validity: f_validity, .. } = &it { holds::<sshca_formats::Certificate>(&raw const *f_certificate); holds::<Option<std::time::Duration>>(&raw const *f_validity); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: sshca_formats::Certificate) -> It { <It>::new(a0) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::CertificateRecord as It;
    fn shape_of(it: It) {
        if let It { serial: f_serial, status: f_status, user: f_user, label: f_label, fingerprint: f_fingerprint, kind: f_kind, key_id: f_key_id, principals: f_principals, issuer_id: f_issuer_id, role: f_role, issued_at: f_issued_at, valid_from: f_valid_from, valid_until: f_valid_until, superseded_by: f_superseded_by, revoked_at: f_revoked_at, revoked_by: f_revoked_by, revoke_reason: f_revoke_reason, .. } = &it { holds::<u64>(&raw const *f_serial); holds::<sshca_authority::CertificateStatus>(&raw const *f_status); holds::<String>(&raw const *f_user); holds::<String>(&raw const *f_label); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_fingerprint); holds::<sshca_formats::CertificateKind>(&raw const *f_kind); holds::<String>(&raw const *f_key_id); holds::<Vec<String>>(&raw const *f_principals); holds::<String>(&raw const *f_issuer_id); holds::<Option<String>>(&raw const *f_role); holds::<u64>(&raw const *f_issued_at); holds::<u64>(&raw const *f_valid_from); holds::<u64>(&raw const *f_valid_until); holds::<Option<u64>>(&raw const *f_superseded_by); holds::<Option<u64>>(&raw const *f_revoked_at); holds::<Option<String>>(&raw const *f_revoked_by); holds::<Option<String>>(&raw const *f_revoke_reason); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::CertificateStatus as It;
    fn shape_of(it: It) {
        if let It::Active { .. } = &it { let _: It = It::Active; }
        if let It::Expired { .. } = &it { let _: It = It::Expired; }
        if let It::Revoked { .. } = &it { let _: It = It::Revoked; }
        if let It::Superseded { .. } = &it { let _: It = It::Superseded; }
        match it { It::Active { .. } | It::Expired { .. } | It::Revoked { .. } | It::Superseded { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize + std::str::FromStr<Err = sshca_authority::Refusal> + std::fmt::Display {} }
    const _: [It; 4] = <It>::ALL;
    fn as_str(this: It) -> &'static str { <It>::as_str(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Refusal as It;
    fn shape_of(it: It) {
        if let It::BadValue { what: f_what, value: f_value, problem: f_problem, .. } = &it { holds::<&'static str>(&raw const *f_what); holds::<String>(&raw const *f_value); holds::<&'static str>(&raw const *f_problem); let _: It = It::BadValue { what: any(), value: any(), problem: any() }; }
        if let It::NoLabel { .. } = &it { let _: It = It::NoLabel; }
        if let It::LabelInUse { label: f_label, serial: f_serial, .. } = &it { holds::<String>(&raw const *f_label); holds::<u64>(&raw const *f_serial); let _: It = It::LabelInUse { label: any(), serial: any() }; }
        if let It::NoPrincipals { .. } = &it { let _: It = It::NoPrincipals; }
        if let It::TooMany { what: f_what, count: f_count, limit: f_limit, .. } = &it { holds::<&'static str>(&raw const *f_what); holds::<usize>(&raw const *f_count); holds::<usize>(&raw const *f_limit); let _: It = It::TooMany { what: any(), count: any(), limit: any() }; }
        if let It::OptionsOnHost { .. } = &it { let _: It = It::OptionsOnHost; }
        if let It::WeakKey { 0: f_0, .. } = &it { holds::<sshca_formats::KeyError>(&raw const *f_0); let _: It = It::WeakKey(any()); }
        if let It::KeyBanned { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::KeyBanned(any()); }
        if let It::AlreadyBanned { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::AlreadyBanned(any()); }
        if let It::OwnKey { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::OwnKey(any()); }
        if let It::UserLocked { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::UserLocked(any()); }
        if let It::AlreadyLocked { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::AlreadyLocked(any()); }
        if let It::NotLocked { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::NotLocked(any()); }
        if let It::ClockJumped { now: f_now, last_used: f_last_used, .. } = &it { holds::<u64>(&raw const *f_now); holds::<u64>(&raw const *f_last_used); let _: It = It::ClockJumped { now: any(), last_used: any() }; }
        if let It::UnknownSerial { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::UnknownSerial(any()); }
        if let It::ForeignSerial { serial: f_serial, user: f_user, .. } = &it { holds::<u64>(&raw const *f_serial); holds::<String>(&raw const *f_user); let _: It = It::ForeignSerial { serial: any(), user: any() }; }
        if let It::UnknownLabel { user: f_user, label: f_label, .. } = &it { holds::<String>(&raw const *f_user); holds::<String>(&raw const *f_label); let _: It = It::UnknownLabel { user: any(), label: any() }; }
        if let It::AlreadyRevoked { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::AlreadyRevoked(any()); }
        if let It::NoActiveCertificate { user: f_user, fingerprint: f_fingerprint, .. } = &it { holds::<String>(&raw const *f_user); holds::<sshca_formats::Fingerprint>(&raw const *f_fingerprint); let _: It = It::NoActiveCertificate { user: any(), fingerprint: any() }; }
        if let It::Issuer { 0: f_0, .. } = &it { holds::<sshca_authority::IssuerRefusal>(&raw const *f_0); let _: It = It::Issuer(any()); }
        if let It::Role { 0: f_0, .. } = &it { holds::<sshca_authority::RoleRefusal>(&raw const *f_0); let _: It = It::Role(any()); }
        if let It::Rotation { 0: f_0, .. } = &it { holds::<sshca_authority::RotationRefusal>(&raw const *f_0); let _: It = It::Rotation(any()); }
        if let It::Import { 0: f_0, .. } = &it { holds::<sshca_authority::ImportRefusal>(&raw const *f_0); let _: It = It::Import(any()); }
        if let It::Identity { 0: f_0, .. } = &it { holds::<sshca_authority::IdentityRefusal>(&raw const *f_0); let _: It = It::Identity(any()); }
        if let It::Host { 0: f_0, .. } = &it { holds::<sshca_authority::HostRefusal>(&raw const *f_0); let _: It = It::Host(any()); }
        if let It::Proven { 0: f_0, .. } = &it { holds::<sshca_authority::ProvenRefusal>(&raw const *f_0); let _: It = It::Proven(any()); }
        if let It::Temporary { 0: f_0, .. } = &it { holds::<sshca_authority::TemporaryRefusal>(&raw const *f_0); let _: It = It::Temporary(any()); }
        if let It::Other { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Other(any()); }
    }
    { fn has() where It: Send + Sync + std::convert::From<sshca_authority::HostRefusal> + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display + std::convert::From<sshca_authority::IssuerRefusal> + std::convert::From<sshca_authority::RoleRefusal> + std::convert::From<sshca_authority::ImportRefusal> + std::convert::From<sshca_authority::IdentityRefusal> {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Revocation as It;
    fn shape_of(it: It) {
        if let It { revoked: f_revoked, earlier_certificates: f_earlier_certificates, banned_key: f_banned_key, locked_user: f_locked_user, left_valid: f_left_valid, .. } = &it { holds::<Vec<sshca_authority::CertificateRecord>>(&raw const *f_revoked); holds::<u64>(&raw const *f_earlier_certificates); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_banned_key); holds::<Option<String>>(&raw const *f_locked_user); holds::<Vec<sshca_authority::CertificateRecord>>(&raw const *f_left_valid); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::RevocationTarget as It;
    fn shape_of(it: It) {
        if let It::Serial { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::Serial(any()); }
        if let It::Label { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Label(any()); }
        if let It::Key { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::Key(any()); }
        if let It::User { .. } = &it { let _: It = It::User; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Role as It;
    fn shape_of(it: It) {
        if let It { users: f_users, groups: f_groups, issuer: f_issuer, user_certificates: f_user_certificates, host_certificates: f_host_certificates, principals: f_principals, allowed_principals: f_allowed_principals, reserved_principals: f_reserved_principals, allowed_domains: f_allowed_domains, bare_domains: f_bare_domains, subdomains: f_subdomains, validity: f_validity, max_validity: f_max_validity, backdate: f_backdate, extensions: f_extensions, allowed_extensions: f_allowed_extensions, critical_options: f_critical_options, allowed_critical_options: f_allowed_critical_options, key_types: f_key_types, key_id: f_key_id, caller_key_ids: f_caller_key_ids, supersede: f_supersede, one_time_passwords: f_one_time_passwords, temporary_keys: f_temporary_keys, servers: f_servers, annotations: f_annotations, .. } = &it { holds::<Vec<String>>(&raw const *f_users); holds::<Vec<String>>(&raw const *f_groups); holds::<Option<String>>(&raw const *f_issuer); holds::<bool>(&raw const *f_user_certificates); holds::<bool>(&raw const *f_host_certificates); holds::<Vec<String>>(&raw const *f_principals); holds::<Vec<String>>(&raw const *f_allowed_principals); holds::<Vec<String>>(&raw const *f_reserved_principals); holds::<Vec<String>>(&raw const *f_allowed_domains); holds::<bool>(&raw const *f_bare_domains); holds::<bool>(&raw const *f_subdomains); holds::<Option<std::time::Duration>>(&raw const *f_validity); holds::<std::time::Duration>(&raw const *f_max_validity); holds::<std::time::Duration>(&raw const *f_backdate); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_extensions); holds::<Vec<String>>(&raw const *f_allowed_extensions); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_critical_options); holds::<Vec<String>>(&raw const *f_allowed_critical_options); holds::<std::collections::BTreeMap<String, Vec<u32>>>(&raw const *f_key_types); holds::<String>(&raw const *f_key_id); holds::<bool>(&raw const *f_caller_key_ids); holds::<bool>(&raw const *f_supersede); holds::<Option<sshca_authority::OtpTerms>>(&raw const *f_one_time_passwords); holds::<Vec<String>>(&raw const *f_temporary_keys); holds::<Vec<String>>(&raw const *f_servers); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_annotations); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> where It: Default {} impl<'de> Has<'de> for It where It: Default {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize + Default {} }
    const _: usize = <It>::MAX_BYTES;
    fn with_json(this: It, a1: &[u8]) -> Result<It, sshca_authority::Refusal> { <It>::with_json(this, a1) }
    fn admits(this: &It, a1: &sshca_authority::Identity) -> bool { <It>::admits(this, a1) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::RoleRefusal as It;
    fn shape_of(it: It) {
        if let It::NeedsAdministrator { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::NeedsAdministrator(any()); }
        if let It::ForAnotherUser { .. } = &it { let _: It = It::ForAnotherUser; }
        if let It::Unknown { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Unknown(any()); }
        if let It::Invalid { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Invalid(any()); }
        if let It::Newer { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::Newer(any()); }
        if let It::NotMember { user: f_user, role: f_role, .. } = &it { holds::<String>(&raw const *f_user); holds::<String>(&raw const *f_role); let _: It = It::NotMember { user: any(), role: any() }; }
        if let It::NotAllowed { role: f_role, what: f_what, .. } = &it { holds::<Option<String>>(&raw const *f_role); holds::<String>(&raw const *f_what); let _: It = It::NotAllowed { role: any(), what: any() }; }
        if let It::TooLong { role: f_role, max: f_max, .. } = &it { holds::<Option<String>>(&raw const *f_role); holds::<std::time::Duration>(&raw const *f_max); let _: It = It::TooLong { role: any(), max: any() }; }
        if let It::NoUsablePrincipal { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::NoUsablePrincipal(any()); }
        if let It::NoKeyId { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::NoKeyId(any()); }
        if let It::HeldUnderAnotherRole { serial: f_serial, role: f_role, .. } = &it { holds::<u64>(&raw const *f_serial); holds::<Option<String>>(&raw const *f_role); let _: It = It::HeldUnderAnotherRole { serial: any(), role: any() }; }
        if let It::SeveralCertificates { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::SeveralCertificates(any()); }
        if let It::NotActive { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::NotActive(any()); }
        if let It::ForeignAccount { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::ForeignAccount(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_authority::Refusal: std::convert::From<It> {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::RotationRefusal as It;
    fn shape_of(it: It) {
        if let It::ChainFull { .. } = &it { let _: It = It::ChainFull; }
        if let It::KeyKnown { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::KeyKnown(any()); }
        if let It::AlreadyStaged { .. } = &it { let _: It = It::AlreadyStaged; }
        if let It::NothingStaged { .. } = &it { let _: It = It::NothingStaged; }
        if let It::Unpublished { .. } = &it { let _: It = It::Unpublished; }
        if let It::TooSoon { version: f_version, ready_at: f_ready_at, .. } = &it { holds::<u64>(&raw const *f_version); holds::<u64>(&raw const *f_ready_at); let _: It = It::TooSoon { version: any(), ready_at: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TokenKeyState as It;
    fn shape_of(it: It) {
        if let It::Staged { .. } = &it { let _: It = It::Staged; }
        if let It::Published { version: f_version, ready_at: f_ready_at, .. } = &it { holds::<u64>(&raw const *f_version); holds::<u64>(&raw const *f_ready_at); let _: It = It::Published { version: any(), ready_at: any() }; }
        if let It::Active { .. } = &it { let _: It = It::Active; }
        if let It::Outgoing { listed_until: f_listed_until, .. } = &it { holds::<u64>(&raw const *f_listed_until); let _: It = It::Outgoing { listed_until: any() }; }
        match it { It::Staged { .. } | It::Published { .. } | It::Active { .. } | It::Outgoing { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TokenKeySummary as It;
    fn shape_of(it: It) {
        if let It { public_key: f_public_key, fingerprint: f_fingerprint, state: f_state, .. } = &it { holds::<sshca_formats::PublicKey>(&raw const *f_public_key); holds::<sshca_formats::Fingerprint>(&raw const *f_fingerprint); holds::<sshca_authority::TokenKeyState>(&raw const *f_state); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::BundleState as It;
    fn shape_of(it: It) {
        if let It { version: f_version, generated_at: f_generated_at, is_behind: f_is_behind, pressing_changes: f_pressing_changes, served_version: f_served_version, awaits_merge_since: f_awaits_merge_since, .. } = &it { holds::<u64>(&raw const *f_version); holds::<u64>(&raw const *f_generated_at); holds::<bool>(&raw const *f_is_behind); holds::<u64>(&raw const *f_pressing_changes); holds::<Option<u64>>(&raw const *f_served_version); holds::<Option<u64>>(&raw const *f_awaits_merge_since); }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::HostFiles as It;
    fn shape_of(it: It) {
        if let It { state: f_state, bundle: f_bundle, trusted_keys: f_trusted_keys, krl: f_krl, .. } = &it { holds::<sshca_authority::BundleState>(&raw const *f_state); holds::<Vec<u8>>(&raw const *f_bundle); holds::<Vec<u8>>(&raw const *f_trusted_keys); holds::<Vec<u8>>(&raw const *f_krl); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Setting as It;
    fn shape_of(it: It) {
        if let It::AuditSyslog { .. } = &it { let _: It = It::AuditSyslog; }
        if let It::TemporaryKeyMaxTtl { .. } = &it { let _: It = It::TemporaryKeyMaxTtl; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
    const _: &[It] = <It>::ALL;
    fn name(this: It) -> &'static str { <It>::name(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Issued as It;
    fn shape_of(it: It) {
        if let It { certificate: f_certificate, record: f_record, superseded: f_superseded, notices: f_notices, .. } = &it { holds::<sshca_formats::Certificate>(&raw const *f_certificate); holds::<sshca_authority::CertificateRecord>(&raw const *f_record); holds::<Vec<u64>>(&raw const *f_superseded); holds::<Vec<String>>(&raw const *f_notices); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::SignRequest as It;
    fn shape_of(it: It) {
        if let It { key: f_key, user: f_user, kind: f_kind, label: f_label, comment: f_comment, principals: f_principals, validity: f_validity, default_extensions: f_default_extensions, extensions: f_extensions, critical_options: f_critical_options, issuer: f_issuer, allow_unpublished_issuer: f_allow_unpublished_issuer, role: f_role, groups: f_groups, attributes: f_attributes, key_id: f_key_id, strict_validity: f_strict_validity, replace: f_replace, reason: f_reason, .. } = &it { holds::<sshca_formats::PublicKey>(&raw const *f_key); holds::<String>(&raw const *f_user); holds::<sshca_formats::CertificateKind>(&raw const *f_kind); holds::<Option<String>>(&raw const *f_label); holds::<String>(&raw const *f_comment); holds::<Vec<String>>(&raw const *f_principals); holds::<Option<std::time::Duration>>(&raw const *f_validity); holds::<bool>(&raw const *f_default_extensions); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_extensions); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_critical_options); holds::<Option<String>>(&raw const *f_issuer); holds::<bool>(&raw const *f_allow_unpublished_issuer); holds::<Option<String>>(&raw const *f_role); holds::<Vec<String>>(&raw const *f_groups); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_attributes); holds::<Option<String>>(&raw const *f_key_id); holds::<bool>(&raw const *f_strict_validity); holds::<bool>(&raw const *f_replace); holds::<Option<String>>(&raw const *f_reason); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: sshca_formats::PublicKey, a1: impl std::convert::Into<String>) -> It { <It>::new(a0, a1) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::CertificateCounts as It;
    fn shape_of(it: It) {
        if let It { active: f_active, expired: f_expired, revoked: f_revoked, superseded: f_superseded, .. } = &it { holds::<u64>(&raw const *f_active); holds::<u64>(&raw const *f_expired); holds::<u64>(&raw const *f_revoked); holds::<u64>(&raw const *f_superseded); let _: It = It { active: any(), expired: any(), revoked: any(), superseded: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Published as It;
    fn shape_of(it: It) {
        if let It { directory: f_directory, version: f_version, at: f_at, .. } = &it { holds::<String>(&raw const *f_directory); holds::<u64>(&raw const *f_version); holds::<u64>(&raw const *f_at); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Status as It;
    fn shape_of(it: It) {
        if let It { pin: f_pin, root_key: f_root_key, earlier_pins: f_earlier_pins, token_keys: f_token_keys, issuers: f_issuers, rotation: f_rotation, certificates: f_certificates, banned_keys: f_banned_keys, locked_users: f_locked_users, bundle_version: f_bundle_version, bundle_generated_at: f_bundle_generated_at, bundle_is_behind: f_bundle_is_behind, published: f_published, served_version: f_served_version, awaits_merge_since: f_awaits_merge_since, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_pin); holds::<sshca_formats::PublicKey>(&raw const *f_root_key); holds::<Vec<sshca_formats::Fingerprint>>(&raw const *f_earlier_pins); holds::<Vec<sshca_authority::TokenKeySummary>>(&raw const *f_token_keys); holds::<Vec<sshca_authority::IssuerSummary>>(&raw const *f_issuers); holds::<sshca_authority::Rotation>(&raw const *f_rotation); holds::<sshca_authority::CertificateCounts>(&raw const *f_certificates); holds::<u64>(&raw const *f_banned_keys); holds::<Vec<String>>(&raw const *f_locked_users); holds::<u64>(&raw const *f_bundle_version); holds::<u64>(&raw const *f_bundle_generated_at); holds::<bool>(&raw const *f_bundle_is_behind); holds::<Option<sshca_authority::Published>>(&raw const *f_published); holds::<Option<String>>(&raw const *f_served_version); holds::<Option<u64>>(&raw const *f_awaits_merge_since); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Cleanup as It;
    fn shape_of(it: It) {
        if let It { cleaned_count: f_cleaned_count, cleaned_key_ids: f_cleaned_key_ids, failed: f_failed, .. } = &it { holds::<u64>(&raw const *f_cleaned_count); holds::<Vec<String>>(&raw const *f_cleaned_key_ids); holds::<Vec<sshca_authority::TemporaryKey>>(&raw const *f_failed); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Deployment as It;
    fn shape_of(it: It) {
        if let It { key_id: f_key_id, server: f_server, success: f_success, deployed_at: f_deployed_at, .. } = &it { holds::<String>(&raw const *f_key_id); holds::<String>(&raw const *f_server); holds::<bool>(&raw const *f_success); holds::<u64>(&raw const *f_deployed_at); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::ExternalKey as It;
    fn shape_of(it: It) {
        if let It { source: f_source, public_key: f_public_key, fingerprint: f_fingerprint, expires_at: f_expires_at, .. } = &it { holds::<sshca_authority::ExternalSource>(&raw const *f_source); holds::<Option<String>>(&raw const *f_public_key); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_fingerprint); holds::<u64>(&raw const *f_expires_at); let _: It = It { source: any(), public_key: any(), fingerprint: any(), expires_at: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::ExternalSource as It;
    fn shape_of(it: It) {
        if let It { address: f_address, lease_id: f_lease_id, .. } = &it { holds::<String>(&raw const *f_address); holds::<Option<String>>(&raw const *f_lease_id); let _: It = It { address: any(), lease_id: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::GeneratedKey as It;
    fn shape_of(it: It) {
        if let It { id: f_id, key_type: f_key_type, public_key: f_public_key, private_key: f_private_key, fingerprint: f_fingerprint, user: f_user, target_server: f_target_server, created_at: f_created_at, expires_at: f_expires_at, deployed: f_deployed, .. } = &it { holds::<String>(&raw const *f_id); holds::<sshca_authority::TemporaryKeyType>(&raw const *f_key_type); holds::<Option<String>>(&raw const *f_public_key); holds::<zeroize::Zeroizing<String>>(&raw const *f_private_key); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_fingerprint); holds::<String>(&raw const *f_user); holds::<String>(&raw const *f_target_server); holds::<u64>(&raw const *f_created_at); holds::<u64>(&raw const *f_expires_at); holds::<bool>(&raw const *f_deployed); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + serde::ser::Serialize + std::fmt::Debug {} }
    fn new(a0: sshca_authority::TemporaryKey, a1: zeroize::Zeroizing<String>) -> It { <It>::new(a0, a1) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::KeysByType as It;
    fn shape_of(it: It) {
        if let It { dynamic: f_dynamic, otp: f_otp, certificate: f_certificate, .. } = &it { holds::<u64>(&raw const *f_dynamic); holds::<u64>(&raw const *f_otp); holds::<u64>(&raw const *f_certificate); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::LedgerAccess as It;
    struct Own;
    impl It for Own {
        fn step<T>(self: &Own, a1: impl std::ops::FnOnce(&sshca_authority::Authority) -> Result<T, sshca_authority::Error> + Send + 'static) -> Result<T, sshca_authority::Error> where T: Send + 'static { any() }
    }
    fn step<T>(this: &Own, a1: impl std::ops::FnOnce(&sshca_authority::Authority) -> Result<T, sshca_authority::Error> + Send + 'static) -> Result<T, sshca_authority::Error> where T: Send + 'static { <Own as It>::step::<T>(this, a1) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::Provisioning as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn from_env() -> It { <It>::from_env() }
    fn within(a0: sshca_deploy::Provisioner, a1: Vec<sshca_authority::ServerPattern>) -> It { <It>::within(a0, a1) }
    fn off(a0: impl std::convert::Into<String>) -> It { <It>::off(a0) }
    fn deploy(this: &It, a1: &impl sshca_authority::LedgerAccess, a2: &sshca_authority::Actor, a3: &str) -> Result<sshca_authority::Deployment, sshca_authority::Error> { <It>::deploy(this, a1, a2, a3) }
    fn revoke(this: &It, a1: &impl sshca_authority::LedgerAccess, a2: &sshca_authority::Actor, a3: &str) -> Result<sshca_authority::TemporaryKey, sshca_authority::Error> { <It>::revoke(this, a1, a2, a3) }
    fn clean_up(this: &It, a1: &impl sshca_authority::LedgerAccess, a2: &sshca_authority::Actor) -> Result<sshca_authority::Cleanup, sshca_authority::Error> { <It>::clean_up(this, a1, a2) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::ServerPattern as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::str::FromStr<Err = sshca_authority::Refusal> + std::convert::TryFrom<String, Error = sshca_authority::Refusal> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TemporaryKey as It;
    fn shape_of(it: It) {
        if let It { id: f_id, key_type: f_key_type, public_key: f_public_key, fingerprint: f_fingerprint, user: f_user, target_server: f_target_server, created_at: f_created_at, expires_at: f_expires_at, deployed: f_deployed, status: f_status, owner: f_owner, role: f_role, allowed_ip: f_allowed_ip, serial: f_serial, deployed_at: f_deployed_at, revoked_at: f_revoked_at, removal_pending: f_removal_pending, removal_error: f_removal_error, revocable: f_revocable, external: f_external, .. } = &it { holds::<String>(&raw const *f_id); holds::<sshca_authority::TemporaryKeyType>(&raw const *f_key_type); holds::<Option<String>>(&raw const *f_public_key); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_fingerprint); holds::<String>(&raw const *f_user); holds::<String>(&raw const *f_target_server); holds::<u64>(&raw const *f_created_at); holds::<u64>(&raw const *f_expires_at); holds::<bool>(&raw const *f_deployed); holds::<sshca_authority::TemporaryKeyStatus>(&raw const *f_status); holds::<String>(&raw const *f_owner); holds::<Option<String>>(&raw const *f_role); holds::<Option<String>>(&raw const *f_allowed_ip); holds::<Option<u64>>(&raw const *f_serial); holds::<Option<u64>>(&raw const *f_deployed_at); holds::<Option<u64>>(&raw const *f_revoked_at); holds::<bool>(&raw const *f_removal_pending); holds::<Option<String>>(&raw const *f_removal_error); holds::<bool>(&raw const *f_revocable); holds::<Option<sshca_authority::ExternalSource>>(&raw const *f_external); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TemporaryKeyFilter as It;
    fn shape_of(it: It) {
        if let It { include_expired: f_include_expired, limit: f_limit, offset: f_offset, .. } = &it { holds::<bool>(&raw const *f_include_expired); holds::<Option<u64>>(&raw const *f_limit); holds::<u64>(&raw const *f_offset); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> where It: Default {} impl<'de> Has<'de> for It where It: Default {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TemporaryKeyRequest as It;
    fn shape_of(it: It) {
        if let It { key_type: f_key_type, user: f_user, target_server: f_target_server, ttl_seconds: f_ttl_seconds, allowed_ip: f_allowed_ip, principal: f_principal, .. } = &it { holds::<sshca_authority::TemporaryKeyType>(&raw const *f_key_type); holds::<String>(&raw const *f_user); holds::<String>(&raw const *f_target_server); holds::<Option<u64>>(&raw const *f_ttl_seconds); holds::<Option<String>>(&raw const *f_allowed_ip); holds::<Option<String>>(&raw const *f_principal); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
    fn new(a0: sshca_authority::TemporaryKeyType, a1: impl std::convert::Into<String>, a2: impl std::convert::Into<String>) -> It { <It>::new(a0, a1, a2) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TemporaryKeyStats as It;
    fn shape_of(it: It) {
        if let It { total_generated: f_total_generated, active_keys: f_active_keys, expired_keys: f_expired_keys, keys_by_type: f_keys_by_type, last_cleanup_count: f_last_cleanup_count, last_cleanup_at: f_last_cleanup_at, .. } = &it { holds::<u64>(&raw const *f_total_generated); holds::<u64>(&raw const *f_active_keys); holds::<u64>(&raw const *f_expired_keys); holds::<sshca_authority::KeysByType>(&raw const *f_keys_by_type); holds::<u64>(&raw const *f_last_cleanup_count); holds::<Option<u64>>(&raw const *f_last_cleanup_at); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TemporaryKeyStatus as It;
    fn shape_of(it: It) {
        if let It::Active { .. } = &it { let _: It = It::Active; }
        if let It::Expired { .. } = &it { let _: It = It::Expired; }
        if let It::Revoked { .. } = &it { let _: It = It::Revoked; }
        match it { It::Active { .. } | It::Expired { .. } | It::Revoked { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    fn as_str(this: It) -> &'static str { <It>::as_str(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TemporaryKeyType as It;
    fn shape_of(it: It) {
        if let It::Dynamic { .. } = &it { let _: It = It::Dynamic; }
        if let It::Otp { .. } = &it { let _: It = It::Otp; }
        if let It::Certificate { .. } = &it { let _: It = It::Certificate; }
        match it { It::Dynamic { .. } | It::Otp { .. } | It::Certificate { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize + std::str::FromStr<Err = sshca_authority::Refusal> {} }
    fn as_str(this: It) -> &'static str { <It>::as_str(this) }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TemporaryRefusal as It;
    fn shape_of(it: It) {
        if let It::Unknown { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Unknown(any()); }
        if let It::NoRole { key_type: f_key_type, account: f_account, server: f_server, .. } = &it { holds::<&'static str>(&raw const *f_key_type); holds::<String>(&raw const *f_account); holds::<String>(&raw const *f_server); let _: It = It::NoRole { key_type: any(), account: any(), server: any() }; }
        if let It::TooLong { 0: f_0, .. } = &it { holds::<std::time::Duration>(&raw const *f_0); let _: It = It::TooLong(any()); }
        if let It::NothingToDeploy { .. } = &it { let _: It = It::NothingToDeploy; }
        if let It::Ended { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::Ended(any()); }
        if let It::External { address: f_address, until: f_until, .. } = &it { holds::<String>(&raw const *f_address); holds::<u64>(&raw const *f_until); let _: It = It::External { address: any(), until: any() }; }
        if let It::CannotDeploy { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::CannotDeploy(any()); }
        if let It::DeployFailed { server: f_server, cause: f_cause, .. } = &it { holds::<String>(&raw const *f_server); holds::<String>(&raw const *f_cause); let _: It = It::DeployFailed { server: any(), cause: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_authority::Error: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::IssuedToken as It;
    fn shape_of(it: It) {
        if let It { token: f_token, serial: f_serial, account: f_account, expires_at: f_expires_at, notices: f_notices, .. } = &it { holds::<sshca_formats::Token>(&raw const *f_token); holds::<u64>(&raw const *f_serial); holds::<String>(&raw const *f_account); holds::<u64>(&raw const *f_expires_at); holds::<Vec<String>>(&raw const *f_notices); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-authority")] const _: () = {
    use sshca_authority::TokenRequest as It;
    fn shape_of(it: It) {
        if let It { user: f_user, fingerprint: f_fingerprint, serial: f_serial, host: f_host, account: f_account, service: f_service, validity: f_validity, reason: f_reason, .. } = &it { holds::<String>(&raw const *f_user); holds::<sshca_formats::Fingerprint>(&raw const *f_fingerprint); holds::<Option<u64>>(&raw const *f_serial); holds::<sshca_formats::HostName>(&raw const *f_host); holds::<Option<String>>(&raw const *f_account); holds::<sshca_formats::Service>(&raw const *f_service); holds::<Option<std::time::Duration>>(&raw const *f_validity); holds::<Option<String>>(&raw const *f_reason); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: impl std::convert::Into<String>, a1: sshca_formats::Fingerprint, a2: sshca_formats::HostName) -> It { <It>::new(a0, a1, a2) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng as It;
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::Applicant as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { name: f_name, server_group: f_server_group, join_token: f_join_token, .. } = &it { holds::<Option<&'a str>>(&raw const *f_name); holds::<Option<&'a str>>(&raw const *f_server_group); holds::<Option<&'a sshca_client::Secret>>(&raw const *f_join_token); let _: It<'a> = It { name: any(), server_group: any(), join_token: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Clone {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Copy {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: std::fmt::Debug {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Default {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::DeviceGrant as It;
    fn shape_of(it: It) {
        if let It { user_code: f_user_code, verification_uri: f_verification_uri, verification_uri_complete: f_verification_uri_complete, expires_in: f_expires_in, interval: f_interval, .. } = &it { holds::<String>(&raw const *f_user_code); holds::<String>(&raw const *f_verification_uri); holds::<Option<String>>(&raw const *f_verification_uri_complete); holds::<std::time::Duration>(&raw const *f_expires_in); holds::<std::time::Duration>(&raw const *f_interval); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::OauthClient as It;
    fn shape_of(it: It) {
        if let It { id: f_id, secret: f_secret, .. } = &it { holds::<String>(&raw const *f_id); holds::<Option<sshca_client::Secret>>(&raw const *f_secret); let _: It = It { id: any(), secret: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::Poll as It;
    fn shape_of(it: It) {
        if let It::Pending { .. } = &it { let _: It = It::Pending; }
        if let It::Approved { 0: f_0, .. } = &it { holds::<sshca_client::llng::Tokens>(&raw const *f_0); let _: It = It::Approved(any()); }
        match it { It::Pending { .. } | It::Approved { .. } => {} }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::Tokens as It;
    fn shape_of(it: It) {
        if let It { access_token: f_access_token, refresh_token: f_refresh_token, expires_in: f_expires_in, .. } = &it { holds::<sshca_client::Secret>(&raw const *f_access_token); holds::<sshca_client::Secret>(&raw const *f_refresh_token); holds::<Option<u64>>(&raw const *f_expires_in); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::LlngError as It;
    fn shape_of(it: It) {
        if let It::Http { 0: f_0, .. } = &it { holds::<sshca_client::HttpError>(&raw const *f_0); let _: It = It::Http(any()); }
        if let It::Status { status: f_status, error: f_error, description: f_description, .. } = &it { holds::<ureq::http::StatusCode>(&raw const *f_status); holds::<Option<sshca_client::llng::ServerText>>(&raw const *f_error); holds::<Option<sshca_client::llng::ServerText>>(&raw const *f_description); let _: It = It::Status { status: any(), error: any(), description: any() }; }
        if let It::Html { .. } = &it { let _: It = It::Html; }
        if let It::Malformed { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Malformed(any()); }
        if let It::Key { 0: f_0, .. } = &it { holds::<sshca_formats::KeyError>(&raw const *f_0); let _: It = It::Key(any()); }
        if let It::Krl { 0: f_0, .. } = &it { holds::<sshca_formats::KrlError>(&raw const *f_0); let _: It = It::Krl(any()); }
        if let It::GrantDenied { .. } = &it { let _: It = It::GrantDenied; }
        if let It::GrantExpired { .. } = &it { let _: It = It::GrantExpired; }
        if let It::NoRefreshToken { .. } = &it { let _: It = It::NoRefreshToken; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_client::HttpError> + std::convert::From<sshca_formats::KeyError> + std::convert::From<sshca_formats::KrlError> {} }
    fn status(this: &It) -> Option<u16> { <It>::status(this) }
    fn code<'this>(this: &'this It) -> Option<&'this str> { <It>::code(this) }
    fn is_outage(this: &It) -> bool { <It>::is_outage(this) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::ServerText as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq + std::convert::From<&'static str> + std::fmt::Display {} }
    fn raw<'this>(this: &'this It) -> &'this str { <It>::raw(this) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::Authorization as It;
    fn shape_of(it: It) {
        if let It::Granted { serial: f_serial, .. } = &it { holds::<Option<u64>>(&raw const *f_serial); let _: It = It::Granted { serial: any() }; }
        if let It::Denied { 0: f_0, .. } = &it { holds::<sshca_client::llng::Denial>(&raw const *f_0); let _: It = It::Denied(any()); }
        match it { It::Granted { .. } | It::Denied { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::Denial as It;
    fn shape_of(it: It) {
        if let It::UnknownKey { .. } = &it { let _: It = It::UnknownKey; }
        if let It::UnknownUser { .. } = &it { let _: It = It::UnknownUser; }
        if let It::Sudo { .. } = &it { let _: It = It::Sudo; }
        if let It::OtherUser { 0: f_0, .. } = &it { holds::<sshca_client::llng::ServerText>(&raw const *f_0); let _: It = It::OtherUser(any()); }
        if let It::Other { 0: f_0, .. } = &it { holds::<sshca_client::llng::ServerText>(&raw const *f_0); let _: It = It::Other(any()); }
        match it { It::UnknownKey { .. } | It::UnknownUser { .. } | It::Sudo { .. } | It::OtherUser { .. } | It::Other { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::Heartbeat as It;
    fn shape_of(it: It) {
        if let It { access_token: f_access_token, expires_in: f_expires_in, next_heartbeat: f_next_heartbeat, .. } = &it { holds::<sshca_client::Secret>(&raw const *f_access_token); holds::<Option<u64>>(&raw const *f_expires_in); holds::<Option<u64>>(&raw const *f_next_heartbeat); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::Login as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { user: f_user, service: f_service, fingerprint: f_fingerprint, host: f_host, server_group: f_server_group, .. } = &it { holds::<&'a str>(&raw const *f_user); holds::<sshca_formats::Service>(&raw const *f_service); holds::<&'a sshca_formats::Fingerprint>(&raw const *f_fingerprint); holds::<&'a str>(&raw const *f_host); holds::<Option<&'a str>>(&raw const *f_server_group); let _: It<'a> = It { user: any(), service: any(), fingerprint: any(), host: any(), server_group: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Clone {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Copy {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: std::fmt::Debug {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::UNKNOWN_KEY as It;
    const _: &str = It;
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::Verification as It;
    fn shape_of(it: It) {
        if let It::Valid { user: f_user, serial: f_serial, .. } = &it { holds::<String>(&raw const *f_user); holds::<Option<u64>>(&raw const *f_serial); let _: It = It::Valid { user: any(), serial: any() }; }
        if let It::Invalid { 0: f_0, .. } = &it { holds::<sshca_client::llng::ServerText>(&raw const *f_0); let _: It = It::Invalid(any()); }
        match it { It::Valid { .. } | It::Invalid { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::llng::LlngClient as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn start_grant<const N: usize>(this: &It, a1: sshca_client::llng::OauthClient, a2: sshca_client::llng::Applicant<'_>, a3: [u8; N], a4: std::time::Duration) -> Result<sshca_client::llng::DeviceGrant, sshca_client::llng::LlngError> { <It>::start_grant::<N>(this, a1, a2, a3, a4) }
    fn poll_grant(this: &It, a1: &mut sshca_client::llng::DeviceGrant, a2: std::time::Duration) -> Result<sshca_client::llng::Poll, sshca_client::llng::LlngError> { <It>::poll_grant(this, a1, a2) }
    fn verify(this: &It, a1: &sshca_client::Secret, a2: &str, a3: &sshca_formats::Fingerprint, a4: std::time::Duration) -> Result<sshca_client::llng::Verification, sshca_client::llng::LlngError> { <It>::verify(this, a1, a2, a3, a4) }
    fn verify_password(this: &It, a1: &sshca_client::Secret, a2: &str, a3: &str, a4: &[std::net::IpAddr], a5: std::time::Duration) -> Result<sshca_client::llng::Verification, sshca_client::llng::LlngError> { <It>::verify_password(this, a1, a2, a3, a4, a5) }
    fn authorize(this: &It, a1: &sshca_client::Secret, a2: &sshca_client::llng::Login<'_>, a3: std::time::Duration) -> Result<sshca_client::llng::Authorization, sshca_client::llng::LlngError> { <It>::authorize(this, a1, a2, a3) }
    fn heartbeat(this: &It, a1: &sshca_client::Secret, a2: &str, a3: Option<&str>, a4: std::time::Duration) -> Result<sshca_client::llng::Heartbeat, sshca_client::llng::LlngError> { <It>::heartbeat(this, a1, a2, a3, a4) }
    fn new(a0: sshca_client::Client, a1: &str) -> Result<It, sshca_client::llng::LlngError> { <It>::new(a0, a1) }
    fn ca_keys(this: &It, a1: std::time::Duration) -> Result<Vec<sshca_formats::PublicKey>, sshca_client::llng::LlngError> { <It>::ca_keys(this, a1) }
    fn revoked(this: &It, a1: std::time::Duration) -> Result<sshca_formats::Krl, sshca_client::llng::LlngError> { <It>::revoked(this, a1) }
    fn report_bundle(this: &It, a1: &sshca_client::Secret, a2: u64, a3: std::time::Duration) -> Result<(), sshca_client::llng::LlngError> { <It>::report_bundle(this, a1, a2, a3) }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc as It;
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Claims as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn subject<'this>(this: &'this It) -> &'this str { <It>::subject(this) }
    fn get<'this>(this: &'this It, a1: &str) -> Option<&'this serde_json::Value> { <It>::get(this, a1) }
    fn text<'this>(this: &'this It, a1: &str) -> Option<&'this str> { <It>::text(this, a1) }
    fn texts<'this>(this: &'this It, a1: &str) -> Vec<&'this str> { <It>::texts(this, a1) }
    fn flag(this: &It, a1: &str) -> Option<bool> { <It>::flag(this, a1) }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::DeviceGrant as It;
    fn shape_of(it: It) {
        if let It { user_code: f_user_code, verification_uri: f_verification_uri, verification_uri_complete: f_verification_uri_complete, .. } = &it { holds::<String>(&raw const *f_user_code); holds::<String>(&raw const *f_verification_uri); holds::<Option<String>>(&raw const *f_verification_uri_complete); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Metadata as It;
    fn shape_of(it: It) {
        if let It { issuer: f_issuer, jwks_uri: f_jwks_uri, authorization_endpoint: f_authorization_endpoint, token_endpoint: f_token_endpoint, userinfo_endpoint: f_userinfo_endpoint, device_authorization_endpoint: f_device_authorization_endpoint, revocation_endpoint: f_revocation_endpoint, scopes_supported: f_scopes_supported, token_endpoint_auth_methods_supported: f_token_endpoint_auth_methods_supported, authorization_response_iss_parameter_supported: f_authorization_response_iss_parameter_supported, .. } = &it { holds::<String>(&raw const *f_issuer); holds::<String>(&raw const *f_jwks_uri); holds::<Option<String>>(&raw const *f_authorization_endpoint); holds::<Option<String>>(&raw const *f_token_endpoint); holds::<Option<String>>(&raw const *f_userinfo_endpoint); holds::<Option<String>>(&raw const *f_device_authorization_endpoint); holds::<Option<String>>(&raw const *f_revocation_endpoint); holds::<Option<Vec<String>>>(&raw const *f_scopes_supported); holds::<Option<Vec<String>>>(&raw const *f_token_endpoint_auth_methods_supported); holds::<Option<bool>>(&raw const *f_authorization_response_iss_parameter_supported); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::OidcError as It;
    fn shape_of(it: It) {
        if let It::BadIssuer { .. } = &it { let _: It = It::BadIssuer; }
        if let It::Unavailable { what: f_what, cause: f_cause, .. } = &it { holds::<&'static str>(&raw const *f_what); holds::<String>(&raw const *f_cause); let _: It = It::Unavailable { what: any(), cause: any() }; }
        if let It::Refused { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Refused(any()); }
        if let It::NoIdToken { .. } = &it { let _: It = It::NoIdToken; }
        if let It::CannotListen { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::CannotListen(any()); }
        if let It::NotFinished { .. } = &it { let _: It = It::NotFinished; }
        if let It::Token { 0: f_0, .. } = &it { holds::<sshca_client::oidc::TokenFault>(&raw const *f_0); let _: It = It::Token(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display + std::convert::From<sshca_client::oidc::TokenFault> {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::TokenFault as It;
    fn shape_of(it: It) {
        if let It::TooLarge { .. } = &it { let _: It = It::TooLarge; }
        if let It::Malformed { .. } = &it { let _: It = It::Malformed; }
        if let It::Algorithm { .. } = &it { let _: It = It::Algorithm; }
        if let It::UnknownKey { .. } = &it { let _: It = It::UnknownKey; }
        if let It::Signature { .. } = &it { let _: It = It::Signature; }
        if let It::Issuer { .. } = &it { let _: It = It::Issuer; }
        if let It::Audience { .. } = &it { let _: It = It::Audience; }
        if let It::AuthorizedParty { .. } = &it { let _: It = It::AuthorizedParty; }
        if let It::Claim { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::Claim(any()); }
        if let It::Expired { .. } = &it { let _: It = It::Expired; }
        if let It::NotYetValid { .. } = &it { let _: It = It::NotYetValid; }
        if let It::Nonce { .. } = &it { let _: It = It::Nonce; }
        if let It::Event { .. } = &it { let _: It = It::Event; }
        if let It::OtherSubject { .. } = &it { let _: It = It::OtherSubject; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_client::oidc::OidcError: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Attempt as It;
    fn shape_of(it: It) {
        if let It { state: f_state, nonce: f_nonce, parameters: f_parameters, .. } = &it { holds::<String>(&raw const *f_state); holds::<String>(&raw const *f_nonce); holds::<Vec<(&'static str, &'static str)>>(&raw const *f_parameters); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
    fn from_seed(a0: &[u8]) -> It { <It>::from_seed(a0) }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Registration as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { client_id: f_client_id, client_secret: f_client_secret, redirect_uri: f_redirect_uri, .. } = &it { holds::<&'a str>(&raw const *f_client_id); holds::<Option<&'a sshca_client::Secret>>(&raw const *f_client_secret); holds::<&'a str>(&raw const *f_redirect_uri); let _: It<'a> = It { client_id: any(), client_secret: any(), redirect_uri: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Clone {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Copy {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: std::fmt::Debug {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Tokens as It;
    fn shape_of(it: It) {
        if let It { id_token: f_id_token, access_token: f_access_token, refresh_token: f_refresh_token, .. } = &it { holds::<sshca_client::Secret>(&raw const *f_id_token); holds::<Option<sshca_client::Secret>>(&raw const *f_access_token); holds::<Option<sshca_client::Secret>>(&raw const *f_refresh_token); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Expected as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { audiences: f_audiences, nonce: f_nonce, .. } = &it { holds::<&'a [&'a str]>(&raw const *f_audiences); holds::<Option<&'a str>>(&raw const *f_nonce); let _: It<'a> = It { audiences: any(), nonce: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Clone {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Copy {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: std::fmt::Debug {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::unverified_issuer as It;
    fn unverified_issuer(a0: &str) -> Result<String, sshca_client::oidc::TokenFault> { It(a0) }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Callback as It;
    fn shape_of(it: It) {
        if let It { code: f_code, iss: f_iss, .. } = &it { holds::<Result<sshca_client::Secret, sshca_client::oidc::OidcError>>(&raw const *f_code); holds::<Option<String>>(&raw const *f_iss); }
    }
    { fn has() where It: Send + Sync {} }
    fn answer(this: It, a1: bool) { <It>::answer(this, a1) }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Loopback as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn bind(a0: &[&str]) -> Result<It, sshca_client::oidc::OidcError> { <It>::bind(a0) }
    fn redirect_uri<'this>(this: &'this It) -> &'this str { <It>::redirect_uri(this) }
    fn wait(this: &It, a1: &sshca_client::oidc::Attempt, a2: std::time::Duration) -> Result<sshca_client::oidc::Callback, sshca_client::oidc::OidcError> { <It>::wait(this, a1, a2) }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Refreshed as It;
    fn shape_of(it: It) {
        if let It { refresh_token: f_refresh_token, id_token: f_id_token, .. } = &it { holds::<Option<sshca_client::Secret>>(&raw const *f_refresh_token); holds::<Result<(sshca_client::Secret, sshca_client::oidc::Claims), sshca_client::oidc::OidcError>>(&raw const *f_id_token); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Snapshot as It;
    fn shape_of(it: It) {
        if let It { jwks: f_jwks, .. } = &it { holds::<serde_json::Value>(&raw const *f_jwks); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
    fn fetch(a0: &sshca_client::Client, a1: &str) -> Result<It, sshca_client::oidc::SnapshotError> { <It>::fetch(a0, a1) }
    fn userinfo(this: &It, a1: &sshca_client::Client, a2: &str, a3: &str) -> Result<serde_json::Map<String, serde_json::Value>, sshca_client::oidc::OidcError> { <It>::userinfo(this, a1, a2, a3) }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::SnapshotError as It;
    fn shape_of(it: It) {
        if let It { error: f_error, is_outage: f_is_outage, .. } = &it { holds::<sshca_client::oidc::OidcError>(&raw const *f_error); holds::<bool>(&raw const *f_is_outage); let _: It = It { error: any(), is_outage: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::verify_signature as It;
    fn verify_signature(a0: &serde_json::Value, a1: &str) -> Result<(), sshca_client::oidc::TokenFault> { It(a0, a1) }
};

#[cfg(feature = "sshca-client")] #[cfg(feature = "oidc")] const _: () = {
    use sshca_client::oidc::Provider as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn begin_device_flow(this: &It, a1: &sshca_client::oidc::Registration<'_>, a2: &str) -> Result<sshca_client::oidc::DeviceGrant, sshca_client::oidc::OidcError> { <It>::begin_device_flow(this, a1, a2) }
    fn finish_device_flow(this: &It, a1: &sshca_client::oidc::Registration<'_>, a2: &sshca_client::oidc::DeviceGrant, a3: std::time::Duration, a4: impl std::ops::Fn() -> u64) -> Result<(sshca_client::oidc::Tokens, sshca_client::oidc::Claims), sshca_client::oidc::OidcError> { <It>::finish_device_flow(this, a1, a2, a3, a4) }
    fn authorization_url(this: &It, a1: &sshca_client::oidc::Registration<'_>, a2: &str, a3: &sshca_client::oidc::Attempt) -> Result<String, sshca_client::oidc::OidcError> { <It>::authorization_url(this, a1, a2, a3) }
    fn redeem(this: &It, a1: &sshca_client::oidc::Registration<'_>, a2: &sshca_client::oidc::Attempt, a3: &str, a4: Option<&str>, a5: u64) -> Result<(sshca_client::oidc::Tokens, sshca_client::oidc::Claims), sshca_client::oidc::OidcError> { <It>::redeem(this, a1, a2, a3, a4, a5) }
    fn add_userinfo(this: &It, a1: &mut sshca_client::oidc::Claims, a2: &sshca_client::oidc::Tokens) -> Result<(), sshca_client::oidc::OidcError> { <It>::add_userinfo(this, a1, a2) }
    fn refresh(this: &It, a1: &sshca_client::oidc::Registration<'_>, a2: &sshca_client::Secret, a3: u64) -> Result<sshca_client::oidc::Refreshed, sshca_client::oidc::OidcError> { <It>::refresh(this, a1, a2, a3) }
    fn revoke(this: &It, a1: &sshca_client::oidc::Registration<'_>, a2: &sshca_client::Secret) -> Result<bool, sshca_client::oidc::OidcError> { <It>::revoke(this, a1, a2) }
    fn new(a0: &str, a1: sshca_client::Client) -> Result<It, sshca_client::oidc::OidcError> { <It>::new(a0, a1) }
    fn check_issuer(a0: &str) -> Result<(), sshca_client::oidc::OidcError> { <It>::check_issuer(a0) }
    fn metadata(this: &It) -> Result<sshca_client::oidc::Metadata, sshca_client::oidc::OidcError> { <It>::metadata(this) }
    fn verify(this: &It, a1: &str, a2: &sshca_client::oidc::Expected<'_>, a3: u64) -> Result<sshca_client::oidc::Claims, sshca_client::oidc::OidcError> { <It>::verify(this, a1, a2, a3) }
    fn subject_of(this: &It, a1: &str, a2: u64) -> Result<String, sshca_client::oidc::OidcError> { <It>::subject_of(this, a1, a2) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal as It;
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::PortalClient as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn sign<R>(this: &It, a1: &[sshca_client::portal::SignOrder]) -> Result<Vec<Result<sshca_client::portal::Signed<R>, String>>, sshca_client::portal::PortalError> where R: serde::de::DeserializeOwned { <It>::sign::<R>(this, a1) }
    fn list<R>(this: &It, a1: &sshca_client::portal::ListQuery) -> Result<Vec<R>, sshca_client::portal::PortalError> where R: serde::de::DeserializeOwned { <It>::list::<R>(this, a1) }
    fn revoke<R>(this: &It, a1: &sshca_client::portal::RevokeOrder) -> Result<R, sshca_client::portal::PortalError> where R: serde::de::DeserializeOwned { <It>::revoke::<R>(this, a1) }
    fn unlock(this: &It, a1: &sshca_client::portal::UnlockOrder) -> Result<(), sshca_client::portal::PortalError> { <It>::unlock(this, a1) }
    fn token(this: &It, a1: &sshca_client::portal::TokenOrder) -> Result<sshca_client::portal::SignedToken, sshca_client::portal::PortalError> { <It>::token(this, a1) }
    fn new(a0: sshca_client::Client, a1: &str) -> Result<It, sshca_client::portal::PortalError> { <It>::new(a0, a1) }
    fn address(a0: &str) -> Result<String, sshca_client::portal::PortalError> { <It>::address(a0) }
    fn with_bearer(this: It, a1: sshca_client::Secret) -> It { <It>::with_bearer(this, a1) }
    fn url<'this>(this: &'this It) -> &'this str { <It>::url(this) }
    fn info(this: &It) -> Result<sshca_client::portal::Info, sshca_client::portal::PortalError> { <It>::info(this) }
    fn whoami(this: &It) -> Result<sshca_client::portal::Caller, sshca_client::portal::PortalError> { <It>::whoami(this) }
    fn get<T>(this: &It, a1: &str) -> Result<T, sshca_client::portal::PortalError> where T: serde::de::DeserializeOwned { <It>::get::<T>(this, a1) }
    fn post<T>(this: &It, a1: &str, a2: &impl serde::ser::Serialize) -> Result<T, sshca_client::portal::PortalError> where T: serde::de::DeserializeOwned { <It>::post::<T>(this, a1, a2) }
    fn call<T>(this: &It, a1: ureq::http::Method, a2: &str, a3: Option<&serde_json::Value>) -> Result<T, sshca_client::portal::PortalError> where T: serde::de::DeserializeOwned { <It>::call::<T>(this, a1, a2, a3) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::PortalError as It;
    fn shape_of(it: It) {
        if let It::BadAddress { .. } = &it { let _: It = It::BadAddress; }
        if let It::NeedsHttps { .. } = &it { let _: It = It::NeedsHttps; }
        if let It::Unreachable { portal: f_portal, cause: f_cause, .. } = &it { holds::<String>(&raw const *f_portal); holds::<sshca_client::HttpError>(&raw const *f_cause); let _: It = It::Unreachable { portal: any(), cause: any() }; }
        if let It::Unauthenticated { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Unauthenticated(any()); }
        if let It::Refused { status: f_status, message: f_message, .. } = &it { holds::<ureq::http::StatusCode>(&raw const *f_status); holds::<String>(&raw const *f_message); let _: It = It::Refused { status: any(), message: any() }; }
        if let It::Redirected { portal: f_portal, .. } = &it { holds::<String>(&raw const *f_portal); let _: It = It::Redirected { portal: any() }; }
        if let It::Unexpected { portal: f_portal, status: f_status, .. } = &it { holds::<String>(&raw const *f_portal); holds::<ureq::http::StatusCode>(&raw const *f_status); let _: It = It::Unexpected { portal: any(), status: any() }; }
        if let It::WrongAnswer { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::WrongAnswer(any()); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::Info as It;
    fn shape_of(it: It) {
        if let It { version: f_version, pin: f_pin, issuers: f_issuers, providers: f_providers, .. } = &it { holds::<String>(&raw const *f_version); holds::<sshca_formats::Fingerprint>(&raw const *f_pin); holds::<Vec<sshca_formats::PublicKey>>(&raw const *f_issuers); holds::<Vec<sshca_client::portal::ProviderInfo>>(&raw const *f_providers); let _: It = It { version: any(), pin: any(), issuers: any(), providers: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::ProviderInfo as It;
    fn shape_of(it: It) {
        if let It { name: f_name, label: f_label, issuer: f_issuer, cli_client_id: f_cli_client_id, scopes: f_scopes, .. } = &it { holds::<String>(&raw const *f_name); holds::<String>(&raw const *f_label); holds::<String>(&raw const *f_issuer); holds::<Option<String>>(&raw const *f_cli_client_id); holds::<Vec<String>>(&raw const *f_scopes); let _: It = It { name: any(), label: any(), issuer: any(), cli_client_id: any(), scopes: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::Caller as It;
    fn shape_of(it: It) {
        if let It { user: f_user, administrator: f_administrator, .. } = &it { holds::<String>(&raw const *f_user); holds::<bool>(&raw const *f_administrator); let _: It = It { user: any(), administrator: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::SignBatch as It;
    fn shape_of(it: It) {
        if let It { requests: f_requests, .. } = &it { holds::<Vec<sshca_client::portal::SignOrder>>(&raw const *f_requests); let _: It = It { requests: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + serde::ser::Serialize {} }
    const _: usize = <It>::MAX;
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::SignOrder as It;
    fn shape_of(it: It) {
        if let It { public_key: f_public_key, user: f_user, kind: f_kind, label: f_label, comment: f_comment, principals: f_principals, validity_seconds: f_validity_seconds, no_default_extensions: f_no_default_extensions, extensions: f_extensions, critical_options: f_critical_options, issuer: f_issuer, force: f_force, role: f_role, groups: f_groups, attributes: f_attributes, key_id: f_key_id, strict_validity: f_strict_validity, replace: f_replace, reason: f_reason, .. } = &it { holds::<sshca_formats::PublicKey>(&raw const *f_public_key); holds::<Option<String>>(&raw const *f_user); holds::<Option<sshca_formats::CertificateKind>>(&raw const *f_kind); holds::<Option<String>>(&raw const *f_label); holds::<String>(&raw const *f_comment); holds::<Vec<String>>(&raw const *f_principals); holds::<Option<u64>>(&raw const *f_validity_seconds); holds::<bool>(&raw const *f_no_default_extensions); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_extensions); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_critical_options); holds::<Option<String>>(&raw const *f_issuer); holds::<bool>(&raw const *f_force); holds::<Option<String>>(&raw const *f_role); holds::<Vec<String>>(&raw const *f_groups); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_attributes); holds::<Option<String>>(&raw const *f_key_id); holds::<bool>(&raw const *f_strict_validity); holds::<bool>(&raw const *f_replace); holds::<Option<String>>(&raw const *f_reason); let _: It = It { public_key: any(), user: any(), kind: any(), label: any(), comment: any(), principals: any(), validity_seconds: any(), no_default_extensions: any(), extensions: any(), critical_options: any(), issuer: any(), force: any(), role: any(), groups: any(), attributes: any(), key_id: any(), strict_validity: any(), replace: any(), reason: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
    fn new(a0: sshca_formats::PublicKey) -> It { <It>::new(a0) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::Signed as It;
    fn shape_of<R>(it: It<R>) {
        if let It { certificate: f_certificate, record: f_record, superseded: f_superseded, notices: f_notices, .. } = &it { holds::<sshca_formats::Certificate>(&raw const *f_certificate); holds::<R>(&raw const *f_record); holds::<Vec<String>>(&raw const *f_superseded); holds::<Vec<String>>(&raw const *f_notices); let _: It<R> = It { certificate: any(), record: any(), superseded: any(), notices: any() }; }
    }
    { trait Has<R>: Send where R: Send {} impl<R> Has<R> for It<R> where R: Send {} }
    { trait Has<R>: Sync where R: Sync {} impl<R> Has<R> for It<R> where R: Sync {} }
    { trait Has<R>: Clone where R: Clone {} impl<R> Has<R> for It<R> where R: Clone {} }
    { trait Has<R>: std::fmt::Debug where R: std::fmt::Debug {} impl<R> Has<R> for It<R> where R: std::fmt::Debug {} }
    { trait Has<R>: serde::ser::Serialize where R: serde::ser::Serialize {} impl<R> Has<R> for It<R> where R: serde::ser::Serialize {} }
    { trait Has<'de, R>: serde::de::Deserialize<'de> where R: serde::de::Deserialize<'de> {} impl<'de, R> Has<'de, R> for It<R> where R: serde::de::Deserialize<'de> {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::SignResult as It;
    fn shape_of<R>(it: It<R>) {
        if let It::Signed { 0: f_0, .. } = &it { holds::<Box<sshca_client::portal::Signed<R>>>(&raw const *f_0); let _: It<R> = It::Signed(any()); }
        if let It::Refused { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It<R> = It::Refused(any()); }
        match it { It::Signed { .. } | It::Refused { .. } => {} }
    }
    { trait Has<R>: Send where R: Send {} impl<R> Has<R> for It<R> where R: Send {} }
    { trait Has<R>: Sync where R: Sync {} impl<R> Has<R> for It<R> where R: Sync {} }
    { trait Has<R>: serde::ser::Serialize where R: serde::ser::Serialize {} impl<R> Has<R> for It<R> where R: serde::ser::Serialize {} }
    { trait Has<'de, R>: serde::de::Deserialize<'de> where R: serde::de::Deserialize<'de> {} impl<'de, R> Has<'de, R> for It<R> where R: serde::de::Deserialize<'de> {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::SignResults as It;
    fn shape_of<R>(it: It<R>) {
        if let It { results: f_results, .. } = &it { holds::<Vec<sshca_client::portal::SignResult<R>>>(&raw const *f_results); let _: It<R> = It { results: any() }; }
    }
    { trait Has<R>: Send where R: Send {} impl<R> Has<R> for It<R> where R: Send {} }
    { trait Has<R>: Sync where R: Sync {} impl<R> Has<R> for It<R> where R: Sync {} }
    { trait Has<R>: serde::ser::Serialize where R: serde::ser::Serialize {} impl<R> Has<R> for It<R> where R: serde::ser::Serialize {} }
    { trait Has<'de, R>: serde::de::Deserialize<'de> where R: serde::de::Deserialize<'de> {} impl<'de, R> Has<'de, R> for It<R> where R: serde::de::Deserialize<'de> {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::ListQuery as It;
    fn shape_of(it: It) {
        if let It { user: f_user, all: f_all, status: f_status, serial: f_serial, key_id: f_key_id, limit: f_limit, offset: f_offset, .. } = &it { holds::<Option<String>>(&raw const *f_user); holds::<bool>(&raw const *f_all); holds::<Option<String>>(&raw const *f_status); holds::<Option<u64>>(&raw const *f_serial); holds::<Option<String>>(&raw const *f_key_id); holds::<Option<u64>>(&raw const *f_limit); holds::<u64>(&raw const *f_offset); let _: It = It { user: any(), all: any(), status: any(), serial: any(), key_id: any(), limit: any(), offset: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> where It: Default {} impl<'de> Has<'de> for It where It: Default {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::ListPage as It;
    fn shape_of<R>(it: It<R>) {
        if let It { certificates: f_certificates, next_offset: f_next_offset, .. } = &it { holds::<Vec<R>>(&raw const *f_certificates); holds::<Option<u64>>(&raw const *f_next_offset); let _: It<R> = It { certificates: any(), next_offset: any() }; }
    }
    { trait Has<R>: Send where R: Send {} impl<R> Has<R> for It<R> where R: Send {} }
    { trait Has<R>: Sync where R: Sync {} impl<R> Has<R> for It<R> where R: Sync {} }
    { trait Has<R>: serde::ser::Serialize where R: serde::ser::Serialize {} impl<R> Has<R> for It<R> where R: serde::ser::Serialize {} }
    { trait Has<'de, R>: serde::de::Deserialize<'de> where R: serde::de::Deserialize<'de> {} impl<'de, R> Has<'de, R> for It<R> where R: serde::de::Deserialize<'de> {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::RevokeOrder as It;
    fn shape_of(it: It) {
        if let It { user: f_user, serial: f_serial, unrecorded_serial: f_unrecorded_serial, label: f_label, key: f_key, all: f_all, reason: f_reason, .. } = &it { holds::<Option<String>>(&raw const *f_user); holds::<Option<u64>>(&raw const *f_serial); holds::<Option<u64>>(&raw const *f_unrecorded_serial); holds::<Option<String>>(&raw const *f_label); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_key); holds::<bool>(&raw const *f_all); holds::<Option<String>>(&raw const *f_reason); let _: It = It { user: any(), serial: any(), unrecorded_serial: any(), label: any(), key: any(), all: any(), reason: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> where It: Default {} impl<'de> Has<'de> for It where It: Default {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::UnlockOrder as It;
    fn shape_of(it: It) {
        if let It { user: f_user, reason: f_reason, .. } = &it { holds::<String>(&raw const *f_user); holds::<Option<String>>(&raw const *f_reason); let _: It = It { user: any(), reason: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::TokenOrder as It;
    fn shape_of(it: It) {
        if let It { user: f_user, fingerprint: f_fingerprint, serial: f_serial, host: f_host, account: f_account, service: f_service, validity_seconds: f_validity_seconds, reason: f_reason, .. } = &it { holds::<Option<String>>(&raw const *f_user); holds::<Option<sshca_formats::Fingerprint>>(&raw const *f_fingerprint); holds::<Option<u64>>(&raw const *f_serial); holds::<sshca_formats::HostName>(&raw const *f_host); holds::<Option<String>>(&raw const *f_account); holds::<Option<sshca_formats::Service>>(&raw const *f_service); holds::<Option<u64>>(&raw const *f_validity_seconds); holds::<Option<String>>(&raw const *f_reason); let _: It = It { user: any(), fingerprint: any(), serial: any(), host: any(), account: any(), service: any(), validity_seconds: any(), reason: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::portal::SignedToken as It;
    fn shape_of(it: It) {
        if let It { token: f_token, serial: f_serial, account: f_account, fingerprint: f_fingerprint, valid_until: f_valid_until, notices: f_notices, .. } = &it { holds::<sshca_client::Secret>(&raw const *f_token); holds::<u64>(&raw const *f_serial); holds::<String>(&raw const *f_account); holds::<sshca_formats::Fingerprint>(&raw const *f_fingerprint); holds::<u64>(&raw const *f_valid_until); holds::<Vec<String>>(&raw const *f_notices); let _: It = It { token: any(), serial: any(), account: any(), fingerprint: any(), valid_until: any(), notices: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::vault as It;
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::vault::Vault as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn from_environment() -> Result<Option<It>, sshca_client::vault::VaultError> { <It>::from_environment() }
    fn from_variables(a0: impl std::ops::Fn(&str) -> Option<String>) -> Result<Option<It>, sshca_client::vault::VaultError> { <It>::from_variables(a0) }
    fn url<'this>(this: &'this It) -> &'this str { <It>::url(this) }
    fn sign(this: &It, a1: &str, a2: &str, a3: &sshca_client::vault::SignRequest<'_>) -> Result<sshca_client::vault::SignedKey, sshca_client::vault::VaultError> { <It>::sign(this, a1, a2, a3) }
    fn creds(this: &It, a1: &str, a2: &str, a3: &str, a4: std::net::IpAddr) -> Result<sshca_client::vault::OneTimePassword, sshca_client::vault::VaultError> { <It>::creds(this, a1, a2, a3, a4) }
    fn revoke_lease(this: &It, a1: &str) -> Result<(), sshca_client::vault::VaultError> { <It>::revoke_lease(this, a1) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::vault::SignRequest as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { public_key: f_public_key, principals: f_principals, ttl: f_ttl, extensions: f_extensions, .. } = &it { holds::<&'a str>(&raw const *f_public_key); holds::<&'a [String]>(&raw const *f_principals); holds::<std::time::Duration>(&raw const *f_ttl); holds::<&'a [&'a str]>(&raw const *f_extensions); let _: It<'a> = It { public_key: any(), principals: any(), ttl: any(), extensions: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::vault::SignedKey as It;
    fn shape_of(it: It) {
        if let It { certificate: f_certificate, serial: f_serial, .. } = &it { holds::<String>(&raw const *f_certificate); holds::<u64>(&raw const *f_serial); let _: It = It { certificate: any(), serial: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::vault::OneTimePassword as It;
    fn shape_of(it: It) {
        if let It { password: f_password, username: f_username, ip: f_ip, port: f_port, lease_id: f_lease_id, lease_duration: f_lease_duration, .. } = &it { holds::<sshca_client::Secret>(&raw const *f_password); holds::<String>(&raw const *f_username); holds::<std::net::IpAddr>(&raw const *f_ip); holds::<u16>(&raw const *f_port); holds::<String>(&raw const *f_lease_id); holds::<std::time::Duration>(&raw const *f_lease_duration); let _: It = It { password: any(), username: any(), ip: any(), port: any(), lease_id: any(), lease_duration: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::vault::VaultError as It;
    fn shape_of(it: It) {
        if let It::BadAddress { .. } = &it { let _: It = It::BadAddress; }
        if let It::NeedsHttps { .. } = &it { let _: It = It::NeedsHttps; }
        if let It::NoToken { .. } = &it { let _: It = It::NoToken; }
        if let It::BadRoots { path: f_path, cause: f_cause, .. } = &it { holds::<String>(&raw const *f_path); holds::<String>(&raw const *f_cause); let _: It = It::BadRoots { path: any(), cause: any() }; }
        if let It::BadName { what: f_what, name: f_name, .. } = &it { holds::<&'static str>(&raw const *f_what); holds::<String>(&raw const *f_name); let _: It = It::BadName { what: any(), name: any() }; }
        if let It::BadPrincipal { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::BadPrincipal(any()); }
        if let It::Unbounded { .. } = &it { let _: It = It::Unbounded; }
        if let It::Unreachable { server: f_server, cause: f_cause, .. } = &it { holds::<String>(&raw const *f_server); holds::<sshca_client::HttpError>(&raw const *f_cause); let _: It = It::Unreachable { server: any(), cause: any() }; }
        if let It::Forbidden { server: f_server, message: f_message, .. } = &it { holds::<String>(&raw const *f_server); holds::<String>(&raw const *f_message); let _: It = It::Forbidden { server: any(), message: any() }; }
        if let It::Refused { server: f_server, message: f_message, .. } = &it { holds::<String>(&raw const *f_server); holds::<String>(&raw const *f_message); let _: It = It::Refused { server: any(), message: any() }; }
        if let It::Redirected { server: f_server, .. } = &it { holds::<String>(&raw const *f_server); let _: It = It::Redirected { server: any() }; }
        if let It::Unexpected { server: f_server, status: f_status, .. } = &it { holds::<String>(&raw const *f_server); holds::<ureq::http::StatusCode>(&raw const *f_status); let _: It = It::Unexpected { server: any(), status: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::HttpError as It;
    fn shape_of(it: It) {
        if let It::NoRoots { .. } = &it { let _: It = It::NoRoots; }
        if let It::BadProxy { .. } = &it { let _: It = It::BadProxy; }
        if let It::BadUrl { .. } = &it { let _: It = It::BadUrl; }
        if let It::HostNotFound { .. } = &it { let _: It = It::HostNotFound; }
        if let It::Connection { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Connection(any()); }
        if let It::Proxy { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Proxy(any()); }
        if let It::ThroughProxy { proxy: f_proxy, cause: f_cause, .. } = &it { holds::<String>(&raw const *f_proxy); holds::<Box<It>>(&raw const *f_cause); let _: It = It::ThroughProxy { proxy: any(), cause: any() }; }
        if let It::Tls { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Tls(any()); }
        if let It::TimedOut { 0: f_0, .. } = &it { holds::<std::time::Duration>(&raw const *f_0); let _: It = It::TimedOut(any()); }
        if let It::Status { 0: f_0, .. } = &it { holds::<ureq::http::StatusCode>(&raw const *f_0); let _: It = It::Status(any()); }
        if let It::NotHttp { .. } = &it { let _: It = It::NotHttp; }
        if let It::CutOff { .. } = &it { let _: It = It::CutOff; }
        if let It::TooLarge { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::TooLarge(any()); }
        if let It::TooManyRedirects { .. } = &it { let _: It = It::TooManyRedirects; }
        if let It::Downgrade { .. } = &it { let _: It = It::Downgrade; }
        if let It::NeedsHttps { .. } = &it { let _: It = It::NeedsHttps; }
        if let It::BadHeader { .. } = &it { let _: It = It::BadHeader; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_client::llng::LlngError: std::convert::From<It> {} }
    fn is_unreachable(this: &It) -> bool { <It>::is_unreachable(this) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::PortalClient as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where sshca_client::portal::PortalClient: Send + Sync {} }
    fn sign<R>(this: &sshca_client::portal::PortalClient, a1: &[sshca_client::portal::SignOrder]) -> Result<Vec<Result<sshca_client::portal::Signed<R>, String>>, sshca_client::portal::PortalError> where R: serde::de::DeserializeOwned { <sshca_client::portal::PortalClient>::sign::<R>(this, a1) }
    fn list<R>(this: &sshca_client::portal::PortalClient, a1: &sshca_client::portal::ListQuery) -> Result<Vec<R>, sshca_client::portal::PortalError> where R: serde::de::DeserializeOwned { <sshca_client::portal::PortalClient>::list::<R>(this, a1) }
    fn revoke<R>(this: &sshca_client::portal::PortalClient, a1: &sshca_client::portal::RevokeOrder) -> Result<R, sshca_client::portal::PortalError> where R: serde::de::DeserializeOwned { <sshca_client::portal::PortalClient>::revoke::<R>(this, a1) }
    fn unlock(this: &sshca_client::portal::PortalClient, a1: &sshca_client::portal::UnlockOrder) -> Result<(), sshca_client::portal::PortalError> { <sshca_client::portal::PortalClient>::unlock(this, a1) }
    fn token(this: &sshca_client::portal::PortalClient, a1: &sshca_client::portal::TokenOrder) -> Result<sshca_client::portal::SignedToken, sshca_client::portal::PortalError> { <sshca_client::portal::PortalClient>::token(this, a1) }
    fn new(a0: sshca_client::Client, a1: &str) -> Result<sshca_client::portal::PortalClient, sshca_client::portal::PortalError> { <sshca_client::portal::PortalClient>::new(a0, a1) }
    fn address(a0: &str) -> Result<String, sshca_client::portal::PortalError> { <sshca_client::portal::PortalClient>::address(a0) }
    fn with_bearer(this: sshca_client::portal::PortalClient, a1: sshca_client::Secret) -> sshca_client::portal::PortalClient { <sshca_client::portal::PortalClient>::with_bearer(this, a1) }
    fn url<'this>(this: &'this sshca_client::portal::PortalClient) -> &'this str { <sshca_client::portal::PortalClient>::url(this) }
    fn info(this: &sshca_client::portal::PortalClient) -> Result<sshca_client::portal::Info, sshca_client::portal::PortalError> { <sshca_client::portal::PortalClient>::info(this) }
    fn whoami(this: &sshca_client::portal::PortalClient) -> Result<sshca_client::portal::Caller, sshca_client::portal::PortalError> { <sshca_client::portal::PortalClient>::whoami(this) }
    fn get<T>(this: &sshca_client::portal::PortalClient, a1: &str) -> Result<T, sshca_client::portal::PortalError> where T: serde::de::DeserializeOwned { <sshca_client::portal::PortalClient>::get::<T>(this, a1) }
    fn post<T>(this: &sshca_client::portal::PortalClient, a1: &str, a2: &impl serde::ser::Serialize) -> Result<T, sshca_client::portal::PortalError> where T: serde::de::DeserializeOwned { <sshca_client::portal::PortalClient>::post::<T>(this, a1, a2) }
    fn call<T>(this: &sshca_client::portal::PortalClient, a1: ureq::http::Method, a2: &str, a3: Option<&serde_json::Value>) -> Result<T, sshca_client::portal::PortalError> where T: serde::de::DeserializeOwned { <sshca_client::portal::PortalClient>::call::<T>(this, a1, a2, a3) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::PortalError as It;
    fn shape_of(it: It) {
        if let It::BadAddress { .. } = &it { let _: It = It::BadAddress; }
        if let It::NeedsHttps { .. } = &it { let _: It = It::NeedsHttps; }
        if let It::Unreachable { portal: f_portal, cause: f_cause, .. } = &it { holds::<String>(&raw const *f_portal); holds::<sshca_client::HttpError>(&raw const *f_cause); let _: It = It::Unreachable { portal: any(), cause: any() }; }
        if let It::Unauthenticated { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Unauthenticated(any()); }
        if let It::Refused { status: f_status, message: f_message, .. } = &it { holds::<ureq::http::StatusCode>(&raw const *f_status); holds::<String>(&raw const *f_message); let _: It = It::Refused { status: any(), message: any() }; }
        if let It::Redirected { portal: f_portal, .. } = &it { holds::<String>(&raw const *f_portal); let _: It = It::Redirected { portal: any() }; }
        if let It::Unexpected { portal: f_portal, status: f_status, .. } = &it { holds::<String>(&raw const *f_portal); holds::<ureq::http::StatusCode>(&raw const *f_status); let _: It = It::Unexpected { portal: any(), status: any() }; }
        if let It::WrongAnswer { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::WrongAnswer(any()); }
    }
    { fn has() where sshca_client::portal::PortalError: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::Request as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn new(a0: ureq::http::Method, a1: impl std::convert::Into<String>) -> It { <It>::new(a0, a1) }
    fn header(this: It, a1: &'static str, a2: impl std::convert::Into<String>) -> It { <It>::header(this, a1, a2) }
    fn bearer(this: It, a1: &str) -> It { <It>::bearer(this, a1) }
    fn json(this: It, a1: &serde_json::Value) -> It { <It>::json(this, a1) }
    fn form(this: It, a1: &[(&str, &str)]) -> It { <It>::form(this, a1) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::Response as It;
    fn shape_of(it: It) {
        if let It { status: f_status, headers: f_headers, body: f_body, .. } = &it { holds::<ureq::http::StatusCode>(&raw const *f_status); holds::<ureq::http::HeaderMap>(&raw const *f_headers); holds::<Vec<u8>>(&raw const *f_body); let _: It = It { status: any(), headers: any(), body: any() }; }
    }
    { fn has() where It: Send + Sync {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::Secret as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize + std::fmt::Debug {} }
    fn new(a0: impl std::convert::Into<String>) -> It { <It>::new(a0) }
    fn expose<'this>(this: &'this It) -> &'this str { <It>::expose(this) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::Method as It;
    fn same(it: It) -> ureq::http::Method { it }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::StatusCode as It;
    fn same(it: It) -> ureq::http::StatusCode { it }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::Validator as It;
    fn shape_of(it: It) {
        if let It::Etag { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Etag(any()); }
        if let It::WaitableEtag { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::WaitableEtag(any()); }
        if let It::LastModified { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::LastModified(any()); }
        match it { It::Etag { .. } | It::WaitableEtag { .. } | It::LastModified { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    fn is_waitable(this: &It) -> bool { <It>::is_waitable(this) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::Client as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn server_time(this: &It, a1: &str, a2: std::time::Duration) -> Option<u64> { <It>::server_time(this, a1, a2) }
    fn send(this: &It, a1: &sshca_client::Request, a2: sshca_client::Limits) -> Result<sshca_client::Response, sshca_client::HttpError> { <It>::send(this, a1, a2) }
    fn new(a0: Option<&[u8]>, a1: Option<&str>) -> Result<It, sshca_client::HttpError> { <It>::new(a0, a1) }
    fn persistent(a0: Option<&[u8]>, a1: Option<&str>) -> Result<It, sshca_client::HttpError> { <It>::persistent(a0, a1) }
    fn from_environment(a0: Option<&[u8]>) -> Result<It, sshca_client::HttpError> { <It>::from_environment(a0) }
    fn get(this: &It, a1: &str, a2: Option<&sshca_client::Validator>, a3: sshca_client::Limits) -> Result<sshca_client::Download, sshca_client::HttpError> { <It>::get(this, a1, a2, a3) }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::Limits as It;
    fn shape_of(it: It) {
        if let It { timeout: f_timeout, max_bytes: f_max_bytes, .. } = &it { holds::<std::time::Duration>(&raw const *f_timeout); holds::<u64>(&raw const *f_max_bytes); let _: It = It { timeout: any(), max_bytes: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-client")] const _: () = {
    use sshca_client::Download as It;
    fn shape_of(it: It) {
        if let It::NotModified { .. } = &it { let _: It = It::NotModified; }
        if let It::Body { bytes: f_bytes, validator: f_validator, .. } = &it { holds::<Vec<u8>>(&raw const *f_bytes); holds::<Option<sshca_client::Validator>>(&raw const *f_validator); let _: It = It::Body { bytes: any(), validator: any() }; }
        match it { It::NotModified { .. } | It::Body { .. } => {} }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-deploy")] const _: () = {
    use sshca_deploy::DeployError as It;
    fn shape_of(it: It) {
        if let It::NoKey { .. } = &it { let _: It = It::NoKey; }
        if let It::File { path: f_path, reason: f_reason, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<String>(&raw const *f_reason); let _: It = It::File { path: any(), reason: any() }; }
        if let It::Grant { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Grant(any()); }
        if let It::Start { 0: f_0, .. } = &it { holds::<std::io::Error>(&raw const *f_0); let _: It = It::Start(any()); }
        if let It::HostKey { server: f_server, said: f_said, .. } = &it { holds::<String>(&raw const *f_server); holds::<String>(&raw const *f_said); let _: It = It::HostKey { server: any(), said: any() }; }
        if let It::Connection { server: f_server, said: f_said, .. } = &it { holds::<String>(&raw const *f_server); holds::<String>(&raw const *f_said); let _: It = It::Connection { server: any(), said: any() }; }
        if let It::TimedOut { server: f_server, seconds: f_seconds, .. } = &it { holds::<String>(&raw const *f_server); holds::<u64>(&raw const *f_seconds); let _: It = It::TimedOut { server: any(), seconds: any() }; }
        if let It::Edit { server: f_server, said: f_said, .. } = &it { holds::<String>(&raw const *f_server); holds::<String>(&raw const *f_said); let _: It = It::Edit { server: any(), said: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-deploy")] const _: () = {
    use sshca_deploy::Account as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::str::FromStr<Err = sshca_deploy::NameError> + std::fmt::Display {} }
    fn as_str<'this>(this: &'this It) -> &'this str { <It>::as_str(this) }
};

#[cfg(feature = "sshca-deploy")] const _: () = {
    use sshca_deploy::NameError as It;
    fn shape_of(it: It) {
        if let It::Account { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Account(any()); }
        if let It::Server { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Server(any()); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-deploy")] const _: () = {
    use sshca_deploy::Server as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::str::FromStr<Err = sshca_deploy::NameError> + std::fmt::Display {} }
    fn user<'this>(this: &'this It) -> Option<&'this sshca_deploy::Account> { <It>::user(this) }
    fn host<'this>(this: &'this It) -> &'this str { <It>::host(this) }
    fn port(this: &It) -> Option<u16> { <It>::port(this) }
    fn address(this: &It) -> String { <It>::address(this) }
    fn ssh_arguments(this: &It, a1: &sshca_deploy::Account) -> Vec<String> { <It>::ssh_arguments(this, a1) }
};

#[cfg(feature = "sshca-deploy")] const _: () = {
    use sshca_deploy::Grant as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { key: f_key, expires_at: f_expires_at, allowed_ip: f_allowed_ip, .. } = &it { holds::<&'a sshca_formats::PublicKey>(&raw const *f_key); holds::<u64>(&raw const *f_expires_at); holds::<Option<&'a str>>(&raw const *f_allowed_ip); let _: It<'a> = It { key: any(), expires_at: any(), allowed_ip: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Clone {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Copy {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: std::fmt::Debug {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-deploy")] const _: () = {
    use sshca_deploy::Provisioner as It;
    fn shape_of(it: It) {
        if let It { key: f_key, user: f_user, known_hosts: f_known_hosts, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_key); holds::<Option<sshca_deploy::Account>>(&raw const *f_user); holds::<Option<std::path::PathBuf>>(&raw const *f_known_hosts); let _: It = It { key: any(), user: any(), known_hosts: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn from_env() -> Result<It, sshca_deploy::DeployError> { <It>::from_env() }
    fn deploy(this: &It, a1: &sshca_deploy::Server, a2: &sshca_deploy::Account, a3: &sshca_deploy::Grant<'_>) -> Result<(), sshca_deploy::DeployError> { <It>::deploy(this, a1, a2, a3) }
    fn remove(this: &It, a1: &sshca_deploy::Server, a2: &sshca_deploy::Account, a3: &sshca_formats::PublicKey) -> Result<(), sshca_deploy::DeployError> { <It>::remove(this, a1, a2, a3) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::decimal as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::decimal::serialize as It;
    fn serialize<S>(a0: &u64, a1: S) -> Result<S::Ok, S::Error> where S: serde::ser::Serializer { It::<S>(a0, a1) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::decimal::deserialize as It;
    fn deserialize<'de, D>(a0: D) -> Result<u64, D::Error> where D: serde::de::Deserializer<'de> { It::<D>(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::timestamp as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::timestamp::serialize as It;
    fn serialize<S>(a0: &u64, a1: S) -> Result<S::Ok, S::Error> where S: serde::ser::Serializer { It::<S>(a0, a1) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::timestamp::deserialize as It;
    fn deserialize<'de, D>(a0: D) -> Result<u64, D::Error> where D: serde::de::Deserializer<'de> { It::<D>(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::optional_decimal as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::optional_decimal::serialize as It;
    fn serialize<S>(a0: &Option<u64>, a1: S) -> Result<S::Ok, S::Error> where S: serde::ser::Serializer { It::<S>(a0, a1) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::optional_decimal::deserialize as It;
    fn deserialize<'de, D>(a0: D) -> Result<Option<u64>, D::Error> where D: serde::de::Deserializer<'de> { It::<D>(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::optional_timestamp as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::optional_timestamp::serialize as It;
    fn serialize<S>(a0: &Option<u64>, a1: S) -> Result<S::Ok, S::Error> where S: serde::ser::Serializer { It::<S>(a0, a1) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::json::optional_timestamp::deserialize as It;
    fn deserialize<'de, D>(a0: D) -> Result<Option<u64>, D::Error> where D: serde::de::Deserializer<'de> { It::<D>(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::keyfile as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::keyfile::KeyFileError as It;
    fn shape_of(it: It) {
        if let It::Empty { .. } = &it { let _: It = It::Empty; }
        if let It::TooLarge { .. } = &it { let _: It = It::TooLarge; }
        if let It::Unrecognized { .. } = &it { let _: It = It::Unrecognized; }
        if let It::PrivateKey { format: f_format, command: f_command, .. } = &it { holds::<&'static str>(&raw const *f_format); holds::<&'static str>(&raw const *f_command); let _: It = It::PrivateKey { format: any(), command: any() }; }
        if let It::CertificateInsteadOfKey { .. } = &it { let _: It = It::CertificateInsteadOfKey; }
        if let It::KeyInsteadOfCertificate { .. } = &it { let _: It = It::KeyInsteadOfCertificate; }
        if let It::X509Certificate { .. } = &it { let _: It = It::X509Certificate; }
        if let It::OpenPgpKey { .. } = &it { let _: It = It::OpenPgpKey; }
        if let It::AuthorizedKeysOptions { .. } = &it { let _: It = It::AuthorizedKeysOptions; }
        if let It::KnownHostsLine { .. } = &it { let _: It = It::KnownHostsLine; }
        if let It::SeveralKeys { .. } = &it { let _: It = It::SeveralKeys; }
        if let It::StrayText { line: f_line, .. } = &it { holds::<usize>(&raw const *f_line); let _: It = It::StrayText { line: any() }; }
        if let It::CutOff { .. } = &it { let _: It = It::CutOff; }
        if let It::Damaged { .. } = &it { let _: It = It::Damaged; }
        if let It::TypeMismatch { stated: f_stated, actual: f_actual, .. } = &it { holds::<String>(&raw const *f_stated); holds::<String>(&raw const *f_actual); let _: It = It::TypeMismatch { stated: any(), actual: any() }; }
        if let It::UnknownType { name: f_name, .. } = &it { holds::<String>(&raw const *f_name); let _: It = It::UnknownType { name: any() }; }
        if let It::UnusualEcdsaEncoding { .. } = &it { let _: It = It::UnusualEcdsaEncoding; }
        if let It::UnknownPuttyVersion { .. } = &it { let _: It = It::UnknownPuttyVersion; }
        if let It::Invalid { 0: f_0, .. } = &it { holds::<sshca_formats::KeyError>(&raw const *f_0); let _: It = It::Invalid(any()); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::keyfile::MAX_BYTES as It;
    const _: usize = It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::keyfile::KeyFile as It;
    fn shape_of(it: It) {
        if let It { key: f_key, comment: f_comment, comment_is_guessed: f_comment_is_guessed, .. } = &it { holds::<sshca_formats::PublicKey>(&raw const *f_key); holds::<String>(&raw const *f_comment); holds::<bool>(&raw const *f_comment_is_guessed); let _: It = It { key: any(), comment: any(), comment_is_guessed: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::keyfile::KeyOrCertificate as It;
    fn shape_of(it: It) {
        if let It::Key { 0: f_0, .. } = &it { holds::<sshca_formats::keyfile::KeyFile>(&raw const *f_0); let _: It = It::Key(any()); }
        if let It::Certificate { 0: f_0, .. } = &it { holds::<Box<sshca_formats::Certificate>>(&raw const *f_0); let _: It = It::Certificate(any()); }
        match it { It::Key { .. } | It::Certificate { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::keyfile::read_public_key as It;
    fn read_public_key(a0: &[u8]) -> Result<sshca_formats::keyfile::KeyFile, sshca_formats::keyfile::KeyFileError> { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::keyfile::read_certificate as It;
    fn read_certificate(a0: &[u8]) -> Result<sshca_formats::Certificate, sshca_formats::keyfile::KeyFileError> { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::keyfile::read_key_or_certificate as It;
    fn read_key_or_certificate(a0: &[u8]) -> Result<sshca_formats::keyfile::KeyOrCertificate, sshca_formats::keyfile::KeyFileError> { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::known_hosts as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::known_hosts::HostPatterns as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + Default + std::str::FromStr<Err = sshca_formats::known_hosts::HostPatternError> + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::known_hosts::HostPatternError as It;
    fn shape_of(it: It) {
        if let It::Invalid { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Invalid(any()); }
        if let It::OnlyNegated { .. } = &it { let _: It = It::OnlyNegated; }
        if let It::TooLong { .. } = &it { let _: It = It::TooLong; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::known_hosts::lines as It;
    fn lines(a0: &sshca_formats::known_hosts::HostPatterns, a1: &[sshca_formats::PublicKey], a2: &[sshca_formats::PublicKey]) -> Vec<String> { It(a0, a1, a2) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::text as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::text::printable as It;
    fn printable(a0: &str) -> std::borrow::Cow<'_, str> { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::text::quoted as It;
    fn quoted(a0: &str) -> String { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::text::is_unprintable as It;
    fn is_unprintable(a0: char) -> bool { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time::MINUTE as It;
    const _: u64 = It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time::HOUR as It;
    const _: u64 = It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time::DAY as It;
    const _: u64 = It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time::DurationError as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time::parse_duration as It;
    fn parse_duration(a0: &str) -> Result<std::time::Duration, sshca_formats::time::DurationError> { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time::format_duration as It;
    fn format_duration(a0: std::time::Duration) -> String { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time::format_time as It;
    fn format_time(a0: u64) -> String { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::time::parse_time as It;
    fn parse_time(a0: &str) -> Option<u64> { It(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::wire as It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::wire::Truncated as It;
    fn shape_of(it: It) {
        if let It { .. } = &it { let _: It = It; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
    { fn has() where sshca_formats::KeyError: std::convert::From<It> {} }
    { fn has() where sshca_formats::KrlError: std::convert::From<It> {} }
    { fn has() where sshca_formats::PrivateKeyError: std::convert::From<It> {} }
    { fn has() where sshca_formats::TokenError: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::wire::Reader as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { .. } = &it {  }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Clone {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Copy {} impl<'a> Has<'a> for It<'a> {} }
    fn new<'a>(a0: &'a [u8]) -> It<'a> { <It<'a>>::new(a0) }
    fn rest<'a>(this: &It<'a>) -> &'a [u8] { <It<'a>>::rest(this) }
    fn is_empty<'a>(this: &It<'a>) -> bool { <It<'a>>::is_empty(this) }
    fn array<'a, const N: usize>(this: &mut It<'a>) -> Result<[u8; N], sshca_formats::wire::Truncated> { <It<'a>>::array::<N>(this) }
    fn u8<'a>(this: &mut It<'a>) -> Result<u8, sshca_formats::wire::Truncated> { <It<'a>>::u8(this) }
    fn u32<'a>(this: &mut It<'a>) -> Result<u32, sshca_formats::wire::Truncated> { <It<'a>>::u32(this) }
    fn u64<'a>(this: &mut It<'a>) -> Result<u64, sshca_formats::wire::Truncated> { <It<'a>>::u64(this) }
    fn string<'a>(this: &mut It<'a>) -> Result<&'a [u8], sshca_formats::wire::Truncated> { <It<'a>>::string(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::wire::Writer as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Default {} }
    fn with_capacity(a0: usize) -> It { <It>::with_capacity(a0) }
    fn raw<'this>(this: &'this mut It, a1: &[u8]) -> &'this mut It { <It>::raw(this, a1) }
    fn u8<'this>(this: &'this mut It, a1: u8) -> &'this mut It { <It>::u8(this, a1) }
    fn u32<'this>(this: &'this mut It, a1: u32) -> &'this mut It { <It>::u32(this, a1) }
    fn u64<'this>(this: &'this mut It, a1: u64) -> &'this mut It { <It>::u64(this, a1) }
    fn string<'this>(this: &'this mut It, a1: &[u8]) -> &'this mut It { <It>::string(this, a1) }
    fn mpint<'this>(this: &'this mut It, a1: &[u8]) -> &'this mut It { <It>::mpint(this, a1) }
    fn as_bytes<'this>(this: &'this It) -> &'this [u8] { <It>::as_bytes(this) }
    fn into_bytes(this: It) -> Vec<u8> { <It>::into_bytes(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::AuditHead as It;
    fn shape_of(it: It) {
        if let It { sequence: f_sequence, hash: f_hash, .. } = &it { holds::<u64>(&raw const *f_sequence); holds::<String>(&raw const *f_hash); let _: It = It { sequence: any(), hash: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Bundle as It;
    fn shape_of(it: It) {
        if let It { version: f_version, generated_at: f_generated_at, handovers: f_handovers, issuers: f_issuers, token_keys: f_token_keys, krl: f_krl, revoked: f_revoked, locks: f_locks, audit_head: f_audit_head, .. } = &it { holds::<u64>(&raw const *f_version); holds::<u64>(&raw const *f_generated_at); holds::<Vec<sshca_formats::Handover>>(&raw const *f_handovers); holds::<Vec<sshca_formats::PublicKey>>(&raw const *f_issuers); holds::<Vec<sshca_formats::PublicKey>>(&raw const *f_token_keys); holds::<sshca_formats::Krl>(&raw const *f_krl); holds::<sshca_formats::Krl>(&raw const *f_revoked); holds::<sshca_formats::Locks>(&raw const *f_locks); holds::<Option<sshca_formats::AuditHead>>(&raw const *f_audit_head); let _: It = It { version: any(), generated_at: any(), handovers: any(), issuers: any(), token_keys: any(), krl: any(), revoked: any(), locks: any(), audit_head: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq {} }
    const _: usize = <It>::MAX_BYTES;
    fn sign(this: &It, a1: &(dyn sshca_formats::Signer)) -> Result<Vec<u8>, sshca_formats::SignError> { <It>::sign(this, a1) }
    fn trusted_keys_file(this: &It) -> String { <It>::trusted_keys_file(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::BundleError as It;
    fn shape_of(it: It) {
        if let It::Empty { .. } = &it { let _: It = It::Empty; }
        if let It::Html { .. } = &it { let _: It = It::Html; }
        if let It::NotABundle { .. } = &it { let _: It = It::NotABundle; }
        if let It::Truncated { .. } = &it { let _: It = It::Truncated; }
        if let It::TooLarge { .. } = &it { let _: It = It::TooLarge; }
        if let It::WrongSigner { signer: f_signer, pin: f_pin, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_signer); holds::<sshca_formats::Fingerprint>(&raw const *f_pin); let _: It = It::WrongSigner { signer: any(), pin: any() }; }
        if let It::BadHandover { place: f_place, problem: f_problem, .. } = &it { holds::<usize>(&raw const *f_place); holds::<&'static str>(&raw const *f_problem); let _: It = It::BadHandover { place: any(), problem: any() }; }
        if let It::NotLastRoot { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::NotLastRoot(any()); }
        if let It::ChainTooLong { .. } = &it { let _: It = It::ChainTooLong; }
        if let It::BadSignature { .. } = &it { let _: It = It::BadSignature; }
        if let It::NewerFormat { 0: f_0, .. } = &it { holds::<u32>(&raw const *f_0); let _: It = It::NewerFormat(any()); }
        if let It::Malformed { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Malformed(any()); }
        if let It::Krl { 0: f_0, .. } = &it { holds::<sshca_formats::KrlError>(&raw const *f_0); let _: It = It::Krl(any()); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_formats::KrlError> {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::SignedBundle as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { .. } = &it {  }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    fn parse<'a>(a0: &'a [u8]) -> Result<It<'a>, sshca_formats::BundleError> { <It<'a>>::parse(a0) }
    fn verify<'a>(this: &It<'a>, a1: &sshca_formats::Fingerprint) -> Result<sshca_formats::Bundle, sshca_formats::BundleError> { <It<'a>>::verify(this, a1) }
    fn verify_roots<'a>(this: &It<'a>, a1: &sshca_formats::Fingerprint) -> Result<Vec<sshca_formats::Fingerprint>, sshca_formats::BundleError> { <It<'a>>::verify_roots(this, a1) }
    fn trust_as_installed<'a>(this: &It<'a>) -> Result<sshca_formats::Bundle, sshca_formats::BundleError> { <It<'a>>::trust_as_installed(this) }
    fn claimed_signer<'a>(this: &It<'a>) -> sshca_formats::Fingerprint { <It<'a>>::claimed_signer(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Certificate as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::cmp::PartialEq + std::cmp::Eq + std::str::FromStr<Err = sshca_formats::KeyError> + std::fmt::Display + std::fmt::Debug + serde::ser::Serialize {} }
    const _: usize = <It>::MAX_BYTES;
    const _: usize = <It>::MAX_PRINCIPALS;
    fn sign(a0: &sshca_formats::CertificateTerms, a1: [u8; 32], a2: &(dyn sshca_formats::Signer)) -> Result<It, sshca_formats::SignError> { <It>::sign(a0, a1, a2) }
    fn from_blob(a0: &[u8]) -> Result<It, sshca_formats::KeyError> { <It>::from_blob(a0) }
    fn from_line(a0: &str) -> Result<It, sshca_formats::KeyError> { <It>::from_line(a0) }
    fn blob<'this>(this: &'this It) -> &'this [u8] { <It>::blob(this) }
    fn terms<'this>(this: &'this It) -> &'this sshca_formats::CertificateTerms { <It>::terms(this) }
    fn key<'this>(this: &'this It) -> &'this sshca_formats::PublicKey { <It>::key(this) }
    fn serial(this: &It) -> u64 { <It>::serial(this) }
    fn key_id<'this>(this: &'this It) -> &'this str { <It>::key_id(this) }
    fn issuer<'this>(this: &'this It) -> &'this sshca_formats::PublicKey { <It>::issuer(this) }
    fn signature_algorithm(this: &It) -> Option<String> { <It>::signature_algorithm(this) }
    fn is_valid_at(this: &It, a1: u64) -> bool { <It>::is_valid_at(this, a1) }
    fn verify_signature(this: &It) -> Result<(), sshca_formats::KeyError> { <It>::verify_signature(this) }
    fn verify_signature_of_any_age(this: &It) -> Result<(), sshca_formats::KeyError> { <It>::verify_signature_of_any_age(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::CertificateKind as It;
    fn shape_of(it: It) {
        if let It::User { .. } = &it { let _: It = It::User; }
        if let It::Host { .. } = &it { let _: It = It::Host; }
        match it { It::User { .. } | It::Host { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    fn as_str(this: It) -> &'static str { <It>::as_str(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::CertificateTerms as It;
    fn shape_of(it: It) {
        if let It { key: f_key, serial: f_serial, kind: f_kind, key_id: f_key_id, principals: f_principals, valid_after: f_valid_after, valid_before: f_valid_before, critical_options: f_critical_options, extensions: f_extensions, .. } = &it { holds::<sshca_formats::PublicKey>(&raw const *f_key); holds::<u64>(&raw const *f_serial); holds::<sshca_formats::CertificateKind>(&raw const *f_kind); holds::<String>(&raw const *f_key_id); holds::<Vec<String>>(&raw const *f_principals); holds::<u64>(&raw const *f_valid_after); holds::<u64>(&raw const *f_valid_before); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_critical_options); holds::<std::collections::BTreeMap<String, String>>(&raw const *f_extensions); let _: It = It { key: any(), serial: any(), kind: any(), key_id: any(), principals: any(), valid_after: any(), valid_before: any(), critical_options: any(), extensions: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Fingerprint as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::cmp::PartialEq + std::cmp::Eq + std::cmp::PartialOrd + std::cmp::Ord + std::hash::Hash + std::str::FromStr<Err = sshca_formats::FingerprintError> + std::fmt::Display + std::fmt::Debug + serde::ser::Serialize {} }
    const _: &str = <It>::PREFIX;
    fn from_bytes(a0: [u8; 32]) -> It { <It>::from_bytes(a0) }
    fn as_bytes<'this>(this: &'this It) -> &'this [u8; 32] { <It>::as_bytes(this) }
    fn of_blob(a0: &[u8]) -> It { <It>::of_blob(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::FingerprintError as It;
    fn shape_of(it: It) {
        if let It { .. } = &it { let _: It = It; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Handover as It;
    fn shape_of(it: It) {
        if let It { key: f_key, signature: f_signature, .. } = &it { holds::<sshca_formats::PublicKey>(&raw const *f_key); holds::<String>(&raw const *f_signature); let _: It = It { key: any(), signature: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    const _: usize = <It>::MAX_CHAIN;
    fn sign(a0: &[sshca_formats::Fingerprint], a1: &sshca_formats::PublicKey, a2: &(dyn sshca_formats::Signer)) -> Result<It, sshca_formats::SignError> { <It>::sign(a0, a1, a2) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::HostName as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::cmp::PartialOrd + std::cmp::Ord + std::hash::Hash + std::str::FromStr<Err = sshca_formats::HostNameError> + std::fmt::Display + serde::ser::Serialize {} }
    fn as_str<'this>(this: &'this It) -> &'this str { <It>::as_str(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::HostNameError as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::KeyError as It;
    fn shape_of(it: It) {
        if let It::Truncated { .. } = &it { let _: It = It::Truncated; }
        if let It::Malformed { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::Malformed(any()); }
        if let It::UnknownType { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::UnknownType(any()); }
        if let It::IsCertificate { .. } = &it { let _: It = It::IsCertificate; }
        if let It::NotCertificate { .. } = &it { let _: It = It::NotCertificate; }
        if let It::TooLarge { 0: f_0, .. } = &it { holds::<usize>(&raw const *f_0); let _: It = It::TooLarge(any()); }
        if let It::Dsa { .. } = &it { let _: It = It::Dsa; }
        if let It::ShortRsa { 0: f_0, .. } = &it { holds::<u32>(&raw const *f_0); let _: It = It::ShortRsa(any()); }
        if let It::BadSignature { .. } = &it { let _: It = It::BadSignature; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display + std::convert::From<sshca_formats::wire::Truncated> {} }
    { fn has() where sshca_formats::PrivateKeyError: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::PublicKey as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::cmp::PartialEq + std::cmp::Eq + std::cmp::PartialOrd + std::cmp::Ord + std::hash::Hash + std::str::FromStr<Err = sshca_formats::KeyError> + std::fmt::Display + std::fmt::Debug + serde::ser::Serialize {} }
    const _: usize = <It>::MAX_BYTES;
    fn from_blob(a0: &[u8]) -> Result<It, sshca_formats::KeyError> { <It>::from_blob(a0) }
    fn from_line(a0: &str) -> Result<It, sshca_formats::KeyError> { <It>::from_line(a0) }
    fn blob<'this>(this: &'this It) -> &'this [u8] { <It>::blob(this) }
    fn algorithm(this: &It) -> &'static str { <It>::algorithm(this) }
    fn bits(this: &It) -> u32 { <It>::bits(this) }
    fn fingerprint(this: &It) -> sshca_formats::Fingerprint { <It>::fingerprint(this) }
    fn check_strength(this: &It) -> Result<(), sshca_formats::KeyError> { <It>::check_strength(this) }
    fn verify(this: &It, a1: &[u8], a2: &[u8]) -> Result<(), sshca_formats::KeyError> { <It>::verify(this, a1, a2) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::CertificateSection as It;
    fn shape_of(it: It) {
        if let It { issuer: f_issuer, serials: f_serials, key_ids: f_key_ids, .. } = &it { holds::<Option<sshca_formats::PublicKey>>(&raw const *f_issuer); holds::<sshca_formats::SerialSet>(&raw const *f_serials); holds::<std::collections::BTreeSet<Vec<u8>>>(&raw const *f_key_ids); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Krl as It;
    fn shape_of(it: It) {
        if let It { version: f_version, generated_at: f_generated_at, comment: f_comment, .. } = &it { holds::<u64>(&raw const *f_version); holds::<u64>(&raw const *f_generated_at); holds::<String>(&raw const *f_comment); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq {} }
    const _: usize = <It>::MAX_BYTES;
    const _: usize = <It>::MAX_RUNS;
    const _: usize = <It>::MAX_ENTRIES;
    const _: usize = <It>::MAX_ISSUERS;
    fn parse(a0: &[u8]) -> Result<It, sshca_formats::KrlError> { <It>::parse(a0) }
    fn to_bytes(this: &It) -> Vec<u8> { <It>::to_bytes(this) }
    fn append_to(this: &It, a1: &mut Vec<u8>) { <It>::append_to(this, a1) }
    fn revoke_serials(this: &mut It, a1: &sshca_formats::PublicKey, a2: &sshca_formats::SerialSet) { <It>::revoke_serials(this, a1, a2) }
    fn revoke_key_id(this: &mut It, a1: &sshca_formats::Certificate) -> bool { <It>::revoke_key_id(this, a1) }
    fn ban_key(this: &mut It, a1: sshca_formats::Fingerprint) { <It>::ban_key(this, a1) }
    fn remove_serials(this: &mut It, a1: &sshca_formats::PublicKey, a2: &sshca_formats::SerialSet) { <It>::remove_serials(this, a1, a2) }
    fn merge(this: &mut It, a1: &It) { <It>::merge(this, a1) }
    fn serials<'this>(this: &'this It, a1: &sshca_formats::PublicKey) -> Option<&'this sshca_formats::SerialSet> { <It>::serials(this, a1) }
    fn certificate_sections<'this>(this: &'this It) -> impl std::iter::ExactSizeIterator<Item = &'this sshca_formats::CertificateSection> { <It>::certificate_sections(this) }
    fn explicit_keys<'this>(this: &'this It) -> impl std::iter::ExactSizeIterator<Item = &'this [u8]> { <It>::explicit_keys(this) }
    fn sha1_fingerprints<'this>(this: &'this It) -> impl std::iter::ExactSizeIterator<Item = &'this [u8; 20]> { <It>::sha1_fingerprints(this) }
    fn sha256_fingerprints<'this>(this: &'this It) -> impl std::iter::ExactSizeIterator<Item = &'this sshca_formats::Fingerprint> { <It>::sha256_fingerprints(this) }
    fn check_key(this: &It, a1: &sshca_formats::PublicKey) -> Option<sshca_formats::KrlMatch> { <It>::check_key(this, a1) }
    fn check_certificate(this: &It, a1: &sshca_formats::Certificate) -> Option<sshca_formats::KrlMatch> { <It>::check_certificate(this, a1) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::KrlError as It;
    fn shape_of(it: It) {
        if let It::Empty { .. } = &it { let _: It = It::Empty; }
        if let It::NotAKrl { .. } = &it { let _: It = It::NotAKrl; }
        if let It::UnsupportedVersion { 0: f_0, .. } = &it { holds::<u32>(&raw const *f_0); let _: It = It::UnsupportedVersion(any()); }
        if let It::TooLarge { what: f_what, limit: f_limit, .. } = &it { holds::<&'static str>(&raw const *f_what); holds::<usize>(&raw const *f_limit); let _: It = It::TooLarge { what: any(), limit: any() }; }
        if let It::Truncated { .. } = &it { let _: It = It::Truncated; }
        if let It::TrailingBytes { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::TrailingBytes(any()); }
        if let It::UnknownSection { 0: f_0, .. } = &it { holds::<u8>(&raw const *f_0); let _: It = It::UnknownSection(any()); }
        if let It::UnknownSubsection { 0: f_0, .. } = &it { holds::<u8>(&raw const *f_0); let _: It = It::UnknownSubsection(any()); }
        if let It::CriticalExtension { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::CriticalExtension(any()); }
        if let It::NulInText { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::NulInText(any()); }
        if let It::BadKey { 0: f_0, .. } = &it { holds::<sshca_formats::KeyError>(&raw const *f_0); let _: It = It::BadKey(any()); }
        if let It::FingerprintLength { expected: f_expected, found: f_found, .. } = &it { holds::<usize>(&raw const *f_expected); holds::<usize>(&raw const *f_found); let _: It = It::FingerprintLength { expected: any(), found: any() }; }
        if let It::SerialZero { .. } = &it { let _: It = It::SerialZero; }
        if let It::BackwardRange { first: f_first, last: f_last, .. } = &it { holds::<u64>(&raw const *f_first); holds::<u64>(&raw const *f_last); let _: It = It::BackwardRange { first: any(), last: any() }; }
        if let It::BitmapTooLarge { .. } = &it { let _: It = It::BitmapTooLarge; }
        if let It::BitmapNegative { .. } = &it { let _: It = It::BitmapNegative; }
        if let It::BitmapWraps { .. } = &it { let _: It = It::BitmapWraps; }
        if let It::BadSignature { .. } = &it { let _: It = It::BadSignature; }
        if let It::SignerRevoked { .. } = &it { let _: It = It::SignerRevoked; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display + std::convert::From<sshca_formats::wire::Truncated> {} }
    { fn has() where sshca_formats::BundleError: std::convert::From<It> {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::KrlMatch as It;
    fn shape_of(it: It) {
        if let It::Key { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::Key(any()); }
        if let It::Issuer { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It = It::Issuer(any()); }
        if let It::Serial { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::Serial(any()); }
        if let It::KeyId { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::KeyId(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::IdentityDigest as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    fn of_name(a0: &str) -> It { <It>::of_name(a0) }
    fn of_subject(a0: &str, a1: &str) -> It { <It>::of_subject(a0, a1) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Locks as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
    fn new(a0: &[u8]) -> It { <It>::new(a0) }
    fn add(this: &mut It, a1: &str, a2: impl std::iter::IntoIterator<Item = sshca_formats::IdentityDigest>) { <It>::add(this, a1, a2) }
    fn remove(this: &mut It, a1: &str) -> bool { <It>::remove(this, a1) }
    fn contains(this: &It, a1: &sshca_formats::IdentityDigest) -> bool { <It>::contains(this, a1) }
    fn merge(this: &mut It, a1: &It) { <It>::merge(this, a1) }
    fn beyond(this: &It, a1: &It) -> It { <It>::beyond(this, a1) }
    fn len(this: &It) -> usize { <It>::len(this) }
    fn is_empty(this: &It) -> bool { <It>::is_empty(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::PrivateKey as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::convert::TryFrom<ssh_key::PrivateKey, Error = sshca_formats::PrivateKeyError> + sshca_formats::Signer + std::fmt::Debug {} }
    const _: usize = <It>::MAX_BYTES;
    fn ed25519_from_seed(a0: &[u8; 32]) -> Result<It, sshca_formats::PrivateKeyError> { <It>::ed25519_from_seed(a0) }
    #[cfg(feature = "key-import")] fn p256_from_seed(a0: &[u8; 32]) -> Result<It, sshca_formats::PrivateKeyError> { <It>::p256_from_seed(a0) }
    fn read(a0: &[u8], a1: Option<&[u8]>) -> Result<It, sshca_formats::PrivateKeyError> { <It>::read(a0, a1) }
    fn from_openssh(a0: &[u8]) -> Result<It, sshca_formats::PrivateKeyError> { <It>::from_openssh(a0) }
    fn to_openssh(this: &It) -> Result<zeroize::Zeroizing<String>, sshca_formats::PrivateKeyError> { <It>::to_openssh(this) }
    fn to_openssh_encrypted(this: &It, a1: &[u8], a2: &[u8; 32]) -> Result<zeroize::Zeroizing<String>, sshca_formats::PrivateKeyError> { <It>::to_openssh_encrypted(this, a1, a2) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::PrivateKeyError as It;
    fn shape_of(it: It) {
        if let It::Unreadable { .. } = &it { let _: It = It::Unreadable; }
        if let It::Empty { .. } = &it { let _: It = It::Empty; }
        if let It::Damaged { .. } = &it { let _: It = It::Damaged; }
        if let It::TooLarge { .. } = &it { let _: It = It::TooLarge; }
        if let It::SeveralKeys { .. } = &it { let _: It = It::SeveralKeys; }
        if let It::PublicKey { .. } = &it { let _: It = It::PublicKey; }
        if let It::Certificate { .. } = &it { let _: It = It::Certificate; }
        if let It::Encrypted { .. } = &it { let _: It = It::Encrypted; }
        if let It::WrongPassphrase { .. } = &it { let _: It = It::WrongPassphrase; }
        if let It::EmptyPassphrase { .. } = &it { let _: It = It::EmptyPassphrase; }
        if let It::UnknownEncryption { .. } = &it { let _: It = It::UnknownEncryption; }
        if let It::LegacyEncryption { .. } = &it { let _: It = It::LegacyEncryption; }
        if let It::TooCostly { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::TooCostly(any()); }
        if let It::MismatchedHalves { .. } = &it { let _: It = It::MismatchedHalves; }
        if let It::Fido { .. } = &it { let _: It = It::Fido; }
        if let It::Unsupported { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::Unsupported(any()); }
        if let It::Key { 0: f_0, .. } = &it { holds::<sshca_formats::KeyError>(&raw const *f_0); let _: It = It::Key(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display + std::convert::From<sshca_formats::KeyError> + std::convert::From<sshca_formats::wire::Truncated> {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Proof as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::str::FromStr<Err = sshca_formats::ProofError> + std::fmt::Display + std::fmt::Debug {} }
    const _: usize = <It>::MAX_BYTES;
    const _: u64 = <It>::MAX_SKEW;
    const _: &str = <It>::NAMESPACE_V3;
    const _: &str = <It>::NAMESPACE_V2;
    fn make(a0: &(dyn sshca_formats::Signer), a1: &str, a2: u64) -> Result<It, sshca_formats::SignError> { <It>::make(a0, a1, a2) }
    fn parse(a0: &str) -> Result<It, sshca_formats::ProofError> { <It>::parse(a0) }
    fn verify(this: &It, a1: &sshca_formats::PublicKey, a2: &str, a3: u64) -> Result<(), sshca_formats::ProofError> { <It>::verify(this, a1, a2, a3) }
    fn id(this: &It) -> [u8; 32] { <It>::id(this) }
    fn expires_at(this: &It) -> u64 { <It>::expires_at(this) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::ProofError as It;
    fn shape_of(it: It) {
        if let It::TooLarge { .. } = &it { let _: It = It::TooLarge; }
        if let It::Malformed { .. } = &it { let _: It = It::Malformed; }
        if let It::OtherKey { .. } = &it { let _: It = It::OtherKey; }
        if let It::OutOfTime { .. } = &it { let _: It = It::OutOfTime; }
        if let It::BadSignature { .. } = &it { let _: It = It::BadSignature; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::SerialSet as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq + std::iter::FromIterator<u64> + std::iter::FromIterator<std::ops::RangeInclusive<u64>> {} }
    fn insert(this: &mut It, a1: u64) { <It>::insert(this, a1) }
    fn insert_range(this: &mut It, a1: std::ops::RangeInclusive<u64>) { <It>::insert_range(this, a1) }
    fn contains(this: &It, a1: u64) -> bool { <It>::contains(this, a1) }
    fn ranges<'this>(this: &'this It) -> impl std::iter::DoubleEndedIterator<Item = std::ops::RangeInclusive<u64>> + std::iter::ExactSizeIterator + Clone + 'this { <It>::ranges(this) }
    fn run_count(this: &It) -> usize { <It>::run_count(this) }
    fn len(this: &It) -> u128 { <It>::len(this) }
    fn is_empty(this: &It) -> bool { <It>::is_empty(this) }
    fn union(this: &It, a1: &It) -> It { <It>::union(this, a1) }
    fn difference(this: &It, a1: &It) -> It { <It>::difference(this, a1) }
    fn bridged(this: &It, a1: &It) -> It { <It>::bridged(this, a1) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::SignError as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
    fn new(a0: impl std::fmt::Display) -> It { <It>::new(a0) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Signer as It;
    struct Own;
    impl It for Own {
        fn public_key(self: &Own) -> &sshca_formats::PublicKey { any() }
        fn sign(self: &Own, a1: &[u8]) -> Result<Vec<u8>, sshca_formats::SignError> { any() }
    }
    fn public_key<'this>(this: &'this Own) -> &'this sshca_formats::PublicKey { <Own as It>::public_key(this) }
    fn sign(this: &Own, a1: &[u8]) -> Result<Vec<u8>, sshca_formats::SignError> { <Own as It>::sign(this, a1) }
    fn is_in_memory(this: &Own) -> bool { <Own as It>::is_in_memory(this) }
    fn as_object(_: &dyn It) {}
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::PASSWORD_PROMPT as It;
    const _: &str = It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Service as It;
    fn shape_of(it: It) {
        if let It::Sshd { .. } = &it { let _: It = It::Sshd; }
        if let It::Sudo { .. } = &it { let _: It = It::Sudo; }
        match it { It::Sshd { .. } | It::Sudo { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::str::FromStr<Err = sshca_formats::ServiceError> + std::fmt::Display + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::ServiceError as It;
    fn shape_of(it: It) {
        if let It { .. } = &it { let _: It = It; }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::TOKEN_PROMPT as It;
    const _: &str = It;
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::Token as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
    const _: u64 = <It>::MAX_VALIDITY;
    const _: usize = <It>::MAX_LENGTH;
    fn sign(a0: &sshca_formats::TokenUse<'_>, a1: u64, a2: u64, a3: [u8; 10], a4: &(dyn sshca_formats::Signer)) -> Result<It, sshca_formats::SignError> { <It>::sign(a0, a1, a2, a3, a4) }
    fn parse(a0: &str) -> Result<It, sshca_formats::TokenError> { <It>::parse(a0) }
    fn expose(this: &It) -> zeroize::Zeroizing<String> { <It>::expose(this) }
    fn verify(this: &It, a1: &[sshca_formats::PublicKey], a2: &sshca_formats::TokenUse<'_>, a3: u64) -> Result<sshca_formats::VerifiedToken, sshca_formats::TokenError> { <It>::verify(this, a1, a2, a3) }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::TokenError as It;
    fn shape_of(it: It) {
        if let It::Empty { .. } = &it { let _: It = It::Empty; }
        if let It::Malformed { .. } = &it { let _: It = It::Malformed; }
        if let It::BadSignature { .. } = &it { let _: It = It::BadSignature; }
        if let It::Expired { .. } = &it { let _: It = It::Expired; }
        if let It::FromTheFuture { .. } = &it { let _: It = It::FromTheFuture; }
        if let It::OtherKey { .. } = &it { let _: It = It::OtherKey; }
        if let It::OtherCertificate { .. } = &it { let _: It = It::OtherCertificate; }
        if let It::OtherAccount { .. } = &it { let _: It = It::OtherAccount; }
        if let It::OtherHost { .. } = &it { let _: It = It::OtherHost; }
        if let It::OtherService { .. } = &it { let _: It = It::OtherService; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display + std::convert::From<sshca_formats::wire::Truncated> {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::TokenUse as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { fingerprint: f_fingerprint, serial: f_serial, account: f_account, host: f_host, service: f_service, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_fingerprint); holds::<u64>(&raw const *f_serial); holds::<&'a str>(&raw const *f_account); holds::<&'a sshca_formats::HostName>(&raw const *f_host); holds::<sshca_formats::Service>(&raw const *f_service); let _: It<'a> = It { fingerprint: any(), serial: any(), account: any(), host: any(), service: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Clone {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Copy {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: std::fmt::Debug {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-formats")] const _: () = {
    use sshca_formats::VerifiedToken as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn id(this: &It) -> String { <It>::id(this) }
    fn serial(this: &It) -> u64 { <It>::serial(this) }
    fn expires_at(this: &It) -> u64 { <It>::expires_at(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker as It;
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::AuthorizationCache as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { .. } = &it {  }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    fn new(a0: &sshca_host::HostConfig) -> It<'_> { <It<'_>>::new(a0) }
    fn remember(this: &It<'_>, a1: &sshca_host::broker::Access, a2: Option<u64>) -> Result<(), sshca_host::broker::CacheError> { <It<'_>>::remember(this, a1, a2) }
    fn recall(this: &It<'_>, a1: &sshca_host::broker::Access, a2: std::time::Duration) -> Result<Option<sshca_host::broker::Reply>, sshca_host::broker::CacheError> { <It<'_>>::recall(this, a1, a2) }
    fn forget(this: &It<'_>, a1: sshca_host::broker::Forget<'_>) -> Result<(), sshca_host::broker::CacheError> { <It<'_>>::forget(this, a1) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::CacheError as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::Forget as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It::Sudo { 0: f_0, .. } = &it { holds::<&'a str>(&raw const *f_0); let _: It<'a> = It::Sudo(any()); }
        if let It::Key { 0: f_0, .. } = &it { holds::<sshca_formats::Fingerprint>(&raw const *f_0); let _: It<'a> = It::Key(any()); }
        if let It::Account { 0: f_0, .. } = &it { holds::<&'a str>(&raw const *f_0); let _: It<'a> = It::Account(any()); }
        if let It::Everything { .. } = &it { let _: It<'a> = It::Everything; }
        match it { It::Sudo { .. } | It::Key { .. } | It::Account { .. } | It::Everything { .. } => {} }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Clone {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Copy {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: std::fmt::Debug {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::Channel as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn connect(a0: &std::path::Path, a1: std::time::Duration) -> Result<It, sshca_host::broker::ChannelError> { <It>::connect(a0, a1) }
    fn accept(a0: std::os::unix::net::UnixStream, a1: std::time::Duration) -> Result<It, sshca_host::broker::ChannelError> { <It>::accept(a0, a1) }
    fn renew(this: &mut It) { <It>::renew(this) }
    fn send(this: &mut It, a1: &impl serde::ser::Serialize) -> Result<(), sshca_host::broker::ChannelError> { <It>::send(this, a1) }
    fn receive<T>(this: &mut It) -> Result<T, sshca_host::broker::ChannelError> where T: serde::de::DeserializeOwned { <It>::receive::<T>(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::ChannelError as It;
    fn shape_of(it: It) {
        if let It::Io { 0: f_0, .. } = &it { holds::<std::io::Error>(&raw const *f_0); let _: It = It::Io(any()); }
        if let It::TimedOut { .. } = &it { let _: It = It::TimedOut; }
        if let It::Closed { .. } = &it { let _: It = It::Closed; }
        if let It::NotRoot { 0: f_0, .. } = &it { holds::<u32>(&raw const *f_0); let _: It = It::NotRoot(any()); }
        if let It::Version { 0: f_0, .. } = &it { holds::<u8>(&raw const *f_0); let _: It = It::Version(any()); }
        if let It::TooLarge { .. } = &it { let _: It = It::TooLarge; }
        if let It::Malformed { .. } = &it { let _: It = It::Malformed; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<std::io::Error> {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::OneTimePassword as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + serde::ser::Serialize {} }
    fn parse(a0: &str) -> Option<It> { <It>::parse(a0) }
    fn expose<'this>(this: &'this It) -> &'this str { <It>::expose(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::Request as It;
    fn shape_of(it: It) {
        if let It::Verify { token: f_token, fingerprint: f_fingerprint, .. } = &it { holds::<sshca_host::broker::PortalToken>(&raw const *f_token); holds::<sshca_formats::Fingerprint>(&raw const *f_fingerprint); let _: It = It::Verify { token: any(), fingerprint: any() }; }
        if let It::Authorize { 0: f_0, .. } = &it { holds::<sshca_host::broker::Access>(&raw const *f_0); let _: It = It::Authorize(any()); }
        if let It::SpendPassword { password: f_password, account: f_account, from_loopback: f_from_loopback, .. } = &it { holds::<sshca_host::broker::OneTimePassword>(&raw const *f_password); holds::<String>(&raw const *f_account); holds::<bool>(&raw const *f_from_loopback); let _: It = It::SpendPassword { password: any(), account: any(), from_loopback: any() }; }
        match it { It::Verify { .. } | It::Authorize { .. } | It::SpendPassword { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::Access as It;
    fn shape_of(it: It) {
        if let It { account: f_account, service: f_service, fingerprint: f_fingerprint, .. } = &it { holds::<String>(&raw const *f_account); holds::<sshca_formats::Service>(&raw const *f_service); holds::<sshca_formats::Fingerprint>(&raw const *f_fingerprint); let _: It = It { account: any(), service: any(), fingerprint: any() }; }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::Eq + std::cmp::PartialEq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::Reply as It;
    fn shape_of(it: It) {
        if let It::Verified { user: f_user, .. } = &it { holds::<String>(&raw const *f_user); let _: It = It::Verified { user: any() }; }
        if let It::Authorized { serial: f_serial, .. } = &it { holds::<Option<u64>>(&raw const *f_serial); let _: It = It::Authorized { serial: any() }; }
        if let It::Cached { serial: f_serial, age: f_age, .. } = &it { holds::<Option<u64>>(&raw const *f_serial); holds::<u64>(&raw const *f_age); let _: It = It::Cached { serial: any(), age: any() }; }
        if let It::Denied { reason: f_reason, .. } = &it { holds::<String>(&raw const *f_reason); let _: It = It::Denied { reason: any() }; }
        if let It::HostRefused { reason: f_reason, .. } = &it { holds::<String>(&raw const *f_reason); let _: It = It::HostRefused { reason: any() }; }
        if let It::Unreachable { reason: f_reason, .. } = &it { holds::<String>(&raw const *f_reason); let _: It = It::Unreachable { reason: any() }; }
        if let It::Failed { reason: f_reason, .. } = &it { holds::<String>(&raw const *f_reason); let _: It = It::Failed { reason: any() }; }
        match it { It::Verified { .. } | It::Authorized { .. } | It::Cached { .. } | It::Denied { .. } | It::HostRefused { .. } | It::Unreachable { .. } | It::Failed { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::Eq + std::cmp::PartialEq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::PortalToken as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + serde::ser::Serialize {} }
    fn parse(a0: &str) -> Option<It> { <It>::parse(a0) }
    fn expose<'this>(this: &'this It) -> &'this str { <It>::expose(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::broker::ask as It;
    fn ask(a0: &std::path::Path, a1: &sshca_host::broker::Request) -> Result<sshca_host::broker::Reply, sshca_host::broker::ChannelError> { It(a0, a1) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate as It;
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::OpenPubkeyRefusal as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::check_openpubkey_login as It;
    fn check_openpubkey_login(a0: &std::path::Path, a1: &sshca_formats::Certificate, a2: Option<&str>, a3: u64) -> Result<(), sshca_host::gate::OpenPubkeyRefusal> { It(a0, a1, a2, a3) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::check_arguments as It;
    fn check_arguments(a0: &[String]) -> Result<(), String> { It(a0) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::preview_login as It;
    fn preview_login(a0: &std::path::Path, a1: &sshca_formats::Certificate, a2: bool) -> Result<(), String> { It(a0, a1, a2) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::revocation_reason as It;
    fn revocation_reason(a0: &sshca_formats::Certificate, a1: &sshca_formats::Krl) -> Option<String> { It(a0, a1) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::Transaction as It;
    struct Own;
    impl It for Own {
        fn service(self: &Own) -> Option<String> { any() }
        fn user(self: &Own) -> Option<String> { any() }
        fn requesting_user(self: &Own) -> Option<String> { any() }
        fn remote_host(self: &Own) -> Option<String> { any() }
        fn auth_info(self: &Own) -> Option<String> { any() }
        fn ask_secret<T>(self: &mut Own, a1: &str, a2: impl std::ops::FnOnce(&[u8]) -> T) -> Option<T> { any() }
        fn log(self: &Own, a1: sshca_host::gate::Severity, a2: &str) { any() }
    }
    fn service(this: &Own) -> Option<String> { <Own as It>::service(this) }
    fn user(this: &Own) -> Option<String> { <Own as It>::user(this) }
    fn requesting_user(this: &Own) -> Option<String> { <Own as It>::requesting_user(this) }
    fn remote_host(this: &Own) -> Option<String> { <Own as It>::remote_host(this) }
    fn auth_info(this: &Own) -> Option<String> { <Own as It>::auth_info(this) }
    fn ask_secret<T>(this: &mut Own, a1: &str, a2: impl std::ops::FnOnce(&[u8]) -> T) -> Option<T> { <Own as It>::ask_secret::<T>(this, a1, a2) }
    fn log(this: &Own, a1: sshca_host::gate::Severity, a2: &str) { <Own as It>::log(this, a1, a2) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::Hook as It;
    fn shape_of(it: It) {
        if let It::Auth { .. } = &it { let _: It = It::Auth; }
        if let It::Account { .. } = &it { let _: It = It::Account; }
        if let It::Session { .. } = &it { let _: It = It::Session; }
        match it { It::Auth { .. } | It::Account { .. } | It::Session { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::Eq + std::cmp::PartialEq {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::Verdict as It;
    fn shape_of(it: It) {
        if let It::Allowed { .. } = &it { let _: It = It::Allowed; }
        if let It::Refused { .. } = &it { let _: It = It::Refused; }
        match it { It::Allowed { .. } | It::Refused { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::Eq + std::cmp::PartialEq {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::Severity as It;
    fn shape_of(it: It) {
        if let It::Info { .. } = &it { let _: It = It::Info; }
        if let It::Warning { .. } = &it { let _: It = It::Warning; }
        match it { It::Info { .. } | It::Warning { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::Eq + std::cmp::PartialEq {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::gate::decide as It;
    fn decide(a0: sshca_host::gate::Hook, a1: &mut impl sshca_host::gate::Transaction, a2: &[String]) -> sshca_host::gate::Verdict { It(a0, a1, a2) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::ConfigError as It;
    fn shape_of(it: It) {
        if let It::NotEnrolled { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::NotEnrolled(any()); }
        if let It::File { 0: f_0, .. } = &it { holds::<sshca_system::files::FileError>(&raw const *f_0); let _: It = It::File(any()); }
        if let It::Invalid { path: f_path, problem: f_problem, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<String>(&raw const *f_problem); let _: It = It::Invalid { path: any(), problem: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_system::files::FileError> {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::HostConfig as It;
    fn shape_of(it: It) {
        if let It { source: f_source, source_kind: f_source_kind, portal: f_portal, pin: f_pin, name: f_name, ca_file: f_ca_file, proxy: f_proxy, timeout: f_timeout, stale_after: f_stale_after, refuse_after: f_refuse_after, trusted_keys_path: f_trusted_keys_path, revoked_keys_path: f_revoked_keys_path, state_dir: f_state_dir, run_dir: f_run_dir, socket_path: f_socket_path, poll_interval: f_poll_interval, end_revoked_logins: f_end_revoked_logins, metrics_path: f_metrics_path, .. } = &it { holds::<sshca_host::Source>(&raw const *f_source); holds::<sshca_host::SourceKind>(&raw const *f_source_kind); holds::<Option<sshca_host::PortalConfig>>(&raw const *f_portal); holds::<sshca_formats::Fingerprint>(&raw const *f_pin); holds::<sshca_formats::HostName>(&raw const *f_name); holds::<Option<std::path::PathBuf>>(&raw const *f_ca_file); holds::<Option<sshca_host::Url>>(&raw const *f_proxy); holds::<std::time::Duration>(&raw const *f_timeout); holds::<std::time::Duration>(&raw const *f_stale_after); holds::<Option<std::time::Duration>>(&raw const *f_refuse_after); holds::<std::path::PathBuf>(&raw const *f_trusted_keys_path); holds::<std::path::PathBuf>(&raw const *f_revoked_keys_path); holds::<std::path::PathBuf>(&raw const *f_state_dir); holds::<std::path::PathBuf>(&raw const *f_run_dir); holds::<Option<std::path::PathBuf>>(&raw const *f_socket_path); holds::<std::time::Duration>(&raw const *f_poll_interval); holds::<bool>(&raw const *f_end_revoked_logins); holds::<Option<std::path::PathBuf>>(&raw const *f_metrics_path); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
    const _: &str = <It>::DEFAULT_PATH;
    fn new(a0: sshca_host::Source, a1: sshca_formats::Fingerprint, a2: sshca_formats::HostName) -> It { <It>::new(a0, a1, a2) }
    fn load(a0: &std::path::Path) -> Result<It, sshca_host::ConfigError> { <It>::load(a0) }
    fn to_toml(this: &It, a1: &std::path::Path) -> Result<String, sshca_host::ConfigError> { <It>::to_toml(this, a1) }
    fn takes_one_time_passwords(this: &It) -> bool { <It>::takes_one_time_passwords(this) }
    fn bundle_path(this: &It) -> std::path::PathBuf { <It>::bundle_path(this) }
    fn llng_path(this: &It) -> std::path::PathBuf { <It>::llng_path(this) }
    fn credentials_path(this: &It) -> std::path::PathBuf { <It>::credentials_path(this) }
    fn heartbeat_path(this: &It) -> std::path::PathBuf { <It>::heartbeat_path(this) }
    fn record_path(this: &It) -> std::path::PathBuf { <It>::record_path(this) }
    fn metrics_path(this: &It) -> std::path::PathBuf { <It>::metrics_path(this) }
    fn socket_path(this: &It) -> std::path::PathBuf { <It>::socket_path(this) }
    fn file_mode(this: &It) -> u32 { <It>::file_mode(this) }
    fn public_file(this: &It, a1: &std::path::Path) -> Result<Option<sshca_host::HostFile>, sshca_host::ConfigError> { <It>::public_file(this, a1) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::HostFile as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn new(a0: std::path::PathBuf, a1: Vec<u8>, a2: u32) -> It { <It>::new(a0, a1, a2) }
    fn public(a0: std::path::PathBuf, a1: Vec<u8>) -> It { <It>::public(a0, a1) }
    fn path<'this>(this: &'this It) -> &'this std::path::Path { <It>::path(this) }
    fn is_in_place(this: &It) -> bool { <It>::is_in_place(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::Installer as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn lock(a0: &sshca_host::HostConfig) -> Result<It, sshca_system::files::FileError> { <It>::lock(a0) }
    fn install(this: &It, a1: &[sshca_host::HostFile]) -> Result<(), sshca_system::files::FileError> { <It>::install(this, a1) }
    fn repair(this: &It, a1: Vec<sshca_host::HostFile>) -> Result<Vec<std::path::PathBuf>, sshca_system::files::FileError> { <It>::repair(this, a1) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::VerifiedBundle as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
    fn new(a0: Vec<u8>, a1: &sshca_formats::Fingerprint) -> Result<It, sshca_formats::BundleError> { <It>::new(a0, a1) }
    fn installed(a0: &sshca_host::HostConfig) -> Result<It, sshca_host::TrustError> { <It>::installed(a0) }
    fn contents<'this>(this: &'this It) -> &'this sshca_formats::Bundle { <It>::contents(this) }
    fn root(this: &It) -> sshca_formats::Fingerprint { <It>::root(this) }
    fn follows(this: &It, a1: &sshca_formats::Fingerprint) -> bool { <It>::follows(this, a1) }
    fn files(this: &It, a1: &sshca_host::HostConfig) -> Vec<sshca_host::HostFile> { <It>::files(this, a1) }
    fn derived_files(this: &It, a1: &sshca_host::HostConfig) -> Vec<sshca_host::HostFile> { <It>::derived_files(this, a1) }
    fn sshd_files(this: &It, a1: &sshca_host::HostConfig) -> Vec<sshca_host::HostFile> { <It>::sshd_files(this, a1) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::LlngTrust as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
    fn new(a0: sshca_formats::PublicKey) -> It { <It>::new(a0) }
    fn installed(a0: &sshca_host::HostConfig) -> Result<It, sshca_host::TrustError> { <It>::installed(a0) }
    fn confirm_revoked(a0: &sshca_host::HostConfig, a1: &sshca_formats::Certificate) -> Result<(), sshca_host::TrustError> { <It>::confirm_revoked(a0, a1) }
    fn observe(this: &mut It, a1: &sshca_formats::Krl, a2: u64, a3: bool) { <It>::observe(this, a1, a2, a3) }
    fn keep(this: &mut It, a1: &sshca_formats::Krl) { <It>::keep(this, a1) }
    fn krl(this: &It) -> sshca_formats::Krl { <It>::krl(this) }
    fn served<'this>(this: &'this It) -> &'this sshca_formats::Krl { <It>::served(this) }
    fn issuer_is_revoked(this: &It) -> bool { <It>::issuer_is_revoked(this) }
    fn version(this: &It) -> u64 { <It>::version(this) }
    fn fetched_at(this: &It) -> u64 { <It>::fetched_at(this) }
    fn files(this: &It, a1: &sshca_host::HostConfig) -> Result<Vec<sshca_host::HostFile>, sshca_host::TrustError> { <It>::files(this, a1) }
    fn sshd_files(this: &It, a1: &sshca_host::HostConfig) -> Vec<sshca_host::HostFile> { <It>::sshd_files(this, a1) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::Census as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn take(a0: &sshca_host::HostConfig) -> Result<Option<It>, sshca_host::LoginsError> { <It>::take(a0) }
    fn unreadable<'this>(this: &'this It) -> &'this [sshca_host::LoginsError] { <It>::unreadable(this) }
    fn open<'this>(this: &'this It) -> Result<Vec<sshca_host::OpenLogin<'this>>, sshca_host::LoginsError> { <It>::open(this) }
    fn recorded<'this>(this: &'this It) -> impl std::iter::Iterator<Item = &'this sshca_host::RecordedLogin> { <It>::recorded(this) }
    fn end<'this>(this: &'this It, a1: &[&sshca_host::RecordedLogin], a2: &str) -> Result<Vec<sshca_host::Ended<'this>>, sshca_host::LoginsError> { <It>::end(this, a1, a2) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::Ended as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { login: f_login, processes: f_processes, by_audit_session: f_by_audit_session, failure: f_failure, .. } = &it { holds::<&'a sshca_host::RecordedLogin>(&raw const *f_login); holds::<usize>(&raw const *f_processes); holds::<bool>(&raw const *f_by_audit_session); holds::<Option<String>>(&raw const *f_failure); let _: It<'a> = It { login: any(), processes: any(), by_audit_session: any(), failure: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::LoginsError as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::OpenLogin as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { login: f_login, connected: f_connected, .. } = &it { holds::<&'a sshca_host::RecordedLogin>(&raw const *f_login); holds::<bool>(&raw const *f_connected); let _: It<'a> = It { login: any(), connected: any() }; }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::RecordedLogin as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn account<'this>(this: &'this It) -> &'this str { <It>::account(this) }
    fn certificates<'this>(this: &'this It) -> &'this [sshca_formats::Certificate] { <It>::certificates(this) }
    fn openpubkey<'this>(this: &'this It) -> &'this [sshca_host::OpenPubkeyIdentity] { <It>::openpubkey(this) }
    fn remote_host<'this>(this: &'this It) -> Option<&'this str> { <It>::remote_host(this) }
    fn opened_at(this: &It) -> u64 { <It>::opened_at(this) }
    fn sshd_pid(this: &It) -> u32 { <It>::sshd_pid(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::Barred as It;
    fn shape_of(it: It) {
        if let It::KeyBanned { .. } = &it { let _: It = It::KeyBanned; }
        if let It::IdentityLocked { .. } = &it { let _: It = It::IdentityLocked; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
    fn reason(this: It) -> &'static str { <It>::reason(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::OpenPubkeyIdentity as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + serde::ser::Serialize {} }
    fn key<'this>(this: &'this It) -> &'this sshca_formats::PublicKey { <It>::key(this) }
    fn name<'this>(this: &'this It) -> &'this str { <It>::name(this) }
    fn barred_by(this: &It, a1: &sshca_host::Trust) -> Option<sshca_host::Barred> { <It>::barred_by(this, a1) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::PortalConfig as It;
    fn shape_of(it: It) {
        if let It { client_id: f_client_id, server_group: f_server_group, verify_tokens: f_verify_tokens, authorize: f_authorize, one_time_passwords: f_one_time_passwords, cache_authorization: f_cache_authorization, .. } = &it { holds::<String>(&raw const *f_client_id); holds::<Option<String>>(&raw const *f_server_group); holds::<bool>(&raw const *f_verify_tokens); holds::<bool>(&raw const *f_authorize); holds::<bool>(&raw const *f_one_time_passwords); holds::<Option<std::time::Duration>>(&raw const *f_cache_authorization); }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> where It: Default {} impl<'de> Has<'de> for It where It: Default {} }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize + Default {} }
    fn needs_daemon(this: &It) -> bool { <It>::needs_daemon(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::SourceKind as It;
    fn shape_of(it: It) {
        if let It::Bundle { .. } = &it { let _: It = It::Bundle; }
        if let It::Llng { .. } = &it { let _: It = It::Llng; }
        match it { It::Bundle { .. } | It::Llng { .. } => {} }
    }
    { trait Has<'de>: serde::de::Deserialize<'de> {} impl<'de> Has<'de> for It {} }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + Default + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::remembered_root as It;
    fn remembered_root(a0: &sshca_host::HostConfig) -> Result<Option<sshca_formats::Fingerprint>, sshca_host::TrustError> { It(a0) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::Source as It;
    fn shape_of(it: It) {
        if let It::Url { 0: f_0, .. } = &it { holds::<sshca_host::Url>(&raw const *f_0); let _: It = It::Url(any()); }
        if let It::Directory { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::Directory(any()); }
        match it { It::Url { .. } | It::Directory { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::str::FromStr<Err = sshca_host::UrlError> + std::fmt::Display {} }
    const _: &str = <It>::BUNDLE;
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::Url as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::cmp::PartialEq + std::cmp::Eq + std::str::FromStr<Err = sshca_host::UrlError> + std::fmt::Display + std::fmt::Debug {} }
    fn join(this: &It, a1: &str) -> It { <It>::join(this, a1) }
    fn with_secrets(this: &It) -> String { <It>::with_secrets(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::UrlError as It;
    fn shape_of(it: It) {
        if let It::Scheme { .. } = &it { let _: It = It::Scheme; }
        if let It::TooLong { .. } = &it { let _: It = It::TooLong; }
        if let It::Character { .. } = &it { let _: It = It::Character; }
        if let It::Host { .. } = &it { let _: It = It::Host; }
        match it { It::Scheme { .. } | It::TooLong { .. } | It::Character { .. } | It::Host { .. } => {} }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::Trust as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn load(a0: &sshca_host::HostConfig) -> Result<It, sshca_host::TrustError> { <It>::load(a0) }
    fn krl<'this>(this: &'this It) -> &'this sshca_formats::Krl { <It>::krl(this) }
    fn revoked<'this>(this: &'this It) -> &'this sshca_formats::Krl { <It>::revoked(this) }
    fn version(this: &It) -> u64 { <It>::version(this) }
    fn generated_at(this: &It) -> u64 { <It>::generated_at(this) }
};

#[cfg(feature = "sshca-host")] const _: () = {
    use sshca_host::TrustError as It;
    fn shape_of(it: It) {
        if let It::File { 0: f_0, .. } = &it { holds::<sshca_system::files::FileError>(&raw const *f_0); let _: It = It::File(any()); }
        if let It::Bundle { path: f_path, error: f_error, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<sshca_formats::BundleError>(&raw const *f_error); let _: It = It::Bundle { path: any(), error: any() }; }
        if let It::Llng { path: f_path, problem: f_problem, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<String>(&raw const *f_problem); let _: It = It::Llng { path: any(), problem: any() }; }
        if let It::DamagedRoots { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::DamagedRoots(any()); }
        if let It::NewerFormat { path: f_path, format: f_format, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<u32>(&raw const *f_format); let _: It = It::NewerFormat { path: any(), format: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_system::files::FileError> {} }
};

#[cfg(feature = "sshca-manual")] const _: () = {
    use sshca_manual::ManualCommand as It;
    fn shape_of(it: It) {
        if let It::Completions { shell: f_shell, .. } = &it { holds::<clap_complete::Shell>(&raw const *f_shell); let _: It = It::Completions { shell: any() }; }
        if let It::Man { dir: f_dir, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_dir); let _: It = It::Man { dir: any() }; }
        match it { It::Completions { .. } | It::Man { .. } => {} }
    }
    { fn has() where It: Send + Sync + clap::FromArgMatches + clap::Subcommand {} }
    fn run<Cli>(this: &It) -> Result<(), sshca_system::files::FileError> where Cli: clap::CommandFactory { <It>::run::<Cli>(this) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy as It;
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::Added as It;
    fn shape_of(it: It) {
        if let It { path: f_path, changed: f_changed, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<bool>(&raw const *f_changed); let _: It = It { path: any(), changed: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::Grant as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
    fn new(a0: &str, a1: &str, a2: &str) -> Result<It, sshca_openpubkey::policy::PolicyError> { <It>::new(a0, a1, a2) }
    fn issuer<'this>(this: &'this It) -> &'this str { <It>::issuer(this) }
    fn row<'this>(this: &'this It) -> &'this str { <It>::row(this) }
    fn pitfall<'this>(this: &'this It) -> Option<&'this str> { <It>::pitfall(this) }
    fn add_to_system(this: &It, a1: &std::path::Path) -> Result<sshca_openpubkey::policy::Added, sshca_openpubkey::policy::PolicyError> { <It>::add_to_system(this, a1) }
    fn add_to_home(this: &It, a1: &std::path::Path) -> Result<sshca_openpubkey::policy::Added, sshca_openpubkey::policy::PolicyError> { <It>::add_to_home(this, a1) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::Decision as It;
    fn shape_of(it: It) {
        if let It { allowed: f_allowed, reason: f_reason, files: f_files, userinfo_email: f_userinfo_email, .. } = &it { holds::<bool>(&raw const *f_allowed); holds::<String>(&raw const *f_reason); holds::<Vec<sshca_openpubkey::policy::FileTrace>>(&raw const *f_files); holds::<Option<String>>(&raw const *f_userinfo_email); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::FileTrace as It;
    fn shape_of(it: It) {
        if let It { path: f_path, exists: f_exists, problem: f_problem, lines: f_lines, .. } = &it { holds::<String>(&raw const *f_path); holds::<bool>(&raw const *f_exists); holds::<Option<String>>(&raw const *f_problem); holds::<Vec<sshca_openpubkey::policy::LineTrace>>(&raw const *f_lines); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::LineTrace as It;
    fn shape_of(it: It) {
        if let It { line: f_line, text: f_text, verdict: f_verdict, reason: f_reason, warning: f_warning, .. } = &it { holds::<usize>(&raw const *f_line); holds::<String>(&raw const *f_text); holds::<sshca_openpubkey::policy::LineVerdict>(&raw const *f_verdict); holds::<String>(&raw const *f_reason); holds::<Option<String>>(&raw const *f_warning); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::LineVerdict as It;
    fn shape_of(it: It) {
        if let It::Match { .. } = &it { let _: It = It::Match; }
        if let It::NoMatch { .. } = &it { let _: It = It::NoMatch; }
        if let It::OtherAccount { .. } = &it { let _: It = It::OtherAccount; }
        if let It::Skipped { .. } = &it { let _: It = It::Skipped; }
        match it { It::Match { .. } | It::NoMatch { .. } | It::OtherAccount { .. } | It::Skipped { .. } => {} }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + Clone + Copy + std::cmp::PartialEq + std::cmp::Eq + serde::ser::Serialize {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::home_of as It;
    fn home_of(a0: &str) -> Option<std::path::PathBuf> { It(a0) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::read_home as It;
    fn read_home(a0: &str) -> Result<Vec<u8>, sshca_openpubkey::policy::PolicyError> { It(a0) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::sudoers_rule as It;
    fn sudoers_rule(a0: &str, a1: &str) -> String { It(a0, a1) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::Expiration as It;
    fn shape_of(it: It) {
        if let It::MaxAge { 0: f_0, .. } = &it { holds::<u64>(&raw const *f_0); let _: It = It::MaxAge(any()); }
        if let It::Oidc { .. } = &it { let _: It = It::Oidc; }
        if let It::OidcRefreshed { .. } = &it { let _: It = It::OidcRefreshed; }
        if let It::Never { .. } = &it { let _: It = It::Never; }
        match it { It::MaxAge { .. } | It::Oidc { .. } | It::OidcRefreshed { .. } | It::Never { .. } => {} }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + Clone + Copy + std::cmp::PartialEq + std::cmp::Eq + std::fmt::Display {} }
    fn named(a0: &str) -> Option<It> { <It>::named(a0) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::Provider as It;
    fn shape_of(it: It) {
        if let It { issuer: f_issuer, client_id: f_client_id, expiration: f_expiration, .. } = &it { holds::<String>(&raw const *f_issuer); holds::<String>(&raw const *f_client_id); holds::<sshca_openpubkey::policy::Expiration>(&raw const *f_expiration); let _: It = It { issuer: any(), client_id: any(), expiration: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + Clone + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::DEFAULT_DIR as It;
    const _: &str = It;
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::Claims as It;
    fn same(it: It) -> serde_json::Map<String, serde_json::Value> { it }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::Policy as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn decide(this: &It, a1: &str, a2: Option<&std::path::Path>, a3: &str, a4: &sshca_openpubkey::policy::Claims) -> sshca_openpubkey::policy::Decision { <It>::decide(this, a1, a2, a3, a4) }
    fn explain(this: &It, a1: &str, a2: Option<&std::path::Path>, a3: &str, a4: &sshca_openpubkey::policy::Claims) -> sshca_openpubkey::policy::Decision { <It>::explain(this, a1, a2, a3, a4) }
    fn load(a0: &std::path::Path) -> Result<It, sshca_openpubkey::policy::PolicyError> { <It>::load(a0) }
    fn provider<'this>(this: &'this It, a1: &str) -> Option<&'this sshca_openpubkey::policy::Provider> { <It>::provider(this, a1) }
    fn providers<'this>(this: &'this It) -> &'this [sshca_openpubkey::policy::Provider] { <It>::providers(this) }
    fn env_vars<'this>(this: &'this It) -> &'this std::collections::BTreeMap<String, String> { <It>::env_vars(this) }
    fn warnings<'this>(this: &'this It) -> &'this [String] { <It>::warnings(this) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::policy::PolicyError as It;
    fn shape_of(it: It) {
        if let It::File { 0: f_0, .. } = &it { holds::<sshca_system::files::FileError>(&raw const *f_0); let _: It = It::File(any()); }
        if let It::Unusable { path: f_path, problem: f_problem, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<String>(&raw const *f_problem); let _: It = It::Unusable { path: any(), problem: any() }; }
        if let It::Argument { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Argument(any()); }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_system::files::FileError> {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::check_principals as It;
    fn check_principals(a0: &[String]) -> Result<(), sshca_openpubkey::TokenError> { It(a0) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::Cic as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn new(a0: &sshca_formats::PublicKey, a1: [u8; 32]) -> Result<It, sshca_openpubkey::TokenError> { <It>::new(a0, a1) }
    fn from_json(a0: &[u8]) -> Result<It, sshca_openpubkey::TokenError> { <It>::from_json(a0) }
    fn key<'this>(this: &'this It) -> &'this sshca_formats::PublicKey { <It>::key(this) }
    fn to_json(this: &It) -> String { <It>::to_json(this) }
    fn commitment(this: &It) -> String { <It>::commitment(this) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::TokenError as It;
    fn shape_of(it: It) {
        if let It::TooLarge { .. } = &it { let _: It = It::TooLarge; }
        if let It::Malformed { 0: f_0, .. } = &it { holds::<&'static str>(&raw const *f_0); let _: It = It::Malformed(any()); }
        if let It::RepeatedMember { .. } = &it { let _: It = It::RepeatedMember; }
        if let It::SignatureCount { .. } = &it { let _: It = It::SignatureCount; }
        if let It::Gq { .. } = &it { let _: It = It::Gq; }
        if let It::KeyBound { .. } = &it { let _: It = It::KeyBound; }
        if let It::ProviderAlgorithm { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::ProviderAlgorithm(any()); }
        if let It::ClientKey { .. } = &it { let _: It = It::ClientKey; }
        if let It::ClientSignature { .. } = &it { let _: It = It::ClientSignature; }
        if let It::Commitment { .. } = &it { let _: It = It::Commitment; }
        if let It::NoToken { .. } = &it { let _: It = It::NoToken; }
        if let It::NotForUser { .. } = &it { let _: It = It::NotForUser; }
        if let It::NotSelfSigned { .. } = &it { let _: It = It::NotSelfSigned; }
        if let It::CertificateDates { .. } = &it { let _: It = It::CertificateDates; }
        if let It::OtherKey { .. } = &it { let _: It = It::OtherKey; }
        if let It::Principal { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::Principal(any()); }
        if let It::UnknownIssuer { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::UnknownIssuer(any()); }
        if let It::Expired { .. } = &it { let _: It = It::Expired; }
        if let It::Refreshed { 0: f_0, .. } = &it { holds::<Box<It>>(&raw const *f_0); let _: It = It::Refreshed(any()); }
        if let It::OtherSubject { .. } = &it { let _: It = It::OtherSubject; }
        if let It::Older { .. } = &it { let _: It = It::Older; }
        if let It::IdToken { 0: f_0, .. } = &it { holds::<sshca_client::oidc::TokenFault>(&raw const *f_0); let _: It = It::IdToken(any()); }
        if let It::Provider { 0: f_0, .. } = &it { holds::<sshca_client::oidc::OidcError>(&raw const *f_0); let _: It = It::Provider(any()); }
        if let It::Key { 0: f_0, .. } = &it { holds::<sshca_formats::KeyError>(&raw const *f_0); let _: It = It::Key(any()); }
        if let It::Sign { 0: f_0, .. } = &it { holds::<sshca_formats::SignError>(&raw const *f_0); let _: It = It::Sign(any()); }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::error::Error + std::fmt::Display + std::convert::From<sshca_client::oidc::TokenFault> + std::convert::From<sshca_client::oidc::OidcError> + std::convert::From<sshca_formats::KeyError> + std::convert::From<sshca_formats::SignError> {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::expand_issuer as It;
    fn expand_issuer(a0: &str) -> &str { It(a0) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::PkToken as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + std::fmt::Debug {} }
    fn certificate(this: &It, a1: &[String], a2: Option<&str>, a3: [u8; 32], a4: &(dyn sshca_formats::Signer)) -> Result<sshca_formats::Certificate, sshca_openpubkey::TokenError> { <It>::certificate(this, a1, a2, a3, a4) }
    fn from_certificate(a0: &sshca_formats::Certificate) -> Result<It, sshca_openpubkey::TokenError> { <It>::from_certificate(a0) }
    const _: usize = <It>::MAX_BYTES;
    fn new(a0: &str, a1: &sshca_openpubkey::Cic, a2: &(dyn sshca_formats::Signer)) -> Result<It, sshca_openpubkey::TokenError> { <It>::new(a0, a1, a2) }
    fn parse(a0: &str) -> Result<It, sshca_openpubkey::TokenError> { <It>::parse(a0) }
    fn with_refreshed(this: &It, a1: &str) -> Result<It, sshca_openpubkey::TokenError> { <It>::with_refreshed(this, a1) }
    fn to_compact(this: &It) -> String { <It>::to_compact(this) }
    fn unverified_claims<'this>(this: &'this It) -> &'this serde_json::Map<String, serde_json::Value> { <It>::unverified_claims(this) }
    fn unverified_text<'this>(this: &'this It, a1: &str) -> Option<&'this str> { <It>::unverified_text(this, a1) }
    fn cic<'this>(this: &'this It) -> &'this sshca_openpubkey::Cic { <It>::cic(this) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::KEY_CACHE_DIR as It;
    const _: &str = It;
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::KeyOrigin as It;
    fn shape_of(it: It) {
        if let It::Cache { .. } = &it { let _: It = It::Cache; }
        if let It::Provider { .. } = &it { let _: It = It::Provider; }
        if let It::ProviderWithoutCache { .. } = &it { let _: It = It::ProviderWithoutCache; }
        if let It::Outage { .. } = &it { let _: It = It::Outage; }
        match it { It::Cache { .. } | It::Provider { .. } | It::ProviderWithoutCache { .. } | It::Outage { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq + std::fmt::Display {} }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::Verified as It;
    fn shape_of<'a>(it: It<'a>) {
        if let It { .. } = &it {  }
    }
    { trait Has<'a>: Send {} impl<'a> Has<'a> for It<'a> {} }
    { trait Has<'a>: Sync {} impl<'a> Has<'a> for It<'a> {} }
    fn new<'a>(a0: &'a sshca_formats::Certificate, a1: &'a sshca_openpubkey::policy::Policy, a2: &std::path::Path, a3: u64) -> Result<It<'a>, sshca_openpubkey::TokenError> { <It<'a>>::new(a0, a1, a2, a3) }
    fn text<'this, 'a>(this: &'this It<'a>, a1: &str) -> Option<&'this str> { <It<'a>>::text(this, a1) }
    fn key_origin<'a>(this: &It<'a>) -> sshca_openpubkey::KeyOrigin { <It<'a>>::key_origin(this) }
    fn decide<'a>(this: &It<'a>, a1: &str, a2: Option<&std::path::Path>) -> sshca_openpubkey::policy::Decision { <It<'a>>::decide(this, a1, a2) }
    fn authorized_keys_line<'a>(this: &It<'a>) -> String { <It<'a>>::authorized_keys_line(this) }
};

#[cfg(feature = "sshca-openpubkey")] const _: () = {
    use sshca_openpubkey::probe_provider as It;
    fn probe_provider(a0: &str, a1: &std::collections::BTreeMap<String, String>) -> Result<(), sshca_client::oidc::OidcError> { It(a0, a1) }
};

#[cfg(feature = "sshca-portal")] const _: () = {
    use sshca_portal::main as It;
    fn main() -> std::process::ExitCode { It() }
};

#[cfg(feature = "sshca-portal")] const _: () = {
    use sshca_portal::Access as It;
    fn shape_of(it: It) {
        if let It::Public { .. } = &it { let _: It = It::Public; }
        if let It::User { .. } = &it { let _: It = It::User; }
        if let It::Host { .. } = &it { let _: It = It::Host; }
        if let It::Admin { .. } = &it { let _: It = It::Admin; }
        match it { It::Public { .. } | It::User { .. } | It::Host { .. } | It::Admin { .. } => {} }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-portal")] const _: () = {
    use sshca_portal::Route as It;
    fn shape_of(it: It) {
        if let It { method: f_method, path: f_path, access: f_access, .. } = &it { holds::<&'static str>(&raw const *f_method); holds::<&'static str>(&raw const *f_path); holds::<sshca_portal::Access>(&raw const *f_access); }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug + std::cmp::PartialEq + std::cmp::Eq {} }
};

#[cfg(feature = "sshca-portal")] const _: () = {
    use sshca_portal::route_table as It;
    fn route_table() -> Vec<sshca_portal::Route> { It() }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files as It;
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::FileLock as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
    fn acquire(a0: &std::path::Path, a1: std::time::Duration) -> Result<It, sshca_system::files::FileError> { <It>::acquire(a0, a1) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::AsOwner as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    fn of(a0: &std::path::Path) -> It { <It>::of(a0) }
    fn of_new(a0: &std::path::Path) -> Result<It, sshca_system::files::FileError> { <It>::of_new(a0) }
    fn loadable(a0: &std::path::Path, a1: &std::path::Path) -> Result<std::path::PathBuf, sshca_system::files::FileError> { <It>::loadable(a0, a1) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::check_trusted_dir as It;
    fn check_trusted_dir(a0: &std::path::Path) -> Result<(), sshca_system::files::FileError> { It(a0) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::open_regular as It;
    fn open_regular(a0: &std::path::Path, a1: usize) -> Result<(std::fs::File, std::fs::Metadata), sshca_system::files::FileError> { It(a0, a1) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::read as It;
    fn read(a0: &std::path::Path, a1: usize) -> Result<Vec<u8>, sshca_system::files::FileError> { It(a0, a1) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::read_stream as It;
    fn read_stream(a0: impl std::io::Read, a1: &std::path::Path, a2: usize) -> Result<Vec<u8>, sshca_system::files::FileError> { It(a0, a1, a2) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::read_trusted as It;
    fn read_trusted(a0: &std::path::Path, a1: usize) -> Result<Vec<u8>, sshca_system::files::FileError> { It(a0, a1) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::StagedFile as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug {} }
    fn new(a0: &std::path::Path, a1: &[u8], a2: u32) -> Result<It, sshca_system::files::FileError> { <It>::new(a0, a1, a2) }
    fn unsynced(a0: &std::path::Path, a1: &[u8], a2: u32) -> Result<It, sshca_system::files::FileError> { <It>::unsynced(a0, a1, a2) }
    fn for_group(a0: &std::path::Path, a1: &[u8], a2: u32, a3: Option<u32>) -> Result<It, sshca_system::files::FileError> { <It>::for_group(a0, a1, a2, a3) }
    fn commit(this: It) -> Result<(), sshca_system::files::FileError> { <It>::commit(this) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::check_replaceable as It;
    fn check_replaceable(a0: &std::path::Path) -> Result<(), sshca_system::files::FileError> { It(a0) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::create_dir as It;
    fn create_dir(a0: &std::path::Path, a1: u32) -> Result<(), sshca_system::files::FileError> { It(a0, a1) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::remove_if_present as It;
    fn remove_if_present(a0: &std::path::Path) -> Result<(), sshca_system::files::FileError> { It(a0) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::remove_stale_staged as It;
    fn remove_stale_staged(a0: &std::path::Path) { It(a0) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::sync_dir as It;
    fn sync_dir(a0: &std::path::Path) -> Result<(), sshca_system::files::FileError> { It(a0) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::write_atomic as It;
    fn write_atomic(a0: &std::path::Path, a1: &[u8], a2: u32) -> Result<(), sshca_system::files::FileError> { It(a0, a1, a2) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::FileError as It;
    fn shape_of(it: It) {
        if let It { path: f_path, problem: f_problem, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_path); holds::<sshca_system::files::FileProblem>(&raw const *f_problem); let _: It = It { path: any(), problem: any() }; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
    { fn has() where sshca_system::sshd::SshdError: std::convert::From<It> {} }
    fn io(a0: &std::path::Path, a1: impl std::convert::Into<std::io::Error>) -> It { <It>::io(a0, a1) }
    fn is_not_found(this: &It) -> bool { <It>::is_not_found(this) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::files::FileProblem as It;
    fn shape_of(it: It) {
        if let It::Io { 0: f_0, .. } = &it { holds::<std::io::Error>(&raw const *f_0); let _: It = It::Io(any()); }
        if let It::TooLarge { 0: f_0, .. } = &it { holds::<usize>(&raw const *f_0); let _: It = It::TooLarge(any()); }
        if let It::NotRegular { .. } = &it { let _: It = It::NotRegular; }
        if let It::WrongOwner { 0: f_0, .. } = &it { holds::<u32>(&raw const *f_0); let _: It = It::WrongOwner(any()); }
        if let It::Writable { 0: f_0, .. } = &it { holds::<u32>(&raw const *f_0); let _: It = It::Writable(any()); }
        if let It::NotOnlyRoots { .. } = &it { let _: It = It::NotOnlyRoots; }
        if let It::Locked { .. } = &it { let _: It = It::Locked; }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display {} }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::sshd as It;
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::sshd::Reload as It;
    fn shape_of(it: It) {
        if let It { was_running: f_was_running, has_own_options: f_has_own_options, .. } = &it { holds::<bool>(&raw const *f_was_running); holds::<bool>(&raw const *f_has_own_options); let _: It = It { was_running: any(), has_own_options: any() }; }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug {} }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::sshd::Sshd as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn reload(this: &It) -> Result<sshca_system::sshd::Reload, sshca_system::sshd::SshdError> { <It>::reload(this) }
    fn find() -> Result<It, sshca_system::sshd::SshdError> { <It>::find() }
    fn find_checked() -> Result<It, sshca_system::sshd::SshdError> { <It>::find_checked() }
    fn check(this: &It) -> Result<(), sshca_system::sshd::SshdError> { <It>::check(this) }
    fn settings(this: &It) -> Result<sshca_system::sshd::Settings, sshca_system::sshd::SshdError> { <It>::settings(this) }
    fn settings_for(this: &It, a1: &str, a2: &str) -> Result<sshca_system::sshd::Settings, sshca_system::sshd::SshdError> { <It>::settings_for(this, a1, a2) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::sshd::Settings as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync {} }
    fn get<'this>(this: &'this It, a1: &str) -> Option<&'this str> { <It>::get(this, a1) }
    fn all<'this>(this: &'this It, a1: &str) -> &'this [String] { <It>::all(this, a1) }
    fn is(this: &It, a1: &str, a2: &str) -> bool { <It>::is(this, a1, a2) }
    fn differences<'a>(this: &'a It, a1: &'a It) -> impl std::iter::Iterator<Item = &'a str> { <It>::differences(this, a1) }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::sshd::SshdError as It;
    fn shape_of(it: It) {
        if let It::NotInstalled { .. } = &it { let _: It = It::NotInstalled; }
        if let It::Refused { flag: f_flag, message: f_message, .. } = &it { holds::<&'static str>(&raw const *f_flag); holds::<String>(&raw const *f_message); let _: It = It::Refused { flag: any(), message: any() }; }
        if let It::TooManyIncludes { 0: f_0, .. } = &it { holds::<std::path::PathBuf>(&raw const *f_0); let _: It = It::TooManyIncludes(any()); }
        if let It::NotReloaded { 0: f_0, .. } = &it { holds::<String>(&raw const *f_0); let _: It = It::NotReloaded(any()); }
        if let It::File { 0: f_0, .. } = &it { holds::<sshca_system::files::FileError>(&raw const *f_0); let _: It = It::File(any()); }
        match it { It::NotInstalled { .. } | It::Refused { .. } | It::TooManyIncludes { .. } | It::NotReloaded { .. } | It::File { .. } => {} }
    }
    { fn has() where It: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display + std::convert::From<sshca_system::files::FileError> {} }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::caller as It;
    fn caller() -> String { It() }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::host_name as It;
    fn host_name() -> std::io::Result<String> { It() }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::now as It;
    fn now() -> u64 { It() }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::random_bytes as It;
    fn random_bytes<const N: usize>() -> std::io::Result<[u8; N]> { It::<N>() }
};

#[cfg(feature = "sshca-system")] const _: () = {
    use sshca_system::SystemLog as It;
    fn shape_of(it: It) {
        if let It { .. } = &it {  }
    }
    { fn has() where It: Send + Sync + Clone + Copy + std::fmt::Debug {} }
    const fn new(a0: &'static str) -> It { <It>::new(a0) }
    fn info(this: &It, a1: &str) { <It>::info(this, a1) }
    fn warning(this: &It, a1: &str) { <It>::warning(this, a1) }
    fn error(this: &It, a1: &str) { <It>::error(this, a1) }
};
