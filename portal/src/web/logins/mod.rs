//! The pages of the login history that users have too, and the parts that all of them share.

pub(super) mod entry;
pub(super) mod one;
pub(super) mod table;

mod own;
mod reach;

use crate::routes::{Access, Routes};

const PATH: &str = "/ssh/my/logins";

pub(super) fn routes() -> Routes {
    Routes::new()
        .get(PATH, Access::User, own::show)
        .get("/ssh/my/logins/show", Access::User, one::show)
        .post("/ssh/my/logins/end", Access::User, one::end)
        .get("/ssh/my/logins/reached", Access::User, reach::describe)
}
