//! `/api/v1/requests`: what `sshca-cli request` does. The authority decides who sees and does what.

use std::time::Duration;

use axum::{
    Json,
    extract::{Path, Query, State, rejection::QueryRejection},
};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_authority::{Actor, Authority, Error, NewRequest, RequestFilter, RequestView, Requests};

use super::{Body, page_size};
use crate::{
    app::App,
    auth::User,
    error::ApiError,
    routes::{Access, Routes},
};

/// How late a lapse or an expiry can be audited. Neither waits for that.
const UPKEEP_INTERVAL: Duration = Duration::from_secs(5);

/// What can be done to a request.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Step {
    Approve,
    Deny,
    End,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Listing {
    #[serde(default)]
    open: bool,
    limit: Option<u64>,
    #[serde(default)]
    offset: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Remark {
    reason: Option<String>,
}

type Answer = Result<Json<RequestView>, ApiError>;

pub(super) fn routes() -> Routes {
    let taking = |step| {
        async move |State(app): State<App>,
                    User(actor),
                    Path(id),
                    Body(Remark { reason })|
                    -> Answer { Ok(Json(take(&app, actor, step, id, reason).await?)) }
    };
    Routes::new()
        .get("/api/v1/requests", Access::User, list)
        .post("/api/v1/requests", Access::User, create)
        .get("/api/v1/requests/rules", Access::User, rules)
        .get("/api/v1/requests/{id}", Access::User, show)
        .post(
            "/api/v1/requests/{id}/approve",
            Access::User,
            taking(Step::Approve),
        )
        .post(
            "/api/v1/requests/{id}/deny",
            Access::User,
            taking(Step::Deny),
        )
        .post("/api/v1/requests/{id}/end", Access::User, taking(Step::End))
}

/// If it needs no approval, hosts are being offered it when this returns.
pub(crate) async fn ask(app: &App, actor: Actor, new: NewRequest) -> Result<RequestView, Error> {
    let made = app.write(move |ca| Requests::of(ca).create(&actor, &new));
    delivered(app, made.await?).await
}

/// Hosts are being offered the outcome when this returns.
pub(crate) async fn take(
    app: &App,
    actor: Actor,
    step: Step,
    id: String,
    reason: Option<String>,
) -> Result<RequestView, Error> {
    let work = move |ca: &Authority| {
        let (requests, reason) = (Requests::of(ca), reason.as_deref());
        match step {
            Step::Approve => requests.approve(&actor, &id, reason),
            Step::Deny => requests.deny(&actor, &id, reason),
            Step::End => requests.end(&actor, &id, reason),
        }
    };
    let view = match step {
        Step::End => app.revoke(work).await?,
        Step::Approve | Step::Deny => app.write(work).await?,
    };
    delivered(app, view).await
}

/// Audits the requests that lapse or expire.
pub(crate) async fn keep_closing(app: App) {
    let mut has_failed = false;
    loop {
        let outcome = match app.read(|ca| Requests::of(ca).has_overdue()).await {
            Ok(true) => app.write(|ca| Requests::of(ca).close_overdue()).await,
            other => other.map(drop),
        };
        if let (Err(cause), false) = (&outcome, has_failed) {
            tracing::warn!(%cause, "cannot audit the requests whose time is up");
        }
        has_failed = outcome.is_err();
        tokio::time::sleep(UPKEEP_INTERVAL).await;
    }
}

/// Apart from the change, so that a revocation can go between the two.
async fn delivered(app: &App, view: RequestView) -> Result<RequestView, Error> {
    if view.request.granted_at.is_none() {
        return Ok(view);
    }
    let deliver = move |ca: &Authority| {
        ca.sync()?;
        Requests::of(ca).check_delivered(&view.request)?;
        Ok(view)
    };
    app.write(deliver).await
}

async fn create(State(app): State<App>, User(actor): User, Body(new): Body<NewRequest>) -> Answer {
    Ok(Json(ask(&app, actor, new).await?))
}

async fn show(State(app): State<App>, User(actor): User, Path(id): Path<String>) -> Answer {
    Ok(Json(
        app.read(move |ca| Requests::of(ca).show(&actor, &id))
            .await?,
    ))
}

async fn list(
    State(app): State<App>,
    User(actor): User,
    query: Result<Query<Listing>, QueryRejection>,
) -> Result<Json<Value>, ApiError> {
    let Query(asked) = query.map_err(|error| ApiError::bad_request(error.body_text()))?;
    let filter = RequestFilter {
        only_open: asked.open,
        limit: page_size(asked.limit)?,
        offset: asked.offset.into(),
    };
    let requests = app.read(move |ca| Requests::of(ca).list(&actor, filter));
    Ok(Json(json!({ "requests": requests.await? })))
}

async fn rules(State(app): State<App>, User(actor): User) -> Result<Json<Value>, ApiError> {
    let rules = app.read(move |ca| Requests::of(ca).offers(actor.name()));
    Ok(Json(json!({ "rules": rules.await? })))
}
