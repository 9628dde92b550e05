//! Everybody's certificates.

use axum::{
    Json,
    extract::{Query, State, rejection::QueryRejection},
};
use serde_json::{Value, json};
use sshca_authority::{CertificateRecord, CertificateStatus};

use super::{FullEntry, body::Fields};
use crate::{
    app::App,
    auth::Admin,
    certificates::{self, Failure, RevokeOrder, Revoked, Search},
    error::ApiError,
};

pub(super) async fn search(
    State(app): State<App>,
    Admin(actor): Admin,
    query: Result<Query<Search>, QueryRejection>,
) -> Result<Json<Value>, Failure> {
    let Query(query) = query.map_err(|error| ApiError::bad_request(error.body_text()))?;
    let mut page = certificates::search(&app, &actor, &query).await?;
    // A client that has not named the fourth status may take it for one that opens logins.
    if query.status.as_deref().map(str::trim) != Some(CertificateStatus::Superseded.as_str()) {
        for record in &mut page.records {
            if record.status == CertificateStatus::Superseded {
                record.status = CertificateStatus::Revoked;
            }
        }
    }
    Ok(Json(json!({
        "certificates": entries(page.records),
        "total": page.total,
        "limit": page.limit,
        "offset": page.offset,
    })))
}

pub(super) async fn revoke(
    State(app): State<App>,
    Admin(actor): Admin,
    fields: Fields,
) -> Result<Json<Value>, Failure> {
    let (ban_key, lock_user) = (fields.flag("ban_key")?, fields.flag("lock_user")?);
    let order = RevokeOrder {
        address: super::address(&fields)?,
        session_id: fields.text("session_id")?,
        reason: fields.text("reason")?,
        ban_key,
        lock_user,
    };
    let Revoked { record, left_valid } = certificates::revoke(&app, actor, order).await?;
    Ok(Json(json!({
        "result": 1,
        "serial": record.serial.to_string(),
        "key_id": record.key_id,
        "user": record.user,
        "revoked_at": record.revoked_at,
        "revoked_by": record.revoked_by,
        "krl_updated": true,
        "banned_key": record.fingerprint.filter(|_| ban_key),
        "locked_user": lock_user.then_some(&record.user),
        "left_valid": entries(left_valid),
    })))
}

pub(super) async fn lock(
    State(app): State<App>,
    Admin(actor): Admin,
    fields: Fields,
) -> Result<Json<Value>, Failure> {
    let user = user(&fields)?;
    let done = certificates::lock(&app, actor, user.clone(), fields.text("reason")?).await?;
    Ok(Json(json!({
        "result": 1,
        "user": user,
        "known_user": done.known_user,
        "near_matches": done.near_matches,
        "revoked": entries(done.revoked),
        "left_valid": entries(done.left_valid),
    })))
}

pub(super) async fn unlock(
    State(app): State<App>,
    Admin(actor): Admin,
    fields: Fields,
) -> Result<Json<Value>, Failure> {
    let user = user(&fields)?;
    certificates::unlock(&app, actor, user.clone(), fields.text("reason")?).await?;
    Ok(Json(json!({ "result": 1, "user": user })))
}

fn user(fields: &Fields) -> Result<String, ApiError> {
    let user = fields.text("user")?;
    user.ok_or_else(|| ApiError::bad_request("user parameter required"))
}

fn entries(records: Vec<CertificateRecord>) -> Vec<FullEntry> {
    records.into_iter().map(FullEntry::from).collect()
}
