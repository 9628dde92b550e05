//! Each order goes to the authority as it came, with the caller as its actor.

use std::time::Duration;

use axum::{Json, extract::State};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_authority::{
    Actor, Authority, CertificateRecord, Error, Issued, Records, Refusal, Revocation,
    RevocationTarget, SignRequest, TokenRequest,
};
use sshca_client::{
    Secret,
    portal::{
        RevokeOrder, SignBatch, SignOrder, SignResult, SignResults, Signed, SignedToken,
        TokenOrder, UnlockOrder,
    },
};
use sshca_formats::Fingerprint;

use super::{Body, user_or_caller};
use crate::{
    app::App,
    auth::{Admin, User},
    error::ApiError,
};

/// [`RevokeOrder`] is released and cannot gain a field.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RevokeBody {
    id: Option<String>,
    #[serde(flatten)]
    order: RevokeOrder,
}

pub(super) async fn sign(
    State(app): State<App>,
    User(actor): User,
    Body(SignBatch { requests }): Body<SignBatch>,
) -> Result<Json<SignResults<CertificateRecord>>, ApiError> {
    if requests.len() > SignBatch::MAX {
        let message = format!("a batch has at most {} requests", SignBatch::MAX);
        return Err(ApiError::bad_request(message));
    }
    let requests = requests.into_iter().map(|order| request(order, &actor));
    let requests = requests.collect();
    let outcomes = app.ca.sign_all(actor, requests).await?;
    let results = outcomes.into_iter().map(result).collect();
    Ok(Json(SignResults { results }))
}

pub(super) async fn revoke(
    State(app): State<App>,
    User(actor): User,
    Body(RevokeBody { id, mut order }): Body<RevokeBody>,
) -> Result<Json<Revocation>, ApiError> {
    // An ID cannot be mistyped into another's, so an administrator need not name the owner too.
    if let (Some(id), None, true) = (id.clone(), &order.user, actor.is_administrator()) {
        let (record, _) = app.read(move |ca| Records::of(ca).with_id(&id)).await?;
        order.user = Some(record.user);
    }
    let targets = [
        id.map(RevocationTarget::Record),
        order.serial.map(RevocationTarget::Serial),
        order.label.map(RevocationTarget::Label),
        order.key.map(RevocationTarget::Key),
        order.all.then_some(RevocationTarget::User),
    ];
    let mut targets = targets.into_iter().flatten();
    let (user, reason) = (user_or_caller(order.user, &actor), order.reason);
    let outcome = match (targets.next(), targets.next(), order.unrecorded_serial) {
        (Some(target), None, None) => {
            app.revoke(move |ca| ca.revoke(&actor, &user, &target, reason.as_deref()))
                .await
        }
        (None, None, Some(serial)) => {
            let revoked =
                app.revoke(move |ca| ca.revoke_unrecorded(&actor, serial, reason.as_deref()));
            revoked.await.map(|()| Revocation::default())
        }
        _ => {
            return Err(ApiError::bad_request(
                "give exactly one of id, serial, unrecorded_serial, label, key and all",
            ));
        }
    };
    outcome.map(Json).map_err(|error| match error {
        // The authority says this to administrators only.
        Error::Refused(refusal @ Refusal::ForeignSerial { .. }) => {
            ApiError::not_found(refusal.to_string())
        }
        error => error.into(),
    })
}

pub(super) async fn unlock(
    State(app): State<App>,
    Admin(actor): Admin,
    Body(UnlockOrder { user, reason }): Body<UnlockOrder>,
) -> Result<Json<Value>, ApiError> {
    let answer = json!({ "unlocked_user": user });
    app.write(move |ca| ca.unlock(&actor, &user, reason.as_deref()))
        .await?;
    Ok(Json(answer))
}

pub(super) async fn token(
    State(app): State<App>,
    User(actor): User,
    Body(order): Body<TokenOrder>,
) -> Result<Json<SignedToken>, ApiError> {
    let fingerprint = match (order.fingerprint, order.serial) {
        (Some(fingerprint), _) => fingerprint,
        (None, Some(serial)) => {
            let actor = actor.clone();
            app.read(move |ca| key_of(ca, &actor, serial)).await?
        }
        (None, None) => return Err(ApiError::bad_request("give fingerprint or serial")),
    };
    let mut request =
        TokenRequest::new(user_or_caller(order.user, &actor), fingerprint, order.host);
    request.serial = order.serial;
    request.account = order.account;
    request.service = order.service.unwrap_or(request.service);
    request.validity = order.validity_seconds.map(Duration::from_secs);
    request.reason = order.reason;
    let issued = crate::hosts::signed_token(&app, actor, request).await?;
    Ok(Json(SignedToken {
        token: Secret::new(issued.token.expose().as_str()),
        serial: issued.serial,
        account: issued.account,
        fingerprint,
        valid_until: issued.expires_at,
        notices: issued.notices,
    }))
}

/// Whether a serial exists is not for another user to learn.
fn key_of(ca: &Authority, actor: &Actor, serial: u64) -> Result<Fingerprint, Error> {
    if !actor.is_administrator()
        && crate::certificates::record_of(ca, actor.name(), serial)?.is_none()
    {
        return Err(Refusal::UnknownSerial(serial).into());
    }
    Ok(ca.certificate(serial)?.0.key().fingerprint())
}

fn request(order: SignOrder, actor: &Actor) -> SignRequest {
    let mut request = SignRequest::new(order.public_key, user_or_caller(order.user, actor));
    request.kind = order.kind.unwrap_or(request.kind);
    request.label = order.label;
    request.comment = order.comment;
    request.principals = order.principals;
    request.validity = order.validity_seconds.map(Duration::from_secs);
    request.default_extensions = !order.no_default_extensions;
    request.extensions = order.extensions;
    request.critical_options = order.critical_options;
    request.issuer = order.issuer;
    request.allow_unpublished_issuer = order.force;
    request.role = order.role;
    request.groups = order.groups;
    request.attributes = order.attributes;
    request.key_id = order.key_id;
    request.strict_validity = order.strict_validity;
    request.replace = order.replace;
    request.reason = order.reason;
    request
}

fn result(outcome: Result<Issued, Refusal>) -> SignResult<CertificateRecord> {
    match outcome {
        Ok(issued) => SignResult::Signed(Box::new(Signed {
            certificate: issued.certificate,
            record: issued.record,
            superseded: issued.superseded.iter().map(u64::to_string).collect(),
            notices: issued.notices,
        })),
        Err(refusal) => SignResult::Refused(refusal.to_string()),
    }
}
