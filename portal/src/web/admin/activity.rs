//! The charts of issuing and of coming expiries.

use askama::Template;
use axum::{extract::State, response::Response};

use super::chart::Chart;
use crate::{app::App, auth::Admin, error::ApiError, web::page::Page};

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
    // One more, so that what is signed today for the default 30 days shows among the expiries.
    let activity = app.read(|ca| ca.activity(DAYS + 1)).await?;
    let past = activity.issued.get(1..).unwrap_or_default();
    let issued = format!("Issued in the last {DAYS} days");
    let expiring = format!("Expiring in the next {DAYS} days");
    let page = page.seen_by(&actor);
    page.render(&ActivityPage {
        page: &page,
        charts: [
            Chart::new("issued", issued, past),
            Chart::new("expiring", expiring, &activity.expiring),
        ],
    })
}
