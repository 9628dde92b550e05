//! `LIST`, and its paging.

use std::collections::BTreeMap;

use axum::http::StatusCode;
use serde_json::{Map, Value, json};

use super::{
    fields::Fields,
    reply::{Answer, Fault, Reply},
};
use crate::error::ApiError;

/// The page of `entries` that `query` asks for. An empty one is 404, as clients expect.
pub(super) fn page(mut query: Fields, entries: BTreeMap<String, Value>) -> Answer {
    if query.flag("list")? != Some(true) {
        let message = "unsupported operation; use LIST, or add ?list=true";
        return Err(ApiError::new(StatusCode::METHOD_NOT_ALLOWED, message).into());
    }
    let after = query.text("after")?.unwrap_or_default();
    let limit = query.integer("limit")?.filter(|limit| *limit > 0);
    let limit = limit.and_then(|limit| usize::try_from(limit).ok());
    let info: Map<String, Value> = entries
        .into_iter()
        .filter(|(key, _)| *key > after)
        .take(limit.unwrap_or(usize::MAX))
        .collect();
    if info.is_empty() {
        return Err(Fault::absent());
    }
    let keys: Vec<_> = info.keys().collect();
    Ok(Reply::data(json!({"keys": keys, "key_info": info})).warn(query.unknown()))
}
