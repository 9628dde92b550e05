//! A bundle that comes packed is rebuilt exactly, or downloaded whole.

use sshca_difference::{compress, difference};

use crate::ca::Ca;
use crate::host::*;
use crate::sandbox::sandboxed;
use crate::server::{Server, response};

/// Answers like a portal: with `packed` if the request allows that, and else with `whole`.
fn offer(server: &Server, packed: &[u8], whole: &[u8]) {
    let headers = ["ETag: \"tag\"", "Sshca-Max-Wait: 300"];
    let packed = response("226 IM Used", &headers, packed);
    let whole = response("200 OK", &headers, whole);
    server.handle(
        move |request, stream| match request.contains("a-im: sshca-1") {
            true => stream.write_all(&packed),
            false => stream.write_all(&whole),
        },
    );
    server.take_requests();
}

fn enrolled() -> (Ca, Server) {
    let (ca, server) = (Ca::new(1), Server::http());
    offer(&server, &compress(&ca.edition(10).bundle), b"");
    enroll(&server.url, &ca, "").succeeds();
    assert_installed(&ca.edition(10));
    (ca, server)
}

fn between(ca: &Ca, base: u8, version: u8) -> Vec<u8> {
    difference(&ca.edition(base).bundle, &ca.edition(version).bundle).unwrap()
}

#[test]
fn a_difference_is_installed_as_the_signed_file_unless_that_is_older() {
    sandboxed(|_| {
        let (ca, server) = enrolled();
        offer(&server, &between(&ca, 10, 11), b"");
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(11));
        assert_eq!(server.take_requests().len(), 1);

        offer(&server, &between(&ca, 11, 9), b"");
        fetcher("fetch").exits(1, "older");
        assert_installed(&ca.edition(11));
    });
}

#[test]
fn on_any_doubt_the_whole_file_is_downloaded() {
    sandboxed(|_| {
        let (ca, server) = enrolled();
        let foreign = Ca::new(2).edition(99).bundle;
        let mut later_format = between(&ca, 10, 11);
        later_format[4] = 2;
        let doubts = [
            (later_format, "it has format 2"),
            (b"<html>".to_vec(), "not a packed bundle"),
            (difference(&foreign, &foreign).unwrap(), "announced hash"),
            (between(&ca, 13, 14)[..50].to_vec(), "damaged"),
            (compress(&vec![0; (64 << 20) + 1]), "more than is allowed"),
            (compress(&foreign), "wrong signer"),
        ];
        for (version, (packed, reason)) in (11..).zip(doubts) {
            offer(&server, &packed, &ca.edition(version).bundle);
            fetcher("fetch").exits(0, reason);
            assert_installed(&ca.edition(version));
        }
        offer(&server, &compress(&foreign), &foreign);
        fetcher("fetch").exits(1, "wrong signer");
        assert_installed(&ca.edition(16));
    });
}

#[test]
fn a_proxy_that_cannot_pass_a_packed_answer_on_does_not_stop_updates() {
    sandboxed(|_| {
        let (ca, server) = enrolled();
        let failures = [
            (response("502 Bad Gateway", &[], b""), "502"),
            (Vec::new(), "without asking for a difference"),
        ];
        for (version, (failure, reason)) in (11..).zip(failures) {
            let whole = response("200 OK", &[], &ca.edition(version).bundle);
            server.handle(move |request, stream| match request.contains("a-im") {
                true => stream.write_all(&failure),
                false => stream.write_all(&whole),
            });
            fetcher("fetch").exits(0, reason);
            assert_installed(&ca.edition(version));
        }
    });
}
