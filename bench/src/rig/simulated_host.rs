//! What the portal sees of a registered `krl-fetcher run`, without the process and the files.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tokio::time::sleep;

use super::editions::{Edition, Editions};
use super::http::{Connection, Server};
use super::unused_name;
use crate::Result;

const FORM: &str = "Content-Type: application/x-www-form-urlencoded\r\n";
const GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

/// Each host has an address of its own after this one. With thousands of connections from one
/// address, the kernel would spend most of the time in search of a free port.
const FIRST_ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 1, 0, 0);

pub(super) struct SimulatedHost {
    address: Ipv4Addr,
    portal: Server,
    access_token: String,
    held: Arc<Edition>,
    polls: u32,
    polling: Connection,
}

impl SimulatedHost {
    pub(super) async fn join(
        portal: Server,
        number: u32,
        join_token: String,
        held: Arc<Edition>,
    ) -> Result<Self> {
        let address = Ipv4Addr::from_bits(FIRST_ADDRESS.to_bits() + number);
        let mut polling = Connection::open_from(address, &portal).await?;
        let name = unused_name("simulated")?;
        let wish = format!("hostname={name}&join_token={join_token}");
        let code = oauth(&mut polling, "device", &wish, "device_code").await?;
        let grant = format!("grant_type={GRANT}&device_code={code}");
        let access_token = oauth(&mut polling, "token", &grant, "access_token").await?;
        Ok(Self {
            portal,
            access_token,
            held,
            polls: 0,
            polling,
            address,
        })
    }

    /// One long poll. Gives a new bundle and when it arrived.
    pub(super) async fn poll(
        &mut self,
        editions: &Editions,
    ) -> Result<Option<(Instant, Arc<Edition>)>> {
        // Waits vary as a fetcher's do. Equal ones would all end at once after each bundle.
        self.polls += 1;
        let wait = 11 + (self.address.to_bits() + self.polls) % 4;
        let line = format!("GET /ssh/bundle?wait={wait}");
        let answer = self.polling.ask(&line, &self.held.headers(), "").await?;
        let arrived = Instant::now();
        if answer.status == 304 {
            return Ok(None);
        }
        self.held = editions.after(&self.held, answer.require_ok()?)?;
        Ok(Some((arrived, Arc::clone(&self.held))))
    }

    /// Reports as a fetcher does: beside its next poll, after half a second to a second.
    pub(super) fn report(&self) -> impl Future<Output = Result<()>> + use<> {
        let (from, to, version) = (
            self.address,
            self.portal.clone(),
            self.held.contents.version,
        );
        let bearer = format!("Authorization: Bearer {}\r\n", self.access_token);
        async move {
            sleep(Duration::from_millis(500 + u64::from(from.to_bits() % 500))).await;
            let body = json!({ "bundle_version": version.to_string() }).to_string();
            let mut connection = Connection::open_from(from, &to).await?;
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
