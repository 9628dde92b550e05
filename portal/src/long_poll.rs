//! Holding a request for the bundle until there is a new one.

use std::{sync::Arc, time::Duration};

use axum::{
    http::{HeaderMap, HeaderName, StatusCode, Uri, header},
    response::{IntoResponse, Redirect, Response},
};
use tokio::time::sleep;

use crate::{app::App, ca::Trust, error::ApiError};

/// Tells clients that `wait` is understood, and its largest value.
pub(crate) const MAX_WAIT_HEADER: HeaderName = HeaderName::from_static("sshca-max-wait");
pub(crate) const MAX_WAIT_SECONDS: u64 = 300;
/// A fetcher follows five redirects, and a proxy may need some of them.
const MAX_RETRIES: u64 = 3;

/// Returns when the client's bundle is no longer the one served, its `wait` is over, the portal has
/// lost its ledger, or it stops, with what is then served.
pub(crate) async fn hold(
    app: &App,
    uri: &Uri,
    request: &HeaderMap,
) -> Result<Arc<Trust>, ApiError> {
    let wait = parameter(uri, "wait").map(str::parse::<u64>).transpose();
    let wait = wait.map_err(|_| ApiError::bad_request("wait must be a whole number of seconds"))?;
    let is_news = |trust: &Trust| trust.withheld || !is_known(request, &trust.bundle.etag);
    let mut trust = app.trust();
    if is_news(&trust.borrow()) {
        // The client may have come from a node that was a moment ahead of this one.
        app.lookout.catch_up().await;
    }
    let Some(seconds) = wait.filter(|_| app.lookout.is_current()) else {
        return Ok(app.ca.fresh_trust().await);
    };
    let (mut stopping, mut is_lost) = (app.stopping.subscribe(), app.lookout.is_lost());
    tokio::select! {
        _ = trust.wait_for(|trust| is_news(trust)) => {}
        _ = stopping.wait_for(|stopping| *stopping) => {}
        _ = is_lost.wait_for(|is_lost| *is_lost) => {}
        () = sleep(Duration::from_secs(seconds.min(MAX_WAIT_SECONDS))) => {}
    }
    Ok(trust.borrow().clone())
}

/// In place of "not modified", from a portal that cannot know that.
pub(crate) fn turn_away(app: &App, uri: &Uri, request: &HeaderMap) -> Response {
    try_another_node(app, uri, request).unwrap_or_else(|| {
        let message = "this portal cannot read its ledger, so it cannot tell whether there is a \
                       newer bundle; ask another node, or try again later";
        ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message).into_response()
    })
}

/// A redirect to the same address, unless the client has had enough of those.
///
/// A released fetcher pauses ever longer after each failure, so a balancer would get too few
/// chances to pick another node. It follows a redirect at once, on a new connection.
pub(crate) fn try_another_node(app: &App, uri: &Uri, request: &HeaderMap) -> Option<Response> {
    let agent = request.get(header::USER_AGENT)?;
    let retries: u64 = parameter(uri, "retry").unwrap_or("0").parse().ok()?;
    if !agent.as_bytes().starts_with(b"sshca/") || !app.lookout.has_peers || retries >= MAX_RETRIES
    {
        return None;
    }
    // It is relative, since a proxy may serve the portal under a longer path.
    let file = uri.path().rsplit('/').next().unwrap_or_default();
    let pairs = uri.query().unwrap_or_default().split_terminator('&');
    let kept = pairs.filter(|pair| !pair.starts_with("retry="));
    let kept: String = kept.flat_map(|pair| [pair, "&"]).collect();
    Some(Redirect::temporary(&format!("{file}?{kept}retry={}", retries + 1)).into_response())
}

pub(crate) fn is_known(request: &HeaderMap, etag: &str) -> bool {
    known_tags(request).any(|tag| tag == "*" || tag == etag)
}

/// A proxy that compresses makes a tag weak.
pub(crate) fn known_tags(request: &HeaderMap) -> impl Iterator<Item = &str> {
    let lines = request.get_all(header::IF_NONE_MATCH).iter();
    lines
        .filter_map(|line| line.to_str().ok())
        .flat_map(|line| line.split(',').map(str::trim))
        .map(|tag| tag.strip_prefix("W/").unwrap_or(tag))
}

fn parameter<'a>(uri: &'a Uri, name: &str) -> Option<&'a str> {
    let mut pairs = uri.query()?.split('&');
    pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}
