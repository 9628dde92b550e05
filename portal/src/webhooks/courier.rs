//! The task that delivers one webhook's messages, one at a time.
//!
//! A portal claims a message in the ledger before it sends it, and notes the outcome afterwards.
//! Of several portals only one wins the claim. If that one dies, the claim runs out.

use std::{sync::Arc, time::Duration};

use sshca_authority::{Error, WebhookRecord, Webhooks};
use sshca_formats::{HostName, time::MINUTE};
use sshca_system::now;

use super::{
    PAUSE_AFTER_ERROR,
    event::Event,
    progress::{Pending, Progress},
    sending::{self, Failure, Outlook},
    settings::{Topic, Webhook},
    sources::Sources,
    uptime::Uptime,
};
use crate::app::App;

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// In seconds, beyond the timeout: for the two writes, and for clocks that differ.
const CLAIM_MARGIN: u64 = 10;
/// A webhook that comes back later than this starts afresh. One that comes back sooner was
/// probably missing from one portal, or by mistake.
const RESUMES_WITHIN: u64 = 10 * MINUTE;

pub(super) struct Courier {
    app: App,
    webhook: Arc<Webhook>,
    sources: Sources,
    /// Whether the ledger has had this portal's choice of topics. Portals that disagree on that
    /// would otherwise overrule each other without end.
    has_subscribed: bool,
}

impl Courier {
    pub(super) fn new(app: App, webhook: Arc<Webhook>, uptime: Arc<Uptime>) -> Self {
        Self {
            sources: Sources::new(app.clone(), Arc::clone(&webhook), uptime),
            app,
            webhook,
            has_subscribed: false,
        }
    }

    pub(super) async fn run(mut self) {
        let mut was_stuck = false;
        while !*self.app.stopping.borrow() {
            let outcome = self.step().await;
            let pause = match &outcome {
                Ok(true) => Duration::ZERO,
                Ok(false) => LOOK_EVERY,
                Err(cause) => {
                    let webhook = &self.webhook.name;
                    if !was_stuck {
                        tracing::warn!(webhook, %cause, "a webhook cannot use the ledger");
                    }
                    self.show(Some(&format!("the webhook {webhook} is stuck: {cause}")));
                    PAUSE_AFTER_ERROR
                }
            };
            was_stuck = outcome.is_err();
            tokio::time::sleep(pause).await;
        }
    }

    /// Where the webhook stands. Nothing if it had to subscribe first.
    pub(super) async fn load(&mut self) -> Result<Option<(WebhookRecord, Progress)>, Error> {
        let name = self.webhook.name.clone();
        let record = self
            .app
            .read(move |ca| Webhooks::of(ca).record(&name))
            .await?;
        let progress = Progress::read(&record)?;
        self.show(
            record
                .problem_at(now())
                .or(self.sources.history_problem.as_deref()),
        );
        if self.has_subscribed && record.revision > 0 && record.retired_at.is_none() {
            return Ok(Some((record, progress)));
        }
        self.has_subscribed = self.subscribe(record, progress).await?;
        Ok(None)
    }

    /// Says whether there may be more to do at once.
    async fn step(&mut self) -> Result<bool, Error> {
        let Some((record, mut progress)) = self.load().await? else {
            return Ok(false);
        };
        let mut announced = Vec::new();
        if progress.pending.is_none() {
            let cursors = progress.cursors.clone();
            let Some(found) = self.sources.next(&mut progress).await? else {
                // Only when the history has lost entries.
                if progress.cursors != cursors {
                    self.store(record, &mut progress, Vec::new()).await?;
                }
                return Ok(false);
            };
            announced = found.hosts;
            progress.pending = Some(Pending::new(found.event, now()));
        }
        let Some(pending) = progress.pending.as_mut().filter(|it| it.is_due(now())) else {
            return Ok(false);
        };
        pending.due_at = now() + self.webhook.timeout.as_secs() + CLAIM_MARGIN;
        let event = pending.event.clone();
        let Some(claimed) = self.store(record, &mut progress, announced).await? else {
            return Ok(false);
        };
        self.attempt(event, &mut progress).await;
        self.store(claimed, &mut progress, Vec::new()).await?;
        Ok(true)
    }

    /// A topic that is new starts at the present. False if another portal wrote meanwhile.
    async fn subscribe(
        &self,
        record: WebhookRecord,
        mut progress: Progress,
    ) -> Result<bool, Error> {
        let topics = &self.webhook.topics;
        match record.retired_at {
            None if progress.cursors.keys().eq(topics) => return Ok(true),
            Some(time) if now() > time + RESUMES_WITHIN => progress = Progress::default(),
            _ => {}
        }
        progress.cursors.retain(|topic, _| topics.contains(topic));
        for topic in topics {
            let present = self.sources.present(*topic).await?;
            if *topic == Topic::BreakGlass && !progress.cursors.contains_key(topic) {
                progress.logins_seen_until = now();
            }
            progress.cursors.entry(*topic).or_insert(present);
        }
        let is_stored = self
            .store(record, &mut progress, Vec::new())
            .await?
            .is_some();
        if is_stored {
            tracing::info!(webhook = self.webhook.name, "a webhook has subscribed");
        }
        Ok(is_stored)
    }

    async fn attempt(&self, event: Event, progress: &mut Progress) {
        let (id, kind) = (event.id(&self.webhook), event.kind.clone());
        let shared = Arc::clone(&self.webhook);
        let sent = tokio::task::spawn_blocking(move || sending::send(&shared, &event)).await;
        let sent =
            sent.unwrap_or_else(|_| Err(Failure::new(Outlook::Doubtful, "the portal failed")));
        let (webhook, retry_for) = (&self.webhook.name, self.webhook.retry_for.as_secs());
        let outcome = match &sent {
            Ok(()) => {
                progress.pending = None;
                tracing::info!(webhook, id, kind, "delivered a message");
                "delivered"
            }
            Err(failure @ Failure { cause, .. }) => {
                match progress.fail(failure, retry_for, now()) {
                    true => {
                        tracing::error!(webhook, id, kind, cause, "gave up a message");
                        "dropped"
                    }
                    false => {
                        tracing::warn!(webhook, id, kind, cause, "cannot deliver a message yet");
                        "failed"
                    }
                }
            }
        };
        self.app.metrics.count("webhook", outcome);
    }

    async fn store(
        &self,
        mut record: WebhookRecord,
        progress: &mut Progress,
        announced: Vec<HostName>,
    ) -> Result<Option<WebhookRecord>, Error> {
        progress.write(&mut record)?;
        (self
            .app
            .write(move |ca| Webhooks::of(ca).replace(record, &announced)))
        .await
    }

    fn show(&self, problem: Option<&str>) {
        let count = self.app.webhook_problems.set(&self.webhook.name, problem);
        (self.app.metrics.webhooks_failing).set(count.try_into().unwrap_or(i64::MAX));
    }
}
