//! What the portal sees of a registered `krl-fetcher run`, without the process and the files.

use std::net::SocketAddr;
use std::time::Instant;

use serde_json::{Value, json};
use sshca_formats::SignedBundle;

use super::http;
use crate::Result;

const POLL: &str = "GET /ssh/bundle?wait=25";
const FORM: &str = "Content-Type: application/x-www-form-urlencoded\r\n";
const GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

pub(super) struct SimulatedHost {
    portal: SocketAddr,
    access_token: String,
    etag: String,
}

impl SimulatedHost {
    /// It starts out with the bundle that has `etag`.
    pub(super) async fn join(
        portal: SocketAddr,
        name: String,
        join_token: String,
        etag: String,
    ) -> Result<Self> {
        let wish = format!("hostname={name}&join_token={join_token}");
        let code = oauth(portal, "device", &wish, "device_code").await?;
        let grant = format!("grant_type={GRANT}&device_code={code}");
        let access_token = oauth(portal, "token", &grant, "access_token").await?;
        Ok(Self {
            portal,
            access_token,
            etag,
        })
    }

    /// One long poll. Gives a new bundle and when it arrived, once its version has been reported.
    pub(super) async fn poll(&mut self) -> Result<Option<(Instant, Vec<u8>)>> {
        let known = format!("If-None-Match: {}\r\n", self.etag);
        let answer = http::ask(self.portal, POLL, &known, "").await?;
        let arrived = Instant::now();
        if answer.status == 304 {
            return Ok(None);
        }
        let answer = answer.require_ok()?;
        self.etag = answer.etag;
        // The first hosts' reports compete with the delivery to the last, as in a real fleet.
        self.report(
            SignedBundle::parse(&answer.body)?
                .trust_as_installed()?
                .version,
        )
        .await?;
        Ok(Some((arrived, answer.body)))
    }

    async fn report(&self, version: u64) -> Result<()> {
        let bearer = format!("Authorization: Bearer {}\r\n", self.access_token);
        let body = json!({ "bundle_version": version.to_string() }).to_string();
        let answer = http::ask(self.portal, "POST /api/v1/hosts/report", &bearer, &body).await?;
        answer.require_ok().map(drop)
    }
}

async fn oauth(portal: SocketAddr, route: &str, fields: &str, wanted: &str) -> Result<String> {
    let (line, form) = (
        format!("POST /oauth2/{route}"),
        format!("client_id=pam-access&{fields}"),
    );
    let answer = http::ask(portal, &line, FORM, &form).await?.require_ok()?;
    let answer: Value = serde_json::from_slice(&answer.body)?;
    let text = answer[wanted]
        .as_str()
        .ok_or_else(|| format!("{line} gave no {wanted}"))?;
    Ok(text.to_owned())
}
