//! Announcing break-glass logins. A host can report any number, so they are gathered.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use sshca_authority::{Error, HistoryEntry};
use sshca_formats::time::{MINUTE, format_time};

use super::{event::Event, slack::Text};
use crate::{app::App, history::read_for_portal};

/// In seconds, like the next two.
const FIRST_PAUSE: u64 = 2;
const LONGEST_PAUSE: u64 = MINUTE;
const CALM_AFTER: u64 = 5 * MINUTE;

const PAGE: u64 = 1000;
const MAX_PAGES: usize = 200;
const MAX_IN_JSON: usize = 50;
const MAX_IN_CHAT: usize = 10;

/// The pause after the last message, which grows while logins keep coming.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Pace {
    last_at: u64,
    pause: u64,
}

/// What waits past a cursor.
pub(super) enum Waiting {
    Nothing,
    /// Logins, the first of which the portal got at this time.
    Since(u64),
    /// The history was lost, or went back in time. This ID takes the cursor's place.
    Rewound(u64),
}

/// The logins of one message.
#[derive(Default)]
struct Gathered {
    counts: HashMap<String, u64>,
    /// Each with its place among its host's, so that a noisy host cannot hide another.
    listed: Vec<(u64, HistoryEntry)>,
}

impl Pace {
    pub(super) fn allows(self, now: u64) -> bool {
        now.abs_diff(self.last_at) >= self.pause
    }

    pub(super) fn after_message(self, now: u64) -> Self {
        let pause = match now.abs_diff(self.last_at) < CALM_AFTER {
            true => self.pause.saturating_mul(2).min(LONGEST_PAUSE),
            false => FIRST_PAUSE,
        };
        Self {
            last_at: now,
            pause,
        }
    }
}

pub(super) async fn waiting(app: &App, cursor: u64, seen_until: u64) -> Result<Waiting, Error> {
    let look = read_for_portal(app, move |history| {
        let place = history.break_glass_place(cursor, seen_until)?;
        if place != cursor {
            return Ok(Waiting::Rewound(place));
        }
        let first = history.break_glass_logins_after(cursor, 1)?.pop();
        Ok(first.map_or(Waiting::Nothing, |it| Waiting::Since(it.received_at)))
    });
    look.await
}

/// One message for the logins past `cursor`, the ID of the last, and when the latest was received.
pub(super) async fn gather(app: &App, mut cursor: u64) -> Result<Option<(Event, u64, u64)>, Error> {
    let mut latest = 0;
    let mut gathered = Gathered::default();
    for _ in 0..MAX_PAGES {
        let page = read_for_portal(app, move |it| it.break_glass_logins_after(cursor, PAGE));
        let page = page.await?;
        let is_last = (page.len() as u64) < PAGE;
        cursor = page.last().map_or(cursor, |it| it.id);
        latest = page.iter().map(|it| it.received_at).fold(latest, u64::max);
        gathered.add(page);
        if is_last {
            break;
        }
    }
    Ok(gathered.event().map(|event| (event, cursor, latest)))
}

impl Gathered {
    fn add(&mut self, logins: Vec<HistoryEntry>) {
        for login in logins {
            let count = self.counts.entry(login.host.to_string()).or_default();
            *count += 1;
            self.listed.push((*count, login));
        }
        self.listed.sort_by_key(|(place, login)| (*place, login.id));
        self.listed.truncate(MAX_IN_JSON);
    }

    fn event(&self) -> Option<Event> {
        let (_, first) = self.listed.first()?;
        let (count, hosts) = (self.counts.values().sum::<u64>(), self.counts.len() as u64);
        let mut text = Text::default().count(count, "break-glass login", "break-glass logins");
        text = text.words(" on ").count(hosts, "host", "hosts").words(":");
        for (_, login) in self.listed.iter().take(MAX_IN_CHAT) {
            text = line(text, login);
        }
        if let more @ 1.. = count.saturating_sub(MAX_IN_CHAT as u64) {
            text = text.words("\n• and ").number(more).words(" more");
        }
        let logins = self.listed.iter().map(|(_, it)| {
            json!({
                "id": it.id.to_string(), "host": it.host, "account": it.account, "user": it.user,
                "from": it.from, "method": it.method, "fingerprint": it.fingerprint,
                "at": format_time(it.at),
            })
        });
        Some(Event {
            kind: "logins.break_glass".to_owned(),
            key: format!("{} {} {count}", first.id, first.received_at),
            time: first.received_at,
            data: json!({ "count": count, "host_count": hosts, "logins": Vec::from_iter(logins) }),
            text,
        })
    }
}

/// What a host says is cut short, so that its lines leave room for those of others.
fn line(text: Text, login: &HistoryEntry) -> Text {
    let short = |said: &str| format!("{said:.64}");
    let account = short(login.account.as_deref().unwrap_or_default());
    let mut text = text.words("\n• ").value(&account);
    text = text.words(" on ").value(login.host.as_str());
    for (words, said) in [(" by ", &login.user), (" from ", &login.from)] {
        if let Some(said) = said {
            text = text.words(words).value(&short(said));
        }
    }
    text.words(" at ").time(login.at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lasting_flood_makes_a_message_a_minute_and_calm_ends_the_pause() {
        let (mut pace, mut times) = (Pace::default(), Vec::new());
        for now in (1000..1200).chain(2000..2003) {
            if pace.allows(now) {
                pace = pace.after_message(now);
                times.push(now - 1000);
            }
        }
        assert_eq!(times, [0, 2, 6, 14, 30, 62, 122, 182, 1000, 1002]);
    }
}
