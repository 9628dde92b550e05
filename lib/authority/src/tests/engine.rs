//! Under `scripts/postgres.sh with`, each test's ledger is in a database of its own.

#[allow(dead_code, reason = "shared with sshca-cli's tests")]
#[path = "../../../../sshca-cli/tests/cli/ledger/postgres.rs"]
mod postgres;

use std::path::Path;

use crate::{Authority, Database};

/// Moves the ledger of the new CA in `dir`, if this run is on PostgreSQL.
pub(super) fn settle(dir: &Path) -> Option<Database> {
    let url = postgres::Database::of_this_run()?.url_without_password();
    let database = Database::new(&url, None).unwrap();
    Authority::move_to_database(dir, &database, None).unwrap();
    Some(database)
}
