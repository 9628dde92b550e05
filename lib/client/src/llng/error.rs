//! Why a call to a portal gave no verdict.

use std::fmt;

use serde::Deserialize;
use sshca_formats::text::quoted;
use sshca_formats::{KeyError, KrlError};

use crate::{HttpError, StatusCode};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LlngError {
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error("the portal answered {status}{}{}", detail(error), detail(description))]
    Status {
        status: StatusCode,
        error: Option<ServerText>,
        description: Option<ServerText>,
    },
    #[error(
        "got an HTML page, probably the login page; check the portal's address, and that its \
         ssh-ca and pam-access plugins are on"
    )]
    Html,
    #[error("the portal's answer is malformed: {0}")]
    Malformed(String),
    #[error("the portal's CA key is unusable: {0}")]
    Key(#[from] KeyError),
    #[error(transparent)]
    Krl(#[from] KrlError),
    #[error("the enrolment was denied at the portal")]
    GrantDenied,
    #[error("the code expired before anyone approved it; run the command again")]
    GrantExpired,
    #[error("the portal gave no refresh token; allow offline access for this client there")]
    NoRefreshToken,
}

/// Words that a server chose. They are displayed in quotes, escaped and cut short.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub struct ServerText(String);

impl LlngError {
    /// The HTTP status, if the portal answered with one other than 200.
    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Status { status, .. } => Some(status.as_u16()),
            _ => None,
        }
    }

    /// The `error` of such an answer, for comparing.
    pub fn code(&self) -> Option<&str> {
        match self {
            Self::Status { error, .. } => error.as_ref().map(ServerText::raw),
            _ => None,
        }
    }

    /// Whether the portal is down or out of reach, rather than refusing or set up wrongly.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Http(error) if error.is_unreachable())
            || matches!(self.status(), Some(502..=504))
    }
}

impl ServerText {
    /// For comparing, never for showing.
    pub fn raw(&self) -> &str {
        &self.0
    }
}

impl From<&str> for ServerText {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl fmt::Display for ServerText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&quoted(&self.0))
    }
}

fn detail(text: &Option<ServerText>) -> String {
    text.as_ref()
        .map_or_else(String::new, |text| format!(": {text}"))
}
