//! The `sys` routes that clients call before they come to the engine.

use axum::{
    Json,
    extract::{Path, State},
};
use serde_json::{Map, Value, json};
use sshca_formats::text::quoted;

use super::{
    fields::Fields,
    reply::{Answer, Fault, Reply},
};
use crate::{
    app::App,
    auth::Admin,
    routes::{Access, Routes},
};

/// The OpenBao whose API this is. Terraform chooses the fields that it sends by this.
const VERSION: &str = "2.7.2";

pub(super) fn routes() -> Routes {
    Routes::new()
        .get("/v1/sys/health", Access::Public, health)
        .get("/v1/sys/seal-status", Access::Public, seal_status)
        .get("/v1/sys/leader", Access::Public, leader)
        .get("/v1/sys/mounts", Access::Admin, mounts)
        .get("/v1/sys/mounts/{mount}", Access::Admin, mount)
        .post("/v1/sys/mounts/{mount}", Access::Admin, enable)
        .get("/v1/sys/mounts/{mount}/tune", Access::Admin, tuning)
}

async fn health() -> Json<Value> {
    Json(json!({
        "initialized": true,
        "sealed": false,
        "standby": false,
        "server_time_utc": sshca_system::now(),
        "version": VERSION,
        "cluster_name": "sshca",
    }))
}

async fn seal_status() -> Json<Value> {
    Json(json!({
        "type": "shamir",
        "initialized": true,
        "sealed": false,
        "t": 1,
        "n": 1,
        "progress": 0,
        "nonce": "",
        "version": VERSION,
        "migration": false,
        "recovery_seal": false,
        "cluster_name": "sshca",
    }))
}

async fn leader() -> Json<Value> {
    Json(json!({ "ha_enabled": false }))
}

async fn mounts(State(app): State<App>, _: Admin) -> Answer {
    let mut all = Map::new();
    for mount in &app.config.openbao.mounts {
        all.insert(format!("{}/", mount.0), describe(&app, &mount.0)?);
    }
    Ok(Reply::data(all.into()))
}

async fn mount(State(app): State<App>, _: Admin, Path(name): Path<String>) -> Answer {
    Ok(Reply::data(describe(&app, &name)?))
}

async fn tuning(State(app): State<App>, _: Admin, Path(name): Path<String>) -> Answer {
    Ok(Reply::data(describe(&app, &name)?["config"].take()))
}

/// Mounts come from the configuration. This lets a set-up script that enables one go on.
async fn enable(
    State(app): State<App>,
    _: Admin,
    Path(name): Path<String>,
    mut fields: Fields,
) -> Answer {
    if fields.required("type")? != "ssh" {
        return Err(Fault::invalid("the only type of engine here is ssh"));
    }
    describe(&app, &name)?;
    let config = fields.take("config").unwrap_or_default();
    let is_set = |field| match &config[field] {
        Value::String(text) => !["", "0", "0s"].contains(&text.as_str()),
        other => other.as_u64().is_some_and(|seconds| seconds > 0),
    };
    let ignored = (is_set("default_lease_ttl") || is_set("max_lease_ttl"))
        .then(|| "the lifetimes are ignored; set them under [openbao] in portal.toml".to_owned());
    Ok(Reply::nothing().warn(ignored))
}

fn describe(app: &App, name: &str) -> Result<Value, Fault> {
    let config = &app.config.openbao;
    if config.mount(name).is_none() {
        return Err(Fault::invalid(format!(
            "No secret engine mount at {}; add it to mounts under [openbao] in portal.toml",
            quoted(name)
        )));
    }
    Ok(json!({
        "type": "ssh",
        "description": "",
        "accessor": format!("ssh_{name}"),
        "local": false,
        "seal_wrap": false,
        "external_entropy_access": false,
        "options": null,
        "config": {
            "default_lease_ttl": config.default_ttl.0.as_secs(),
            "max_lease_ttl": config.max_ttl.0.as_secs(),
            "force_no_cache": false,
        },
    }))
}
