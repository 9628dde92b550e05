//! The list of users, and a page for each.

use askama::Template;
use axum::{
    Form,
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Scim, ScimPerson, ScimState, UserReport, UserSummary, Users};

use super::restrictions::report;
use crate::{
    app::App,
    auth::Admin,
    certificates,
    error::ApiError,
    web::{
        link,
        moment::Moment,
        page::{Message, Page, Tone, sentence},
        pager::Pager,
        row::{CertificateRow, shown},
        shortened,
    },
};

pub(super) const PATH: &str = "/ssh/admin/users";
pub(super) const ONE_PATH: &str = "/ssh/admin/users/show";

const MAX_UNMATCHED: usize = 50;
const MAX_CELL_CHARS: usize = 200;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Fields {
    /// Part of a name.
    find: String,
    page: u32,
    user: String,
    reason: String,
}

#[derive(Template)]
#[template(path = "admin/users.html")]
struct UsersPage<'a> {
    page: &'a Page,
    find: &'a str,
    users: Vec<UserSummary>,
    warnings: Vec<String>,
    unmatched: Vec<ScimPerson>,
    more_unmatched: usize,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "admin/user.html")]
struct UserPage<'a> {
    page: &'a Page,
    who: &'a UserSummary,
    report: &'a UserReport,
    certificates: Vec<CertificateRow>,
    /// Whether the lock ends when the provider enables them.
    has_scim_lock: bool,
    /// Whether the provider must enable them before they can be unlocked.
    is_disabled: bool,
}

pub(super) async fn list(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(fields): Query<Fields>,
) -> Result<Response, ApiError> {
    let (find, offset) = (fields.find.trim(), Pager::offset(fields.page));
    let part = find.to_owned();
    let found = app.read(move |ca| {
        Ok((
            Users::of(ca).list(&part, Pager::LIMIT, offset)?,
            Scim::of(ca).summary()?,
        ))
    });
    let (mut list, scim) = found.await?;
    let more = Pager::cut(&mut list.users);
    let more_unmatched = list
        .unmatched_scim_users
        .len()
        .saturating_sub(MAX_UNMATCHED);
    list.unmatched_scim_users.truncate(MAX_UNMATCHED);
    let warnings = scim.iter().flat_map(|it| &it.warnings);
    let page = page.seen_by(&actor);
    page.render(&UsersPage {
        page: &page,
        find,
        users: list.users,
        warnings: warnings.map(|it| sentence(&it.replace('`', ""))).collect(),
        unmatched: list.unmatched_scim_users,
        more_unmatched,
        pager: Pager::new(fields.page, more, PATH, &[("find", find)]),
    })
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(fields): Query<Fields>,
) -> Result<Response, ApiError> {
    let report = app.read(move |ca| Users::of(ca).show(&fields.user)).await?;
    let who = &report.summary;
    let page = page.seen_by(&actor);
    page.render(&UserPage {
        page: &page,
        who,
        report: &report,
        certificates: report
            .certificates
            .iter()
            .map(CertificateRow::new)
            .collect(),
        has_scim_lock: who.lock.as_ref().is_some_and(|it| it.by_scim),
        is_disabled: who
            .scim
            .as_ref()
            .is_some_and(|it| it.state != ScimState::Active),
    })
}

pub(super) async fn lock(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(Fields { user, reason, .. }): Form<Fields>,
) -> Response {
    let locked = certificates::lock(&app, actor, user.clone(), Some(reason)).await;
    let outcome = locked.map(|done| report(&format!("locked {user}"), &done));
    back_to(&page, &user, outcome.map_err(ApiError::from))
}

pub(super) async fn unlock(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Form(Fields { user, reason, .. }): Form<Fields>,
) -> Response {
    let unlocked = certificates::unlock(&app, actor, user.clone(), Some(reason)).await;
    let outcome = unlocked.map(|()| vec![Message::good(&format!("unlocked {user}"))]);
    // A name that had nothing but its lock has no page now.
    let name = user.clone();
    match app.read(move |ca| Users::of(ca).show(&name)).await {
        Err(_) if outcome.is_ok() => page.redirect(PATH, outcome.unwrap_or_default()),
        _ => back_to(&page, &user, outcome.map_err(ApiError::from)),
    }
}

fn back_to(page: &Page, user: &str, outcome: Result<Vec<Message>, ApiError>) -> Response {
    let messages = outcome.unwrap_or_else(|error| vec![Message::new(Tone::Bad, &error.message)]);
    page.redirect(&page_of(user), messages)
}

fn page_of(user: &str) -> String {
    about(ONE_PATH, user)
}

fn about(path: &str, user: &str) -> String {
    link(path, &[("user", user)])
}

fn listed(items: &[impl std::borrow::Borrow<str>]) -> String {
    cell(&items.join(", "))
}

fn cell(text: &str) -> String {
    shortened(text, MAX_CELL_CHARS)
}
