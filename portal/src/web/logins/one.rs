//! The page of one login, and ending it. Users and administrators each have it in their section.

use askama::Template;
use axum::{
    Form,
    extract::{Query, State},
    http::StatusCode,
    response::Response,
};
use serde::Deserialize;
use sshca_authority::HistoryFilter;

use super::entry::{Entry, address, list_path, whole};
use crate::{
    app::App,
    auth::User,
    error::ApiError,
    history,
    web::{
        given,
        moment::Moment,
        page::{Message, Page, Tone},
    },
};

#[derive(Default, Deserialize)]
#[serde(default)]
pub(in crate::web) struct Fields {
    id: String,
    reason: String,
}

#[derive(Template)]
#[template(path = "logins/one.html")]
struct LoginPage<'a> {
    page: &'a Page,
    entry: Entry,
    sudo: Vec<Entry>,
    more_sudo: bool,
    is_own: bool,
}

pub(in crate::web) async fn show(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Query(fields): Query<Fields>,
) -> Result<Response, ApiError> {
    let (id, viewer) = (fields.id()?, actor.clone());
    let found = history::read(&app, &actor, move |history| {
        // In this order, a login that ends meanwhile does not look as if no order were given.
        let ending = history.awaiting_end()?;
        let login = history.login_for(&viewer, id)?;
        Ok((history.sudo_in(&login)?, login, ending))
    });
    let (sudo, login, ending) = found.await?;
    let page = page.seen_by(&actor);
    page.render(&LoginPage {
        page: &page,
        is_own: login.belongs_to(actor.name()),
        entry: Entry::new(login, &page, &ending),
        more_sudo: sudo.len() as u64 >= HistoryFilter::MAX_LIMIT,
        sudo: Vec::from_iter(sudo.into_iter().map(|it| Entry::new(it, &page, &[]))),
    })
}

/// An order is not yet an end, so success has no message: the login's page says how it stands.
pub(in crate::web) async fn end(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Form(fields): Form<Fields>,
) -> Result<Response, ApiError> {
    let (id, reason) = (fields.id()?, given(&fields.reason).map(str::to_owned));
    let ordered = history::end_login(&app, actor, id, reason).await;
    let message = match ordered.map_err(ApiError::from) {
        Ok(login) if login.is_open() => None,
        Ok(_) => Some(Message::good("this login had ended already")),
        Err(error) if error.status == StatusCode::NOT_FOUND => return Err(error),
        Err(error) => Some(Message::new(Tone::Bad, &error.message)),
    };
    Ok(page.redirect(&address(page.is_administration(), id), message))
}

impl Fields {
    fn id(&self) -> Result<u64, ApiError> {
        let id = self.id.trim().parse();
        id.map_err(|_| ApiError::bad_request("the ID of a login is a whole number"))
    }
}
