//! Signing in by a link from `sshca-cli sign-in-link`.
//!
//! The secret is the link's fragment, which no browser sends: it reaches no proxy's log and no
//! Referer, and fetching the link cannot spend it. The page posts it when its button is pressed.

use axum::{
    Extension,
    body::Bytes,
    extract::State,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Redirect, Response},
};
use zeroize::Zeroizing;

use super::{csrf, next::safe_next, session};
use crate::{
    app::App,
    error::{ApiError, FailedAuthentication},
    web::link_page,
};

const REFUSAL: &str = "This link has expired or was already used. Ask for a new one.";

pub(super) async fn show() -> Response {
    link_page(None)
}

pub(super) async fn spend(
    State(app): State<App>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Response, ApiError> {
    // Or another site could sign a visitor in to an account of its own.
    csrf::check_origin(&app, &headers)?;
    let field = |wanted: &str| {
        let found = url::form_urlencoded::parse(&body).find(|(name, _)| name == wanted);
        found.map(|(_, value)| value)
    };
    // Without scripts, people paste the whole link.
    let given = field("token").unwrap_or_default();
    let secret = given.rsplit('#').next().unwrap_or_default().trim();
    let secret = Zeroizing::new(secret.to_owned());

    let Some(started) = exchange(&app, secret).await? else {
        tracing::warn!("refused a sign-in link that is unknown, expired or spent");
        let counted = Extension(FailedAuthentication);
        return Ok((StatusCode::FORBIDDEN, counted, link_page(Some(REFUSAL))).into_response());
    };
    let cookie = session::hand_over(&app, &headers, &started).await?;
    let onward = Redirect::to(safe_next(field("next").as_deref()));
    Ok(([(header::SET_COOKIE, cookie)], onward).into_response())
}

/// Anybody can ask, so only a link that works gets as far as the writer.
async fn exchange(
    app: &App,
    secret: Zeroizing<String>,
) -> Result<Option<sshca_authority::NewCredential>, sshca_authority::Error> {
    let (kind, wanted) = (sshca_authority::CredentialKind::SignInLink, secret.clone());
    if app
        .read(move |ca| ca.credential(kind, &wanted))
        .await?
        .is_none()
    {
        return Ok(None);
    }
    let lifetime = session::lifetime(app);
    app.write(move |ca| ca.spend_sign_in_link(&secret, lifetime))
        .await
}
