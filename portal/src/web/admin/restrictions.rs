//! Banning keys, and locking and unlocking users.

use askama::Template;
use axum::{
    Form,
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Actor, CertificateRecord, Restriction, Revocation, RevocationTarget};
use sshca_formats::Fingerprint;

use crate::{
    app::App,
    auth::Admin,
    certificates,
    error::ApiError,
    web::{
        given,
        moment::Moment,
        page::{Message, Page},
        pager::Pager,
        parsed,
        row::{shown, shown_if_any},
    },
};

const PATH: &str = "/ssh/admin/restrictions";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Fields {
    user: String,
    fingerprint: String,
    reason: String,
    page: u32,
}

#[derive(Template)]
#[template(path = "admin/restrictions.html")]
struct RestrictionsPage<'a> {
    page: &'a Page,
    locks: Vec<RestrictionRow>,
    bans: Vec<RestrictionRow>,
    pager: Pager,
}

struct RestrictionRow {
    subject: String,
    since: Moment,
    by: String,
    reason: String,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(fields): Query<Fields>,
) -> Result<Response, ApiError> {
    render(&app, &actor, page, fields.page).await
}

pub(super) async fn ban(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(fields): Form<Fields>,
) -> Result<Response, ApiError> {
    let banned = async {
        let key: Fingerprint = parsed(&fields.fingerprint)?;
        let (by, target) = (actor.clone(), RevocationTarget::Key(key));
        let done = app.revoke(move |ca| ca.revoke(&by, by.name(), &target, given(&fields.reason)));
        Ok(report(&format!("banned {key}"), &done.await?))
    };
    conclude(&app, &actor, page, banned.await).await
}

pub(super) async fn lock(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(fields): Form<Fields>,
) -> Result<Response, ApiError> {
    let user = fields.user.trim();
    let locked =
        certificates::lock(&app, actor.clone(), user.to_owned(), Some(fields.reason)).await;
    let outcome = locked.map(|done| report(&format!("locked {user}"), &done));
    conclude(&app, &actor, page, outcome.map_err(ApiError::from)).await
}

pub(super) async fn unlock(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(fields): Form<Fields>,
) -> Result<Response, ApiError> {
    let done = Message::good(&format!("unlocked {}", fields.user));
    let unlocked =
        certificates::unlock(&app, actor.clone(), fields.user, Some(fields.reason)).await;
    let outcome = unlocked.map(|()| vec![done]);
    conclude(&app, &actor, page, outcome.map_err(ApiError::from)).await
}

/// The warning that a lock did not reach these.
pub(super) fn left_valid(records: &[CertificateRecord]) -> Option<Message> {
    let serials: Vec<_> = records.iter().map(|it| it.serial.to_string()).collect();
    (!serials.is_empty()).then(|| {
        Message::warning(&format!(
            "some imported certificates still work, until their keys are banned. Their serials: {}",
            serials.join(", ")
        ))
    })
}

pub(super) fn report(what: &str, done: &Revocation) -> Vec<Message> {
    let revoked = match done.revoked.len() {
        0 => "there was no certificate to revoke".to_owned(),
        1 => "1 certificate is revoked".to_owned(),
        count => format!("{count} certificates are revoked"),
    };
    let done_message = match done.unknown_user_warning() {
        Some(warning) => Message::warning(&warning),
        None => Message::good(&format!("{what}; {revoked}")),
    };
    [done_message]
        .into_iter()
        .chain(left_valid(&done.left_valid))
        .chain(
            done.warnings_of_given_access()
                .iter()
                .map(|it| Message::warning(it)),
        )
        .collect()
}

async fn conclude(
    app: &App,
    actor: &Actor,
    page: Page,
    outcome: Result<Vec<Message>, ApiError>,
) -> Result<Response, ApiError> {
    match outcome {
        Ok(messages) => Ok(page.redirect(PATH, messages)),
        Err(error) => render(app, actor, page.refusing(error), 1).await,
    }
}

async fn render(app: &App, actor: &Actor, page: Page, number: u32) -> Result<Response, ApiError> {
    let (limit, offset) = (Pager::LIMIT, Pager::offset(number));
    let found = app.read(move |ca| Ok((ca.locks(limit, offset)?, ca.bans(limit, offset)?)));
    let (mut locks, mut bans) = found.await?;
    let more = Pager::cut(&mut locks) | Pager::cut(&mut bans);
    let page = page.seen_by(actor);
    page.render(&RestrictionsPage {
        page: &page,
        locks: locks.into_iter().map(RestrictionRow::from).collect(),
        bans: bans.into_iter().map(RestrictionRow::from).collect(),
        pager: Pager::new(number, more, PATH, &[]),
    })
}

impl From<Restriction> for RestrictionRow {
    fn from(restriction: Restriction) -> Self {
        Self {
            subject: restriction.subject,
            since: Moment(restriction.since),
            by: shown(&restriction.by),
            reason: shown_if_any(restriction.reason.as_deref()),
        }
    }
}
