//! A user's own certificates.

use axum::{Json, extract::State};
use serde_json::{Value, json};
use sshca_formats::time::format_time;

use super::body::Fields;
use crate::{
    app::App,
    auth::{CsrfToken, User},
    certificates::{self, Failure, SignOrder},
};

const MAX_LOGGED_CHARS: usize = 256;

pub(super) async fn whoami(User(actor): User, CsrfToken(token): CsrfToken) -> Json<Value> {
    let who = actor.identity();
    Json(json!({
        "user": who.user,
        "groups": who.groups,
        "attributes": who.attributes,
        "administrator": who.administrator,
        "csrf_token": Some(token).filter(|token| !token.is_empty()),
    }))
}

pub(super) async fn sign(
    State(app): State<App>,
    User(actor): User,
    fields: Fields,
) -> Result<Json<Value>, Failure> {
    let order = SignOrder {
        public_key: fields.text("public_key")?,
        label: fields.text("label")?,
        validity_days: fields.text("validity_days")?,
        role: fields.text("role")?,
        replace: fields.flag("replace")?,
    };
    let mut notices = Vec::new();
    if let Some(asked) = fields.get("principals") {
        let principals: String = asked.to_string().chars().take(MAX_LOGGED_CHARS).collect();
        tracing::warn!(
            user = actor.name(),
            principals,
            "ignored the requested principals"
        );
        notices.push("the requested principals are ignored; the role decides them".to_owned());
    }
    if fields.get("validity_minutes").is_some() {
        notices.push("validity_minutes is ignored; use validity_days".to_owned());
    }
    let issued = certificates::sign(&app, actor, order).await?;
    notices.extend(issued.notices);
    let record = issued.record;
    Ok(Json(json!({
        "certificate": format!("{} {}", issued.certificate, record.label),
        "serial": record.serial.to_string(),
        "key_id": record.key_id,
        "principals": record.principals,
        "valid_until": format_time(record.valid_until),
        "label": record.label,
        "fingerprint": record.fingerprint,
        "role": record.role,
        "superseded": issued.superseded.iter().map(u64::to_string).collect::<Vec<_>>(),
        "notices": notices,
    })))
}

pub(super) async fn revoke(
    State(app): State<App>,
    User(actor): User,
    fields: Fields,
) -> Result<Json<Value>, Failure> {
    let record = certificates::revoke_own(&app, actor, super::address(&fields)?).await?;
    Ok(Json(json!({
        "result": 1,
        "serial": record.serial.to_string(),
        "key_id": record.key_id,
        "revoked_at": record.revoked_at,
        // A revocation that is not being served is an error here.
        "krl_updated": true,
    })))
}
