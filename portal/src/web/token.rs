//! A one-time token for one of the user's certificates.

use askama::Template;
use axum::{Form, extract::State, response::Response};
use serde::Deserialize;
use sshca_authority::Actor;
use sshca_formats::{HostName, Service};
use zeroize::Zeroizing;

use super::{
    given,
    home::{self, View},
    moment::Moment,
    page::{Message, Page},
    parsed,
    row::shown,
};
use crate::{
    app::App,
    auth::User,
    certificates::Address,
    error::ApiError,
    hosts::{TokenWish, issue_token},
};

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct TokenForm {
    /// Or the certificate's ID.
    pub(super) serial: String,
    pub(super) service: String,
    /// Empty for a token that hosts have the portal check.
    pub(super) host: String,
    pub(super) account: String,
}

#[derive(Template)]
#[template(path = "token.html")]
struct TokenPage<'a> {
    page: &'a Page,
    token: Made,
}

struct Made {
    secret: Zeroizing<String>,
    label: String,
    account: String,
    scope: String,
    expires: Moment,
    notices: Vec<String>,
}

/// The token is in the answer itself, so that it is in no address and no cookie.
pub(super) async fn issue(
    State(app): State<App>,
    User(actor): User,
    page: Page,
    Form(form): Form<TokenForm>,
) -> Result<Response, ApiError> {
    match make(&app, actor.clone(), &form).await {
        Ok(token) => {
            let mut page = page.seen_by(&actor);
            page.messages = token
                .notices
                .iter()
                .map(|it| Message::warning(it))
                .collect();
            page.render(&TokenPage { page: &page, token })
        }
        Err(error) => {
            let view = View {
                token: form,
                ..View::default()
            };
            home::render(&app, &actor, page.refusing(error), view).await
        }
    }
}

async fn make(app: &App, actor: Actor, form: &TokenForm) -> Result<Made, ApiError> {
    let address = Address::either(&form.serial);
    let record = address.find(app, Some(actor.name())).await?;
    let key = record.fingerprint;
    let key =
        key.ok_or_else(|| ApiError::bad_request("this record was imported without its key"))?;
    let mut wish = TokenWish {
        fingerprint: Some(key),
        account: given(&form.account).map(str::to_owned),
        ..TokenWish::default()
    };
    let mut scope = "Any host that has this portal check tokens".to_owned();
    if let Some(host) = given(&form.host) {
        let (host, service): (HostName, _) = (parsed(host)?, parsed(&form.service)?);
        scope = match service {
            Service::Sshd => format!("Logging in to {host}"),
            Service::Sudo => format!("sudo on {host}"),
        };
        (wish.host, wish.service, wish.serial) = (Some(host), Some(service), Some(record.serial));
    }
    let given = issue_token(app, actor, wish).await?;
    Ok(Made {
        secret: given.token,
        label: shown(&record.label),
        account: given.account,
        scope,
        expires: Moment(sshca_system::now().saturating_add(given.expires_in)),
        notices: given.notices,
    })
}
