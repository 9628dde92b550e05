//! The web pages. They are rendered here, from ../../templates, and work without scripts.

mod access;
mod admin;
mod assets;
mod certificate;
mod errors;
mod home;
mod login;
mod login_check;
mod logins;
mod moment;
mod page;
mod pager;
mod prose;
mod requests;
mod row;
mod scope;
mod steps;
mod token;

use std::{fmt::Display, str::FromStr};

use axum::response::Redirect;
pub(crate) use errors::{error_page, is_browser};
pub(crate) use login::link_page;
pub(crate) use requests::address as request_path;
use sshca_policy::Labels;

use crate::{
    error::ApiError,
    routes::{Access, Routes},
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/", Access::Public, async || Redirect::to("/ssh"))
        // Where LemonLDAP::NG has its token form.
        .get("/pam", Access::Public, async || {
            Redirect::to("/ssh#token-title")
        })
        .get("/login", Access::Public, login::show)
        .get("/ssh", Access::User, home::show)
        .get("/ssh/my/access", Access::User, access::show)
        .get("/ssh/my/why", Access::User, access::explain)
        .post("/ssh/my/sign", Access::User, certificate::sign)
        .get("/ssh/my/certificate", Access::User, certificate::show)
        .get("/ssh/my/download", Access::User, certificate::download)
        .post("/ssh/my/revoke", Access::User, certificate::revoke)
        .post("/ssh/my/token", Access::User, token::issue)
        .merge(logins::routes())
        .merge(requests::routes())
        .merge(admin::routes())
        .merge(assets::routes())
}

/// `path` with those of `fields` that are not empty as its query.
fn link(path: &str, fields: &[(&str, &str)]) -> String {
    let query = url::form_urlencoded::Serializer::new(String::new())
        .extend_pairs(fields.iter().filter(|(_, value)| !value.is_empty()))
        .finish();
    if query.is_empty() {
        path.to_owned()
    } else {
        format!("{path}?{query}")
    }
}

/// A field that was left empty was not given.
fn given(field: &str) -> Option<&str> {
    Some(field.trim()).filter(|text| !text.is_empty())
}

fn parsed<T: FromStr<Err: Display>>(field: &str) -> Result<T, ApiError> {
    let outcome = field.trim().parse::<T>();
    outcome.map_err(|error| ApiError::bad_request(error.to_string()))
}

/// Labels as `KEY=VALUE`, between spaces, commas or line breaks. No label can hold one of those.
fn parsed_labels(field: &str) -> Result<Labels, ApiError> {
    let words = field.split(|c: char| c.is_whitespace() || c == ',');
    let labels = Labels::parse(words.filter(|word| !word.is_empty()));
    labels.map_err(|error| ApiError::bad_request(error.to_string()))
}

/// At most `limit` characters, with a mark where more were cut off.
fn shortened(text: &str, limit: usize) -> String {
    let mut chars = text.chars();
    let kept: String = chars.by_ref().take(limit).collect();
    row::shown(&kept) + if chars.next().is_some() { "…" } else { "" }
}
