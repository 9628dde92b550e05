//! The routes by which hosts report their bundle, and people ask who has it.

use axum::{
    Json,
    body::Bytes,
    extract::{Query, State, rejection::QueryRejection},
    http::HeaderMap,
};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_authority::{HostFilter, HostReport, Rollout};
use sshca_formats::json::decimal;

use super::{HostError, Sent, identify_sender};
use crate::{
    app::App,
    auth::{Admin, User},
    error::ApiError,
    routes::{Access, Routes},
};

pub(crate) const REPORT_PATH: &str = "/api/v1/hosts/report";
const DEFAULT_PAGE: u64 = 100;
const LARGEST_PAGE: u64 = 1000;

#[derive(Deserialize)]
struct Report {
    #[serde(with = "decimal")]
    bundle_version: u64,
    release: Option<String>,
    #[serde(default)]
    authorizes: bool,
    /// It is read apart, so that a later release's word on the policy loses no bundle's version.
    #[serde(default)]
    policy: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Listing {
    group: Option<String>,
    limit: Option<u64>,
    #[serde(default)]
    offset: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Question {
    version: Option<u64>,
    limit: Option<u64>,
}

pub(crate) fn routes() -> Routes {
    Routes::new()
        .post(REPORT_PATH, Access::Host, report)
        .get("/api/v1/hosts", Access::Admin, list)
        .get("/api/v1/rollout", Access::User, rollout)
}

/// The token alone says which host this is.
async fn report(
    State(app): State<App>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Json<Value>, HostError> {
    let host = identify_sender(&app, &headers, Sent::Report).await?;
    let report = serde_json::from_slice::<Report>(&body).ok();
    let report = report.filter(|report| i64::try_from(report.bundle_version).is_ok());
    let report = report.ok_or_else(|| {
        ApiError::bad_request("the body must be a JSON object with a bundle_version below 2^63")
    })?;
    let said = HostReport::new(&host, report.bundle_version, sshca_system::now());
    let policy = serde_json::from_value(report.policy).ok();
    app.reports.add(
        &host,
        said.with_state(report.release.as_deref(), report.authorizes, policy),
    );
    Ok(Json(json!({})))
}

async fn list(
    State(app): State<App>,
    _: Admin,
    query: Result<Query<Listing>, QueryRejection>,
) -> Result<Json<Value>, ApiError> {
    let Query(listing) = query.map_err(bad_query)?;
    let mut filter = HostFilter::default();
    filter.group = listing.group;
    filter.limit = Some(page_size(listing.limit)?);
    filter.offset = listing.offset;
    let hosts = app.read(move |ca| ca.hosts(&filter)).await?;
    Ok(Json(json!({ "hosts": hosts })))
}

/// Anybody may learn how far their revocation has come. Only administrators learn which hosts
/// would still let the key in.
async fn rollout(
    State(app): State<App>,
    User(actor): User,
    query: Result<Query<Question>, QueryRejection>,
) -> Result<Json<Rollout>, ApiError> {
    let Query(Question { version, limit }) = query.map_err(bad_query)?;
    let limit = page_size(limit)?;
    let names = if actor.is_administrator() { limit } else { 0 };
    Ok(Json(app.read(move |ca| ca.rollout(version, names)).await?))
}

fn page_size(wanted: Option<u64>) -> Result<u64, ApiError> {
    let size = Some(wanted.unwrap_or(DEFAULT_PAGE)).filter(|size| *size <= LARGEST_PAGE);
    size.ok_or_else(|| ApiError::bad_request(format!("limit can be {LARGEST_PAGE} at most")))
}

fn bad_query(rejection: QueryRejection) -> ApiError {
    ApiError::bad_request(rejection.body_text())
}
