//! The style sheet, script and icon, built into the program.

use std::sync::LazyLock;

use axum::{http::header, response::IntoResponse};
use sha2::{Digest, Sha256};

use crate::routes::{Access, Routes};

const STYLE: &str = include_str!("../../assets/portal.css");
const SCRIPT: &str = include_str!("../../assets/portal.js");
const ICON: &str = include_str!("../../assets/icon.svg");

/// Pages put this in each asset's address, so that an upgrade gets past the browser's cache.
pub(super) static VERSION: LazyLock<String> = LazyLock::new(|| {
    let mut digest = hex::encode(Sha256::digest([STYLE, SCRIPT, ICON].concat()));
    digest.truncate(12);
    digest
});

pub(super) fn routes() -> Routes {
    Routes::new()
        .get("/assets/portal.css", Access::Public, async || {
            asset("text/css; charset=utf-8", STYLE)
        })
        .get("/assets/portal.js", Access::Public, async || {
            asset("text/javascript; charset=utf-8", SCRIPT)
        })
        .get("/assets/icon.svg", Access::Public, async || {
            asset("image/svg+xml", ICON)
        })
}

fn asset(media_type: &'static str, text: &'static str) -> impl IntoResponse {
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CACHE_CONTROL, "public, max-age=86400"),
    ];
    (headers, text)
}
