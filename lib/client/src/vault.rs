//! The client of an external OpenBao's or Vault's SSH secrets engine.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::net::IpAddr;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use sshca_formats::text::printable;

use crate::{
    Client, HttpError, Limits, Method, PortalClient, PortalError, Request, Secret, StatusCode,
};

const LIMITS: Limits = Limits {
    timeout: Duration::from_secs(30),
    max_bytes: 1 << 20,
};
const MAX_ROOTS_BYTES: u64 = 4 << 20;
const MAX_NAME_BYTES: usize = 256;
const MIN_REAL_TOKEN_BYTES: usize = 8;
const MAX_MESSAGE_CHARS: usize = 2000;

/// One server. It follows no redirect, so the token reaches no other origin.
pub struct Vault {
    http: Client,
    base: String,
    token: Secret,
    namespace: Option<String>,
}

/// What to ask of a role whose `key_type` is `ca`.
pub struct SignRequest<'a> {
    /// An OpenSSH public key line.
    pub public_key: &'a str,
    pub principals: &'a [String],
    pub ttl: Duration,
    /// With none, the role's defaults apply. The role must allow each one.
    pub extensions: &'a [&'a str],
}

#[derive(Debug)]
pub struct SignedKey {
    /// An OpenSSH certificate line, with no final newline.
    pub certificate: String,
    pub serial: u64,
}

