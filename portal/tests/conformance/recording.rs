//! Reads `transcripts.json`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::Deserialize;

use crate::compare::Answer;

#[derive(Deserialize)]
pub(crate) struct Exchange {
    pub(crate) name: String,
    pub(crate) request: Request,
    response: Response,
}

#[derive(Deserialize)]
pub(crate) struct Request {
    pub(crate) method: String,
    pub(crate) path: String,
    pub(crate) headers: BTreeMap<String, String>,
    pub(crate) body: Option<String>,
}

#[derive(Deserialize)]
struct Response {
    status: u16,
    content_type: Option<String>,
    headers: BTreeMap<String, String>,
    body: Option<String>,
    body_base64: Option<String>,
}

pub(crate) fn read(directory: &Path) -> Vec<Exchange> {
    serde_json::from_slice(&fs::read(directory.join("transcripts.json")).unwrap()).unwrap()
}

pub(crate) fn media_type(content_type: Option<&str>) -> String {
    let first = content_type.and_then(|value| value.split([';', ',']).next());
    first.unwrap_or_default().trim().to_owned()
}

impl Exchange {
    /// The cookie that was sent, and whose it was.
    pub(crate) fn signed_in(&self) -> Option<(&str, &str)> {
        let user = self.response.headers.get("Lm-Remote-User")?;
        Some((self.request.headers.get("Cookie")?, user))
    }

    pub(crate) fn answer(&self) -> Answer {
        let response = &self.response;
        Answer {
            status: response.status,
            media_type: media_type(response.content_type.as_deref()),
            challenge: response.headers.get("WWW-Authenticate").cloned(),
            body: match &response.body_base64 {
                Some(encoded) => BASE64_STANDARD.decode(encoded).unwrap(),
                None => response.body.clone().unwrap_or_default().into_bytes(),
            },
        }
    }
}
