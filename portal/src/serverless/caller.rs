//! Who asks. Only a bearer token counts here, and never a cookie.

use axum::http::request::Parts;
use sshca_authority::{Actor, JoinToken};
use zeroize::Zeroizing;

use super::{Body, Fault};
use crate::{app::App, auth};

pub(super) enum Caller {
    Person(Actor),
    /// Unchecked until it is spent.
    JoinToken(Zeroizing<String>),
}

impl Caller {
    pub(super) async fn identify(app: &App, parts: &Parts, body: &Body) -> Result<Self, Fault> {
        let token = auth::bearer_token(&parts.headers)
            .ok_or_else(|| Fault::invalid("send a token as a bearer"))?;
        if token.starts_with(JoinToken::PREFIX) {
            return Ok(Self::JoinToken(Zeroizing::new(token.to_owned())));
        }
        // No secret of ours has a dot in it.
        let id_token = body.text("identity")?.filter(|_| token.contains('.'));
        if let Some(id_token) = id_token
            && !auth::oidc::have_one_subject(app, token, id_token).await?
        {
            return Err(Fault::other_subject());
        }
        let actor = auth::bearer(parts, app, id_token.unwrap_or(token)).await?;
        Ok(Self::Person(actor))
    }
}
