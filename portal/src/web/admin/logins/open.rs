//! The logins that are open now, on every host.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use sshca_authority::{Actor, HistoryPage};

use super::{
    PATH,
    coverage::Coverage,
    search::{KINDS, Search, WAYS},
};
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    history,
    web::{given, logins::table::Table, moment::Moment, page::Page},
};

#[derive(Template)]
#[template(path = "admin/logins/open.html")]
struct OpenPage<'a> {
    page: &'a Page,
    search: &'a Search,
    /// `None` if the search failed, which must not look like an empty fleet.
    found: Option<(Coverage, Table<'a>)>,
    now: Moment,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(search): Query<Search>,
) -> Result<Response, ApiError> {
    // This form lacks these fields, so it could not show that a link had set them.
    let search = Search {
        kind: String::new(),
        since: String::new(),
        until: String::new(),
        ..search
    };
    let (page, found) = match find(&app, &actor, &search).await {
        Ok(found) => (page.seen_by(&actor), Some(found)),
        Err(error) => (page.seen_by(&actor).refusing(error), None),
    };
    let found = found.map(|(mut found, ending)| {
        let coverage = Coverage::take(&mut found, given(&search.host).is_some());
        let table = Table::new(&page, found, &ending);
        (
            coverage,
            table.paged(PATH, &search.fields(), &search.before),
        )
    });
    page.render(&OpenPage {
        page: &page,
        search: &search,
        found,
        now: Moment(sshca_system::now()),
    })
}

async fn find(
    app: &App,
    actor: &Actor,
    search: &Search,
) -> Result<(HistoryPage, Vec<u64>), ApiError> {
    let mut filter = search.filter()?;
    filter.open = true;
    let found = history::read(app, actor, move |history| {
        Ok((history.search_fleet(&filter)?, history.awaiting_end()?))
    });
    Ok(found.await?)
}
