//! The login history's routes. Administrators see all of it, and users their own logins.

pub(crate) mod metrics;

mod intake;
mod reading;
mod syslog;
mod upload;

use axum::{Json, extract::State};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_authority::{Actor, Error, History, HistoryEntry, HistoryFilter, HistoryPage};
use sshca_formats::{history::UPLOAD_PATH, json::decimal, same_user};

pub(crate) use self::{
    intake::Intake,
    reading::{read, read_for_portal, read_within},
};
use crate::{
    app::App,
    auth::User,
    error::ApiError,
    native::Body,
    routes::{Access, Routes},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Which {
    #[serde(with = "decimal")]
    id: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct EndOrder {
    #[serde(with = "decimal")]
    id: u64,
    reason: Option<String>,
}

pub(crate) fn routes() -> Routes {
    Routes::new()
        .post(UPLOAD_PATH, Access::Host, upload::receive)
        .post("/api/v1/logins/list", Access::User, list)
        .post("/api/v1/logins/show", Access::User, show)
        .post("/api/v1/logins/end", Access::User, end)
}

/// Hosts are being offered the order when this returns.
pub(crate) async fn end_login(
    app: &App,
    actor: Actor,
    id: u64,
    reason: Option<String>,
) -> Result<HistoryEntry, Error> {
    let reader = actor.clone();
    let order = read(app, &actor, move |it| it.prepare_end(&reader, id));
    let order = order.await?;
    app.revoke(move |ca| History::of(ca).end(&actor, order, reason.as_deref()))
        .await
}

async fn list(
    State(app): State<App>,
    User(actor): User,
    Body(mut filter): Body<HistoryFilter>,
) -> Result<Json<HistoryPage>, ApiError> {
    if actor.is_administrator() {
        let page = read(&app, &actor, move |it| it.search_fleet(&filter));
        return Ok(Json(page.await?));
    }
    let user = filter.user.get_or_insert_with(|| actor.name().to_owned());
    if !same_user(user, actor.name()) {
        let message = "listing another user's logins needs an administrator";
        return Err(ApiError::forbidden(message));
    }
    let page = read(&app, &actor, move |it| it.search(&filter));
    Ok(Json(page.await?))
}

async fn show(
    State(app): State<App>,
    User(actor): User,
    Body(Which { id }): Body<Which>,
) -> Result<Json<Value>, ApiError> {
    let viewer = actor.clone();
    let found = read(&app, &actor, move |history| {
        let login = history.login_for(&viewer, id)?;
        Ok(json!({ "sudo": history.sudo_in(&login)?, "login": login }))
    });
    Ok(Json(found.await?))
}

async fn end(
    State(app): State<App>,
    User(actor): User,
    Body(EndOrder { id, reason }): Body<EndOrder>,
) -> Result<Json<HistoryEntry>, ApiError> {
    Ok(Json(end_login(&app, actor, id, reason).await?))
}
