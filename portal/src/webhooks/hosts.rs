//! Noticing hosts that fall behind: once for each episode, and together if they fall together.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use serde_json::json;
use sshca_authority::{Error, WatchedHost, Webhooks};
use sshca_formats::{
    HostName,
    time::{HOUR, format_time},
};

use super::{
    event::Event,
    settings::Webhook,
    slack::Text,
    uptime::{Service, Uptime},
};
use crate::app::App;

/// A host that has never reported a bundle shows only when it renews its token, each half hour.
const SILENCE_WITHOUT_REPORTS: u64 = HOUR;
const LONGEST_BETWEEN_LOOKS: Duration = Duration::from_secs(30);
const MAX_IN_JSON: usize = 100;
const MAX_IN_CHAT: usize = 10;

pub(super) struct HostWatch {
    webhook: Arc<Webhook>,
    uptime: Arc<Uptime>,
    looked_at: Option<Instant>,
    gathering: Option<Gathering>,
}

/// Hosts that are cut off together last reported at different times, and so fall behind one by one.
struct Gathering {
    began: Instant,
    grew_at: Instant,
    count: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Lag {
    Silent,
    /// It is heard from, but lacks a bundle.
    Unconfirmed,
}

impl HostWatch {
    pub(super) fn new(webhook: Arc<Webhook>, uptime: Arc<Uptime>) -> Self {
        Self {
            webhook,
            uptime,
            looked_at: None,
            gathering: None,
        }
    }

    /// A message, if one is due, and all the hosts that it counts.
    pub(super) async fn look(
        &mut self,
        app: &App,
    ) -> Result<Option<(Event, Vec<HostName>)>, Error> {
        let patience = self.webhook.behind_after;
        let pause = (patience / 20).min(LONGEST_BETWEEN_LOOKS);
        if self.looked_at.is_some_and(|at| at.elapsed() < pause) {
            return Ok(None);
        }
        self.looked_at = Some(Instant::now());
        let (now, name) = (sshca_system::now(), self.webhook.name.clone());
        let read = app.read(move |ca| Ok((Webhooks::of(ca).hosts(&name)?, ca.bundle_state()?)));
        let (hosts, bundle) = read.await?;
        let (announced, others): (Vec<_>, Vec<_>) =
            hosts.into_iter().partition(|it| it.announced_at.is_some());
        self.end_episodes(app, announced, bundle.version).await?;

        let deadline = now.saturating_sub(patience.as_secs());
        let service = self.uptime.service_since(deadline, now);
        let judge = |host| {
            Some((
                lag(host, service.as_ref()?, bundle.version, deadline, now)?,
                host,
            ))
        };
        let behind = Vec::from_iter(others.iter().filter_map(judge));
        if !self.has_gathered(behind.len()) {
            return Ok(None);
        }
        let names = behind.iter().map(|(_, host)| host.name.clone()).collect();
        Ok(Some((event(&behind, bundle.version, now), names)))
    }

    /// Only the newest bundle ends an episode, since portals differ a little on which is overdue.
    async fn end_episodes(
        &self,
        app: &App,
        mut announced: Vec<WatchedHost>,
        version: u64,
    ) -> Result<(), Error> {
        announced.retain(|host| {
            host.last_contact >= host.announced_at
                && host.bundle_version.is_none_or(|it| it == version)
        });
        if announced.is_empty() {
            return Ok(());
        }
        let (webhook, hosts) = (self.webhook.name.clone(), announced.len());
        let name = webhook.clone();
        (app.write(move |ca| Webhooks::of(ca).end_episodes(&name, &announced))).await?;
        tracing::info!(webhook, hosts, "hosts that were behind have caught up");
        Ok(())
    }

    fn has_gathered(&mut self, count: usize) -> bool {
        let (now, patience) = (Instant::now(), self.webhook.behind_after);
        let mut gathering = self.gathering.take().unwrap_or(Gathering {
            began: now,
            grew_at: now,
            count,
        });
        if count > gathering.count {
            (gathering.grew_at, gathering.count) = (now, count);
        }
        let is_complete =
            now - gathering.grew_at >= patience / 5 || now - gathering.began >= patience / 2;
        self.gathering = (count > 0 && !is_complete).then_some(gathering);
        count > 0 && is_complete
    }
}

/// A host should have been heard from since `deadline`, and have what was on offer by then.
fn lag(host: &WatchedHost, service: &Service, newest: u64, deadline: u64, now: u64) -> Option<Lag> {
    let heard_at = (host.last_contact.unwrap_or(0)).max(host.approved_at.max(service.since));
    let Some(version) = host.bundle_version else {
        return (heard_at < deadline.min(now.saturating_sub(SILENCE_WITHOUT_REPORTS)))
            .then_some(Lag::Silent);
    };
    if heard_at < deadline {
        return Some(Lag::Silent);
    }
    // A version beyond the CA's own is from before a restore.
    let is_current = (service.overdue_version..=newest).contains(&version);
    (!is_current && host.approved_at < deadline).then_some(Lag::Unconfirmed)
}

fn event(behind: &[(Lag, &WatchedHost)], version: u64, now: u64) -> Event {
    let count = behind.len() as u64;
    let mut text = Text::default().count(count, "host has", "hosts have");
    text = text.words(" fallen behind, and may still let in someone who is revoked.");
    for (lag, host) in behind.iter().take(MAX_IN_CHAT) {
        text = text.words("\n• ").value(host.name.as_str());
        text = match (lag, host.last_contact) {
            (Lag::Silent, Some(time)) => text.words(" has been silent since ").time(time),
            (Lag::Silent, None) => text.words(" has never been heard from"),
            (Lag::Unconfirmed, _) => text.words(" has not confirmed bundle ").number(version),
        };
    }
    if let more @ 1.. = count.saturating_sub(MAX_IN_CHAT as u64) {
        text = text.words("\n• and ").number(more).words(" more");
    }
    let hosts = behind.iter().take(MAX_IN_JSON).map(|(lag, host)| {
        json!({
            "name": host.name,
            "problem": if *lag == Lag::Silent { "silent" } else { "unconfirmed" },
            "bundle_version": host.bundle_version.map(|it| it.to_string()),
            "last_contact": host.last_contact.map(format_time),
        })
    });
    let hosts = Vec::from_iter(hosts);
    let data = json!({ "count": count, "bundle_version": version.to_string(), "hosts": hosts });
    Event {
        kind: "hosts.behind".to_owned(),
        key: format!("{now} {data}"),
        time: now,
        data,
        text,
    }
}
