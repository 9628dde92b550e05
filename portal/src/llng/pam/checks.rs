//! What enrolled hosts ask. A refusal of a login is a 200, as their clients expect.

use axum::{
    Json,
    body::Bytes,
    extract::State,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use serde_json::{Map, Value, json};
use sshca_authority::{AccessQuestion, Admission, Error, Host, HostRefusal, Policies, Refusal};
use sshca_client::llng::UNKNOWN_KEY;
use sshca_formats::{Fingerprint, Service};
use zeroize::Zeroizing;

use crate::{
    app::App,
    error::{ApiError, FailedAuthentication},
    hosts::{self, EnrolledHost, HostError},
    llng::parameters::Parameters,
};

const BY_RULE: &str = "Access denied by rule";
const MALFORMED_KEY: &str = "Malformed SSH fingerprint";

pub(super) async fn verify(
    State(app): State<App>,
    EnrolledHost(host): EnrolledHost,
    body: Bytes,
) -> Result<Response, ApiError> {
    let given = Parameters::from_json(&body)?;
    let token = Zeroizing::new(given.required("token", "token parameter required")?);
    let invalid = |message| Json(json!({"valid": false, "error": message}));
    let Ok(key) = given.parsed::<Fingerprint>("fingerprint") else {
        return Ok((StatusCode::BAD_REQUEST, invalid(MALFORMED_KEY)).into_response());
    };
    let (shared, name) = (app.clone(), host.name.clone());
    let spent = async {
        let guess = token.clone();
        app.read(move |ca| ca.check_central_token(guess.trim()))
            .await?;
        app.write(move |ca| {
            ca.spend_central_token(&shared.config.rules, &host, token.trim(), key.as_ref())
        })
        .await
    };
    let reply = match spent.await {
        Ok(login) => {
            app.metrics.count("verify", "ok");
            Json(json!({
                "valid": true,
                "user": login.account,
                "groups": login.identity.groups,
                "attrs": attributes(&login, key.is_some()),
            }))
        }
        Err(Error::Refused(refusal)) => {
            app.metrics.count("verify", "refused");
            tracing::info!(host = %name, reason = %refusal, "refused a token");
            invalid(match refusal {
                Refusal::UserLocked(_) => "Invalid or expired token",
                refusal => wording(&refusal),
            })
        }
        Err(error) => return Err(error.into()),
    };
    Ok(reply.into_response())
}

pub(super) async fn authorize(
    State(app): State<App>,
    EnrolledHost(host): EnrolledHost,
    body: Bytes,
) -> Result<Json<Value>, ApiError> {
    let given = Parameters::from_json(&body)?;
    let mut question = AccessQuestion::new(given.required("user", "Missing user parameter")?);
    question.service = match given.text("service")?.as_deref() {
        None | Some("ssh" | "sshd") => Some(Service::Sshd),
        Some("sudo") => Some(Service::Sudo),
        Some(_) => None,
    };
    question.fingerprint = given
        .parsed("fingerprint")
        .map_err(|_| ApiError::bad_request(MALFORMED_KEY))?;
    check_claimed_group(&app, &host, given.text("server_group")?).await?;

    let (shared, asker, asked) = (app.clone(), host.clone(), question.clone());
    let answer = app.read(move |ca| ca.decide_access(&shared.config.rules, &asker, &asked));
    let answer = answer.await?;
    let refused = question.refusal_to_audit(&host, &answer);
    let is_granted = answer.is_ok() && refused.is_none();
    app.metrics
        .count("authorize", if is_granted { "ok" } else { "refused" });
    if let Some((user, refusal)) = refused {
        tracing::info!(host = %host.name, user, reason = %refusal, "refused access");
        let asked = question.clone();
        let audited = app.write(move |ca| ca.audit_access(&host, &asked, &user, refusal));
        // An error in place of the no would let the host fall back on a cached yes.
        if let Err(cause) = audited.await {
            tracing::error!(%cause, "a refusal could not be audited");
        }
    }

    let mut reply = Map::new();
    reply.insert("authorized".into(), answer.is_ok().into());
    reply.insert("user".into(), question.account.into());
    match answer {
        Ok(login) => {
            reply.extend(attributes(&login, question.fingerprint.is_some()));
            reply.insert("permissions".into(), json!({"sudo_allowed": login.sudo}));
            reply.insert("groups".into(), login.identity.groups.into());
        }
        Err(denial) => {
            let reason = wording(&denial.refusal);
            reply.insert("reason".into(), reason.into());
            if let Some(who) = denial.identity.filter(|_| reason == BY_RULE) {
                reply.insert("groups".into(), who.groups.into());
            }
        }
    }
    Ok(Json(reply.into()))
}

pub(super) async fn userinfo(
    State(app): State<App>,
    _: EnrolledHost,
    body: Bytes,
) -> Result<Json<Value>, ApiError> {
    let user = Parameters::from_json(&body)?.required("user", "user parameter required")?;
    let name = user.clone();
    let reply = match app.read(move |ca| ca.known_user(&name)).await? {
        Some(who) => json!({"found": true, "user": user, "groups": who.groups}),
        None => json!({"found": false, "user": user}),
    };
    Ok(Json(reply))
}

pub(super) async fn heartbeat(State(app): State<App>, body: Bytes) -> Result<Response, HostError> {
    let given = Parameters::from_json(&body)?;
    let secret = Zeroizing::new(given.required("refresh_token", "refresh_token required")?);
    let Some(access) = hosts::refresh(&app, &secret).await? else {
        let error = HostError::from(ApiError::unauthorized("Invalid refresh_token"));
        return Ok((axum::Extension(FailedAuthentication), error).into_response());
    };
    hosts::check_scope(&access.host)?;
    let reply = json!({
        "status": "ok",
        "access_token": *access.access_token,
        "expires_in": access.expires_in,
        "next_heartbeat": app.config.hosts.heartbeat_interval.0.as_secs(),
        "server_time": sshca_system::now(),
    });
    Ok(Json(reply).into_response())
}

/// A host that takes itself for a member of another group expects other rules than it would get.
/// Clients send `default` when no group is configured, so that is no claim.
async fn check_claimed_group(
    app: &App,
    host: &Host,
    claimed: Option<String>,
) -> Result<(), ApiError> {
    let Some(claimed) = claimed.filter(|it| *it != host.group && it != Host::DEFAULT_GROUP) else {
        return Ok(());
    };
    // A host does not learn that an administrator has moved it to another group.
    let name = host.name.clone();
    if (app.read(move |ca| Policies::of(ca).was_relabelled(&name))).await? {
        return Ok(());
    }
    let claimed: String = claimed.chars().take(64).collect();
    let (name, approved) = (host.name.as_str(), &host.group);
    tracing::warn!(
        host = name,
        approved,
        claimed,
        "a host claims another group"
    );
    Err(ApiError::forbidden(format!(
        "Server '{}' is not authorized for server_group '{claimed}'",
        host.client_id
    )))
}

fn attributes(login: &Admission, key_was_checked: bool) -> Map<String, Value> {
    let mut fields = Map::new();
    if key_was_checked {
        let certificate = &login.certificate;
        fields.insert("ssh_cert_label".into(), certificate.label.clone().into());
        let serial = certificate.serial.to_string();
        fields.insert("ssh_cert_serial".into(), serial.into());
    }
    if login.account != login.identity.user {
        fields.insert("login".into(), login.identity.user.clone().into());
    }
    fields
}

/// Clients compare these texts. The audit trail has the exact reason.
fn wording(refusal: &Refusal) -> &'static str {
    match refusal {
        Refusal::UserLocked(_) | Refusal::Host(HostRefusal::UnknownUser) => "User not found",
        Refusal::Host(HostRefusal::BadToken) => "Invalid or expired token",
        Refusal::Host(HostRefusal::UnknownKey(_)) => UNKNOWN_KEY,
        Refusal::Host(HostRefusal::FingerprintRequired) => "SSH fingerprint required",
        Refusal::Host(HostRefusal::TokenForOtherKey) => "Token is for another key",
        Refusal::Host(HostRefusal::TokenForOtherHost) => "Token is for another host",
        _ => BY_RULE,
    }
}
