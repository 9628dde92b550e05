//! What every handler shares.

use std::{ops::Deref, sync::Arc};

use sshca_authority::{Actor, Authority, Error, Issued, SignRequest};
use tokio::sync::watch;

use crate::{
    ca::{Ca, Trust},
    config::Config,
    cookies::Cookies,
    history::Intake,
    hosts::{Senders, policy::ServedPolicy, reports::Reports},
    lookout::Lookout,
    metrics::Metrics,
    packer::Packer,
};

/// The state of every route. Clones are cheap.
#[derive(Clone)]
pub(crate) struct App(Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) config: Config,
    pub(crate) metrics: Metrics,
    pub(crate) ca: Ca,
    pub(crate) lookout: Lookout,
    pub(crate) packer: Packer<Trust>,
    pub(crate) policy: ServedPolicy,
    pub(crate) reports: Reports,
    pub(crate) senders: Senders,
    pub(crate) history: Intake,
    pub(crate) ssh_turns: crate::temporary::Turns,
    pub(crate) webhook_problems: crate::webhooks::Problems,
    /// Becomes true at shutdown, which ends long polls.
    pub(crate) stopping: watch::Sender<bool>,
    base_url: String,
}

impl App {
    pub(crate) fn new(
        config: Config,
        metrics: Metrics,
        ca: Ca,
        history: Intake,
        lookout: Lookout,
        base_url: String,
    ) -> Self {
        Self(Arc::new(Shared {
            packer: Packer::new(
                ca.trust(),
                |it| &it.bundle,
                "bundle-packing",
                metrics.clone(),
            ),
            policy: ServedPolicy::new(metrics.clone()),
            config,
            metrics,
            ca,
            lookout,
            reports: Reports::new(),
            senders: Senders::new(),
            history,
            ssh_turns: crate::temporary::Turns::new(),
            webhook_problems: crate::webhooks::Problems::default(),
            stopping: watch::Sender::new(false),
            base_url,
        }))
    }

    /// Where people reach the portal, such as `https://ssh.example.com`: no path, and no final slash.
    pub(crate) fn base_url(&self) -> &str {
        &self.base_url
    }

    /// Whether people reach the portal over TLS, its own or a proxy's.
    pub(crate) fn is_https(&self) -> bool {
        self.base_url.starts_with("https:")
    }

    pub(crate) fn cookies(&self) -> Cookies {
        Cookies {
            is_https: self.is_https(),
        }
    }

    /// Runs `work` beside other readers and the writer.
    pub(crate) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.ca.read(work).await
    }

    /// Runs `work` on the one writer. What it revokes is being served when this returns.
    /// Work that signs a certificate or a login token goes to [`Ca::sign_with`] instead.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.ca.write(work).await
    }

    /// Like [`App::write`], for work that takes access away. An administrator's goes first, and
    /// a user's own is paced.
    pub(crate) async fn revoke<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.ca.revoke(work).await
    }

    /// Signs in one durable write with whatever else is waiting. A refusal is [`Error::Refused`].
    pub(crate) async fn sign(&self, actor: Actor, request: SignRequest) -> Result<Issued, Error> {
        self.ca.sign(actor, request).await
    }

    /// What hosts are being served.
    pub(crate) fn trust(&self) -> watch::Receiver<Arc<Trust>> {
        self.ca.trust()
    }
}

impl Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}
