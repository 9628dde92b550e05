//! A database that keeps its clients waiting.

use std::{net::TcpListener, thread};

use super::copy_of;
use crate::{accounts::token, support::wait_until};

/// The test waits for none of these limits. A trigger reports those that a writer runs under.
#[test]
fn a_writer_runs_under_the_stated_time_limits() {
    let (postgres, url, site) = super::new_ca();
    let trigger = "CREATE FUNCTION report() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            RAISE 'limits of % and %', current_setting('statement_timeout'),
                current_setting('idle_in_transaction_session_timeout');
        END $$;
        CREATE TRIGGER report BEFORE INSERT ON credentials EXECUTE FUNCTION report()";
    postgres.run("psql", &url, &["-XAtc", trigger]);
    let output = site.try_cli(&["api-token", "create", "--user=alice"]);
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(said.contains("limits of 1min and 30s"), "{said}");
}

#[test]
fn a_host_that_accepts_and_then_hangs_is_given_up_for_the_next() {
    let (_postgres, url, site) = super::new_ca();
    // The kernel completes each connection, and nobody reads it.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let hung = listener.local_addr().unwrap();
    let alone = format!("postgres://sshca@{hung}/ca?connect_timeout=1");
    let alone = copy_of(&site, Some(alone));
    let first = copy_of(&site, Some(url.replace('@', &format!("@{hung},"))));
    thread::scope(|scope| {
        scope.spawn(|| first.cli(&["issuer", "list"]));
        let output = alone.try_cli(&["issuer", "list"]);
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{said}");
        assert!(said.contains("did not answer in time"), "{said}");
    });
}

#[test]
fn requests_that_wait_get_503_and_share_20_connections() {
    let (postgres, url, site) = super::new_ca();
    site.configure("[limits]\nrequest-timeout = '1s'");
    let alice = token(&site, "alice", &[]);
    let portal = site.serve(&[]);
    let whoami = || portal.get("/ssh/whoami").bearer(&alice).send();
    let sql = |statement: &str| postgres.run("psql", &url, &["-XAtc", statement]);
    let count = |condition: &str| -> u32 {
        let query = format!("SELECT count(*) FROM pg_stat_activity WHERE {condition}");
        sql(&query).parse().unwrap()
    };
    let blocker = "DO $$ BEGIN LOCK TABLE credentials; PERFORM pg_sleep(120);
        EXCEPTION WHEN query_canceled THEN END $$";
    let is_blocker = "wait_event = 'PgSleep'";
    thread::scope(|scope| {
        scope.spawn(|| sql(blocker));
        wait_until("the table is locked", || count(is_blocker) == 1);
        let crowd: Vec<_> = (0..40).map(|_| scope.spawn(whoami)).collect();
        let answers: Vec<_> = crowd.into_iter().map(|it| it.join().unwrap()).collect();
        let held = count("usename = 'sshca'");
        sql(&format!(
            "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE {is_blocker}"
        ));
        assert!((1..=20).contains(&held), "{held} connections");
        for answer in answers {
            assert!(answer.expect(503).text().contains("took too long"));
        }
    });
    wait_until("requests pass again", || whoami().status == 200);
}
