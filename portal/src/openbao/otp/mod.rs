//! One-time passwords: `creds`, `verify`, `lookup`, and the leases that stand for them.

pub(super) mod role;
mod zero_address;

use std::net::IpAddr;

use axum::{
    Extension,
    extract::{Path, State},
};
use serde_json::json;
use sshca_authority::{Actor, Error, Identity, OtpRequest};
use sshca_formats::HostName;
use zeroize::Zeroizing;

use super::{
    config::Mount,
    fields::Fields,
    reply::{Answer, Fault, Reply},
};
use crate::{
    app::App,
    auth::User,
    client_address::ClientAddress,
    routes::{Access, Routes},
};

const ZERO_ADDRESS: &str = "/v1/ssh/config/zeroaddress";

pub(super) fn routes() -> Routes {
    Routes::new()
        .post("/v1/ssh/creds/{role}", Access::User, issue)
        .post("/v1/ssh/verify", Access::Public, verify)
        .post("/v1/ssh/lookup", Access::User, look_up)
        .post("/v1/sys/leases/revoke", Access::User, revoke)
        .get(ZERO_ADDRESS, Access::Admin, zero_address::read)
        .post(ZERO_ADDRESS, Access::Admin, zero_address::write)
        .delete(ZERO_ADDRESS, Access::Admin, zero_address::delete)
}

async fn issue(
    State(app): State<App>,
    User(actor): User,
    Extension(Mount(mount)): Extension<Mount>,
    Path(role): Path<String>,
    mut given: Fields,
) -> Answer {
    let address = address(&mut given)?;
    let mut request = OtpRequest::new(address.clone());
    request.account = given.text("username")?;
    request.role = Some(role.clone());
    let otp = app.write(move |ca| ca.issue_otp(&actor, &request)).await?;
    app.metrics.count("otp", "ok");
    let mut reply = Reply::data(json!({
        "key": *otp.secret,
        "key_type": "otp",
        "username": otp.account,
        "ip": address,
        "port": otp.port,
    }));
    reply.lease_id = format!("{mount}/creds/{role}/{}", otp.id);
    reply.lease_duration = otp.expires_in;
    Ok(reply.warn(given.unknown()))
}

async fn verify(State(app): State<App>, client: ClientAddress, mut given: Fields) -> Answer {
    let secret = Zeroizing::new(given.text("otp")?.unwrap_or_default());
    if *secret == "verify-echo-request" {
        return Ok(Reply::data(json!({"message": "verify-echo-response"})));
    }
    let (guess, mut spent) = (secret.clone(), Ok(None));
    // Anybody can guess here, and must not hold up the writer.
    if app.read(move |ca| ca.knows_otp(&guess)).await? {
        let caller = Actor::new(
            Identity::new("anonymous verifier"),
            format!("portal, from {client}"),
        );
        spent = app.write(move |ca| ca.spend_otp(&caller, &secret)).await;
    }
    let otp = match spent {
        Ok(Some(otp)) => otp,
        Ok(None) | Err(Error::Refused(_)) => {
            app.metrics.count("otp-verify", "refused");
            return Err(Fault::invalid("OTP not found"));
        }
        Err(error) => return Err(error.into()),
    };
    app.metrics.count("otp-verify", "ok");
    let role = otp.role.unwrap_or_default();
    let data = json!({"username": otp.account, "ip": otp.host, "role_name": role});
    Ok(Reply::data(data).warn(given.unknown()))
}

/// Only the roles that would give this caller a password for the address.
async fn look_up(State(app): State<App>, User(actor): User, mut given: Fields) -> Answer {
    let address = address(&mut given)?;
    let mut roles = app.read(|ca| ca.roles()).await?;
    roles.retain(|_, role| {
        let terms = role.one_time_passwords.as_ref();
        role.admits(actor.identity()) && terms.is_some_and(|terms| terms.covers(&address))
    });
    let names = (!roles.is_empty()).then(|| Vec::from_iter(roles.keys()));
    Ok(Reply::data(json!({"roles": names})).warn(given.unknown()))
}

/// A password that is gone already is no error: clients revoke after they have logged in.
async fn revoke(State(app): State<App>, User(actor): User, mut given: Fields) -> Answer {
    let lease = given.required("lease_id")?;
    let id = lease.rsplit('/').next().unwrap_or_default().to_owned();
    app.revoke(move |ca| ca.revoke_otp(&actor, &id)).await?;
    Ok(Reply::nothing())
}

fn address(given: &mut Fields) -> Result<HostName, Fault> {
    let address = given.required("ip")?.parse::<IpAddr>();
    let address = address.map_err(|_| Fault::invalid("ip must be an IP address"))?;
    address
        .to_canonical()
        .to_string()
        .parse()
        .map_err(Fault::invalid)
}
