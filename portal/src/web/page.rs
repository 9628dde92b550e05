//! What every page has around its content, and the messages that outlive a redirect.

use std::convert::Infallible;

use askama::Template;
use axum::{
    extract::FromRequestParts,
    http::{StatusCode, header, request::Parts},
    response::{AppendHeaders, Html, IntoResponse, Redirect, Response},
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use cookie::{SameSite, time::Duration};
use serde::{Deserialize, Serialize};
use sshca_authority::Actor;

use super::{assets, row::shown};
use crate::{app::App, auth::CsrfToken, cookies::Cookies, error::ApiError};

const COOKIE: &str = "notice";
/// Browsers drop a cookie of more than 4 KiB.
const MAX_COOKIE_JSON_BYTES: usize = 2800;
const MAX_MESSAGE_CHARS: usize = 600;

#[derive(Default)]
pub(super) struct Page {
    pub(super) viewer: Option<Viewer>,
    pub(super) csrf_token: String,
    pub(super) messages: Vec<Message>,
    pub(super) has_unconfirmed_rollback: bool,
    pub(super) webhook_problems: Vec<String>,
    status: StatusCode,
    path: String,
    cookies: Cookies,
    has_cookie: bool,
}

pub(super) struct Viewer {
    pub(super) name: String,
    pub(super) administrator: bool,
}

/// It travels in a cookie and not in the address, so that no link can put words on our pages.
#[derive(Serialize, Deserialize)]
pub(super) struct Message {
    pub(super) tone: Tone,
    pub(super) text: String,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Tone {
    Good,
    Warning,
    Bad,
}

impl FromRequestParts<App> for Page {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Infallible> {
        let CsrfToken(csrf_token) = CsrfToken::from_request_parts(parts, app).await?;
        let mut page = Self {
            csrf_token,
            path: parts.uri.path().to_owned(),
            cookies: app.cookies(),
            has_unconfirmed_rollback: app.metrics.unconfirmed_rollback.get() != 0,
            webhook_problems: app.webhook_problems.all(),
            ..Self::default()
        };
        let cookie = page.cookies.find(&parts.headers, COOKIE);
        page.has_cookie = cookie.is_some();
        page.messages = cookie
            .and_then(|cookie| URL_SAFE_NO_PAD.decode(cookie.value()).ok())
            .and_then(|json| serde_json::from_slice(&json).ok())
            .unwrap_or_default();
        Ok(page)
    }
}

impl Page {
    pub(super) fn seen_by(mut self, actor: &Actor) -> Self {
        self.viewer = Some(Viewer {
            name: shown(actor.name()),
            administrator: actor.is_administrator(),
        });
        self
    }

    /// Shows why a request was refused above the content, and answers with its status.
    pub(super) fn refusing(mut self, error: ApiError) -> Self {
        self.status = error.status;
        self.messages = vec![Message::new(Tone::Bad, &error.message)];
        self
    }

    pub(super) fn render(&self, template: &impl Template) -> Result<Response, ApiError> {
        let html = template.render().map_err(ApiError::internal)?;
        let forget = self.has_cookie.then(|| self.set_cookie("", Duration::ZERO));
        let unstored = [(header::CACHE_CONTROL, "no-store")];
        Ok((self.status, unstored, AppendHeaders(forget), Html(html)).into_response())
    }

    /// Ends a change, so that reloading the next page does not repeat it.
    pub(super) fn redirect(
        &self,
        to: &str,
        messages: impl IntoIterator<Item = Message>,
    ) -> Response {
        let mut messages: Vec<_> = messages.into_iter().collect();
        let json = loop {
            let json = serde_json::to_vec(&messages).unwrap_or_default();
            if json.len() <= MAX_COOKIE_JSON_BYTES {
                break json;
            }
            messages.pop();
        };
        let cookie = self.set_cookie(&URL_SAFE_NO_PAD.encode(json), Duration::MINUTE);
        ([cookie], Redirect::to(to)).into_response()
    }

    pub(super) fn assets(&self) -> &'static str {
        &assets::VERSION
    }

    pub(super) fn path(&self) -> &str {
        &self.path
    }

    pub(super) fn is_administration(&self) -> bool {
        self.path.starts_with("/ssh/admin") || self.path == "/device"
    }

    pub(super) fn is_tab(&self, tab: &str) -> bool {
        tab == match self.path.as_str() {
            "/ssh/admin/certificate" | "/ssh/admin/revoke" => "/ssh/admin",
            "/ssh/admin/lock" | "/ssh/admin/unlock" | "/ssh/admin/ban" => "/ssh/admin/restrictions",
            "/ssh/admin/users/show" => "/ssh/admin/users",
            "/ssh/admin/hosts/labels" | "/ssh/admin/hosts/show" => "/ssh/admin/hosts",
            path if path.starts_with("/ssh/admin/logins/") => "/ssh/admin/logins",
            path if path.starts_with("/ssh/admin/policy/") => "/ssh/admin/policy",
            path => path,
        }
    }

    fn set_cookie(&self, value: &str, lifetime: Duration) -> (header::HeaderName, String) {
        let name = self.cookies.name(COOKIE);
        (
            header::SET_COOKIE,
            self.cookies.set(&name, value, lifetime, SameSite::Strict),
        )
    }
}

impl Message {
    pub(super) fn new(tone: Tone, text: &str) -> Self {
        let text: String = sentence(text).chars().take(MAX_MESSAGE_CHARS).collect();
        Self { tone, text }
    }

    pub(super) fn good(text: &str) -> Self {
        Self::new(Tone::Good, text)
    }

    pub(super) fn warning(text: &str) -> Self {
        Self::new(Tone::Warning, text)
    }
}

impl Tone {
    pub(super) fn class(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Warning => "warn",
            Self::Bad => "bad",
        }
    }

    pub(super) fn role(self) -> &'static str {
        match self {
            Self::Good => "status",
            Self::Warning | Self::Bad => "alert",
        }
    }
}

/// The CA's messages start small and have no full stop.
pub(super) fn sentence(text: &str) -> String {
    let mut text = shown(text);
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    if !text.ends_with('.') {
        text.push('.');
    }
    text
}
