//! What the host does when its portal does not take an upload.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::json;
use sshca_formats::history::{EventKind, Upload};
use sshca_host::PortalConfig;
use sshca_system::files;

use super::Bed;
use crate::history::summary;
use crate::history::uploader::{Pace, Uploader};

const STORED: &str = "200 OK";

impl Bed {
    /// A registered host with `events` to upload. `answer` gives its portal's status line and any
    /// headers, and the receiver gets each upload.
    fn with_portal(
        events: u64,
        mut answer: impl FnMut(&Upload) -> &'static str + Send + 'static,
    ) -> (Self, Receiver<Upload>) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (mut bed, portal) = (Self::new(), PortalConfig::default());
        let url = format!("http://{}", listener.local_addr().unwrap());
        bed.config.source = url.parse().unwrap();
        let credentials = json!({
            "format": 1, "portal": bed.config.source.to_string(), "client_id": portal.client_id,
            "refresh_token": "refresh", "access": {"token": "access", "expires_at": u64::MAX},
        });
        let path = bed.config.credentials_path();
        files::write_atomic(&path, credentials.to_string().as_bytes(), 0o600).unwrap();
        bed.config.portal = Some(portal);
        (0..events).for_each(|name| bed.append(EventKind::Sudo, name, ""));
        bed.collect();

        let (sender, uploads) = mpsc::channel();
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let upload = read_upload(&mut stream);
                let head = answer(&upload);
                sender.send(upload).unwrap();
                let rest = "Content-Length: 2\r\nConnection: close\r\n\r\n{}";
                write!(stream, "HTTP/1.1 {head}\r\n{rest}").unwrap();
            }
        });
        (bed, uploads)
    }

    fn uploader(&self, pace: Pace) -> Uploader {
        Uploader::new(self.config.clone(), pace)
    }

    fn failed_upload(&self) -> Option<String> {
        summary(&self.config).failed_upload()
    }
}

fn read_upload(stream: impl Read) -> Upload {
    let mut reader = BufReader::new(stream);
    let head = (&mut reader).lines().map(|it| it.unwrap().to_lowercase());
    let head = Vec::from_iter(head.take_while(|line| !line.is_empty()));
    let length = head
        .iter()
        .find_map(|it| it.strip_prefix("content-length: "));
    serde_json::from_reader(reader.take(length.unwrap().parse().unwrap())).unwrap()
}

#[test]
fn a_portal_with_no_history_is_seldom_asked_and_gets_everything_after_its_upgrade() {
    let mut first = Some("404 Not Found");
    let (bed, uploads) = Bed::with_portal(3, move |_| first.take().unwrap_or(STORED));
    let mut daemon = bed.uploader(Pace::Daemon);
    for pause in [
        daemon.upload(None),
        daemon.upload(None),
        bed.uploader(Pace::Timer).upload(None),
    ] {
        assert!(pause > Duration::from_secs(300));
    }
    assert_eq!(uploads.try_iter().count(), 1);
    let failure = bed.failed_upload().unwrap();
    assert!(failure.contains("3 events wait: the portal keeps no login history"));

    assert!(bed.uploader(Pace::Daemon).upload(None).is_zero());
    assert_eq!(uploads.try_recv().unwrap().events.len(), 3);
    assert_eq!(bed.failed_upload(), None);
}

#[test]
fn retry_after_is_obeyed_up_to_ten_minutes() {
    for (head, seconds) in [
        ("429 Too Many Requests\r\nRetry-After: 120", 120),
        ("503 Service Unavailable\r\nRetry-After: 99999999", 600),
    ] {
        let (bed, uploads) = Bed::with_portal(3, move |_| head);
        let mut daemon = bed.uploader(Pace::Daemon);
        assert_eq!(daemon.upload(None), Duration::from_secs(seconds));
        assert!(!daemon.upload(None).is_zero());
        assert_eq!(uploads.try_iter().count(), 1);
        let failure = bed.failed_upload().unwrap();
        assert!(failure.contains(&format!(
            "3 events wait: the portal answered {}",
            &head[..3]
        )));
    }
}

#[test]
fn a_backlog_gets_past_a_proxy_that_takes_only_small_bodies() {
    let fits = |upload: &Upload| upload.events.len() <= 100;
    let (bed, uploads) = Bed::with_portal(600, move |upload| match fits(upload) {
        true => STORED,
        false => "413 Content Too Large",
    });
    for _ in 0..20 {
        let mut fetch = bed.uploader(Pace::Timer);
        while fetch.upload(None).is_zero() {}
    }
    let stored = uploads.try_iter().filter(fits).flat_map(|it| it.events);
    assert!(stored.map(|event| event.at).eq(0..600));
    assert_eq!(bed.failed_upload(), None);
}
