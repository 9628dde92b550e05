//! Conditional requests save traffic and never hide a bundle.

use std::fs;

use serde_json::Value;
use sshca_formats::Fingerprint;

use crate::ca::Ca;
use crate::host::*;
use crate::sandbox::sandboxed;
use crate::server::{Server, response};

const NOW: &str = "Tue, 01 Dec 2026 10:00:00 GMT";
const EARLIER: &str = "Tue, 01 Dec 2026 09:00:00 GMT";

/// Answers 304 to a request that repeats the ETag or the modification time.
fn offer(server: &Server, body: &[u8], etag: Option<&'static str>, modified: &'static str) {
    let (date, time) = (format!("Date: {NOW}"), format!("Last-Modified: {modified}"));
    let tag = etag.map(|etag| format!("ETag: {etag}"));
    let mut headers = vec![date.as_str(), &time];
    headers.extend(tag.as_deref());
    let full = response("200 OK", &headers, body);
    server.handle(move |request, stream| {
        if request.contains(modified) || etag.is_some_and(|etag| request.contains(etag)) {
            stream.write_all(b"HTTP/1.1 304 Not Modified\r\n\r\n")
        } else {
            stream.write_all(&full)
        }
    });
}

fn enrolled(etag: Option<&'static str>, modified: &'static str) -> (Ca, Server) {
    let (ca, server) = (Ca::new(1), Server::http());
    offer(&server, &ca.edition(10).bundle, etag, modified);
    enroll(&server.url, &ca, "").succeeds();
    server.take_requests();
    (ca, server)
}

#[test]
fn an_etag_is_sent_back_and_files_are_repaired_on_304() {
    sandboxed(|_| {
        let (ca, server) = enrolled(Some("\"a\""), EARLIER);
        for _ in 0..2 {
            fs::remove_file(KEYS).unwrap();
            assert_eq!(
                fetcher("fetch --json").succeeds().json()["repaired"][0],
                KEYS
            );
            assert!(server.take_requests()[0].contains("if-none-match: \"a\""));
            assert_installed(&ca.edition(10));
        }
        offer(&server, &ca.edition(11).bundle, Some("\"b\""), EARLIER);
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(11));
    });
}

#[test]
fn last_modified_is_sent_back() {
    sandboxed(|_| {
        let (_, server) = enrolled(None, EARLIER);
        fetcher("fetch").succeeds();
        assert!(server.take_requests()[0].contains(&format!("if-modified-since: {EARLIER}")));
    });
}

#[test]
fn a_second_bundle_within_the_same_second_is_seen() {
    sandboxed(|_| {
        let (ca, server) = enrolled(Some("\"time-size\""), NOW);
        offer(&server, &ca.edition(11).bundle, Some("\"time-size\""), NOW);
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(11));
    });
}

#[test]
fn the_validator_of_a_refused_bundle_is_not_kept() {
    sandboxed(|_| {
        let (ca, server) = enrolled(Some("\"a\""), EARLIER);
        offer(&server, &ca.edition(9).bundle, Some("\"b\""), EARLIER);
        fetcher("fetch").exits(1, "older");
        fetcher("fetch").exits(1, "older");
        offer(&server, &ca.edition(11).bundle, Some("\"b\""), EARLIER);
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(11));
    });
}

#[test]
fn a_damaged_stored_bundle_is_downloaded_again() {
    sandboxed(|_| {
        let (ca, _server) = enrolled(Some("\"a\""), EARLIER);
        fs::write(BUNDLE, "damaged").unwrap();
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(10));
    });
}

#[test]
fn a_validator_expires_whichever_way_the_clock_moved() {
    sandboxed(|_| {
        let (ca, server) = enrolled(None, EARLIER);
        for (version, shift) in [(11, -3601), (12, 3601)] {
            offer(&server, &ca.edition(version).bundle, None, EARLIER);
            assert_eq!(fetcher("fetch --json").succeeds().json()["updated"], false);

            shift_download_time(shift);
            fetcher("fetch").succeeds();
            assert_installed(&ca.edition(version));
        }
    });
}

#[test]
fn a_portals_tag_outlasts_the_hour_only_if_it_is_the_bundles_hash() {
    sandboxed(|_| {
        let (ca, server) = enrolled(None, NOW);
        let bundle = ca.edition(10).bundle;
        let hash = hex::encode(Fingerprint::of_blob(&bundle).as_bytes());
        // Whether it is sent back at once, and after an hour.
        for (tag, expected) in [
            (format!("\"{hash}\""), [true, true]),
            (format!("W/\"{hash}\""), [true, true]),
            ("\"another\"".to_owned(), [true, false]),
            ("*".to_owned(), [false, false]),
            (format!("\"{hash}\", *"), [false, false]),
        ] {
            let headers = [&format!("ETag: {tag}"), "Sshca-Max-Wait: 300"];
            server.send(response("200 OK", &headers, &bundle));
            fetcher("fetch").succeeds();
            let is_sent = [0, -3601].map(|shift| {
                shift_download_time(shift);
                server.take_requests();
                fetcher("fetch").succeeds();
                server.take_requests()[0].contains("if-none-match")
            });
            assert_eq!(is_sent, expected, "{tag}");
        }
    });
}

fn shift_download_time(seconds: i64) {
    let mut record: Value = serde_json::from_slice(&fs::read(RECORD).unwrap()).unwrap();
    let time = &mut record["accepted"]["downloaded_at"];
    *time = (time.as_i64().unwrap() + seconds).into();
    fs::write(RECORD, record.to_string()).unwrap();
}
