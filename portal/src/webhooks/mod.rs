//! Webhooks: telling a chat or another program of requests, break-glass logins, locks and hosts
//! that fall behind.
//!
//! Nothing that causes an event knows of them. Each webhook has a task of its own, which reads the
//! ledger from where it last stopped, so a receiver can delay only its own messages.

mod break_glass;
mod courier;
mod event;
mod hosts;
mod locks;
mod progress;
mod requests;
mod sending;
mod settings;
mod slack;
mod sources;
mod trail;
pub(crate) mod trial;
mod uptime;

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use sshca_authority::{Error, Webhooks};
use tokio::time::{Instant, sleep, timeout_at};

pub(crate) use self::settings::{Settings, Webhook, open};
use self::{courier::Courier, uptime::Uptime};
use crate::app::App;

const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(2);

/// What is wrong with each webhook, for the pages and the metrics.
#[derive(Default)]
pub(crate) struct Problems(Mutex<BTreeMap<String, String>>);

/// Waits until `deadline` at most, so that a new webhook misses nothing that the portal then does.
pub(crate) async fn start(app: &App, deadline: Instant) {
    let uptime = Arc::new(Uptime::default());
    for webhook in &app.config.webhooks {
        let mut courier = Courier::new(app.clone(), Arc::clone(webhook), Arc::clone(&uptime));
        // After a failure, its task tries again and says why.
        let _ = timeout_at(deadline, courier.load()).await;
        tokio::spawn(courier.run());
    }
    if !app.config.webhooks.is_empty() {
        tokio::spawn(uptime.keep(app.clone()));
    }
    let app = app.clone();
    tokio::spawn(async move {
        while let Err(cause) = retire_others(&app).await {
            tracing::debug!(%cause, "cannot look for webhooks that were removed");
            sleep(PAUSE_AFTER_ERROR).await;
        }
    });
}

/// They are marked and not deleted, since another portal may still have them.
async fn retire_others(app: &App) -> Result<(), Error> {
    for mut record in app.read(|ca| Webhooks::of(ca).records()).await? {
        let is_ours = app.config.webhooks.iter().any(|it| it.name == record.name);
        if !is_ours && record.retired_at.is_none() {
            tracing::info!(webhook = record.name, "a webhook is no longer configured");
            record.retired_at = Some(sshca_system::now());
            app.write(move |ca| Webhooks::of(ca).replace(record, &[]))
                .await?;
        }
    }
    Ok(())
}

impl Problems {
    pub(crate) fn all(&self) -> Vec<String> {
        self.lock().values().cloned().collect()
    }

    /// Gives how many webhooks have one now.
    fn set(&self, webhook: &str, problem: Option<&str>) -> usize {
        let mut all = self.lock();
        match problem {
            Some(problem) => all.insert(webhook.to_owned(), problem.to_owned()),
            None => all.remove(webhook),
        };
        all.len()
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
