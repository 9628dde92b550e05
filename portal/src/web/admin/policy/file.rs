//! A version of the policy file, with line numbers.

use askama::Template;
use axum::{
    extract::{Query, State},
    response::Response,
};
use serde::Deserialize;
use sshca_authority::{Error, Policies, PolicyRefusal, Refusal};

use super::{
    explain_how_to_get_one,
    history::VersionRow,
    lines::{self, Line},
};
use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    web::{link, page::Page, pager::Pager},
};

pub(super) const PATH: &str = "/ssh/admin/policy/file";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct View {
    /// `None` for the newest.
    version: Option<u64>,
    /// Shows only the lines with this text.
    find: String,
    /// Shows the page with this line.
    line: Option<usize>,
    page: u32,
}

#[derive(Template)]
#[template(path = "admin/policy/file.html")]
struct FilePage<'a> {
    page: &'a Page,
    about: VersionRow,
    newest: u64,
    find: &'a str,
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
    let found = app.read(move |ca| {
        let policies = Policies::of(ca);
        Ok((policies.stored(view.version)?, policies.history(1, 0)?))
    });
    let (stored, newest) = match found.await {
        Err(Error::Refused(Refusal::Policy(PolicyRefusal::NoPolicy))) => {
            return explain_how_to_get_one(&page);
        }
        found => found?,
    };
    let (version, find) = (stored.about.version, view.find.trim());
    let number = view
        .line
        .map_or(view.page, |line| lines::page_with(&stored.text, line));
    let wanted = lines::of_file(&stored.text).filter(|line| line.contains(find));
    let fields = [("version", &*version.to_string()), ("find", find)];
    let (rows, pager) = lines::page(wanted, number, PATH, &fields);
    page.render(&FilePage {
        page: &page,
        about: VersionRow::new(&stored.about),
        newest: newest.first().map_or(version, |it| it.version),
        find,
        rows,
        pager,
    })
}

pub(super) fn link_to_line(version: Option<u64>, line: usize) -> String {
    let version = version.map(|it| it.to_string()).unwrap_or_default();
    let fields = [("version", &*version), ("line", &line.to_string())];
    format!("{}#L{line}", link(PATH, &fields))
}

pub(super) fn link_to_name(version: u64, name: &str) -> String {
    link(PATH, &[("version", &version.to_string()), ("find", name)])
}

impl FilePage<'_> {
    fn link_to(&self, row: &Line<'_>) -> String {
        match self.find.is_empty() {
            true => format!("#L{}", row.number),
            false => link_to_line(Some(self.about.version), row.number),
        }
    }
}
