//! Who is calling: bearer tokens, sign-in links and web sessions.
//!
//! A handler that takes [`User`] or [`Admin`] is protected against CSRF with no more to do. Its
//! forms must carry [`CsrfToken`] in a field named `csrf_token`, and its scripts in `X-CSRF-Token`.

pub(crate) mod oidc;

mod caller;
mod csrf;
mod link;
mod next;
mod session;

pub(crate) use caller::{Admin, User, bearer, bearer_token, via};
pub(crate) use csrf::{CsrfToken, lift_form_token};
pub(crate) use next::safe_next;
pub(crate) use session::{SessionConfig, start_session};

use crate::routes::{Access, Routes};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/login/link", Access::Public, link::show)
        .post("/login/link", Access::Public, link::spend)
        .post("/logout", Access::Public, session::sign_out)
        .merge(oidc::routes())
}
