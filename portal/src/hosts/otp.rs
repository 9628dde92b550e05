//! Where an enrolled host has a one-time password checked. A refusal is a 200.

use std::net::IpAddr;

use axum::{Json, body::Bytes, extract::State};
use serde::Deserialize;
use serde_json::{Value, json};
use sshca_authority::{Error, OtpLogin};
use zeroize::Zeroizing;

use super::EnrolledHost;
use crate::{
    app::App,
    error::ApiError,
    routes::{Access, Routes},
};

#[derive(Deserialize)]
struct Question {
    password: String,
    account: String,
    #[serde(default)]
    addresses: Vec<IpAddr>,
}

pub(crate) fn routes() -> Routes {
    Routes::new().post("/api/v1/hosts/one-time-password", Access::Host, spend)
}

async fn spend(
    State(app): State<App>,
    EnrolledHost(host): EnrolledHost,
    body: Bytes,
) -> Result<Json<Value>, ApiError> {
    let Question {
        password,
        account,
        addresses,
    } = serde_json::from_slice(&body)
        .map_err(|_| ApiError::bad_request("send password, account and addresses as JSON"))?;
    let secret = Zeroizing::new(password);
    let (guess, shared) = (secret.clone(), app.clone());
    let mut spent = Ok(None);
    // Anybody who reaches a host's prompt can guess, and must not hold up the writer.
    if app.read(move |ca| ca.knows_otp(&guess)).await? {
        let login = OtpLogin { account, addresses };
        spent = app
            .write(move |ca| ca.spend_otp_on(&shared.config.rules, &host, &login, &secret))
            .await;
    }
    let reason = match spent {
        Ok(Some(otp)) => {
            app.metrics.count("otp-verify", "ok");
            return Ok(Json(
                json!({"valid": true, "user": otp.account, "owner": otp.owner}),
            ));
        }
        Ok(None) => "it is unknown, used, revoked or expired".to_owned(),
        Err(Error::Refused(refusal)) => refusal.to_string(),
        Err(error) => return Err(error.into()),
    };
    app.metrics.count("otp-verify", "refused");
    Ok(Json(json!({"valid": false, "error": reason})))
}
