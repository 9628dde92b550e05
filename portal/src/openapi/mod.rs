//! `GET /openapi.json`: one description, put together from a file for each dialect.

use axum::{Json, extract::State};
use serde_json::{Value, json};

use crate::{
    app::App,
    error::ApiError,
    routes::{Access, Routes},
};

/// Each is a part of an OpenAPI document. No two may define the same path or component.
const DIALECTS: &[&str] = &[
    include_str!("native.json"),
    include_str!("llng.json"),
    include_str!("cli.json"),
    include_str!("fleet.json"),
    include_str!("history.json"),
    include_str!("openbao.json"),
    include_str!("otp.json"),
    include_str!("people.json"),
    include_str!("policy.json"),
    include_str!("requests.json"),
    include_str!("review.json"),
    include_str!("scim.json"),
    include_str!("serverless.json"),
    include_str!("temporary.json"),
    include_str!("workload.json"),
];

pub(crate) fn routes() -> Routes {
    Routes::new().get("/openapi.json", Access::Public, describe)
}

async fn describe(State(app): State<App>) -> Result<Json<Value>, ApiError> {
    let mut document = json!({
        "info": {"version": env!("CARGO_PKG_VERSION")},
        "servers": [{"url": app.base_url()}],
    });
    for dialect in DIALECTS {
        let part = serde_json::from_str(dialect).map_err(ApiError::internal)?;
        merge(&mut document, part).map_err(ApiError::internal)?;
    }
    Ok(Json(document))
}

fn merge(whole: &mut Value, part: Value) -> Result<(), String> {
    match (whole, part) {
        (Value::Object(whole), Value::Object(part)) => {
            part.into_iter().try_for_each(|(name, value)| {
                merge(whole.entry(&name).or_insert(Value::Null), value)
                    .map_err(|problem| format!("{name}: {problem}"))
            })
        }
        (whole @ Value::Null, part) => {
            *whole = part;
            Ok(())
        }
        _ => Err("two OpenAPI files define it".to_owned()),
    }
}
