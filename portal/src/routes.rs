//! Every route, with who may use it.

use axum::{
    Router,
    handler::Handler,
    routing::{self, MethodRouter},
};

use crate::app::App;

/// Who a route is for. The handler's extractor enforces it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Anybody.
    Public,
    /// A signed-in person, or their program.
    User,
    /// An enrolled host.
    Host,
    /// An administrator.
    Admin,
}

/// One method on one path. A `GET` route answers `HEAD` too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route {
    /// In capitals.
    pub method: &'static str,
    /// With `{name}` for a variable part.
    pub path: &'static str,
    /// Who it is for.
    pub access: Access,
}

/// Every route that the portal serves.
pub fn route_table() -> Vec<Route> {
    all().table
}

pub(crate) fn all() -> Routes {
    let modules: Vec<Routes> = vec![
        crate::public::routes(),
        crate::openapi::routes(),
        crate::auth::routes(),
        crate::native::routes(),
        crate::llng::ssh::routes(),
        crate::llng::pam::routes(),
        crate::llng::oauth::routes(),
        crate::scim::routes(),
        crate::serverless::routes(),
        crate::history::routes(),
        crate::hosts::fleet::routes(),
        crate::hosts::hand_back::routes(),
        crate::hosts::otp::routes(),
        crate::hosts::policy::routes(),
        crate::openbao::routes(),
        crate::temporary::routes(),
        crate::web::routes(),
        crate::workloads::routes(),
    ];
    modules.into_iter().fold(Routes::new(), Routes::merge)
}

/// A router to which no route can be added without being listed.
#[derive(Default)]
pub(crate) struct Routes {
    router: Router<App>,
    table: Vec<Route>,
}

impl Routes {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    pub(crate) fn get<T: 'static>(
        self,
        path: &'static str,
        access: Access,
        handler: impl Handler<T, App>,
    ) -> Self {
        self.add("GET", path, access, routing::get(handler))
    }

    pub(crate) fn post<T: 'static>(
        self,
        path: &'static str,
        access: Access,
        handler: impl Handler<T, App>,
    ) -> Self {
        self.add("POST", path, access, routing::post(handler))
    }

    pub(crate) fn put<T: 'static>(
        self,
        path: &'static str,
        access: Access,
        handler: impl Handler<T, App>,
    ) -> Self {
        self.add("PUT", path, access, routing::put(handler))
    }

    pub(crate) fn patch<T: 'static>(
        self,
        path: &'static str,
        access: Access,
        handler: impl Handler<T, App>,
    ) -> Self {
        self.add("PATCH", path, access, routing::patch(handler))
    }

    pub(crate) fn delete<T: 'static>(
        self,
        path: &'static str,
        access: Access,
        handler: impl Handler<T, App>,
    ) -> Self {
        self.add("DELETE", path, access, routing::delete(handler))
    }

    pub(crate) fn merge(mut self, other: Self) -> Self {
        self.table.extend(other.table);
        self.router = self.router.merge(other.router);
        self
    }

    pub(crate) fn into_table(self) -> Vec<Route> {
        self.table
    }

    pub(crate) fn into_router(self) -> Router<App> {
        self.router
    }

    fn add(
        mut self,
        method: &'static str,
        path: &'static str,
        access: Access,
        handler: MethodRouter<App>,
    ) -> Self {
        self.table.push(Route {
            method,
            path,
            access,
        });
        self.router = self.router.route(path, handler);
        self
    }
}
