//! Bad answers keep the last good files, and the next good answer is installed.

use std::time::Duration;
use std::{fs, thread};

use sshca_formats::Bundle;

use crate::ca::Ca;
use crate::host::*;
use crate::sandbox::{PATIENCE, Syslog, sandboxed, shell};
use crate::server::{Server, response};

fn assert_refused(log: &Syslog, ca: &Ca, reason: &str) {
    log.take();
    let run = fetcher("fetch").exits(1, reason);
    assert_eq!(run.stdout(), "");
    assert_installed(&ca.edition(10));
    assert_no_stray_files();
    let lines = log.take();
    assert!(
        matches!(&lines[..], [line] if line.contains(reason)),
        "{lines:?}"
    );
}

/// Returns the configuration as it was.
fn shorten_timeout() -> String {
    let config = fs::read_to_string(CONFIG).unwrap();
    fs::write(CONFIG, config.replace("\"30s\"", "\"1s\"")).unwrap();
    config
}

/// Lets `spoil` break a server that offers version 11, then mends it.
fn refused_over_http(reason: &str, spoil: impl FnOnce(&Server, &Ca)) {
    sandboxed(|log| {
        let (ca, server) = enrolled_by_http();
        let config = fs::read_to_string(CONFIG).unwrap();
        spoil(&server, &ca);
        assert_refused(log, &ca, reason);

        fs::write(CONFIG, config).unwrap();
        server.serve(&ca.edition(11).bundle);
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(11));
    });
}

fn refused_from_directory(reason: &str, script: &str) {
    sandboxed(|log| {
        let ca = enrolled_by_directory();
        shell(&format!("cd {MIRROR}/ssh; {script}"));
        assert_refused(log, &ca, reason);

        publish(&ca.edition(11).bundle);
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(11));
    });
}

#[test]
fn html_page() {
    refused_over_http("HTML", |server, _| {
        server.serve(b"\n<!DOCTYPE html><h1>Sign in</h1>")
    });
}

#[test]
fn empty_body() {
    refused_over_http("empty", |server, _| server.serve(b""));
}

#[test]
fn error_status_even_with_a_good_body() {
    refused_over_http("503 Service Unavailable", |server, ca| {
        server.send(response("503 Busy", &[], &ca.edition(11).bundle));
    });
}

#[test]
fn not_modified_without_being_asked() {
    refused_over_http("304", |server, _| {
        server.send(response("304 Same", &[], b""))
    });
}

#[test]
fn connection_closed_inside_the_body() {
    refused_over_http("cut off", |server, ca| {
        let mut answer = response("200 OK", &[], &ca.edition(11).bundle);
        answer.truncate(answer.len() - 100);
        server.send(answer);
    });
}

#[test]
fn bundle_cut_off_before_it_was_served() {
    refused_over_http("cut off", |server, ca| {
        let bundle = ca.edition(11).bundle;
        server.serve(&bundle[..bundle.len() / 2]);
    });
}

#[test]
fn wrong_signer() {
    refused_over_http(&Ca::new(2).pin(), |server, _| {
        server.serve(&Ca::new(2).edition(11).bundle)
    });
}

/// A stranger's file with a faulty hand-over after `padding` bytes. Whoever reads that far says so.
fn with_faulty_handover(padding: usize) -> String {
    let key = shell("rm -f key; ssh-keygen -q -t ed25519 -N '' -C '' -f key; cat key.pub");
    let handover = serde_json::json!({"key": key.trim(), "signature": "none"});
    let padding = "x".repeat(padding);
    let payload = format!("{{\"format\":1,\"a\":\"{padding}\",\"handovers\":[{handover}]}}\n");
    fs::write("payload", &payload).unwrap();
    payload + &shell("ssh-keygen -q -Y sign -f key -n bundle@sshca <payload")
}

#[test]
fn nothing_is_parsed_before_the_signature_and_little_before_the_signer_is_known() {
    sandboxed(|log| {
        let (ca, server) = enrolled_by_http();
        let signed = with_faulty_handover(1);
        for (body, reason) in [
            (
                &signed,
                "hand-over 1 in the bundle has no readable signature",
            ),
            (&signed.replacen('x', "y", 1), "signature does not verify"),
            (&with_faulty_handover(4 << 20), "wrong signer"),
        ] {
            server.serve(body.as_bytes());
            assert_refused(log, &ca, reason);
        }
    });
}

#[test]
fn older_bundle() {
    refused_over_http("version 9, older than version 10", |server, ca| {
        server.serve(&ca.edition(9).bundle);
    });
}

#[test]
fn same_version_with_other_content() {
    refused_over_http("same version, 10, but different content", |server, ca| {
        server.serve(&ca.edition_at(10, 1_000_000).bundle);
    });
}

#[test]
fn silent_server() {
    refused_over_http("timed out after 1s", |server, _| {
        shorten_timeout();
        server.handle(|_, _| {
            thread::sleep(PATIENCE);
            Ok(())
        });
    });
}

#[test]
fn trickling_server() {
    refused_over_http("timed out after 1s", |server, ca| {
        shorten_timeout();
        let bundle = ca.edition(11).bundle;
        server.handle(move |_, stream| {
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
            bundle.iter().try_for_each(|byte| {
                thread::sleep(Duration::from_millis(50));
                stream.write_all(&[*byte])
            })
        });
    });
}

#[test]
fn announced_oversize() {
    refused_over_http("larger than", |server, _| {
        let length = Bundle::MAX_BYTES + 1;
        server.send(format!("HTTP/1.1 200 OK\r\nContent-Length: {length}\r\n\r\n").into());
    });
}

#[test]
fn endless_body() {
    refused_over_http("larger than", |server, _| {
        server.handle(|_, stream| {
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
            loop {
                stream.write_all(&[b'x'; 1 << 16])?;
            }
        });
    });
}

#[test]
fn redirect_loop() {
    refused_over_http("more than 5 redirects", |server, _| {
        server.redirect("/again")
    });
}

#[test]
fn missing_file() {
    refused_from_directory("/run/mirror/ssh/bundle", "rm bundle");
}

#[test]
fn fifo() {
    refused_from_directory("not a regular file", "rm bundle; mkfifo bundle");
}

#[test]
fn huge_file() {
    refused_from_directory("larger than", "truncate -s 1T bundle");
}

#[test]
fn directory_that_hangs() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        publish(&ca.edition(11).bundle);
        let config = shorten_timeout();
        let strace =
            "strace -f -o /dev/null -P /run/mirror/ssh/bundle -e inject=openat:delay_enter=15s";
        fetcher_under(strace, "fetch").exits(1, "timed out after 1s");
        assert_installed(&ca.edition(10));

        fs::write(CONFIG, config).unwrap();
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(11));
    });
}

#[test]
fn no_altered_byte_gets_through() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        let good = ca.edition(11).bundle;
        for position in (0..good.len()).step_by(23) {
            let mut altered = good.clone();
            altered[position] ^= 0x10;
            publish(&altered);
            fetcher("fetch").exits(1, "/run/mirror/ssh/bundle");
            assert_installed(&ca.edition(10));
        }
        publish(&good);
        fetcher("fetch").succeeds();
    });
}

#[test]
fn only_the_version_orders_bundles() {
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        for edition in [
            ca.edition_at(11, 4_000_000_000),
            ca.edition_at(12, 1),
            ca.edition(13),
        ] {
            publish(&edition.bundle);
            fetcher("fetch").succeeds();
            assert_installed(&edition);
        }
    });
}
