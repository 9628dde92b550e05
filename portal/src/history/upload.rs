//! The route to which a host posts its events. Its token alone says which host they are of.

use std::{future::poll_fn, pin::Pin};

use axum::{
    Json,
    body::{Body, HttpBody, to_bytes},
    extract::State,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use sshca_formats::history::Upload;
use tokio::time::timeout;

use super::intake::NotTaken;
use crate::{
    app::App,
    error::ApiError,
    hosts::{HostError, Sent, identify_sender},
};

/// The body is kept only once the host is known, and has its turn.
pub(super) async fn receive(
    State(app): State<App>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, HostError> {
    let turn = match identify_sender(&app, &headers, Sent::Upload).await {
        Ok(host) => (app.history.turn_of(host.name)).map_err(|it| come_back(&app, it)),
        Err(error) => Err(HostError::from(error).into_response()),
    };
    let turn = match turn {
        Ok(turn) => turn,
        Err(refusal) => {
            let _ = timeout(app.config.limits.body_timeout.0, discard(body)).await;
            return Ok(refusal);
        }
    };
    let reading = to_bytes(body, Upload::MAX_BYTES);
    let body = timeout(app.config.limits.body_timeout.0, reading).await;
    let body = body.ok().and_then(Result::ok).ok_or_else(|| {
        let limit = Upload::MAX_BYTES;
        ApiError::bad_request(format!(
            "the body is cut off, too slow, or larger than {limit} bytes"
        ))
    })?;
    let upload = parse(&body);
    drop(body);
    Ok(match app.history.store(turn, upload?).await {
        Ok(receipt) => Json(receipt).into_response(),
        Err(not_taken) => come_back(&app, not_taken),
    })
}

/// A host that is still sending would get a broken pipe, and never read that it must wait or
/// refresh its token.
async fn discard(mut body: Body) {
    let mut bytes = 0;
    while bytes <= Upload::MAX_BYTES
        && let Some(Ok(frame)) = poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await
    {
        bytes += frame.data_ref().map_or(0, |data| data.len());
    }
}

fn parse(body: &[u8]) -> Result<Upload, ApiError> {
    let upload: Upload = serde_json::from_slice(body).map_err(|error| {
        let column = error.column();
        ApiError::bad_request(format!(
            "the body is not an upload of events, at column {column}; see /openapi.json"
        ))
    })?;
    let longest = upload.events.len().max(upload.missed.len());
    let open = upload.open.as_ref().map_or(0, Vec::len);
    let problem = if upload.format != Upload::FORMAT {
        format!("it has format {}; upgrade the portal", upload.format)
    } else if longest > Upload::MAX_EVENTS {
        format!("it has more than {} events", Upload::MAX_EVENTS)
    } else if open > Upload::MAX_OPEN {
        format!("it has more than {} open logins", Upload::MAX_OPEN)
    } else {
        return Ok(upload);
    };
    Err(ApiError::bad_request(format!(
        "the upload is refused, because {problem}"
    )))
}

fn come_back(app: &App, not_taken: NotTaken) -> Response {
    let (outcome, status, seconds, message) = match not_taken {
        NotTaken::OverShare(wait) => (
            "throttled",
            StatusCode::TOO_MANY_REQUESTS,
            wait.as_secs().saturating_add(1),
            "this host is sending events faster than its share",
        ),
        NotTaken::Busy => (
            "busy",
            StatusCode::SERVICE_UNAVAILABLE,
            5,
            "the portal has too many events waiting",
        ),
        NotTaken::Failed => (
            "failed",
            StatusCode::SERVICE_UNAVAILABLE,
            5,
            "the portal cannot store the login history; its log says why",
        ),
    };
    app.metrics.count("history-upload", outcome);
    let error = ApiError::new(status, message);
    ([(header::RETRY_AFTER, seconds.to_string())], error).into_response()
}
