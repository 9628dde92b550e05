//! The CA guards its changes but not its reads, so these do.

use std::collections::BTreeMap;

use axum::{
    Json,
    extract::{Query, State, rejection::QueryRejection},
};
use serde::Serialize;
use sshca_authority::{CertificateFilter, CertificateRecord};
use sshca_client::{
    oidc::CommandLineTerms,
    portal::{Info, ListPage, ListQuery},
};
use sshca_formats::PublicKey;

use super::user_or_caller;
use crate::{app::App, auth::User, error::ApiError};

const PAGE: u64 = 1000;

/// [`Info`] is released and cannot gain a field.
#[derive(Serialize)]
pub(super) struct InfoAnswer {
    #[serde(flatten)]
    info: Info,
    has_policy: bool,
    /// By the provider's name.
    sign_in: BTreeMap<String, CommandLineTerms>,
}

pub(super) async fn info(State(app): State<App>) -> Result<Json<InfoAnswer>, ApiError> {
    let pin = app.read(|ca| ca.pin()).await?;
    let trust = app.ca.fresh_trust().await;
    let lines = String::from_utf8_lossy(&trust.ca_keys.bytes);
    let issuers: Result<_, _> = lines.lines().map(PublicKey::from_line).collect();
    let info = Info {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        pin,
        issuers: issuers.map_err(ApiError::internal)?,
        providers: app.config.providers.iter().map(|it| it.info()).collect(),
    };
    let has_policy = trust.policy().is_some();
    let providers = app.config.providers.iter();
    let sign_in = providers
        .map(|it| (it.name().to_owned(), it.terms()))
        .collect();
    Ok(Json(InfoAnswer {
        info,
        has_policy,
        sign_in,
    }))
}

pub(super) async fn list(
    State(app): State<App>,
    User(actor): User,
    query: Result<Query<ListQuery>, QueryRejection>,
) -> Result<Json<ListPage<CertificateRecord>>, ApiError> {
    let Query(query) = query.map_err(|error| ApiError::bad_request(error.body_text()))?;
    if query.all && query.user.is_some() {
        return Err(ApiError::bad_request("give either user or all"));
    }
    let mut filter = CertificateFilter::default();
    filter.user = (!query.all).then(|| user_or_caller(query.user, &actor));
    if !actor.is_administrator() && filter.user.as_deref() != Some(actor.name()) {
        return Err(ApiError::forbidden(
            "listing other users' certificates needs an administrator",
        ));
    }
    let limit = query.limit.unwrap_or(PAGE).min(PAGE);
    filter.status = query.status.as_deref().map(str::parse).transpose()?;
    filter.serial = query.serial;
    filter.key_id = query.key_id;
    // One more shows whether there is another page, without counting every match.
    filter.limit = Some(limit + 1);
    filter.offset = query.offset;
    let mut certificates = app.read(move |ca| ca.certificates(&filter)).await?;
    let has_more = certificates.len() as u64 > limit;
    certificates.truncate(limit as usize);
    Ok(Json(ListPage {
        certificates,
        next_offset: has_more.then(|| query.offset.saturating_add(limit)),
    }))
}
