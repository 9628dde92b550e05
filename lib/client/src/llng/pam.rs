//! `/pam/verify`, `/pam/authorize` and `/pam/heartbeat`.
//!
//! A portal skips its check of the key when no fingerprint is sent, so no call here goes without.

use std::{net::IpAddr, time::Duration};

use serde::Deserialize;
use serde_json::{Value, json};
use sshca_formats::json::optional_decimal;
use sshca_formats::{Fingerprint, Service};

use super::{LlngClient, LlngError, ServerText};
use crate::Secret;

/// How a portal says that the fault is the key's.
pub const UNKNOWN_KEY: &str = "SSH fingerprint not recognized";

/// What to ask `/pam/authorize` about.
#[derive(Clone, Copy, Debug)]
pub struct Login<'a> {
    pub user: &'a str,
    pub service: Service,
    /// Of the plain key, not of its certificate.
    pub fingerprint: &'a Fingerprint,
    pub host: &'a str,
    pub server_group: Option<&'a str>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verification {
    /// The token was `user`'s and is now spent. The caller must compare `user` with the account.
    Valid {
        user: String,
        serial: Option<u64>,
    },
    Invalid(ServerText),
}

/// The verdict for the user and the service that were asked about, sudo included.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Authorization {
    /// `serial` is that of the key's current certificate.
    Granted {
        serial: Option<u64>,
    },
    Denied(Denial),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Denial {
    /// Revoked, expired or never signed. A key whose certificate was superseded is still known.
    #[error("the portal has no active certificate for this key")]
    UnknownKey,
    #[error("the portal does not know this user")]
    UnknownUser,
    #[error("the portal does not allow this user sudo")]
    Sudo,
    #[error("the portal answered for another user, {0}")]
    OtherUser(ServerText),
    #[error("the portal denied access: {0}")]
    Other(ServerText),
}

/// Times are in seconds from now.
#[derive(Debug, Deserialize)]
#[non_exhaustive]
pub struct Heartbeat {
    pub access_token: Secret,
    #[serde(default, with = "optional_decimal")]
    pub expires_in: Option<u64>,
    #[serde(default, with = "optional_decimal")]
    pub next_heartbeat: Option<u64>,
}

#[derive(Deserialize)]
struct VerifyReply {
    valid: bool,
    user: Option<String>,
    owner: Option<String>,
    error: Option<ServerText>,
    attrs: Option<Attributes>,
}

#[derive(Deserialize)]
struct Attributes {
    #[serde(default, with = "optional_decimal")]
    ssh_cert_serial: Option<u64>,
}

#[derive(Deserialize)]
struct AuthorizeReply {
    authorized: bool,
    user: Option<ServerText>,
    reason: Option<ServerText>,
    permissions: Option<Permissions>,
    #[serde(default, with = "optional_decimal")]
    ssh_cert_serial: Option<u64>,
}

#[derive(Deserialize)]
struct Permissions {
    sudo_allowed: Option<bool>,
}

impl LlngClient {
    /// Spends a user's one-time token. Only after a 401 is it safe to send it again.
    pub fn verify(
        &self,
        access_token: &Secret,
        token: &str,
        fingerprint: &Fingerprint,
        timeout: Duration,
    ) -> Result<Verification, LlngError> {
        let body = json!({"token": token, "fingerprint": fingerprint});
        self.spend("pam/verify", access_token, &body, timeout)
            .map(|(verification, _)| verification)
    }

    /// The same for a one-time password, which only sshca-portal knows.
    pub fn verify_password(
        &self,
        access_token: &Secret,
        password: &str,
        account: &str,
        addresses: &[IpAddr],
        timeout: Duration,
    ) -> Result<Verification, LlngError> {
        self.spend_password(access_token, password, account, addresses, timeout)
            .map(|(verification, _)| verification)
    }

    /// As [`Self::verify_password`], with the user who got the password if the portal names them.
    pub fn spend_password(
        &self,
        access_token: &Secret,
        password: &str,
        account: &str,
        addresses: &[IpAddr],
        timeout: Duration,
    ) -> Result<(Verification, Option<String>), LlngError> {
        let body = json!({"password": password, "account": account, "addresses": addresses});
        self.spend(
            "api/v1/hosts/one-time-password",
            access_token,
            &body,
            timeout,
        )
    }

    fn spend(
        &self,
        path: &str,
        access_token: &Secret,
        body: &Value,
        timeout: Duration,
    ) -> Result<(Verification, Option<String>), LlngError> {
        let request = self.post(path).bearer(access_token.expose());
        let reply: VerifyReply = self.call(&request.json(body), timeout)?;
        if !reply.valid {
            return Ok((Verification::Invalid(reply.error.unwrap_or_default()), None));
        }
        let valid = Verification::Valid {
            user: reply.user.ok_or_else(no_user)?,
            serial: reply.attrs.and_then(|attrs| attrs.ssh_cert_serial),
        };
        Ok((valid, reply.owner))
    }

    pub fn authorize(
        &self,
        access_token: &Secret,
        login: &Login,
        timeout: Duration,
    ) -> Result<Authorization, LlngError> {
        let is_sudo = login.service == Service::Sudo;
        let body = json!({
            "user": login.user,
            "host": login.host,
            "service": if is_sudo { "sudo" } else { "sshd" },
            "fingerprint": login.fingerprint,
        });
        let body = with_group(body, login.server_group);
        let request = self.post("pam/authorize").bearer(access_token.expose());
        let reply: AuthorizeReply = self.call(&request.json(&body), timeout)?;
        if !reply.authorized {
            let reason = reply.reason.unwrap_or_default();
            return Ok(Authorization::Denied(match reason.raw() {
                UNKNOWN_KEY => Denial::UnknownKey,
                "User not found" => Denial::UnknownUser,
                _ => Denial::Other(reason),
            }));
        }
        let user = reply.user.ok_or_else(no_user)?;
        let may_sudo = reply.permissions.and_then(|given| given.sudo_allowed) == Some(true);
        Ok(if user.raw() != login.user {
            Authorization::Denied(Denial::OtherUser(user))
        } else if is_sudo && !may_sudo {
            Authorization::Denied(Denial::Sudo)
        } else {
            let serial = reply.ssh_cert_serial;
            Authorization::Granted { serial }
        })
    }

    /// Gets an access token and renews the refresh token's life. This is the only way to refresh:
    /// OAuth's own refresh grant can end an enrolment.
    pub fn heartbeat(
        &self,
        refresh_token: &Secret,
        host: &str,
        server_group: Option<&str>,
        timeout: Duration,
    ) -> Result<Heartbeat, LlngError> {
        let body = json!({
            "refresh_token": refresh_token,
            "hostname": host,
            "version": concat!("sshca/", env!("CARGO_PKG_VERSION")),
        });
        let body = with_group(body, server_group);
        self.call(&self.post("pam/heartbeat").json(&body), timeout)
    }
}

fn with_group(mut body: Value, server_group: Option<&str>) -> Value {
    if let (Some(fields), Some(group)) = (body.as_object_mut(), server_group) {
        fields.insert("server_group".into(), group.into());
    }
    body
}

fn no_user() -> LlngError {
    LlngError::Malformed("it says yes and names no user".into())
}
