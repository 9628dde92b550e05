//! What the portal sees of a registered `krl-fetcher run`, without the process and the files.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use sshca_policy::Document;
use tokio::sync::{Mutex, OnceCell, Semaphore};
use tokio::time::sleep;

use super::editions::{Edition, Editions, PolicyEdition};
use super::http::{Answer, Connection, FORM, Server};
use super::unused_name;
use crate::Result;

const GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

/// Each host has an address of its own after this one. With thousands of connections from one
/// address, the kernel would spend most of the time in search of a free port.
const FIRST_ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 1, 0, 0);

/// What all hosts of a crowd have in common.
pub(super) struct Shared {
    pub(super) portal: Server,
    pub(super) join_token: String,
    pub(super) first_bundle: Arc<Edition>,
    pub(super) first_policy: OnceCell<Arc<PolicyEdition>>,
    pub(super) bundles: Editions,
    pub(super) policies: Editions<Option<Document>>,
    /// The open files that are left for connections beside the long polls.
    pub(super) spare_files: Semaphore,
}

pub(super) struct SimulatedHost {
    held: Arc<Edition>,
    polls: u32,
    polling: Connection,
    pub(super) errands: Arc<Errands>,
}

/// What a fetcher does beside its long poll, each on a new connection.
pub(super) struct Errands {
    shared: Arc<Shared>,
    address: Ipv4Addr,
    bearer: String,
    policy: Mutex<Arc<PolicyEdition>>,
}

/// When a host had read all of some answers, and their size.
#[derive(Clone, Copy)]
pub(crate) struct Arrival {
    pub(crate) at: Instant,
    pub(crate) bodies: usize,
    /// With the requests and the headers.
    pub(crate) all: usize,
}

impl SimulatedHost {
    pub(super) async fn join(shared: Arc<Shared>, number: u32) -> Result<Self> {
        let address = Ipv4Addr::from_bits(FIRST_ADDRESS.to_bits() + number);
        let mut polling = Connection::open_from(address, &shared.portal).await?;
        let name = unused_name("simulated")?;
        let bearer = register(&mut polling, &name, &shared.join_token).await?;
        let held = Arc::clone(&shared.first_bundle);
        let errands = Errands {
            shared: Arc::clone(&shared),
            address,
            bearer,
            policy: Mutex::default(),
        };
        // One host downloads the whole policy for all.
        let download = || async { errands.update_policy(&held).await.map(|it| it.0) };
        *errands.policy.lock().await =
            Arc::clone(shared.first_policy.get_or_try_init(download).await?);
        Ok(Self {
            held,
            polls: 0,
            polling,
            errands: Arc::new(errands),
        })
    }

    /// One long poll. Gives a new bundle and when it arrived.
    pub(super) async fn poll(&mut self) -> Result<Option<(Arc<Edition>, Arrival)>> {
        // Waits vary as a fetcher's do. Equal ones would all end at once after each bundle.
        self.polls += 1;
        let wait = 11 + (self.errands.address.to_bits() + self.polls) % 4;
        let line = format!("GET /ssh/bundle?wait={wait}");
        let answer = self.polling.ask(&line, &self.held.headers(), "").await?;
        let arrival = Arrival::of(&answer);
        if answer.status == 304 {
            return Ok(None);
        }
        self.held = (self.errands.shared.bundles).after(&self.held, answer.require_ok()?)?;
        Ok(Some((Arc::clone(&self.held), arrival)))
    }
}

impl Errands {
    /// Gives the policy that `bundle` names, and its arrival if the host lacked it.
    pub(super) async fn update_policy(
        &self,
        bundle: &Edition,
    ) -> Result<(Arc<PolicyEdition>, Option<Arrival>)> {
        let mut held = self.policy.lock().await;
        if held.policy == bundle.policy {
            return Ok((Arc::clone(&held), None));
        }
        let headers = held.headers();
        let answer = self.ask("GET /api/v1/hosts/policy", &headers, "").await?;
        let arrival = Arrival::of(&answer);
        *held = self.shared.policies.after(&held, answer)?;
        if held.policy != bundle.policy {
            return Err("the portal sent a policy that the bundle does not name".into());
        }
        Ok((Arc::clone(&held), Some(arrival)))
    }

    /// Reports as a fetcher does, after half a second to a second.
    pub(super) async fn report(&self, bundle: &Edition) -> Result<()> {
        let pause = 500 + u64::from(self.address.to_bits() % 500);
        sleep(Duration::from_millis(pause)).await;
        let mut body = json!({
            "bundle_version": bundle.contents.version.to_string(),
            "release": env!("CARGO_PKG_VERSION"),
        });
        if let Some(policy) = &bundle.policy {
            body["policy"] = json!({
                "mode": "enforce",
                "version": policy.version.to_string(),
                "revision": policy.revision.to_string(),
                "problem": null,
            });
        }
        let body = body.to_string();
        (self.ask("POST /api/v1/hosts/report", "", &body).await).map(drop)
    }

    async fn ask(&self, line: &str, headers: &str, body: &str) -> Result<Answer> {
        let _file = self.shared.spare_files.acquire().await?;
        let mut connection = Connection::open_from(self.address, &self.shared.portal).await?;
        let headers = format!("{}{headers}", self.bearer);
        connection.ask(line, &headers, body).await?.require_ok()
    }
}

impl Arrival {
    fn of(answer: &Answer) -> Self {
        Self {
            at: Instant::now(),
            bodies: answer.body.len(),
            all: answer.exchanged,
        }
    }

    pub(super) fn and(self, later: Self) -> Self {
        Self {
            at: later.at,
            bodies: self.bodies + later.bodies,
            all: self.all + later.all,
        }
    }
}

/// Gives the header that the host then comes with.
pub(super) async fn register(
    portal: &mut Connection,
    name: &str,
    join_token: &str,
) -> Result<String> {
    let wish = format!("hostname={name}&join_token={join_token}");
    let code = oauth(portal, "device", &wish, "device_code").await?;
    let grant = format!("grant_type={GRANT}&device_code={code}");
    let access_token = oauth(portal, "token", &grant, "access_token").await?;
    Ok(format!("Authorization: Bearer {access_token}\r\n"))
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
