//! Choosing how to sign in.

use askama::Template;
use axum::{
    extract::{Query, State},
    http::StatusCode,
    response::{IntoResponse, Response},
};
use serde::Deserialize;

use super::{link, page::Page, steps::shell_word};
use crate::{app::App, auth::safe_next, error::ApiError};

#[derive(Deserialize)]
pub(super) struct Onward {
    next: Option<String>,
}

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    page: &'a Page,
    providers: Vec<Choice>,
    link_command: String,
}

struct Choice {
    name: String,
    link: String,
}

#[derive(Template)]
#[template(path = "link.html")]
struct LinkPage<'a> {
    page: &'a Page,
}

/// The form that spends a sign-in link.
pub(crate) fn link_page(problem: Option<&str>) -> Response {
    let mut page = Page::default();
    if let Some(problem) = problem {
        page = page.refusing(ApiError::new(StatusCode::FORBIDDEN, problem));
    }
    page.render(&LinkPage { page: &page }).into_response()
}

pub(super) async fn show(
    State(app): State<App>,
    page: Page,
    Query(onward): Query<Onward>,
) -> Result<Response, ApiError> {
    let next = [("next", safe_next(onward.next.as_deref()))];
    let providers = app.config.providers.iter().map(|provider| Choice {
        name: provider.label().to_owned(),
        link: link(&format!("/login/oidc/{}", provider.name()), &next),
    });
    let url = shell_word(app.base_url());
    page.render(&LoginPage {
        page: &page,
        providers: providers.collect(),
        link_command: format!("sshca-cli sign-in-link --user NAME --url {url}"),
    })
}
