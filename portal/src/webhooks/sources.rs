//! Finding the next event of one webhook. While there is none, the ledger is only read.

use std::sync::Arc;

use sshca_authority::{Error, Webhooks};
use sshca_formats::HostName;
use sshca_system::now;

use super::{
    break_glass::{self, Waiting},
    event::Event,
    hosts::HostWatch,
    progress::Progress,
    settings::{Topic, Webhook},
    trail::TrailWatch,
    uptime::Uptime,
};
use crate::{app::App, history::read_for_portal};

pub(super) struct Sources {
    app: App,
    webhook: Arc<Webhook>,
    trail: TrailWatch,
    hosts: HostWatch,
    /// Why the login history could not be read. That must not hold the other topics up.
    pub(super) history_problem: Option<String>,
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
            hosts: HostWatch::new(Arc::clone(&webhook), uptime),
            webhook,
            history_problem: None,
        }
    }

    /// The cursor past all that has happened.
    pub(super) async fn present(&self, topic: Topic) -> Result<u64, Error> {
        match topic {
            Topic::Requests | Topic::Locks => {
                self.app.read(|ca| Webhooks::of(ca).last_entry()).await
            }
            // A cursor past the end is brought back once the history can be read.
            Topic::BreakGlass => {
                let last = read_for_portal(&self.app, |it| it.last_id()).await;
                Ok(last.unwrap_or(u64::MAX))
            }
            Topic::Hosts => Ok(0),
        }
    }

    /// The oldest event that waits. It moves `progress` past that.
    pub(super) async fn next(&mut self, progress: &mut Progress) -> Result<Option<Found>, Error> {
        let entry = self.trail.look(&self.app, &progress.cursors).await?;
        let before = entry.as_ref().map_or(u64::MAX, |it| it.event.time);
        // Each entry would otherwise wait for a history that is known to hang.
        if entry.is_none() || self.history_problem.is_none() {
            let logins = self.break_glass_logins(progress, before).await;
            if let Some(event) = self.unless_unreadable(logins) {
                return Ok(Some(event.into()));
            }
        }
        if let Some(entry) = entry {
            progress.cursors.insert(entry.topic, entry.sequence);
            return Ok(Some(entry.event.into()));
        }
        if !progress.cursors.contains_key(&Topic::Hosts) {
            return Ok(None);
        }
        let behind = self.hosts.look(&self.app).await?;
        Ok(behind.map(|(event, hosts)| Found { event, hosts }))
    }

    /// If the first of them came before that time.
    async fn break_glass_logins(
        &self,
        progress: &mut Progress,
        before: u64,
    ) -> Result<Option<Event>, Error> {
        let Some(cursor) = progress.cursors.get_mut(&Topic::BreakGlass) else {
            return Ok(None);
        };
        match break_glass::waiting(&self.app, *cursor, progress.logins_seen_until).await? {
            Waiting::Rewound(place) => *cursor = place,
            Waiting::Since(time) if time < before && progress.pace.allows(now()) => {
                if let Some((event, last, latest)) = break_glass::gather(&self.app, *cursor).await?
                {
                    (*cursor, progress.pace) = (last, progress.pace.after_message(now()));
                    progress.logins_seen_until = latest.max(progress.logins_seen_until);
                    return Ok(Some(event));
                }
            }
            Waiting::Since(_) | Waiting::Nothing => {}
        }
        Ok(None)
    }

    fn unless_unreadable(&mut self, logins: Result<Option<Event>, Error>) -> Option<Event> {
        let webhook = &self.webhook.name;
        if let (Err(cause), None) = (&logins, &self.history_problem) {
            tracing::warn!(webhook, %cause, "a webhook cannot read the login history");
        }
        self.history_problem = (logins.as_ref().err())
            .map(|cause| format!("the webhook {webhook} cannot see break-glass logins: {cause}"));
        logins.ok().flatten()
    }
}

impl From<Event> for Found {
    fn from(event: Event) -> Self {
        let hosts = Vec::new();
        Self { event, hosts }
    }
}
