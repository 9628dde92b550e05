//! What the portal knows, and how it answers a host.

use std::collections::{BTreeMap, BTreeSet};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{HttpAnswer, Portal, Rights};
use crate::HttpRequest;

const UNKNOWN_KEY: &str = "SSH fingerprint not recognized";

#[derive(Default)]
pub(super) struct Records {
    pub(super) ca_line: String,
    pub(super) krl: Vec<u8>,
    pub(super) listed: BTreeSet<u64>,
    pub(super) rights: BTreeMap<String, Rights>,
    /// The serial of the active certificate, by user and fingerprint.
    pub(super) active: BTreeMap<(String, String), u64>,
    /// Each unspent token's user.
    pub(super) user_tokens: BTreeMap<String, String>,
    pub(super) access_tokens: BTreeSet<String>,
    pub(super) refresh_tokens: BTreeSet<String>,
    /// Each device code's PKCE challenge.
    challenges: BTreeMap<String, String>,
    counter: u64,
}

impl Records {
    pub(super) fn next_number(&mut self) -> u64 {
        self.counter += 1;
        self.counter
    }

    pub(super) fn new_token(&mut self) -> String {
        let digest = Sha256::digest(self.next_number().to_be_bytes());
        digest.iter().map(|byte| format!("{byte:02x}")).collect()
    }

    pub(super) fn answer(&mut self, request: &HttpRequest) -> HttpAnswer {
        let fields = request.fields();
        let field = |name: &str| fields[name].as_str().unwrap_or_default().to_owned();
        let bearer = request.header("authorization");
        let bearer = bearer.and_then(|value| value.strip_prefix("Bearer "));
        let is_enrolled = bearer.is_some_and(|token| self.access_tokens.contains(token));
        let is_client =
            field("client_id") == "pam-access" && field("client_secret") == Portal::CLIENT_SECRET;
        let reply = match (request.method.as_str(), request.path.as_str()) {
            ("GET", "/ssh/ca") => return HttpAnswer::new(200, "text/plain", &*self.ca_line),
            ("GET", "/ssh/revoked") => {
                return HttpAnswer::new(200, "application/octet-stream", &*self.krl);
            }
            ("POST", "/oauth2/device" | "/oauth2/token") if !is_client => {
                Err((400, "invalid_client"))
            }
            ("POST", "/oauth2/device") => Ok(self.device(field("code_challenge"))),
            ("POST", "/oauth2/token") => self.token(&field("device_code"), &field("code_verifier")),
            ("POST", "/pam/heartbeat") => self.heartbeat(&field("refresh_token")),
            ("POST", "/pam/verify" | "/pam/authorize") if !is_enrolled => {
                Err((401, "Invalid or expired token"))
            }
            ("POST", "/pam/verify") => Ok(self.verify(&field("token"), field("fingerprint"))),
            ("POST", "/pam/authorize") => {
                Ok(self.authorize(field("user"), &field("service"), field("fingerprint")))
            }
            ("GET", "/") => return HttpAnswer::new(200, "text/html", "<!DOCTYPE html>Log in"),
            _ => return HttpAnswer::redirect(302, "/"),
        };
        match reply {
            Ok(body) => HttpAnswer::json(200, &body),
            Err((status, message)) => HttpAnswer::error(status, message),
        }
    }

    fn device(&mut self, challenge: String) -> Value {
        let code = self.new_token();
        self.challenges.insert(code.clone(), challenge);
        json!({
            "device_code": code, "user_code": "BCDF-GHJK", "expires_in": 600, "interval": "1",
            "verification_uri": "https://sso.example/device",
        })
    }

    /// Every grant is approved by the time of its first poll.
    fn token(&mut self, code: &str, verifier: &str) -> Result<Value, (u16, &'static str)> {
        let challenge = self.challenges.remove(code).ok_or((400, "expired_token"))?;
        if BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(verifier)) != challenge {
            return Err((400, "invalid_grant"));
        }
        let refresh_token = self.new_token();
        self.refresh_tokens.insert(refresh_token.clone());
        let access = self.new_access_token();
        Ok(json!({"access_token": access, "refresh_token": refresh_token, "expires_in": 3600}))
    }

    fn heartbeat(&mut self, refresh_token: &str) -> Result<Value, (u16, &'static str)> {
        if !self.refresh_tokens.contains(refresh_token) {
            return Err((401, "Invalid refresh_token"));
        }
        let access = self.new_access_token();
        Ok(
            json!({"status": "ok", "access_token": access, "expires_in": 3600, "next_heartbeat": 300}),
        )
    }

    fn new_access_token(&mut self) -> String {
        let token = self.new_token();
        self.access_tokens.insert(token.clone());
        token
    }

    /// Stricter than a real portal: without a fingerprint nothing passes.
    fn verify(&mut self, token: &str, fingerprint: String) -> Value {
        let Some(user) = self.user_tokens.remove(token) else {
            return json!({"valid": false, "error": "Invalid or expired token"});
        };
        match self.active.get(&(user.clone(), fingerprint)) {
            None => json!({"valid": false, "error": UNKNOWN_KEY}),
            Some(serial) => json!({
                "valid": true, "user": user, "groups": [],
                "attrs": {"ssh_cert_serial": serial.to_string()},
            }),
        }
    }

    fn authorize(&self, user: String, service: &str, fingerprint: String) -> Value {
        let denied = |reason| json!({"authorized": false, "user": user, "reason": reason});
        let Some(&rights) = self.rights.get(&user) else {
            return denied("User not found");
        };
        let Some(serial) = self.active.get(&(user.clone(), fingerprint)) else {
            return denied(UNKNOWN_KEY);
        };
        if rights == Rights::Nothing || !["ssh", "sshd", "sudo"].contains(&service) {
            return denied("Access denied by rule");
        }
        json!({
            "authorized": true, "user": user, "groups": [], "ssh_cert_serial": serial.to_string(),
            "permissions": {"sudo_allowed": rights == Rights::Sudo},
        })
    }
}
