//! Finding the next event of one webhook. While there is none, the ledger is only read.

use std::sync::Arc;

use sshca_authority::{Error, Webhooks};
use sshca_formats::HostName;

use super::{
    event::Event,
    hosts::HostWatch,
    progress::Progress,
    settings::{Topic, Webhook},
    trail::TrailWatch,
    uptime::Uptime,
};
use crate::app::App;

pub(super) struct Sources {
    app: App,
    trail: TrailWatch,
    hosts: HostWatch,
}

pub(super) struct Found {
    pub(super) event: Event,
    /// The hosts that it announces as behind.
    pub(super) hosts: Vec<HostName>,
}

impl Sources {
    pub(super) fn new(app: App, webhook: Arc<Webhook>, uptime: Arc<Uptime>) -> Self {
        Self {
            app,
            trail: TrailWatch::default(),
            hosts: HostWatch::new(webhook, uptime),
        }
    }

    /// The cursor past all that has happened.
    pub(super) async fn present(&self, topic: Topic) -> Result<u64, Error> {
        match topic {
            Topic::Requests | Topic::Locks => {
                self.app.read(|ca| Webhooks::of(ca).last_entry()).await
            }
            Topic::Hosts => Ok(0),
        }
    }

    /// The oldest event that waits. It moves `progress` past that.
    pub(super) async fn next(&mut self, progress: &mut Progress) -> Result<Option<Found>, Error> {
        if let Some(entry) = self.trail.look(&self.app, &progress.cursors).await? {
            progress.cursors.insert(entry.topic, entry.sequence);
            return Ok(Some(entry.event.into()));
        }
        if !progress.cursors.contains_key(&Topic::Hosts) {
            return Ok(None);
        }
        let behind = self.hosts.look(&self.app).await?;
        Ok(behind.map(|(event, hosts)| Found { event, hosts }))
    }
}

impl From<Event> for Found {
    fn from(event: Event) -> Self {
        let hosts = Vec::new();
        Self { event, hosts }
    }
}
