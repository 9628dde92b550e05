//! Registered hosts that upload logins, each over a new connection as a fetcher does.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use sshca_formats::history::UPLOAD_PATH;
use tokio::runtime::{self, Runtime};
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, interval_at};

use super::http::{Connection, Server};
use super::simulated_host::register;
use super::{Ca, Holder, Portal, now};
use crate::Result;

const FIRST_ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 2, 0, 0);
/// A login lasts for this many of its host's events.
const LOGIN_LENGTH: u64 = 15;

pub(crate) struct Uploaders {
    hosts: Vec<Arc<Uploader>>,
    runtime: Runtime,
}

struct Uploader {
    number: u32,
    bearer: String,
    /// How many of its events the portal has.
    sent: AtomicU64,
    holders: Arc<[Holder]>,
}

/// How many hosts upload, how many events each time, and how often.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub(crate) hosts: usize,
    pub(crate) events: u64,
    pub(crate) every: Duration,
}

impl Uploaders {
    /// They are named `web0` and so on, and each has said that it is there. Those whose names end
    /// in 0 have the label `env=prod`.
    pub(crate) fn register(
        ca: &Ca,
        portal: &Portal,
        count: u32,
        holders: &[Holder],
    ) -> Result<Self> {
        let uses = count.to_string();
        let token = |label| ca.cli(&["join-token", "create", "--uses", &uses, "--label", label]);
        let (prod, test) = (token("env=prod")?, token("env=test")?);
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let holders = Arc::from(holders);
        let hosts = runtime.block_on(async {
            let (mut connection, mut hosts) = (Connection::open(&portal.server).await?, Vec::new());
            for number in 0..count {
                let join_token = if number % 10 == 0 { &prod } else { &test };
                hosts.push(Arc::new(Uploader {
                    number,
                    bearer: register(&mut connection, &format!("web{number}"), join_token).await?,
                    sent: AtomicU64::new(0),
                    holders: Arc::clone(&holders),
                }));
            }
            for some in hosts.chunks(100) {
                let greet = |host: &Arc<Uploader>| {
                    let (host, server) = (Arc::clone(host), portal.server.clone());
                    async move { host.upload(&server, 0).await }
                };
                let greetings = JoinSet::from_iter(some.iter().map(greet)).join_all().await;
                greetings.into_iter().collect::<Result<()>>()?;
            }
            Result::Ok(hosts)
        })?;
        Ok(Self { hosts, runtime })
    }

    /// Until it `is_over`. Gives the events a second that the portal confirmed. A host that falls
    /// behind catches up.
    pub(crate) fn run(
        &self,
        portal: &Portal,
        load: Load,
        is_over: &Arc<AtomicBool>,
    ) -> Result<f64> {
        let (start, before) = (Instant::now(), self.sent());
        let mut hosts = JoinSet::new();
        for host in self.hosts.iter().take(load.hosts).cloned() {
            let (server, is_over) = (portal.server.clone(), Arc::clone(is_over));
            let first = start + load.every * host.number / u32::try_from(load.hosts)?;
            let uploading = async move {
                let mut turns = interval_at(first.into(), load.every);
                turns.set_missed_tick_behavior(MissedTickBehavior::Burst);
                loop {
                    turns.tick().await;
                    if is_over.load(Ordering::Relaxed) {
                        return Result::Ok(Instant::now());
                    }
                    host.upload(&server, load.events).await?;
                }
            };
            hosts.spawn_on(uploading, self.runtime.handle());
        }
        let ends = self.runtime.block_on(hosts.join_all()).into_iter();
        // Each host is timed to the turn that it no longer took.
        let firsts = load.every * u32::try_from(load.hosts - 1)? / 2;
        let busy = ends.map(|end| Ok(end? - start)).sum::<Result<Duration>>()? - firsts;
        Ok((self.sent() - before) as f64 * load.hosts as f64 / busy.as_secs_f64())
    }

    /// How many entries the history must have of them. A login's end is no entry of its own.
    pub(crate) fn entries(&self) -> u64 {
        let sent = self.hosts.iter().map(|it| it.sent.load(Ordering::Relaxed));
        sent.map(|count| count - count / 3).sum()
    }

    fn sent(&self) -> u64 {
        let sent = self.hosts.iter().map(|it| it.sent.load(Ordering::Relaxed));
        sent.sum()
    }
}

impl Uploader {
    async fn upload(&self, portal: &Server, count: u64) -> Result<()> {
        let (first, at) = (self.sent.load(Ordering::Relaxed), now()?);
        let events = Vec::from_iter((first..first + count).map(|number| self.event(number, at)));
        let stream = format!("{:032x}", self.number);
        let body = json!({"format": 1, "stream": stream, "first": first, "events": events, "next_within": 3600});
        let address = Ipv4Addr::from_bits(FIRST_ADDRESS.to_bits() + self.number);
        let mut connection = Connection::open_from(address, portal).await?;
        let (line, body) = (format!("POST {UPLOAD_PATH}"), body.to_string());
        connection
            .ask(&line, &self.bearer, &body)
            .await?
            .require_ok()?;
        self.sent.fetch_add(count, Ordering::Relaxed);
        Ok(())
    }

    /// In turn a login, a use of sudo in it, and the end of an earlier login.
    fn event(&self, number: u64, at: u64) -> Value {
        let id = |login: u64| format!("{:016x}{login:016x}", self.number);
        let login = number - number % 3;
        if number % 3 == 2 {
            return json!({"kind": "logout", "at": at, "login": id(login.wrapping_sub(LOGIN_LENGTH))});
        }
        let dice = (login + u64::from(self.number) * 1009) * 48_271 % 2_147_483_647;
        let holder = &self.holders[dice as usize % self.holders.len()];
        json!({
            "kind": if number == login { "login" } else { "sudo" },
            "at": at, "login": id(login), "method": "certificate", "from": "10.1.2.3", "rule": "team-1",
            "account": if dice.is_multiple_of(2) { "deploy" } else { &holder.user },
            "serial": holder.serial, "fingerprint": holder.fingerprint,
            "key_id": format!("{}@sshca-{}", holder.user, holder.serial),
        })
    }
}
