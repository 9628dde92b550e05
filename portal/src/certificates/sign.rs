//! A certificate for the caller's own key.

use std::time::Duration;

use serde::Deserialize;
use sshca_authority::{Actor, Issued, SignRequest};
use sshca_formats::keyfile;

use super::{Failure, given};
use crate::app::App;

/// What the caller sent, unchecked. An empty field counts as absent.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct SignOrder {
    /// A key file in any form that `sshca-cli sign` reads.
    pub(crate) public_key: Option<String>,
    pub(crate) label: Option<String>,
    pub(crate) validity_days: Option<String>,
    pub(crate) role: Option<String>,
    pub(crate) replace: bool,
}

pub(crate) async fn sign(app: &App, actor: Actor, order: SignOrder) -> Result<Issued, Failure> {
    let text = given(order.public_key.as_deref()).ok_or_else(|| {
        Failure::bad_request("public_key parameter required", "give a public key")
    })?;
    let file = keyfile::read_public_key(text.as_bytes()).map_err(|error| {
        Failure::bad_request("Invalid SSH public key format", error.to_string())
    })?;
    let comment = Some(file.comment.as_str()).filter(|comment| comment.chars().count() >= 2);
    let label = given(order.label.as_deref()).or(comment).ok_or_else(|| {
        let advice = "give a label, since the key has no comment to use as one";
        Failure::bad_request("label parameter required", advice)
    })?;

    let mut request = SignRequest::new(file.key, actor.name());
    request.label = Some(label.to_owned());
    request.validity = given(order.validity_days.as_deref()).map_or(Ok(None), validity)?;
    request.role = given(order.role.as_deref()).map(str::to_owned);
    request.replace = order.replace;
    Ok(app.sign(actor, request).await?)
}

/// `None` leaves it to the role.
fn validity(days: &str) -> Result<Option<Duration>, Failure> {
    let minutes = days.parse::<f64>().map_or(f64::NAN, |days| days * 1440.0);
    if minutes == 0.0 {
        return Ok(None);
    }
    let whole = minutes.round();
    // Few fractions of a day are exact in binary.
    if whole >= 1.0 && (minutes - whole).abs() < 1e-6 {
        return Ok(Some(Duration::from_secs((whole * 60.0) as u64)));
    }
    Err(Failure::bad_request(
        "Invalid validity_days",
        "the validity is a positive number of days that comes to whole minutes, such as 7 or 0.5",
    ))
}
