//! The route by which a host hands back a bundle that the ledger may have lost.

use std::{
    collections::BTreeSet,
    sync::{Mutex, PoisonError},
};

use axum::{
    Json,
    body::{Body, to_bytes},
    extract::State,
    http::StatusCode,
};
use serde_json::{Value, json};
use sshca_authority::Recovery;
use sshca_formats::Bundle;

use super::{EnrolledHost, HostError};
use crate::{
    app::App,
    error::ApiError,
    routes::{Access, Routes},
};

/// Its body may be larger than any other, so the handler reads it, once it knows the host.
pub(crate) const HAND_BACK_PATH: &str = "/api/v1/hosts/bundle";

/// A whole fleet may have the same bundle to hand back, and one copy is enough.
const MAX_UPLOADS: usize = 4;

/// The hosts whose bundles are being read.
static UPLOADING: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// A host has one at most, so that it cannot keep the others out.
struct Turn(String);

impl Turn {
    fn take(host: String) -> Option<Self> {
        let mut hosts = UPLOADING.lock().unwrap_or_else(PoisonError::into_inner);
        (hosts.len() < MAX_UPLOADS && hosts.insert(host.clone())).then(|| Self(host))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut hosts = UPLOADING.lock().unwrap_or_else(PoisonError::into_inner);
        hosts.remove(&self.0);
    }
}

pub(crate) fn routes() -> Routes {
    Routes::new().post(HAND_BACK_PATH, Access::Host, hand_back)
}

/// The host is trusted with nothing: only the root key's signature makes the bundle count.
async fn hand_back(
    State(app): State<App>,
    EnrolledHost(host): EnrolledHost,
    body: Body,
) -> Result<Json<Value>, HostError> {
    let _turn = Turn::take(host.name.to_string()).ok_or_else(|| {
        let message = "other bundles are being handed back; try again later";
        ApiError::new(StatusCode::TOO_MANY_REQUESTS, message)
    })?;
    let bundle = to_bytes(body, Bundle::MAX_BYTES).await.map_err(|_| {
        ApiError::bad_request("the body is cut off, or larger than a bundle can be")
    })?;
    let copy = bundle.clone();
    let is_lost = app.read(move |ca| Recovery::of(ca).lacks(&copy)).await?;
    if is_lost {
        let source = format!("the host {}", host.name);
        app.write(move |ca| Recovery::of(ca).take_back(&bundle, &source))
            .await?;
    }
    Ok(Json(json!({ "was_lost": is_lost })))
}
