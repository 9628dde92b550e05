//! The page of one host. A host that was removed keeps it for as long as it has a history.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Error, History, HistoryFilter, HistoryPage, Policies};
use sshca_formats::HostName;

use super::{
    host_row::HostRow,
    logins::{
        coverage::{Coverage, state},
        logins_with, open_logins_with,
    },
};
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    history,
    web::{
        link,
        logins::table::{PAGE_SIZE, Table},
        page::{Message, Page, Tone},
        parsed,
    },
};

pub(super) const PATH: &str = "/ssh/admin/hosts/show";

const RECENT_ENTRIES: u64 = 20;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Wanted {
    name: String,
}

#[derive(Template)]
#[template(path = "admin/host.html")]
struct HostPage<'a> {
    page: &'a Page,
    name: HostName,
    /// `None` if it is not registered.
    host: Option<HostRow>,
    newest_bundle: u64,
    has_policy: bool,
    /// `None` if the history cannot be read.
    logins: Option<Logins<'a>>,
}

struct Logins<'a> {
    coverage: Coverage,
    open: Table<'a>,
    more_open: bool,
    recent: Table<'a>,
}

pub(in crate::web) fn address(name: &HostName) -> String {
    link(PATH, &[("name", name.as_str())])
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(wanted): Query<Wanted>,
) -> Result<Response, ApiError> {
    let name: HostName = parsed(&wanted.name)?;
    let (in_ledger, in_history) = (name.clone(), name.clone());
    let host = app.read(move |ca| Policies::of(ca).host(&in_ledger));
    let host = host.await?;
    let mut page = page.seen_by(&actor);
    let found = match history::read(&app, &actor, move |it| look_up(it, in_history)).await {
        Ok((_, recent, _)) if host.is_none() && recent.logins.is_empty() => {
            return Err(ApiError::not_found(format!(
                "no host is registered as {name}, and the login history has nothing of one"
            )));
        }
        Ok(found) => Some(found),
        Err(error) if host.is_none() => return Err(error.into()),
        Err(error) => {
            let problem = ApiError::from(error).message;
            page.messages.push(Message::new(Tone::Bad, &problem));
            None
        }
    };
    let trust = app.trust().borrow().clone();
    let revision = trust.policy().map(|it| it.revision);
    page.render(&HostPage {
        page: &page,
        name,
        host: host.map(|host| HostRow::with_all_labels(&host, revision)),
        newest_bundle: trust.version,
        has_policy: revision.is_some(),
        logins: found.map(|(open, mut recent, ending)| Logins {
            coverage: Coverage::take(&mut recent, true),
            more_open: open.next.is_some(),
            open: Table::new(&page, open, &ending),
            recent: Table::new(&page, recent, &ending),
        }),
    })
}

/// The open logins, the recent entries, and the logins that are being ended.
fn look_up(
    history: History<'_>,
    name: HostName,
) -> Result<(HistoryPage, HistoryPage, Vec<u64>), Error> {
    let mut open = HistoryFilter::default();
    open.host = Some(name);
    let mut recent = open.clone();
    (open.open, open.limit) = (true, Some(PAGE_SIZE));
    (recent.kinds, recent.limit) = (HistoryFilter::ALL_KINDS.to_vec(), Some(RECENT_ENTRIES));
    Ok((
        history.search(&open)?,
        history.search_fleet(&recent)?,
        history.awaiting_end()?,
    ))
}
