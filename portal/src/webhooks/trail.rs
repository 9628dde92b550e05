//! Following the audit trail, for requests and locks.

use std::collections::BTreeMap;

use sshca_authority::{Authority, Error, Webhooks};

use super::{event::Event, locks, requests, settings::Topic};
use crate::app::App;

#[derive(Default)]
pub(super) struct TrailWatch {
    /// There is nothing to send up to this entry. It saves searching again from cursors that are
    /// old, since those are stored only with a message.
    searched: u64,
}

pub(super) struct Entry {
    pub(super) topic: Topic,
    pub(super) sequence: u64,
    pub(super) event: Event,
}

impl TrailWatch {
    /// The first entry that lies past the cursor of its topic.
    pub(super) async fn look(
        &mut self,
        app: &App,
        cursors: &BTreeMap<Topic, u64>,
    ) -> Result<Option<Entry>, Error> {
        let (searched, cursors) = (self.searched, cursors.clone());
        let base_url = app.base_url().to_owned();
        let search = app.read(move |ca| {
            let (last, mut found) = (Webhooks::of(ca).last_entry()?, Vec::new());
            // A ledger that went back in time took the cursors with it.
            let searched = if last < searched { 0 } else { searched };
            for (topic, cursor) in cursors.into_iter().filter(|_| searched < last) {
                found.extend(first(ca, topic, searched.max(cursor), &base_url)?);
            }
            // A later one might pass an entry of a topic that was searched before it.
            found.retain(|it| it.sequence <= last);
            Ok((last, found.into_iter().min_by_key(|it| it.sequence)))
        });
        let (last, found) = search.await?;
        self.searched = found.as_ref().map_or(last, |it| it.sequence - 1);
        Ok(found)
    }
}

fn first(
    ca: &Authority,
    topic: Topic,
    mut sequence: u64,
    base_url: &str,
) -> Result<Option<Entry>, Error> {
    let actions: &[&str] = match topic {
        Topic::Requests => &requests::ACTIONS,
        Topic::Locks => &locks::ACTIONS,
        _ => return Ok(None),
    };
    while let Some(entry) = Webhooks::of(ca).next_entry(actions, sequence)? {
        sequence = entry.sequence;
        let event = match topic {
            Topic::Requests => requests::event(ca, &entry, base_url)?,
            _ => Some(locks::event(&entry)),
        };
        if let Some(event) = event {
            return Ok(Some(Entry {
                topic,
                sequence,
                event,
            }));
        }
    }
    Ok(None)
}
