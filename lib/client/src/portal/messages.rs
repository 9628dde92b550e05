//! The JSON of `/api/v1`, for both ends. A request with an unknown field is refused, since that
//! field may be a restriction; answers may gain fields.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sshca_formats::json::{decimal, optional_decimal, timestamp};
use sshca_formats::{Certificate, CertificateKind, Fingerprint, HostName, PublicKey, Service};

use crate::Secret;

/// What anybody may know of a portal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Info {
    /// The portal program's version.
    pub version: String,
    pub pin: Fingerprint,
    /// The keys that hosts trust to sign certificates.
    pub issuers: Vec<PublicKey>,
    pub providers: Vec<ProviderInfo>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProviderInfo {
    pub name: String,
    pub label: String,
    pub issuer: String,
    /// `None` where the provider is only for browsers.
    pub cli_client_id: Option<String>,
    pub scopes: Vec<String>,
}

/// Who the portal takes the caller for.
#[derive(Clone, Debug, Deserialize)]
pub struct Caller {
    pub user: String,
    pub administrator: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SignBatch {
    pub requests: Vec<SignOrder>,
}

/// A request for one certificate. In every request, `user` defaults to the caller.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SignOrder {
    pub public_key: PublicKey,
    pub user: Option<String>,
    #[serde(rename = "type")]
    pub kind: Option<CertificateKind>,
    pub label: Option<String>,
    #[serde(default)]
    pub comment: String,
    #[serde(default)]
    pub principals: Vec<String>,
    pub validity_seconds: Option<u64>,
    #[serde(default)]
    pub no_default_extensions: bool,
    #[serde(default)]
    pub extensions: BTreeMap<String, String>,
    #[serde(default)]
    pub critical_options: BTreeMap<String, String>,
    pub issuer: Option<String>,
    #[serde(default)]
    pub force: bool,
    pub role: Option<String>,
    #[serde(default)]
    pub groups: Vec<String>,
    #[serde(default)]
    pub attributes: BTreeMap<String, String>,
    pub key_id: Option<String>,
    #[serde(default)]
    pub strict_validity: bool,
    #[serde(default)]
    pub replace: bool,
    pub reason: Option<String>,
}

/// `R` is the ledger's record, which only programs that link the authority can name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Signed<R> {
    pub certificate: Certificate,
    pub record: R,
    /// The serials that it replaced.
    pub superseded: Vec<String>,
    pub notices: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SignResult<R> {
    Signed(Box<Signed<R>>),
    Refused(String),
}

/// One result for each request, in order.
#[derive(Serialize, Deserialize)]
pub struct SignResults<R> {
    pub results: Vec<SignResult<R>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ListQuery {
    pub user: Option<String>,
    /// Everybody's.
    pub all: bool,
    pub status: Option<String>,
    pub serial: Option<u64>,
    pub key_id: Option<String>,
    pub limit: Option<u64>,
    pub offset: u64,
}

#[derive(Serialize, Deserialize)]
pub struct ListPage<R> {
    pub certificates: Vec<R>,
    /// Where the next page starts, if there is one.
    pub next_offset: Option<u64>,
}

/// Exactly one of `serial`, `unrecorded_serial`, `label`, `key` and `all` says what to revoke.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RevokeOrder {
    pub user: Option<String>,
    #[serde(with = "optional_decimal")]
    pub serial: Option<u64>,
    #[serde(with = "optional_decimal")]
    pub unrecorded_serial: Option<u64>,
    pub label: Option<String>,
    pub key: Option<Fingerprint>,
    pub all: bool,
    pub reason: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UnlockOrder {
    pub user: String,
    pub reason: Option<String>,
}

/// A request for a signed token. It needs `fingerprint`, `serial` or both.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TokenOrder {
    pub user: Option<String>,
    pub fingerprint: Option<Fingerprint>,
    #[serde(default, with = "optional_decimal")]
    pub serial: Option<u64>,
    pub host: HostName,
    pub account: Option<String>,
    pub service: Option<Service>,
    pub validity_seconds: Option<u64>,
    pub reason: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SignedToken {
    pub token: Secret,
    #[serde(with = "decimal")]
    pub serial: u64,
    pub account: String,
    pub fingerprint: Fingerprint,
    #[serde(with = "timestamp")]
    pub valid_until: u64,
    pub notices: Vec<String>,
}

impl SignBatch {
    /// Few, since a revocation may be waiting behind a batch.
    pub const MAX: usize = 100;
}

impl SignOrder {
    /// The caller's own user certificate, with every default.
    pub fn new(public_key: PublicKey) -> Self {
        Self {
            public_key,
            user: None,
            kind: None,
            label: None,
            comment: String::new(),
            principals: Vec::new(),
            validity_seconds: None,
            no_default_extensions: false,
            extensions: BTreeMap::new(),
            critical_options: BTreeMap::new(),
            issuer: None,
            force: false,
            role: None,
            groups: Vec::new(),
            attributes: BTreeMap::new(),
            key_id: None,
            strict_validity: false,
            replace: false,
            reason: None,
        }
    }
}
