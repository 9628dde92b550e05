//! `/ssh/admin`. Each tab is a page of its own, so that a search pays for no other's queries.

mod activity;
mod audit;
mod chart;
mod host;
mod host_row;
mod hosts;
mod issuers;
mod labels;
mod logins;
mod policy;
mod restrictions;
mod search;
mod users;

pub(super) use self::{
    host::address as host_address,
    logins::{PATH as OPEN_LOGINS_PATH, logins_with},
};
use crate::routes::{Access, Routes};

pub(super) const TABS: [(&str, &str); 9] = [
    ("/ssh/admin", "Certificates"),
    (users::PATH, "Users"),
    (logins::PATH, "Logins"),
    ("/ssh/admin/restrictions", "Bans and locks"),
    ("/ssh/admin/hosts", "Hosts"),
    (policy::PATH, "Policy"),
    ("/ssh/admin/issuers", "Issuers"),
    ("/ssh/admin/audit", "Audit trail"),
    ("/ssh/admin/activity", "Activity"),
];

pub(super) fn routes() -> Routes {
    Routes::new()
        .get("/ssh/admin", Access::Admin, search::show)
        .get("/ssh/admin/certificate", Access::Admin, search::show_one)
        .post("/ssh/admin/revoke", Access::Admin, search::revoke)
        .get(users::PATH, Access::Admin, users::list)
        .get(users::ONE_PATH, Access::Admin, users::show)
        .post("/ssh/admin/users/lock", Access::Admin, users::lock)
        .post("/ssh/admin/users/unlock", Access::Admin, users::unlock)
        .get("/ssh/admin/restrictions", Access::Admin, restrictions::show)
        .post("/ssh/admin/ban", Access::Admin, restrictions::ban)
        .post("/ssh/admin/lock", Access::Admin, restrictions::lock)
        .post("/ssh/admin/unlock", Access::Admin, restrictions::unlock)
        .get("/ssh/admin/hosts", Access::Admin, hosts::show)
        .get(host::PATH, Access::Admin, host::show)
        .post("/ssh/admin/hosts/remove", Access::Admin, hosts::remove)
        .get(labels::PATH, Access::Admin, labels::show)
        .post(labels::PATH, Access::Admin, labels::change)
        .get("/device", Access::Admin, hosts::show_request)
        .post("/device", Access::Admin, hosts::decide)
        .get("/ssh/admin/issuers", Access::Admin, issuers::show)
        .get("/ssh/admin/audit", Access::Admin, audit::show)
        .get("/ssh/admin/activity", Access::Admin, activity::show)
        .merge(logins::routes())
        .merge(policy::routes())
}
