//! Sending a host's login history to sshca-portal.

use std::time::Duration;

use sshca_formats::history::{Receipt, UPLOAD_PATH, Upload};

use super::{JSON, LlngClient, LlngError, MAX_REPLY_BYTES, parse, successful};
use crate::{Limits, Secret, StatusCode};

/// What the portal said to an [`Upload`].
#[derive(Debug)]
pub enum UploadAnswer {
    /// The events are on its disk.
    Stored(Receipt),
    /// It is busy, or this host is over its share. It may have said how long to wait.
    Later(StatusCode, Option<Duration>),
}

impl LlngClient {
    /// `POST /api/v1/hosts/history`. A portal of release 0.1.0 answers 404.
    pub fn upload_history(
        &self,
        access: &Secret,
        upload: &Upload,
        timeout: Duration,
    ) -> Result<UploadAnswer, LlngError> {
        let body = serde_json::to_vec(upload).map_err(|it| LlngError::Malformed(it.to_string()))?;
        let request = self.post(UPLOAD_PATH.trim_start_matches('/'));
        let request = request.bearer(access.expose()).body(JSON, body);
        let max_bytes = MAX_REPLY_BYTES;
        let response = self.http.send(&request, Limits { timeout, max_bytes })?;
        if matches!(response.status.as_u16(), 429 | 503) {
            let wait = response.headers.get("retry-after");
            let seconds = wait.and_then(|value| value.to_str().ok()?.parse().ok());
            let wait = seconds.map(Duration::from_secs);
            return Ok(UploadAnswer::Later(response.status, wait));
        }
        parse(&successful(response)?.body).map(UploadAnswer::Stored)
    }
}
