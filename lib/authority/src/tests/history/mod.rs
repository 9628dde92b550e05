//! The login history, with hosts that the test plays.

mod intake;
mod keeping;
mod review;
mod search;

use sshca_formats::{
    HostName,
    history::{Event, EventKind, HistoryId, Method, Receipt, Upload},
};

use super::TestCa;
use crate::{History, HistoryEntry, HistoryFilter, Host};

fn id(number: u64) -> HistoryId {
    HistoryId::derived_from(&number.to_be_bytes())
}

fn name(host: &str) -> HostName {
    host.parse().unwrap()
}

fn event(kind: EventKind, login: u64, at: u64) -> Event {
    let mut event = Event::new(kind, at);
    event.login = Some(id(login));
    event.account = Some("deploy".into());
    event.method = Some(Method::Key);
    event
}

fn upload(first: u64, events: &[Event]) -> Upload {
    let mut upload = Upload::new(id(0), first, 60);
    upload.events = events.to_vec();
    upload
}

fn everything() -> HistoryFilter {
    HistoryFilter {
        kinds: HistoryFilter::ALL_KINDS.to_vec(),
        limit: Some(HistoryFilter::MAX_LIMIT),
        ..HistoryFilter::default()
    }
}

impl TestCa {
    fn history(&self) -> History<'_> {
        History::of(&self.ca)
    }

    fn register(&self, host: &str) {
        let json = serde_json::json!({
            "name": host, "group": "default", "client_id": "", "scope": "pam", "approved_by": "admin",
            "approved_at": "2027-01-01T00:00:00Z", "renewed_at": null, "bundle_version": null, "last_contact": null,
        });
        let host: Host = serde_json::from_value(json).unwrap();
        self.ca.write(|tx| tx.insert_host(&host)).unwrap();
    }

    fn send(&self, host: &str, upload: Upload) -> Receipt {
        let recorded = self.history().record(vec![(name(host), upload)]);
        recorded.unwrap().receipts.remove(0)
    }

    /// In the order in which they were stored.
    fn entries(&self) -> Vec<HistoryEntry> {
        let mut entries = self.history().search(&everything()).unwrap().logins;
        entries.sort_by_key(|entry| entry.id);
        entries
    }
}
