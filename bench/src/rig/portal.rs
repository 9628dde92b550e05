//! sshca-portal with its default settings, on a free loopback port.

use std::fs;
use std::time::Duration;

use serde_json::{Value, json};
use sshca_formats::{Certificate, Fingerprint};
use tokio::runtime::{self, Runtime};

use super::http::{self, Answer, Server};
use super::process::Process;
use super::tls::Tls;
use super::{Ca, Edition, unused_name, wait_until};
use crate::Result;

const PAUSE: Duration = Duration::from_millis(50);
const CONNECTIONS: &str = "sshca_portal_connections ";
/// Only a long poll keeps a connection open for this many pauses.
const STEADY_LOOKS: u32 = 5;

pub(crate) struct Portal {
    pub(crate) process: Process,
    pub(super) server: Server,
    pub(super) administrator: String,
    runtime: Runtime,
}

impl Portal {
    pub(crate) fn start(ca: &Ca) -> Result<Self> {
        Self::launch(ca, false)
    }

    pub(crate) fn start_with_tls(ca: &Ca) -> Result<Self> {
        Self::launch(ca, true)
    }

    fn launch(ca: &Ca, has_tls: bool) -> Result<Self> {
        let name = unused_name("portal")?;
        let administrator = ca.cli(&["api-token", "create", "--user", "carol", "--admin"])?;
        let log = ca.path(&format!("{name}.log"));
        let mut command = ca.command("sshca-portal")?;
        let tls = has_tls.then(|| Tls::new(ca, &name)).transpose()?;
        if let Some(Tls {
            certificate, key, ..
        }) = &tls
        {
            let (config, text) = (
                ca.path(&format!("{name}.toml")),
                format!("[tls]\ncertificate = {certificate:?}\nkey = {key:?}\n"),
            );
            fs::write(&config, text)?;
            command.arg("--config").arg(config);
        }
        let mut process = Process::start(command.args(["--listen", "127.0.0.1:0"]), &log)?;
        let mut address = None;
        wait_until("the portal listens", PAUSE, || {
            let ended = process.has_ended()?;
            let text = fs::read_to_string(&log)?;
            if ended {
                return Err(format!("the portal did not start: {text}").into());
            }
            let rest = text.split_once("Listening on ");
            let rest = rest.and_then(|(_, url)| url.split_once("://"));
            address = rest.and_then(|(_, rest)| rest.split_once('\n')?.0.parse().ok());
            Ok(address.is_some())
        })?;
        Ok(Self {
            process,
            server: Server {
                address: address.ok_or("the portal gave no address")?,
                tls,
            },
            administrator,
            runtime: runtime::Builder::new_current_thread()
                .enable_all()
                .build()?,
        })
    }

    pub(crate) fn revoke(&self, certificate: &Certificate) -> Result<()> {
        let header = format!("Authorization: Bearer {}\r\n", self.administrator);
        let body = json!({ "serial": certificate.serial().to_string() });
        self.ask("POST /ssh/revoke", &header, &body.to_string())?;
        Ok(())
    }

    /// Signs in with the secret of a sign-in link.
    pub(crate) fn spend(&self, secret: &str) -> Result<()> {
        let form = format!("token={secret}");
        let asking = http::ask(&self.server, "POST /login/link", http::FORM, &form);
        match self.runtime.block_on(asking)?.status {
            303 => Ok(()),
            status => Err(format!("the sign-in was answered with {status}").into()),
        }
    }

    /// What a host that has `held` gets next, and the size of that answer's body.
    pub(crate) fn bundle_after(
        &self,
        held: &Edition,
        pin: &Fingerprint,
    ) -> Result<(Edition, usize)> {
        let answer = self.ask("GET /ssh/bundle?wait=25", &held.headers(), "")?;
        let bytes = answer.body.len();
        Ok((held.followed_by(answer, pin)?, bytes))
    }

    /// As an administrator sees it.
    pub(crate) fn page(&self, path: &str) -> Result<String> {
        let header = format!("Authorization: Bearer {}\r\n", self.administrator);
        let answer = self.ask(&format!("GET {path}"), &header, "")?;
        Ok(String::from_utf8(answer.body)?)
    }

    /// One page of the login history, as an administrator gets it.
    pub(crate) fn logins(&self, filter: &Value) -> Result<Vec<Value>> {
        let mut page = self.post(&self.administrator, "/api/v1/logins/list", filter)?;
        Ok(serde_json::from_value(page["logins"].take())?)
    }

    pub(crate) fn review(&self, scope: &Value) -> Result<Value> {
        self.post(&self.administrator, "/api/v1/policy/review", scope)
    }

    pub(crate) fn post(&self, api_token: &str, path: &str, body: &Value) -> Result<Value> {
        let header = format!("Authorization: Bearer {api_token}\r\n");
        let answer = self.ask(&format!("POST {path}"), &header, &body.to_string())?;
        Ok(serde_json::from_slice(&answer.body)?)
    }

    /// Waits until the portal holds `count` long polls.
    pub(crate) fn wait_for_waiters(&self, count: usize) -> Result<()> {
        let mut looks = 0;
        wait_until(&format!("{count} clients are waiting"), PAUSE, || {
            let text = String::from_utf8(self.ask("GET /metrics", "", "")?.body)?;
            let open = text.lines().find_map(|line| line.strip_prefix(CONNECTIONS));
            let open: usize = open.ok_or("/metrics does not count connections")?.parse()?;
            // One of them is this request.
            looks = if open > count { looks + 1 } else { 0 };
            Ok(looks >= STEADY_LOOKS)
        })
    }

    pub(super) fn ask(&self, line: &str, headers: &str, body: &str) -> Result<Answer> {
        let asking = http::ask(&self.server, line, headers, body);
        self.runtime.block_on(asking)?.require_ok()
    }
}
