//! Errors as pages, for browsers.

use askama::Template;
use axum::{
    body::{Body, to_bytes},
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::Response,
};
use serde_json::Value;

use super::page::{Page, sentence};

const HTML: &str = "text/html; charset=utf-8";
const MAX_ERROR_BYTES: usize = 16 * 1024;

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage {
    page: Page,
    status: u16,
    title: &'static str,
    explanation: String,
}

/// Some programs accept HTML by default, but only browsers name XHTML too.
pub(crate) fn is_browser(request: &HeaderMap) -> bool {
    has(request, header::ACCEPT, "application/xhtml+xml")
}

/// Turns an error into a page, with the same status and headers.
pub(crate) async fn error_page(response: Response) -> Response {
    let status = response.status();
    if has(response.headers(), header::CONTENT_TYPE, "html") {
        return response;
    }
    let (mut parts, body) = response.into_parts();
    let body = to_bytes(body, MAX_ERROR_BYTES).await.unwrap_or_default();
    let error: Value = serde_json::from_slice(&body).unwrap_or_default();
    let message = error["detail"].as_str().or(error["error"].as_str());
    let page = ErrorPage {
        page: Page::default(),
        status: status.as_u16(),
        title: title(status),
        explanation: sentence(message.unwrap_or("check the address, or go back and try again")),
    };
    let Ok(html) = page.render() else {
        return Response::from_parts(parts, Body::from(body));
    };
    parts.headers.remove(header::CONTENT_LENGTH);
    let html_type = HeaderValue::from_static(HTML);
    parts.headers.insert(header::CONTENT_TYPE, html_type);
    Response::from_parts(parts, Body::from(html))
}

fn title(status: StatusCode) -> &'static str {
    match status.as_u16() {
        401 => "You are not signed in",
        403 => "That is not allowed",
        404 | 405 => "There is nothing here",
        413 => "That was too large",
        429 => "Please slow down",
        502..=504 => "Unavailable for now",
        500.. => "Something went wrong",
        _ => "That did not work",
    }
}

fn has(headers: &HeaderMap, name: header::HeaderName, part: &str) -> bool {
    let value = headers.get(name).and_then(|value| value.to_str().ok());
    value.is_some_and(|value| value.contains(part))
}
