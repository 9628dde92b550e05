//! A host's upload holds a bounded number of events, and each reads back from one line.

#![no_main]

use sshca_formats::history::{Event, EventKind, HistoryId, Method, Upload};
use sshca_fuzz::seed;
use sshca_host::history::Entry;

libfuzzer_sys::fuzz_target!(
    init: {
        let id = HistoryId::from_bytes([7; 16]);
        let mut event = Event::new(EventKind::Login, 1_800_000_000);
        (event.login, event.serial) = (Some(id), Some(u64::MAX));
        (event.method, event.account) = (Some(Method::Certificate), Some("é".repeat(300)));
        seed("line", line(&Entry::Event(event.clone())));
        let mut upload = Upload::new(id, 5, 90);
        (upload.events, upload.open) = (vec![event], Some(vec![id]));
        seed("upload", serde_json::to_vec(&upload).unwrap());
    },
    |bytes: &[u8]| {
        if let Some(entry) = Entry::from_line(bytes) {
            assert_eq!(Entry::from_line(&line(&entry)), Some(entry));
        }
        if let Ok(upload) = serde_json::from_slice(bytes) {
            check(upload);
        }
    }
);

fn line(entry: &Entry) -> Vec<u8> {
    let line = format!("1 {}", serde_json::to_string(entry).unwrap());
    assert!(!line.contains('\n'));
    line.into_bytes()
}

fn check(upload: Upload) {
    // One more is read, by which the portal knows that there were too many.
    assert!(upload.events.len().max(upload.missed.len()) <= Upload::MAX_EVENTS + 1);
    for mut event in upload.events {
        event.shorten();
        let account = event.account.as_deref().unwrap_or_default();
        assert!(account.len() <= Event::MAX_TEXT_BYTES);
        let entry = Entry::Event(event);
        assert_eq!(Entry::from_line(&line(&entry)), Some(entry));
    }
}
