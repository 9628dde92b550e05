//! What the portal sees of a registered `krl-fetcher run`, without the process and the files.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use sshca_formats::SignedBundle;
use tokio::time::sleep;

use super::http::Connection;
use crate::Result;

const POLL: &str = "GET /ssh/bundle?wait=25";
const FORM: &str = "Content-Type: application/x-www-form-urlencoded\r\n";
const GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

/// Each host has an address of its own after this one. With thousands of connections from one
/// address, the kernel would spend most of the time in search of a free port.
const FIRST_ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 1, 0, 0);

pub(super) struct SimulatedHost {
    address: Ipv4Addr,
    portal: SocketAddr,
    access_token: String,
    etag: String,
    polling: Connection,
}

impl SimulatedHost {
    /// It starts out with the bundle that has `etag`.
    pub(super) async fn join(
        portal: SocketAddr,
        number: u32,
        join_token: String,
        etag: String,
    ) -> Result<Self> {
        let address = Ipv4Addr::from_bits(FIRST_ADDRESS.to_bits() + number);
        let mut polling = Connection::open_from(address, portal).await?;
        let wish = format!("hostname=simulated{number}&join_token={join_token}");
        let code = oauth(&mut polling, "device", &wish, "device_code").await?;
        let grant = format!("grant_type={GRANT}&device_code={code}");
        let access_token = oauth(&mut polling, "token", &grant, "access_token").await?;
        Ok(Self {
            portal,
            access_token,
            etag,
            polling,
            address,
        })
    }

    /// One long poll. Gives a new bundle and when it arrived.
    pub(super) async fn poll(&mut self) -> Result<Option<(Instant, Vec<u8>)>> {
        let known = format!("If-None-Match: {}\r\n", self.etag);
        let answer = self.polling.ask(POLL, &known, "").await?;
        let arrived = Instant::now();
        if answer.status == 304 {
            return Ok(None);
        }
        let answer = answer.require_ok()?;
        self.etag = answer.etag;
        Ok(Some((arrived, answer.body)))
    }

    /// Reports as a fetcher does: beside its next poll, after half a second to a second.
    pub(super) fn report(&self, bundle: Vec<u8>) -> impl Future<Output = Result<()>> + use<> {
        let (from, to) = (self.address, self.portal);
        let bearer = format!("Authorization: Bearer {}\r\n", self.access_token);
        async move {
            sleep(Duration::from_millis(500 + u64::from(from.to_bits() % 500))).await;
            let version = SignedBundle::parse(&bundle)?.trust_as_installed()?.version;
            let body = json!({ "bundle_version": version.to_string() }).to_string();
            let mut connection = Connection::open_from(from, to).await?;
            let answer = connection.ask("POST /api/v1/hosts/report", &bearer, &body);
            answer.await?.require_ok().map(drop)
        }
    }
}

async fn oauth(portal: &mut Connection, route: &str, fields: &str, wanted: &str) -> Result<String> {
    let (line, form) = (
        format!("POST /oauth2/{route}"),
        format!("client_id=pam-access&{fields}"),
    );
    let answer = portal.ask(&line, FORM, &form).await?.require_ok()?;
    let answer: Value = serde_json::from_slice(&answer.body)?;
    let text = answer[wanted]
        .as_str()
        .ok_or_else(|| format!("{line} gave no {wanted}"))?;
    Ok(text.to_owned())
}
