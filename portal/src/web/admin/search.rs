//! Searching everybody's certificates, and revoking one.

use askama::Template;
use axum::{
    Form,
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;

use super::restrictions::left_valid;
use crate::{
    app::App,
    auth::Admin,
    certificates::{self, RevokeOrder, Search},
    error::ApiError,
    web::{
        certificate,
        page::{Message, Page},
        pager::Pager,
        row::CertificateRow,
    },
};

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct SearchQuery {
    user: String,
    serial: String,
    key_id: String,
    fingerprint: String,
    status: String,
    page: u32,
}

/// Imported certificates of several users can share a serial.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Chosen {
    user: String,
    serial: String,
    reason: String,
    ban: bool,
    lock: bool,
}

#[derive(Template)]
#[template(path = "admin/search.html")]
struct SearchPage<'a> {
    page: &'a Page,
    query: &'a SearchQuery,
    certificates: Vec<CertificateRow>,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "admin/certificate.html")]
struct RecordPage<'a> {
    page: &'a Page,
    certificate: CertificateRow,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(query): Query<SearchQuery>,
) -> Result<Response, ApiError> {
    let search = Search {
        user: Some(query.user.clone()),
        key_id: Some(query.key_id.clone()),
        serial: Some(query.serial.clone()),
        fingerprint: Some(query.fingerprint.clone()),
        status: Some(query.status.clone()),
        limit: Some(Pager::LIMIT.to_string()),
        offset: Some(Pager::offset(query.page).to_string()),
    };
    let page = page.seen_by(&actor);
    let (page, mut records) = match search.filter() {
        Ok(filter) => (page, app.read(move |ca| ca.certificates(&filter)).await?),
        Err(failure) => (page.refusing(failure.error), Vec::new()),
    };
    let more = Pager::cut(&mut records);
    let fields = [
        ("user", query.user.as_str()),
        ("serial", &query.serial),
        ("key_id", &query.key_id),
        ("fingerprint", &query.fingerprint),
        ("status", &query.status),
    ];
    page.render(&SearchPage {
        page: &page,
        query: &query,
        certificates: records.iter().map(CertificateRow::new).collect(),
        pager: Pager::new(query.page, more, "/ssh/admin", &fields),
    })
}

pub(super) async fn show_one(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(chosen): Query<Chosen>,
) -> Result<Response, ApiError> {
    render_one(&app, page.seen_by(&actor), &chosen).await
}

pub(super) async fn revoke(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(chosen): Form<Chosen>,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let order = RevokeOrder {
        serial: Some(chosen.serial.clone()),
        session_id: Some(certificates::owner_id(&chosen.user)),
        reason: Some(chosen.reason.clone()),
        ban_key: chosen.ban,
        lock_user: chosen.lock,
    };
    let done = match certificates::revoke(&app, actor, order).await {
        Ok(done) => done,
        Err(failure) => return render_one(&app, page.refusing(failure.error), &chosen).await,
    };
    let messages = [
        (done.record.revoked_at).map(|_| certificate::revoked(&done.record)),
        (chosen.ban).then(|| Message::good("the key is banned")),
        (chosen.lock).then(|| Message::good("the user is locked")),
        left_valid(&done.left_valid),
    ];
    let onward = CertificateRow::new(&done.record).admin_link;
    Ok(page.redirect(&onward, messages.into_iter().flatten()))
}

async fn render_one(app: &App, page: Page, chosen: &Chosen) -> Result<Response, ApiError> {
    let record = certificate::find(app, &chosen.user, &chosen.serial).await?;
    page.render(&RecordPage {
        page: &page,
        certificate: CertificateRow::new(&record),
    })
}
