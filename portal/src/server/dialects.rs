//! Giving every error the shape that its caller expects, also one that no handler made.

use std::convert::Infallible;

use axum::{Router, extract::Request, response::Response};
use tower::ServiceExt;

use crate::{app::App, openbao::transport, scim, temporary, web};

/// These are no layers of the router, which copies all of those for each request.
pub(super) fn answer(
    app: &App,
    router: &Router,
    mut request: Request,
) -> impl Future<Output = Result<Response, Infallible>> + use<> {
    let is_openbao = transport::translate(app, &mut request);
    let is_temporary = temporary::has_route_for(request.uri());
    let is_browser = web::is_browser(request.headers());
    let is_scim = scim::is_under(request.uri().path());
    let answering = router.clone().oneshot(request);
    async move {
        let mut response = answering.await?;
        if response.status().as_u16() < 400 {
            return Ok(response);
        }
        if is_scim {
            return Ok(Box::pin(scim::reword(response)).await);
        }
        if is_temporary {
            response = Box::pin(temporary::envelop_error(response)).await;
        }
        if is_browser {
            response = Box::pin(web::error_page(response)).await;
        }
        if is_openbao {
            response = Box::pin(transport::reword(response)).await;
        }
        Ok(response)
    }
}
