//! A source that may be behind the CA is never passed over in silence.

use crate::ca::Ca;
use crate::host::*;
use crate::sandbox::sandboxed;
use crate::server::{Server, response};

const UNCONFIRMED: &str = "Sshca-Unconfirmed: true";

fn enrolled() -> (Ca, Server) {
    let (ca, server) = (Ca::new(1), Server::http());
    server.serve(&ca.edition(10).bundle);
    enroll(&server.url, &ca, "").succeeds();
    (ca, server)
}

fn doctor_finds(id: &str) -> bool {
    let report = fetcher("doctor --json").json().to_string();
    report.contains(&format!("\"{id}\""))
}

fn warnings() -> String {
    fetcher("status --json").succeeds().json()["warnings"].to_string()
}

#[test]
fn a_cache_that_can_hide_a_revocation_is_named_by_fetch_status_and_doctor() {
    sandboxed(|_| {
        let (ca, server) = enrolled();
        let serve = |header: &str| {
            let headers = [header, "ETag: \"a\""];
            server.send(response("200 OK", &headers, &ca.edition(10).bundle));
        };
        for (header, said) in [
            ("Age: 61", "had kept it for"),
            ("Cache-Control: public, max-age=86400", "lets caches keep"),
        ] {
            serve(header);
            fetcher("fetch").exits(0, said);
            assert!(warnings().contains(said) && doctor_finds("source-cached"));
        }
        server.send(response("304 Not Modified", &[], b""));
        fetcher("fetch").exits(0, "Cache-Control: no-cache");
        server.send(response("304 Not Modified", &["Age: 4000"], b""));
        fetcher("fetch").exits(0, "had kept it for");

        for header in [
            "Age: 60",
            "Cache-Control: max-age=60",
            "Cache-Control: no-cache",
        ] {
            serve(header);
            fetcher("fetch").succeeds();
            assert!(!warnings().contains("cache"), "{header}");
        }
        assert!(!doctor_finds("source-cached"));
    });
}

#[test]
fn a_host_that_reaches_only_a_portal_without_its_ledger_is_not_ok() {
    sandboxed(|_| {
        let (ca, server) = enrolled();
        let state = || fetcher("status --json").json()["state"].clone();
        let serve = |version| response("200 OK", &[UNCONFIRMED], &ca.edition(version).bundle);
        for (answer, status, installed) in [
            (
                response("503 Service Unavailable", &[UNCONFIRMED], b""),
                1,
                10,
            ),
            (serve(9), 1, 10),
            (serve(11), 0, 11),
        ] {
            server.send(answer);
            fetcher("fetch").exits(status, "cannot read its ledger");
            assert_installed(&ca.edition(installed));
            fetcher("status").exits(1, "may lack revocations");
            assert_eq!(state(), "stale");

            server.serve(&ca.edition(installed).bundle);
            fetcher("fetch").succeeds();
            assert_eq!(state(), "ok");
        }
        assert!(!doctor_finds("source-unconfirmed"));
        server.send(serve(11));
        assert!(doctor_finds("source-unconfirmed"));
    });
}
