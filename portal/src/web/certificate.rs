//! One of the user's own certificates: getting, downloading and revoking it.

use askama::Template;
use axum::{
    Form,
    extract::{Query, State},
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use sshca_authority::{CertificateRecord, Records};
use sshca_formats::{Certificate, keyfile};

use super::{
    home::{self, View},
    link,
    page::{Message, Page},
    row::CertificateRow,
    scope::{Scope, owner_prefix},
    steps::{self, Steps},
};
use crate::{
    app::App,
    auth::User,
    certificates::{self, Address, SignOrder},
    error::ApiError,
};

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct SignForm {
    pub(super) key: String,
    /// The name of the file that the key came from.
    pub(super) file: String,
    pub(super) label: String,
    pub(super) role: String,
    pub(super) validity: String,
    pub(super) replace: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Wanted {
    #[serde(flatten)]
    address: Address,
    /// The name of the user's key file.
    key: String,
}

#[derive(Template)]
#[template(path = "certificate.html")]
struct CertificatePage<'a> {
    page: &'a Page,
    certificate: CertificateRow,
    steps: Option<Steps>,
}

pub(super) async fn sign(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Form(mut form): Form<SignForm>,
) -> Result<Response, ApiError> {
    let order = SignOrder {
        public_key: Some(form.key.clone()),
        label: Some(form.label.clone()),
        validity_days: Some(form.validity.clone()),
        role: Some(form.role.clone()),
        replace: form.replace,
    };
    let issued = match certificates::sign(&app, actor.clone(), order).await {
        Ok(issued) => issued,
        Err(failure) => {
            // What is not a public key may be a private one, and must not come back in the page.
            let readable = keyfile::read_public_key(form.key.as_bytes()).ok();
            form.key =
                readable.map_or_else(String::new, |file| format!("{} {}", file.key, file.comment));
            form.replace = failure.error.status == StatusCode::CONFLICT && failure.fixed.is_none();
            let view = View {
                sign: form,
                ..View::default()
            };
            return home::render(&app, &actor, page.refusing(failure.error), view).await;
        }
    };
    let done = if issued.superseded.is_empty() {
        "your certificate is ready"
    } else {
        "your certificate is ready. The earlier one for this key opens no more logins, so install this one now"
    };
    let notices = issued.notices.iter().map(|notice| Message::warning(notice));
    let serial = issued.record.serial.to_string();
    let key = steps::plain_name(&form.file).unwrap_or_default();
    let onward = link(
        "/ssh/my/certificate",
        &[("serial", &serial), ("id", &issued.record.id), ("key", key)],
    );
    Ok(page.redirect(&onward, [Message::good(done)].into_iter().chain(notices)))
}

pub(super) async fn show(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Query(wanted): Query<Wanted>,
) -> Result<Response, ApiError> {
    let record = wanted.address.find(&app, Some(actor.name())).await?;
    let (mut steps, mut scope) = (None, None);
    if Scope::applies_to(&record) {
        let certificate = stored(&app, &record).await?;
        scope = owner_prefix(&app).map(|it| Scope::of(&it, &record.user, certificate.as_ref()));
        steps =
            certificate.map(|it| Steps::new(&it, &record.user, &record.principals, &wanted.key));
    }
    let page = page.seen_by(&actor);
    page.render(&CertificatePage {
        page: &page,
        certificate: CertificateRow::new(&record).with_scope(scope),
        steps,
    })
}

pub(super) async fn download(
    State(app): State<App>,
    User(actor): User,
    Query(wanted): Query<Wanted>,
) -> Result<Response, ApiError> {
    let record = wanted.address.find(&app, Some(actor.name())).await?;
    let certificate = stored(&app, &record).await?;
    let certificate = certificate.ok_or_else(|| {
        ApiError::not_found("this record was imported, and its certificate is not available")
    })?;
    let name = steps::key_name(&certificate, &wanted.key);
    let disposition = format!("attachment; filename=\"{name}-cert.pub\"");
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream"),
        (header::CONTENT_DISPOSITION, &disposition),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, format!("{certificate} {}\n", record.label)).into_response())
}

pub(super) async fn revoke(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Form(wanted): Form<Wanted>,
) -> Result<Response, ApiError> {
    match certificates::revoke_own(&app, actor.clone(), wanted.address).await {
        Ok(record) => Ok(page.redirect("/ssh", [revoked(&record)])),
        Err(failure) => {
            home::render(&app, &actor, page.refusing(failure.error), View::default()).await
        }
    }
}

pub(super) fn revoked(record: &CertificateRecord) -> Message {
    Message::good(&format!(
        "revoked “{}”, serial {}",
        record.label, record.serial
    ))
}

/// An imported record may have no certificate.
async fn stored(app: &App, record: &CertificateRecord) -> Result<Option<Certificate>, ApiError> {
    let id = record.id.clone();
    Ok(app.read(move |ca| Records::of(ca).with_id(&id)).await?.1)
}