#[derive(Debug)]
pub struct OneTimePassword {
    pub password: Secret,
    pub username: String,
    pub ip: IpAddr,
    pub port: u16,
    /// For [`Vault::revoke_lease`].
    pub lease_id: String,
    /// The server chooses it, and it may be weeks: revoke the lease to end it sooner.
    pub lease_duration: Duration,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum VaultError {
    #[error("write VAULT_ADDR as https://HOST[:PORT], with no user, query or fragment")]
    BadAddress,
    #[error("VAULT_ADDR must be https; only loopback may go without")]
    NeedsHttps,
    #[error("VAULT_ADDR is set, but VAULT_TOKEN is not; set both, or neither")]
    NoToken,
    #[error("cannot use VAULT_CACERT {path:?}: {cause}")]
    BadRoots { path: String, cause: String },
    #[error("{name:?} is not the name of a {what}; use letters, digits and _ - . @")]
    BadName { what: &'static str, name: String },
    #[error("the principal {0:?} is empty or holds a comma, which the server would misread")]
    BadPrincipal(String),
    #[error("a certificate needs a principal, and a lifetime of a second or more")]
    Unbounded,
    #[error("cannot reach {server}: {cause}")]
    Unreachable { server: String, cause: HttpError },
    #[error("{server} refused: {message}; check VAULT_TOKEN and its policy")]
    Forbidden { server: String, message: String },
    #[error("{server} refused: {message}")]
    Refused { server: String, message: String },
    #[error("{server} answered with a redirect, which is never followed; give the active node")]
    Redirected { server: String },
    #[error("{server} answered {status}, and not as an SSH secrets engine does; check the mount")]
    Unexpected { server: String, status: StatusCode },
}

impl Vault {
    /// Reads `VAULT_ADDR`, `VAULT_TOKEN`, `VAULT_CACERT` and `VAULT_NAMESPACE`. As for `bao`, the
    /// `BAO_` spelling of each comes first. `None` means that no address is set.
    pub fn from_environment() -> Result<Option<Self>, VaultError> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    /// Like [`Vault::from_environment`], with the variables that `lookup` gives.
    pub fn from_variables(
        lookup: impl Fn(&str) -> Option<String>,
    ) -> Result<Option<Self>, VaultError> {
        let setting = |name: &str| {
            let spellings = ["BAO", "VAULT"].into_iter();
            let mut values = spellings.filter_map(|prefix| lookup(&format!("{prefix}_{name}")));
            values.find(|value| !value.is_empty())
        };
        let Some(address) = setting("ADDR") else {
            return Ok(None);
        };
        let base = PortalClient::address(&address).map_err(|error| match error {
            PortalError::NeedsHttps => VaultError::NeedsHttps,
            _ => VaultError::BadAddress,
        })?;
        let token = setting("TOKEN").filter(|token| !token.trim().is_empty());
        let token = Secret::new(token.ok_or(VaultError::NoToken)?.trim());
        let http = match setting("CACERT") {
            Some(path) => trusting(&path).map_err(|cause| VaultError::BadRoots { path, cause })?,
            None => Client::from_environment(None).map_err(|cause| VaultError::Unreachable {
                server: base.clone(),
                cause,
            })?,
        };
        Ok(Some(Self {
            http,
            base,
            token,
            namespace: setting("NAMESPACE"),
        }))
    }

    /// With no final slash.
    pub fn url(&self) -> &str {
        &self.base
    }

    /// Gets a user certificate.
    pub fn sign(
        &self,
        mount: &str,
        role: &str,
        request: &SignRequest<'_>,
    ) -> Result<SignedKey, VaultError> {
        // The server takes none as "any account", and zero as its own default.
        if request.principals.is_empty() || request.ttl.as_secs() == 0 {
            return Err(VaultError::Unbounded);
        }
        let is_misread = |name: &&String| name.trim().is_empty() || name.contains(',');
        if let Some(name) = request.principals.iter().find(is_misread) {
            return Err(VaultError::BadPrincipal(name.clone()));
        }
        let extensions: BTreeMap<_, _> = request.extensions.iter().map(|e| (e, "")).collect();
        let body = json!({
            "public_key": request.public_key,
            "cert_type": "user",
            "valid_principals": request.principals.join(","),
            "ttl": format!("{}s", request.ttl.as_secs()),
            "extensions": extensions,
        });
        let answer = self.write(&role_path(mount, "sign", role)?, &body)?;
        let text = |name| answer.get("data")?.get(name)?.as_str();
        let serial = text("serial_number").and_then(|hex| u64::from_str_radix(hex, 16).ok());
        let certificate = text("signed_key").map(str::trim);
        match (certificate, serial) {
            (Some(line), Some(serial)) if !line.contains(char::is_control) => Ok(SignedKey {
                certificate: line.to_owned(),
                serial,
            }),
            _ => Err(self.unexpected(StatusCode::OK)),
        }
    }

    /// Gets a one-time password for `username` on the host at `ip`.
    pub fn creds(
        &self,
        mount: &str,
        role: &str,
        username: &str,
        ip: IpAddr,
    ) -> Result<OneTimePassword, VaultError> {
        #[derive(Deserialize)]
        struct Lease {
            lease_id: String,
            lease_duration: u64,
            data: Data,
        }
        #[derive(Deserialize)]
        struct Data {
            key: Secret,
            username: String,
            ip: IpAddr,
            port: u16,
        }
        let body = json!({"username": username, "ip": ip});
        let answer = self.write(&role_path(mount, "creds", role)?, &body)?;
        let lease = Lease::deserialize(answer)
            .ok()
            .filter(|Lease { data, .. }| {
                data.username == username && !data.key.expose().contains(char::is_control)
            });
        let lease = lease.ok_or_else(|| self.unexpected(StatusCode::OK))?;
        Ok(OneTimePassword {
            password: lease.data.key,
            username: lease.data.username,
            ip: lease.data.ip,
            port: lease.data.port,
            lease_id: lease.lease_id,
            lease_duration: Duration::from_secs(lease.lease_duration),
        })
    }

    /// Ends a one-time password. It succeeds for one that is already used or revoked.
    pub fn revoke_lease(&self, lease_id: &str) -> Result<(), VaultError> {
        let body = json!({"lease_id": lease_id, "sync": true});
        self.write("sys/leases/revoke", &body).map(drop)
    }

    fn write(&self, path: &str, body: &Value) -> Result<Value, VaultError> {
        let server = self.base.clone();
        let mut request = Request::new(Method::PUT, format!("{server}/v1/{path}"))
            .header("x-vault-token", self.token.expose())
            .header("x-vault-request", "true")
            .json(body);
        if let Some(namespace) = &self.namespace {
            request = request.header("x-vault-namespace", namespace);
        }
        let response = match self.http.send(&request, LIMITS) {
            Ok(response) => response,
            Err(cause) => return Err(VaultError::Unreachable { server, cause }),
        };
        let status = response.status;
        // The parser's own message can quote the body, which may hold a password.
        let answer: Value = serde_json::from_slice(&response.body).unwrap_or_default();
        if status == StatusCode::NO_CONTENT || (status.is_success() && answer.is_object()) {
            return Ok(answer);
        }
        Err(match self.message(&answer) {
            _ if status.is_redirection() => VaultError::Redirected { server },
            Some(message) if status == StatusCode::FORBIDDEN => {
                VaultError::Forbidden { server, message }
            }
            Some(message) => VaultError::Refused { server, message },
            None => self.unexpected(status),
        })
    }

    /// The server's own words, on one line, and without the token should they quote it.
    fn message(&self, answer: &Value) -> Option<String> {
        let errors = answer.get("errors")?.as_array()?.iter();
        let words = errors
            .filter_map(Value::as_str)
            .flat_map(str::split_whitespace);
        let text = words.collect::<Vec<_>>().join(" ");
        let text = redacted(&text, self.token.expose());
        let text: String = text.chars().take(MAX_MESSAGE_CHARS).collect();
        (!text.is_empty()).then(|| printable(&text).to_string())
    }

    fn unexpected(&self, status: StatusCode) -> VaultError {
        let server = self.base.clone();
        VaultError::Unexpected { server, status }
    }
}

/// A token too short to be one that a server made is left alone where it is part of a longer word.
fn redacted(text: &str, token: &str) -> String {
    let mut pieces = text.split(token);
    let mut shown = pieces.next().unwrap_or_default().to_owned();
    for after in pieces {
        let is_in_word =
            shown.ends_with(char::is_alphanumeric) || after.starts_with(char::is_alphanumeric);
        let is_chance = is_in_word && token.len() < MIN_REAL_TOKEN_BYTES;
        shown += if is_chance { token } else { "[token]" };
        shown += after;
    }
    shown
}

fn trusting(path: &str) -> Result<Client, String> {
    let mut pem = Vec::new();
    let size = File::open(path)
        .and_then(|file| file.take(MAX_ROOTS_BYTES + 1).read_to_end(&mut pem))
        .map_err(|error| error.to_string())?;
    if size as u64 > MAX_ROOTS_BYTES {
        return Err(format!("it is larger than {MAX_ROOTS_BYTES} bytes"));
    }
    Client::from_environment(Some(&pem)).map_err(|error| error.to_string())
}

/// A mount may be nested, as in `teams/web/ssh`; a role may not.
fn role_path(mount: &str, verb: &str, role: &str) -> Result<String, VaultError> {
    let is_segment = |text: &str| {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_-.@".contains(c);
        text.chars().all(is_allowed) && !matches!(text, "" | "." | "..")
    };
    let bad = |what, name: &str| VaultError::BadName {
        what,
        name: name.chars().take(MAX_NAME_BYTES).collect(),
    };
    let trimmed = mount.trim_matches('/');
    if mount.len() > MAX_NAME_BYTES || !trimmed.split('/').all(is_segment) {
        return Err(bad("mount", mount));
    }
    if role.len() > MAX_NAME_BYTES || !is_segment(role) {
        return Err(bad("role", role));
    }
    Ok(format!("{trimmed}/{verb}/{role}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn vault(variables: &[(&str, &str)]) -> Result<Option<Vault>, VaultError> {
        Vault::from_variables(|name| {
            let found = variables.iter().find(|(known, _)| *known == name);
            found.map(|(_, value)| (*value).to_owned())
        })
    }

    #[test]
    fn names_cannot_leave_their_place_in_the_path() {
        let path = role_path("/teams/ssh/", "sign", "a@b.c").unwrap();
        assert_eq!(path, "teams/ssh/sign/a@b.c");
        for name in ["", "..", "a/../b", "a//b", "a?b", "a#b", "%2e", "a b"] {
            let as_mount = role_path(name, "sign", "r").unwrap_err().to_string();
            assert!(as_mount.contains("name of a mount"), "{name}");
            let as_role = role_path("ssh", "sign", name).unwrap_err().to_string();
            assert!(as_role.contains("name of a role"), "{name}");
        }
        assert!(role_path("ssh", "sign", "a/b").is_err());
    }

    #[test]
    fn settings_come_in_either_spelling() {
        let (address, token) = (("VAULT_ADDR", "https://a.example/"), ("BAO_TOKEN", "t"));
        let url = |variables| vault(variables).unwrap().unwrap().base;
        let (unset, set) = (("BAO_ADDR", ""), ("BAO_ADDR", "https://b.example"));
        let (with_unset, with_set) = ([address, token, unset], [address, token, set]);
        assert_eq!(url(&with_unset), "https://a.example");
        assert_eq!(url(&with_set), "https://b.example");
        assert!(vault(&[token]).unwrap().is_none());
        assert!(matches!(vault(&[address]), Err(VaultError::NoToken)));
        let plain = vault(&[("VAULT_ADDR", "http://a.example"), token]);
        assert!(matches!(plain, Err(VaultError::NeedsHttps)));
        let no_roots = vault(&[address, token, ("VAULT_CACERT", "/dev/null")]);
        assert!(matches!(no_roots, Err(VaultError::BadRoots { .. })));
    }

    #[test]
    fn messages_hold_neither_the_token_nor_control_characters() {
        let variables = [("BAO_ADDR", "https://a.example"), ("BAO_TOKEN", "s.secret")];
        let vault = vault(&variables).unwrap().unwrap();
        let message = vault.message(&json!({"errors": ["bad\n\ts.secret\u{1b}"]}));
        let message = message.unwrap();
        assert!(message.starts_with("bad [token]") && !message.contains('\u{1b}'));
        assert_eq!(redacted("as.secretb", "s.secret"), "a[token]b");
        assert_eq!(redacted("permission: 's'", "s"), "permission: '[token]'");
    }
}
