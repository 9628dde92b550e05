//! Holding a request for the bundle until there is a new one.

use std::{sync::Arc, time::Duration};

use axum::http::{HeaderMap, HeaderName, Uri, header};
use tokio::time::sleep;

use crate::{app::App, ca::Trust, error::ApiError};

/// Tells clients that `wait` is understood, and its largest value.
pub(crate) const MAX_WAIT_HEADER: HeaderName = HeaderName::from_static("sshca-max-wait");
pub(crate) const MAX_WAIT_SECONDS: u64 = 300;

/// Returns when the client's bundle is no longer the one served, its `wait` is over, or the portal
/// stops, with what is then served.
pub(crate) async fn hold(
    app: &App,
    uri: &Uri,
    request: &HeaderMap,
) -> Result<Arc<Trust>, ApiError> {
    let mut pairs = uri.query().unwrap_or_default().split('&');
    let Some(seconds) = pairs.find_map(|pair| pair.strip_prefix("wait=")) else {
        return Ok(app.ca.fresh_trust().await);
    };
    let seconds: u64 = seconds
        .parse()
        .map_err(|_| ApiError::bad_request("wait must be a whole number of seconds"))?;
    let is_news = |trust: &Trust| trust.withheld || !is_known(request, &trust.bundle.etag);
    let (mut trust, mut stopping) = (app.trust(), app.stopping.subscribe());
    tokio::select! {
        _ = trust.wait_for(|trust| is_news(trust)) => {}
        _ = stopping.wait_for(|stopping| *stopping) => {}
        () = sleep(Duration::from_secs(seconds.min(MAX_WAIT_SECONDS))) => {}
    }
    Ok(trust.borrow().clone())
}

/// A proxy that compresses makes the tag weak.
pub(crate) fn is_known(request: &HeaderMap, etag: &str) -> bool {
    let lines = request.get_all(header::IF_NONE_MATCH).iter();
    lines
        .filter_map(|line| line.to_str().ok())
        .flat_map(|line| line.split(',').map(str::trim))
        .any(|tag| tag == "*" || tag.strip_prefix("W/").unwrap_or(tag) == etag)
}
