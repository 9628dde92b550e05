//! The tab Policy. It only reads, since the policy is a file that its owners keep and apply.

mod file;
mod history;
mod lines;
mod questions;
mod review;
mod status;

use askama::Template;
use axum::response::Response;

use crate::{
    error::ApiError,
    routes::{Access, Routes},
    web::page::Page,
};

pub(super) const PATH: &str = "/ssh/admin/policy";

/// Each is a page of its own, so that only the first pays for the status.
const PARTS: [(&str, &str); 5] = [
    (PATH, "Status"),
    (questions::CHECK_PATH, "Questions"),
    (file::PATH, "File"),
    (history::PATH, "History"),
    (review::PATH, "Review"),
];

#[derive(Template)]
#[template(path = "admin/policy/none.html")]
struct NoPolicyPage<'a> {
    page: &'a Page,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .get(PATH, Access::Admin, status::show)
        .get(questions::CHECK_PATH, Access::Admin, questions::check)
        .get(questions::WHO_PATH, Access::Admin, questions::who)
        .get(file::PATH, Access::Admin, file::show)
        .get(history::PATH, Access::Admin, history::show)
        .get(history::CHANGE_PATH, Access::Admin, history::show_change)
        .get(review::PATH, Access::Admin, review::show)
        .get(review::CSV_PATH, Access::Admin, review::download)
}

fn is_part(page: &Page, part: &str) -> bool {
    part == match page.path() {
        questions::WHO_PATH => questions::CHECK_PATH,
        history::CHANGE_PATH => history::PATH,
        path => path,
    }
}

fn explain_how_to_get_one(page: &Page) -> Result<Response, ApiError> {
    page.render(&NoPolicyPage { page })
}
