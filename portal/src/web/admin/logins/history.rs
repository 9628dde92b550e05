//! Searching the history.

use std::collections::BTreeMap;

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use sshca_authority::{Actor, Error, History, HistoryFilter, HistoryPage};
use sshca_formats::{HostName, history::EventKind};

use super::{
    HISTORY_PATH,
    charts::Charts,
    coverage::Coverage,
    search::{KINDS, Search, WAYS},
};
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    history,
    web::{admin::host_address, given, logins::table::Table, page::Page},
};

#[derive(Template)]
#[template(path = "admin/logins/history.html")]
struct HistoryView<'a> {
    page: &'a Page,
    search: &'a Search,
    /// `None` if the search failed, which must not look like an empty history.
    found: Option<(Coverage, Table<'a>)>,
    summary: Summary,
}

/// What only the first page of a search has.
#[derive(Default)]
struct Summary {
    charts: Option<Charts>,
    reached: Option<Reached>,
}

/// The hosts that one key logged in to, with how often.
struct Reached {
    hosts: BTreeMap<HostName, u64>,
    /// Whether it has more logins than were read.
    is_partial: bool,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(search): Query<Search>,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let (page, found, summary) = match find(&app, &actor, &search).await {
        Ok((found, ending, summary)) => (page, Some((found, ending)), summary),
        Err(error) => (page.refusing(error), None, Summary::default()),
    };
    let found = found.map(|(mut found, ending)| {
        let coverage = Coverage::take(&mut found, given(&search.host).is_some());
        let table = Table::new(&page, found, &ending);
        let table = table.paged(HISTORY_PATH, &search.fields(), &search.before);
        (coverage, table)
    });
    page.render(&HistoryView {
        page: &page,
        search: &search,
        found,
        summary,
    })
}

async fn find(
    app: &App,
    actor: &Actor,
    search: &Search,
) -> Result<(HistoryPage, Vec<u64>, Summary), ApiError> {
    let filter = search.filter()?;
    let asked = filter.clone();
    let found = history::read(app, actor, move |history| {
        let found = history.search_fleet(&asked)?;
        let reached = Reached::of(history, &asked, &found)?;
        Ok((found, history.awaiting_end()?, reached))
    });
    let (found, ending, reached) = found.await?;
    let charts = match found.logins.first().filter(|_| filter.before.is_none()) {
        Some(newest) => Charts::of(app, actor, &filter, newest.at).await,
        None => None,
    };
    Ok((found, ending, Summary { charts, reached }))
}

impl Reached {
    fn of(
        history: History<'_>,
        filter: &HistoryFilter,
        shown: &HistoryPage,
    ) -> Result<Option<Self>, Error> {
        let is_about_key = filter.key.is_some() && filter.kinds.contains(&EventKind::Login);
        if !is_about_key || filter.before.is_some() {
            return Ok(None);
        }
        let mut logins = filter.clone();
        (logins.kinds, logins.limit) = (Vec::new(), Some(HistoryFilter::MAX_LIMIT));
        let more = shown.next.map(|_| history.search(&logins)).transpose()?;
        let found = more.as_ref().unwrap_or(shown);
        let mut hosts = BTreeMap::new();
        for login in found.logins.iter().filter(|it| it.kind == EventKind::Login) {
            *hosts.entry(login.host.clone()).or_default() += 1;
        }
        let is_partial = found.next.is_some();
        Ok((!hosts.is_empty()).then_some(Self { hosts, is_partial }))
    }
}
