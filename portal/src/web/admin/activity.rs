//! The charts of issuing and of coming expiries.

use askama::Template;
use axum::{extract::State, response::Response};

use super::chart::Chart;
use crate::{app::App, auth::Admin, error::ApiError, web::page::Page};

/// As many bars as fit a [`Chart`].
const DAYS: u8 = 30;

#[derive(Template)]
#[template(path = "admin/activity.html")]
struct ActivityPage<'a> {
    page: &'a Page,
    charts: [Chart; 2],
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
) -> Result<Response, ApiError> {
    let activity = app.read(|ca| ca.activity(DAYS)).await?;
    let issued = format!("Issued in the last {DAYS} days");
    let expiring = format!("Expiring in the next {DAYS} days");
    let page = page.seen_by(&actor);
    page.render(&ActivityPage {
        page: &page,
        charts: [
            Chart::new("issued", issued, &activity.issued),
            Chart::new("expiring", expiring, &activity.expiring),
        ],
    })
}
