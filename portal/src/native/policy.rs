//! `/api/v1/policy`: what `sshca-cli policy` does. Users may ask only about themselves.

use std::time::{Duration, Instant};

use axum::{
    Json,
    body::to_bytes,
    extract::{Query, State, rejection::QueryRejection},
};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_authority::{
    AccessReview, Actor, Error, Host, Policies, PolicyAnswer, PolicyChange, PolicyDraft,
    PolicyQuestion, PolicyReport, PolicyRequest, PolicyStatus, Reachers, ReviewScope, StoredPolicy,
    UserUid,
};
use sshca_formats::{HostName, json::optional_timestamp};
use sshca_policy::{Labels, PolicyFile};

use super::{Body, user_or_caller};
use crate::{
    app::App,
    auth::{Admin, User},
    ca::{Caller, HistoryReader},
    error::ApiError,
    routes::{Access, Routes},
};

/// A policy may be larger than any other body, so the handler reads it, once it knows the caller.
pub(crate) const APPLY_PATH: &str = "/api/v1/policy";

/// JSON makes each quote and line feed two bytes.
const MAX_APPLY_BYTES: usize = 2 * PolicyFile::MAX_BYTES;

const MAX_LISTED: u64 = 1000;

/// How many host names one user's list holds. Its counts are right beyond that.
const MAX_HOST_NAMES: usize = 100_000;

/// The portal gives a request 30 seconds, and the refusal must still arrive.
const REVIEW_PATIENCE: Duration = Duration::from_secs(25);

