//! The policy's versions, and what each of them changed.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Error, Policies, PolicyRefusal, PolicyVersion, Refusal};

use super::{
    explain_how_to_get_one,
    lines::{self, Kind, Line},
};
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    web::{
        moment::Moment,
        page::{Page, sentence},
        pager::Pager,
        row::{shown, shown_if_any},
    },
};

pub(super) const PATH: &str = "/ssh/admin/policy/history";
pub(super) const CHANGE_PATH: &str = "/ssh/admin/policy/change";

/// How many of a version's changed parts are named.
const NAMED_PARTS: usize = 5;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct View {
    /// `None` for the newest.
    version: Option<u64>,
    page: u32,
}

pub(super) struct VersionRow {
    pub(super) version: u64,
    pub(super) at: Moment,
    pub(super) by: String,
    pub(super) reason: String,
    pub(super) changed: String,
}

#[derive(Template)]
#[template(path = "admin/policy/history.html")]
struct HistoryPage<'a> {
    page: &'a Page,
    versions: Vec<VersionRow>,
    pager: Pager,
}

#[derive(Template)]
#[template(path = "admin/policy/change.html")]
struct ChangePage<'a> {
    page: &'a Page,
    about: VersionRow,
    rows: Vec<Line<'a>>,
    pager: Pager,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(view): Query<View>,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let offset = Pager::offset(view.page);
    let found = app.read(move |ca| Policies::of(ca).history(Pager::LIMIT, offset));
    let mut versions = found.await?;
    if versions.is_empty() && offset == 0 {
        return explain_how_to_get_one(&page);
    }
    let more = Pager::cut(&mut versions);
    page.render(&HistoryPage {
        page: &page,
        versions: versions.iter().map(VersionRow::new).collect(),
        pager: Pager::new(view.page, more, PATH, &[]),
    })
}

pub(super) async fn show_change(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(view): Query<View>,
) -> Result<Response, ApiError> {
    let page = page.seen_by(&actor);
    let found = app.read(move |ca| Policies::of(ca).change(view.version));
    let change = match found.await {
        Err(Error::Refused(Refusal::Policy(PolicyRefusal::NoPolicy))) => {
            return explain_how_to_get_one(&page);
        }
        found => found?,
    };
    let fields = [("version", &*change.about.version.to_string())];
    let (rows, pager) = lines::page(
        lines::of_diff(&change.diff),
        view.page,
        CHANGE_PATH,
        &fields,
    );
    page.render(&ChangePage {
        page: &page,
        about: VersionRow::new(&change.about),
        rows,
        pager,
    })
}

impl VersionRow {
    pub(super) fn new(version: &PolicyVersion) -> Self {
        let parts = version.changed.iter().take(NAMED_PARTS);
        let named = Vec::from_iter(parts.map(ToString::to_string)).join(", ");
        let changed = match version.changed.len().saturating_sub(NAMED_PARTS) {
            0 if named.is_empty() => "no rule, denial, group or setting".to_owned(),
            0 => named,
            more => format!("{named} and {more} more"),
        };
        Self {
            version: version.version,
            at: Moment(version.applied_at),
            by: shown(&version.applied_by),
            reason: shown_if_any(version.reason.as_deref()),
            changed: sentence(&changed),
        }
    }
}
