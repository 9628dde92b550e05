//! A page of entries, and the links to the next and to the first.

use askama::Template;
use sshca_authority::{HistoryCursor, HistoryPage};

use super::entry::{Entry, cell};
use crate::{
    error::ApiError,
    web::{given, link, page::Page},
};

pub(in crate::web) const PAGE_SIZE: u64 = 50;

#[derive(Template)]
#[template(path = "logins/table.html")]
pub(in crate::web) struct Table<'a> {
    page: &'a Page,
    entries: Vec<Entry>,
    next: Option<HistoryCursor>,
    older: Option<String>,
    newest: Option<String>,
}

impl askama::filters::HtmlSafe for Table<'_> {}

impl<'a> Table<'a> {
    pub(in crate::web) fn new(page: &'a Page, found: HistoryPage, ending: &[u64]) -> Self {
        let entries = found.logins.into_iter();
        Self {
            page,
            entries: entries.map(|it| Entry::new(it, page, ending)).collect(),
            next: found.next,
            older: None,
            newest: None,
        }
    }

    /// Its links keep the search in `fields`. `before` is where this page started.
    pub(in crate::web) fn paged(self, path: &str, fields: &[(&str, &str)], before: &str) -> Self {
        let from =
            |next: HistoryCursor| link(path, &[fields, &[("before", &next.to_string())]].concat());
        Self {
            older: self.next.map(from),
            newest: given(before).map(|_| link(path, fields)),
            ..self
        }
    }

    pub(in crate::web) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    fn has_buttons(&self) -> bool {
        self.entries.iter().any(Entry::can_end)
    }
}

pub(in crate::web) fn cursor(before: &str) -> Result<Option<HistoryCursor>, ApiError> {
    let cursor = given(before).map(str::parse).transpose();
    cursor.map_err(|_| ApiError::bad_request("the link to this page is damaged; search again"))
}
