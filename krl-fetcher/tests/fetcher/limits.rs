//! The stated limits, under a cap on memory and time.

use std::fs;

use sshca_formats::{Bundle, Handover, PrivateKey, Signer};

use crate::host::*;
use crate::sandbox::{sandboxed, shell};
use crate::server::{Server, TLS_ROOT, response};

fn capped(arguments: &str) -> Run {
    fetcher_under("timeout 100 prlimit --data=671088640", arguments)
}

/// Fills a file up with a comment.
fn pad(path: &str, length: usize) {
    let text = fs::read_to_string(path).unwrap();
    let filling = "#".repeat(length - text.len() - 1);
    fs::write(path, format!("{text}{filling}\n")).unwrap();
}

#[test]
fn a_host_follows_256_handovers_in_one_fetch_and_no_more() {
    let root = |number: u16| {
        let mut seed = [1; 32];
        seed[..2].copy_from_slice(&(0x101 + number).to_be_bytes());
        PrivateKey::ed25519_from_seed(&seed).unwrap()
    };
    sandboxed(|_| {
        let ca = enrolled_by_directory();
        let roots: Vec<_> = (0..=257).map(root).collect();
        let pins = roots.iter().map(|key| key.public_key().fingerprint());
        let pins: Vec<_> = pins.collect();
        let link = |at: usize| Handover::sign(&pins[..at], roots[at].public_key(), &roots[at - 1]);
        let chain: Vec<_> = (1..=257).map(|at| link(at).unwrap()).collect();
        let offer = |length: usize| {
            let bundle = Bundle {
                version: 11,
                generated_at: sshca_system::now(),
                handovers: chain[..length].to_vec(),
                issuers: vec![root(300).public_key().clone()],
                ..Bundle::default()
            };
            publish(&bundle.sign(&roots[length]).unwrap());
            capped("fetch")
        };
        offer(257).exits(1, "more than 256 root key hand-overs");
        assert_installed(&ca.edition(10));
        offer(256).succeeds();
        let status = capped("status --json").succeeds().json();
        assert_eq!(status["root"], pins[256].to_string());
    });
}

#[test]
fn a_download_may_take_5_redirects_and_64_mib() {
    sandboxed(|_| {
        let (ca, server) = enrolled_by_http();
        let after_redirects = |count: usize| {
            let bundle = ca.edition(11).bundle;
            server.handle(move |request, stream| {
                let path = request.split(' ').nth(1).unwrap();
                let done = path[1..].parse().unwrap_or(0);
                stream.write_all(&match done < count {
                    true => response("302 Found", &[&format!("Location: /{}", done + 1)], b""),
                    false => response("200 OK", &[], &bundle),
                })
            });
            capped("fetch")
        };
        after_redirects(6).exits(1, "more than 5 redirects");
        after_redirects(5).succeeds();

        for (extra, reason) in [(0, "not an sshca bundle"), (1, "larger than")] {
            let head = b"HTTP/1.1 200 OK\r\n\r\n".to_vec();
            server.send([head, vec![b'x'; Bundle::MAX_BYTES + extra]].concat());
            capped("fetch").exits(1, reason);
        }
        assert_installed(&ca.edition(11));
    });
}

#[test]
fn settings_pass_at_their_limit_and_not_past_it() {
    sandboxed(|_| {
        let (ca, server) = (crate::ca::Ca::new(1), Server::https());
        server.serve(&ca.edition(10).bundle);
        let enroll = |length: usize, seconds: u32| {
            let url = format!("{:x<length$}", format!("{}/", server.url));
            let flags = format!("--ca-file {TLS_ROOT} --timeout {seconds}s");
            capped(&format!("{} {flags}", enroll_arguments(&url, &ca)))
        };
        enroll(4097, 3600).exits(2, "at most 4096 bytes");
        enroll(4096, 3601).exits(2, "timeout may be at most 1h");
        enroll(4096, 3600).succeeds();

        for (path, limit) in [(CONFIG, 64 << 10), (TLS_ROOT, 4 << 20)] {
            pad(path, limit);
            capped("fetch").succeeds();
            for size in [limit + 1, 1 << 40] {
                shell(&format!("truncate -s {size} {path}"));
                capped("fetch").exits(1, &format!("limit of {limit} bytes"));
            }
            shell(&format!("truncate -s {limit} {path}"));
        }
    });
}
