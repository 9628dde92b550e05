//! Searching everybody's certificates, and revoking one.

use askama::Template;
use axum::{
    Form,
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{CertificateFilter, CertificateRecord};

use super::restrictions::left_valid;
use crate::{
    app::App,
    auth::Admin,
    certificates::{self, Address, RevokeOrder, Search},
    error::ApiError,
    web::{
        certificate, given, link,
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

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Chosen {
    id: String,
    /// With `serial`, the address of release 0.1.0.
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
    trail_link: String,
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
    let record = chosen.find(&app).await?;
    let order = RevokeOrder {
        address: Address::either(&record.id),
        session_id: None,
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
    let record = chosen.find(app).await?;
    let mut namesakes = CertificateFilter::default();
    (namesakes.serial, namesakes.limit) = (Some(record.serial), Some(2));
    let is_shared = app.read(move |ca| ca.certificates(&namesakes)).await?.len() > 1;
    let key = record.fingerprint.filter(|_| is_shared);
    let key = key.map(|key| key.to_string()).unwrap_or_default();
    let serial = record.serial.to_string();
    page.render(&RecordPage {
        page: &page,
        certificate: CertificateRow::new(&record),
        trail_link: link(
            "/ssh/admin/audit",
            &[("serial", &serial), ("fingerprint", &key)],
        ),
    })
}

impl Chosen {
    async fn find(&self, app: &App) -> Result<CertificateRecord, ApiError> {
        let (id, serial) = (self.id.clone(), self.serial.clone());
        // The form holds the owner's name as it is shown, and an ID needs none.
        let owner = given(&self.user).filter(|_| given(&id).is_none());
        Ok(Address { id, serial }.find(app, owner).await?)
    }
}
