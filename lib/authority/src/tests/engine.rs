//! Under `scripts/postgres.sh with`, each test's ledger is in a database of its own.

use std::{env, path::Path, process::Command};

use crate::{Authority, Database};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/postgres.sh");

/// Moves the ledger of the new CA in `dir`, if this run is on PostgreSQL.
pub(super) fn settle(dir: &Path) -> Option<Database> {
    let server = env::var_os("SSHCA_TEST_POSTGRES")?;
    let made = Command::new(SCRIPT)
        .arg("new-database")
        .arg(server)
        .output();
    let made = made.unwrap();
    assert!(made.status.success(), "{made:?}");
    // Only SSHCA_DATABASE may hold a password, so this one comes from PGPASSWORD.
    let url = String::from_utf8(made.stdout).unwrap();
    let place = url.trim().split_once('@').unwrap().1;
    let database = Database::new(&format!("postgres://sshca@{place}"), None).unwrap();
    Authority::move_to_database(dir, &database, None).unwrap();
    Some(database)
}
