//! `/pam`, where people get one-time tokens, and `/pam/*`, where hosts ask about logins.

mod checks;
mod token;

use crate::routes::{Access, Routes};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .post("/pam", Access::User, token::issue)
        .post("/pam/verify", Access::Host, checks::verify)
        .post("/pam/authorize", Access::Host, checks::authorize)
        .post("/pam/userinfo", Access::Host, checks::userinfo)
        .post("/pam/heartbeat", Access::Host, checks::heartbeat)
}
