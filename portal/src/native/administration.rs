//! What `role`, `audit`, `hosts` and `join-token` do.

use std::{collections::BTreeMap, time::Duration};

use axum::{Json, extract::State};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_authority::{
    AuditEntry, AuditFilter, AuditReport, Error, Host, HostApproval, JoinToken, JoinTokenRequest,
    PendingHost, Role,
};
use sshca_formats::{Fingerprint, HostName, json::optional_timestamp};
use sshca_policy::Labels;

use super::{Body, page_size};
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    routes::{Access, Routes},
};

/// These two carry files, so their handlers read the body, once they know the caller.
pub(crate) const SET_ROLE_PATH: &str = "/api/v1/roles/set";
pub(crate) const VERIFY_PATH: &str = "/api/v1/audit/verify";

/// A file and the flags, each with every byte escaped.
const MAX_SET_ROLE_BYTES: usize = 4 * Role::MAX_BYTES;
const MAX_VERIFY_BYTES: usize = 32 << 20;

type Answer<T> = Result<Json<T>, ApiError>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Named {
    name: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RoleChanges {
    name: String,
    /// Each is the text of a JSON object, and is laid over those before it.
    changes: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AuditSearch {
    user: Option<String>,
    serial: Option<u64>,
    fingerprint: Option<Fingerprint>,
    #[serde(default, with = "optional_timestamp")]
    since: Option<u64>,
    #[serde(default, with = "optional_timestamp")]
    until: Option<u64>,
    #[serde(default)]
    actions: Vec<String>,
    limit: Option<u64>,
    #[serde(default)]
    offset: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Evidence {
    /// In base64.
    #[serde(default)]
    bundles: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Approval {
    code: String,
    name: Option<HostName>,
    group: Option<String>,
    labels: Option<Labels>,
    #[serde(default)]
    replace: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Denial {
    code: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Removal {
    name: HostName,
    reason: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewJoinToken {
    group: Option<String>,
    #[serde(default)]
    names: Vec<String>,
    #[serde(default)]
    labels: Labels,
    uses: Option<u32>,
    validity_seconds: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Ending {
    id: String,
    reason: Option<String>,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .post("/api/v1/roles/list", Access::Admin, roles)
        .post("/api/v1/roles/show", Access::Admin, role)
        .post(SET_ROLE_PATH, Access::Admin, set_role)
        .post("/api/v1/roles/delete", Access::Admin, delete_role)
        .post("/api/v1/audit/list", Access::Admin, audit)
        .post(VERIFY_PATH, Access::Admin, verify)
        .post("/api/v1/hosts/pending", Access::Admin, pending)
        .post("/api/v1/hosts/approve", Access::Admin, approve)
        .post("/api/v1/hosts/deny", Access::Admin, deny)
        .post("/api/v1/hosts/remove", Access::Admin, remove)
        .post("/api/v1/join-tokens/list", Access::Admin, join_tokens)
        .post(
            "/api/v1/join-tokens/create",
            Access::Admin,
            create_join_token,
        )
        .post(
            "/api/v1/join-tokens/revoke",
            Access::Admin,
            revoke_join_token,
        )
}

async fn roles(State(app): State<App>, _: Admin) -> Answer<BTreeMap<String, Role>> {
    Ok(Json(app.read(|ca| ca.roles()).await?))
}

async fn role(State(app): State<App>, _: Admin, Body(asked): Body<Named>) -> Answer<Role> {
    Ok(Json(app.read(move |ca| ca.role(&asked.name)).await?))
}

async fn set_role(
    State(app): State<App>,
    Admin(actor): Admin,
    body: axum::body::Body,
) -> Answer<Role> {
    let Body(RoleChanges { name, changes }) = Body::read(body, MAX_SET_ROLE_BYTES).await?;
    if changes.len() > 8 {
        return Err(ApiError::bad_request("give at most 8 changes"));
    }
    let edit = move |role: Role| {
        changes
            .iter()
            .try_fold(role, |role, json| role.with_json(json.as_bytes()))
    };
    Ok(Json(
        app.write(move |ca| ca.set_role(&actor, &name, edit))
            .await?,
    ))
}

async fn delete_role(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Named>,
) -> Answer<()> {
    Ok(Json(
        app.revoke(move |ca| ca.delete_role(&actor, &order.name))
            .await?,
    ))
}

async fn audit(
    State(app): State<App>,
    _: Admin,
    Body(asked): Body<AuditSearch>,
) -> Answer<Vec<AuditEntry>> {
    let mut filter = AuditFilter::default();
    (filter.user, filter.serial, filter.fingerprint) =
        (asked.user, asked.serial, asked.fingerprint);
    (filter.since, filter.until, filter.actions) = (asked.since, asked.until, asked.actions);
    (filter.limit, filter.offset) = (Some(page_size(asked.limit)?), asked.offset);
    Ok(Json(app.read(move |ca| ca.audit_trail(&filter)).await?))
}

async fn verify(State(app): State<App>, _: Admin, body: axum::body::Body) -> Answer<AuditReport> {
    let Body(Evidence { bundles }) = Body::read(body, MAX_VERIFY_BYTES).await?;
    let bundles: Result<Vec<_>, _> = bundles
        .iter()
        .map(|it| BASE64_STANDARD.decode(it))
        .collect();
    let bundles = bundles.map_err(|_| ApiError::bad_request("a bundle is not in base64"))?;
    let report = app.read(move |ca| ca.verify_audit(&bundles)).await;
    report.map(Json).map_err(|error| match error {
        // A bundle that this CA did not sign is the caller's mistake.
        Error::Backup(fault) => ApiError::bad_request(fault.to_string()),
        other => other.into(),
    })
}

async fn pending(State(app): State<App>, _: Admin) -> Answer<Vec<PendingHost>> {
    Ok(Json(app.read(|ca| ca.pending_hosts()).await?))
}

async fn approve(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Approval>,
) -> Answer<Value> {
    let mut approval = HostApproval::default();
    (approval.name, approval.group) = (order.name, order.group);
    (approval.labels, approval.replace) = (order.labels, order.replace);
    let approving = app.write(move |ca| {
        let claims = ca.pending_host(&order.code)?;
        let host = ca.approve_host(&actor, &order.code, &approval)?;
        Ok(json!({ "host": host, "claims": claims }))
    });
    Ok(Json(approving.await?))
}

async fn deny(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Denial>,
) -> Answer<PendingHost> {
    Ok(Json(
        app.write(move |ca| ca.deny_host(&actor, &order.code))
            .await?,
    ))
}

async fn remove(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Removal>,
) -> Answer<Host> {
    let removing =
        app.revoke(move |ca| ca.remove_host(&actor, &order.name, order.reason.as_deref()));
    Ok(Json(removing.await?))
}

async fn join_tokens(State(app): State<App>, _: Admin) -> Answer<Vec<JoinToken>> {
    Ok(Json(app.read(|ca| ca.join_tokens()).await?))
}

async fn create_join_token(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<NewJoinToken>,
) -> Answer<Value> {
    let mut request = JoinTokenRequest::default();
    request.group = order.group.unwrap_or(request.group);
    (request.names, request.labels) = (order.names, order.labels);
    request.uses = order.uses.unwrap_or(request.uses);
    request.validity = order
        .validity_seconds
        .map_or(request.validity, Duration::from_secs);
    let made = app
        .write(move |ca| ca.create_join_token(&actor, &request))
        .await?;
    Ok(Json(
        json!({"token": *made.secret, "record": made.token, "notices": made.notices}),
    ))
}

async fn revoke_join_token(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Ending>,
) -> Answer<()> {
    let ending =
        app.revoke(move |ca| ca.revoke_join_token(&actor, &order.id, order.reason.as_deref()));
    Ok(Json(ending.await?))
}
