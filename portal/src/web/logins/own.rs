//! A user's own logins, so that they can notice one that was not theirs.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::HistoryFilter;

use super::{
    PATH,
    table::{PAGE_SIZE, Table, cursor},
};
use crate::{app::App, auth::User, error::ApiError, history, web::page::Page};

const MAX_OPEN: u64 = 200;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct View {
    before: String,
}

#[derive(Template)]
#[template(path = "logins/own.html")]
struct OwnPage<'a> {
    page: &'a Page,
    /// Only on the first page.
    open: Option<Table<'a>>,
    more_open: bool,
    recent: Table<'a>,
}

pub(super) async fn show(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Query(view): Query<View>,
) -> Result<Response, ApiError> {
    let mut recent = HistoryFilter::default();
    recent.user = Some(actor.name().to_owned());
    let mut open = recent.clone();
    (open.open, open.limit) = (true, Some(MAX_OPEN));
    (recent.before, recent.limit) = (cursor(&view.before)?, Some(PAGE_SIZE));
    let is_first_page = recent.before.is_none();
    let found = history::read(&app, &actor, move |history| {
        Ok((
            history.search(&open)?,
            history.search(&recent)?,
            history.awaiting_end()?,
        ))
    });
    let (open, mut recent, ending) = found.await?;
    (recent.logins).retain(|login| open.logins.iter().all(|it| it.id != login.id));
    let page = page.seen_by(&actor);
    page.render(&OwnPage {
        page: &page,
        more_open: open.next.is_some(),
        open: is_first_page.then(|| Table::new(&page, open, &ending)),
        recent: Table::new(&page, recent, &ending).paged(PATH, &[], &view.before),
    })
}