type Asked<T> = Result<Query<T>, QueryRejection>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Which {
    version: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Period {
    #[serde(default, with = "optional_timestamp")]
    since: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Paging {
    limit: Option<u64>,
    #[serde(default)]
    offset: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Check {
    user: Option<String>,
    account: String,
    host: HostName,
    #[serde(default)]
    labels: Labels,
    #[serde(default)]
    sudo: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Who {
    host: Option<HostName>,
    #[serde(default)]
    labels: Labels,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Whose {
    user: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Labelling {
    name: HostName,
    #[serde(default)]
    set: Labels,
    #[serde(default)]
    remove: Vec<String>,
    #[serde(default)]
    force: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Numbering {
    user: String,
    uid: u32,
    #[serde(default)]
    force: bool,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .get(APPLY_PATH, Access::Admin, show)
        .post(APPLY_PATH, Access::Admin, apply)
        .get("/api/v1/policy/diff", Access::Admin, diff)
        .get("/api/v1/policy/history", Access::Admin, history)
        .get("/api/v1/policy/status", Access::Admin, status)
        .get("/api/v1/policy/import", Access::Admin, import)
        .post("/api/v1/policy/check", Access::User, check)
        .post("/api/v1/policy/who", Access::Admin, who)
        .post("/api/v1/policy/review", Access::Admin, review)
        .post("/api/v1/policy/access", Access::User, access)
        .get("/api/v1/policy/uids", Access::Admin, uids)
        .post("/api/v1/policy/uids", Access::Admin, set_uid)
        .post("/api/v1/hosts/label", Access::Admin, label)
}

/// For a change of the policy or of labels, which hosts are being offered when this returns.
pub(crate) async fn change_policy<T: Send + 'static>(
    app: &App,
    change: impl FnOnce(Policies<'_>) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let done = app.revoke(move |ca| change(Policies::of(ca))).await?;
    // Apart from the change, so that a revocation can go between the two.
    app.write(|ca| ca.sync()).await.map(|()| done)
}

/// It uses none of the administrator's own share of the readers, which their next revocation needs.
/// The wait for a reader counts towards its time.
pub(crate) async fn access_review(app: &App, scope: ReviewScope) -> Result<AccessReview, Error> {
    let asked_at = Instant::now();
    let readers = Caller::History(HistoryReader::Administrators);
    let reading = app.read(move |ca| {
        let left = REVIEW_PATIENCE.saturating_sub(asked_at.elapsed());
        Policies::of(ca).access_review(&scope, Some(left))
    });
    readers.scope(reading).await
}

async fn review(
    State(app): State<App>,
    _: Admin,
    Body(scope): Body<ReviewScope>,
) -> Result<Json<AccessReview>, ApiError> {
    Ok(Json(access_review(&app, scope).await?))
}

async fn apply(
    State(app): State<App>,
    Admin(actor): Admin,
    body: axum::body::Body,
) -> Result<Json<PolicyReport>, ApiError> {
    let body = to_bytes(body, MAX_APPLY_BYTES).await;
    let body = body.map_err(|_| {
        ApiError::bad_request("the body is cut off, or larger than a policy can be")
    })?;
    let Body::<PolicyRequest>(request) = Body::parse(&body)?;
    let (reviewer, is_dry_run) = (actor.clone(), request.dry_run);
    let review = app
        .read(move |ca| Policies::of(ca).review(&reviewer, &request))
        .await?;
    Ok(Json(match is_dry_run {
        true => review.into_report(),
        false => change_policy(&app, move |policies| policies.apply(&actor, review)).await?,
    }))
}

async fn show(
    State(app): State<App>,
    _: Admin,
    query: Asked<Which>,
) -> Result<Json<StoredPolicy>, ApiError> {
    let Which { version } = given(query)?;
    Ok(Json(
        app.read(move |ca| Policies::of(ca).stored(version)).await?,
    ))
}

async fn diff(
    State(app): State<App>,
    _: Admin,
    query: Asked<Which>,
) -> Result<Json<PolicyChange>, ApiError> {
    let Which { version } = given(query)?;
    Ok(Json(
        app.read(move |ca| Policies::of(ca).change(version)).await?,
    ))
}

async fn history(
    State(app): State<App>,
    _: Admin,
    query: Asked<Paging>,
) -> Result<Json<Value>, ApiError> {
    let Paging { limit, offset } = given(query)?;
    let limit = Some(limit.unwrap_or(100)).filter(|limit| *limit <= MAX_LISTED);
    let limit =
        limit.ok_or_else(|| ApiError::bad_request(format!("limit can be {MAX_LISTED} at most")))?;
    let versions = app
        .read(move |ca| Policies::of(ca).history(limit, offset))
        .await?;
    Ok(Json(json!({ "versions": versions })))
}

async fn status(
    State(app): State<App>,
    _: Admin,
    query: Asked<Period>,
) -> Result<Json<PolicyStatus>, ApiError> {
    let Period { since } = given(query)?;
    Ok(Json(
        app.read(move |ca| Policies::of(ca).status(MAX_LISTED, since))
            .await?,
    ))
}

async fn import(State(app): State<App>, _: Admin) -> Json<PolicyDraft> {
    Json(PolicyDraft::from_rules(&app.config.rules))
}

async fn check(
    State(app): State<App>,
    User(actor): User,
    Body(asked): Body<Check>,
) -> Result<Json<PolicyAnswer>, ApiError> {
    let mut question = PolicyQuestion::new(subject(asked.user, &actor)?, asked.account, asked.host);
    (question.labels, question.sudo) = (asked.labels, asked.sudo);
    question.tells_of_host = actor.is_administrator();
    Ok(Json(
        app.read(move |ca| Policies::of(ca).check(&question))
            .await?,
    ))
}

async fn who(
    State(app): State<App>,
    _: Admin,
    Body(Who { host, labels }): Body<Who>,
) -> Result<Json<Reachers>, ApiError> {
    Ok(Json(
        app.read(move |ca| Policies::of(ca).who(host.as_ref(), &labels))
            .await?,
    ))
}

async fn access(
    State(app): State<App>,
    User(actor): User,
    Body(Whose { user }): Body<Whose>,
) -> Result<Json<Value>, ApiError> {
    let user = subject(user, &actor)?;
    let name = user.clone();
    let access = app
        .read(move |ca| Policies::of(ca).access_of(&name, MAX_HOST_NAMES))
        .await?;
    Ok(Json(json!({ "user": user, "access": access })))
}

async fn label(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(order): Body<Labelling>,
) -> Result<Json<Host>, ApiError> {
    let Labelling {
        name,
        set,
        remove,
        force,
    } = order;
    Ok(Json(
        change_policy(&app, move |it| {
            it.label(&actor, &name, &set, &remove, force)
        })
        .await?,
    ))
}

async fn uids(State(app): State<App>, _: Admin) -> Result<Json<Value>, ApiError> {
    let uids = app.read(|ca| Policies::of(ca).uids()).await?;
    Ok(Json(json!({ "uids": uids })))
}

async fn set_uid(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(Numbering { user, uid, force }): Body<Numbering>,
) -> Result<Json<UserUid>, ApiError> {
    let set = change_policy(&app, move |it| it.set_uid(&actor, &user, uid, force));
    Ok(Json(set.await?))
}

fn subject(named: Option<String>, actor: &Actor) -> Result<String, ApiError> {
    let user = Some(user_or_caller(named, actor));
    let user = user.filter(|user| actor.is_administrator() || user == actor.name());
    user.ok_or_else(|| {
        ApiError::forbidden("asking about another user's access needs an administrator")
    })
}

fn given<T>(query: Asked<T>) -> Result<T, ApiError> {
    let Query(given) = query.map_err(|error| ApiError::bad_request(error.body_text()))?;
    Ok(given)
}
