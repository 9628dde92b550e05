//! A portal that finds a database of an earlier format.

use super::{new_ca, sign};
use crate::{
    accounts::token,
    support::{ledger::back_to_format, wait_until},
};

#[test]
fn check_migrates_nothing_and_a_failed_migration_is_not_tried_at_every_request() {
    let (postgres, url, site) = new_ca();
    let alice = token(&site, "alice", &[]);
    let sql = |statement: &str| postgres.run("psql", &url, &["-XAtc", statement]);
    let is_migrated = || sql("SELECT to_regclass('ledger_formats') IS NOT NULL") == "t";
    assert!(is_migrated());
    sql(&back_to_format(1));
    let checked = site.portal_command().arg("check").output().unwrap();
    assert!(checked.status.success() && !is_migrated(), "{checked:?}");

    sql("CREATE TABLE audit_of_locks (in_the_way BIGINT)");
    let portal = site.serve(&[]);
    portal.get("/ssh/bundle").send().expect(200);
    portal.get("/healthz").send().expect(503);
    let log = portal.log();
    assert!(log.contains("could not be migrated to format 2"), "{log}");
    sql("DROP TABLE audit_of_locks");
    sign(&portal.url, &alice, 1, "laptop").send().expect(503);
    assert!(!is_migrated());

    portal.cli(&["status"]);
    wait_until("the portal has recovered", || {
        portal.get("/healthz").send().json()["status"] == "ok"
    });
    sign(&portal.url, &alice, 1, "laptop").send().expect(200);
}
