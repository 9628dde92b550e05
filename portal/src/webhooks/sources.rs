//! Finding the next event of one webhook. While there is none, the ledger is only read.

use std::sync::Arc;

use sshca_authority::{AuditEntry, Error, Webhooks};
use sshca_formats::HostName;

use super::{
    event::Event,
    hosts::HostWatch,
    locks,
    progress::Progress,
    settings::{Topic, Webhook},
    uptime::Uptime,
};
use crate::app::App;

const AUDITED: [(Topic, &[&str]); 1] = [(Topic::Locks, &locks::ACTIONS)];

pub(super) struct Sources {
    app: App,
    hosts: HostWatch,
    /// The audit trail has nothing to send up to this entry. It saves searching again from
    /// cursors that are old, since those are stored only with a message.
    searched: u64,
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
            hosts: HostWatch::new(webhook, uptime),
            searched: 0,
        }
    }

    /// The cursor past all that has happened.
    pub(super) async fn present(&self, topic: Topic) -> Result<u64, Error> {
        match topic {
            Topic::Locks => self.app.read(|ca| Webhooks::of(ca).last_entry()).await,
            Topic::Hosts => Ok(0),
        }
    }

    /// The oldest event that waits. It moves `progress` past that.
    pub(super) async fn next(&mut self, progress: &mut Progress) -> Result<Option<Found>, Error> {
        if let Some((topic, entry)) = self.next_entry(progress).await? {
            progress.cursors.insert(topic, entry.sequence);
            return Ok(Some(locks::event(&entry).into()));
        }
        if !progress.cursors.contains_key(&Topic::Hosts) {
            return Ok(None);
        }
        let behind = self.hosts.look(&self.app).await?;
        Ok(behind.map(|(event, hosts)| Found { event, hosts }))
    }

    async fn next_entry(
        &mut self,
        progress: &Progress,
    ) -> Result<Option<(Topic, AuditEntry)>, Error> {
        let (searched, cursors) = (self.searched, progress.cursors.clone());
        let search = self.app.read(move |ca| {
            let (webhooks, mut found) = (Webhooks::of(ca), Vec::new());
            let last = webhooks.last_entry()?;
            // A ledger that went back in time took the cursors with it.
            let searched = if last < searched { 0 } else { searched };
            for (topic, actions) in AUDITED {
                if let Some(cursor) = cursors.get(&topic).filter(|_| searched < last) {
                    let entry = webhooks.next_entry(actions, searched.max(*cursor))?;
                    // A later one might pass an entry of a topic that was searched before it.
                    found.extend(entry.filter(|it| it.sequence <= last).map(|it| (topic, it)));
                }
            }
            Ok((last, found.into_iter().min_by_key(|(_, it)| it.sequence)))
        });
        let (last, found) = search.await?;
        self.searched = (found.as_ref()).map_or(last, |(_, it)| it.sequence.saturating_sub(1));
        Ok(found)
    }
}

impl From<Event> for Found {
    fn from(event: Event) -> Self {
        let hosts = Vec::new();
        Self { event, hosts }
    }
}
