//! `POST /pam`.

use std::time::Duration;

use axum::{
    Json,
    body::Bytes,
    extract::State,
    http::{HeaderMap, Uri, header},
};
use serde_json::{Value, json};
use sshca_formats::{Fingerprint, PublicKey};

use crate::{
    app::App,
    auth::User,
    error::ApiError,
    hosts::{GivenToken, TokenWish, issue_token},
    llng::parameters::Parameters,
};

pub(super) async fn issue(
    State(app): State<App>,
    User(actor): User,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Json<Value>, ApiError> {
    let given = read_body(&headers, &body)?.and_form(uri.query().unwrap_or("").as_bytes())?;
    let seconds = given.parsed("duration")?.filter(|seconds| *seconds != 0);
    let wish = TokenWish {
        fingerprint: key(&given)?,
        serial: given.parsed("serial")?,
        host: given.parsed("host")?,
        account: given.text("account")?,
        service: given.parsed("service")?,
        validity: seconds.map(Duration::from_secs),
    };
    let login = actor.name().to_owned();
    let GivenToken {
        token,
        account,
        expires_in,
        serial,
        notices,
    } = issue_token(&app, actor, wish).await?;
    Ok(Json(json!({
        "token": *token,
        "login": login,
        "expires_in": expires_in,
        "kind": if serial.is_some() { "signed" } else { "central" },
        "account": account,
        "serial": serial.map(|serial| serial.to_string()),
        "notices": notices,
    })))
}

/// A body that is not understood must not give a token with fewer limits than were asked for.
fn read_body(headers: &HeaderMap, body: &[u8]) -> Result<Parameters, ApiError> {
    let kind = headers.get(header::CONTENT_TYPE);
    let kind = kind.map_or(&[][..], |kind| kind.as_bytes());
    match body.trim_ascii_start().first() {
        None => Parameters::from_form(&[]),
        // curl labels JSON as a form unless it is told otherwise.
        Some(b'{' | b'[') => Parameters::from_json(body),
        Some(_) if kind.starts_with(b"application/json") => Parameters::from_json(body),
        Some(_) if kind.starts_with(b"multipart/") => Err(ApiError::bad_request(
            "send JSON or an application/x-www-form-urlencoded form",
        )),
        Some(_) => Parameters::from_form(body),
    }
}

fn key(given: &Parameters) -> Result<Option<Fingerprint>, ApiError> {
    let of_key = given.parsed::<PublicKey>("public_key")?;
    let of_key = of_key.map(|key| key.fingerprint());
    match (of_key, given.parsed("fingerprint")?) {
        (Some(one), Some(other)) if one != other => Err(ApiError::bad_request(
            "public_key and fingerprint name different keys",
        )),
        (one, other) => Ok(one.or(other)),
    }
}
