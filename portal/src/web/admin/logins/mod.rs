//! The tab Logins: who is in, and who was.

pub(super) mod coverage;

mod charts;
mod history;
mod open;
mod search;

use axum::{
    Form,
    extract::{Query, State},
    response::Response,
};

use crate::{
    app::App,
    auth::{Admin, User},
    error::ApiError,
    routes::{Access, Routes},
    web::{link, logins::one, page::Page},
};

pub(in crate::web) const PATH: &str = "/ssh/admin/logins";
const HISTORY_PATH: &str = "/ssh/admin/logins/history";

const PARTS: &[(&str, &str)] = &[(PATH, "Open now"), (HISTORY_PATH, "History")];

pub(super) fn routes() -> Routes {
    Routes::new()
        .get(PATH, Access::Admin, open::show)
        .get(HISTORY_PATH, Access::Admin, history::show)
        .get("/ssh/admin/logins/show", Access::Admin, show_one)
        .post("/ssh/admin/logins/end", Access::Admin, end)
}

/// The history, searched by one field of its form.
pub(in crate::web) fn logins_with(field: &str, value: &str) -> String {
    link(HISTORY_PATH, &[(field, value)])
}

/// The open logins, likewise.
pub(super) fn open_logins_with(field: &str, value: &str) -> String {
    link(PATH, &[(field, value)])
}

async fn show_one(
    app: State<App>,
    Admin(actor): Admin,
    page: Page,
    fields: Query<one::Fields>,
) -> Result<Response, ApiError> {
    one::show(app, User(actor), page, fields).await
}

async fn end(
    app: State<App>,
    Admin(actor): Admin,
    page: Page,
    fields: Form<one::Fields>,
) -> Result<Response, ApiError> {
    one::end(app, User(actor), page, fields).await
}
