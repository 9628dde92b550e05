//! Finding out which host sends a report or an upload. The whole fleet does that all day, and must
//! leave readers free for people and logins.

use axum::http::HeaderMap;
use sshca_authority::Host;
use tokio::sync::Semaphore;

use super::{BEARER_WORDING, identify};
use crate::{app::App, error::ApiError};

const READERS: usize = 2;

#[derive(Clone, Copy)]
pub(crate) enum Sent {
    Report,
    Upload,
}

/// Each kind waits in a queue of its own. Every host reports after a revocation, and a login's
/// upload would otherwise wait behind them all.
pub(crate) struct Senders {
    reports: Semaphore,
    uploads: Semaphore,
    readers: Semaphore,
}

impl Senders {
    pub(crate) fn new() -> Self {
        Self {
            reports: Semaphore::new(READERS),
            uploads: Semaphore::new(READERS),
            readers: Semaphore::new(READERS),
        }
    }
}

pub(crate) async fn identify_sender(
    app: &App,
    headers: &HeaderMap,
    sent: Sent,
) -> Result<Host, ApiError> {
    let queue = match sent {
        Sent::Report => &app.senders.reports,
        Sent::Upload => &app.senders.uploads,
    };
    let _front = queue.acquire().await;
    let _reader = app.senders.readers.acquire().await;
    identify(app, headers, BEARER_WORDING).await
}
