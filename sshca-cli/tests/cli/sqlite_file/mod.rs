//! What only a ledger that is a file has. These do not run on PostgreSQL.

mod released_schema;

use std::os::unix::fs::PermissionsExt;

use crate::support::Ca;

#[test]
fn only_its_owner_can_read_it() {
    let file = Ca::new().path("ca/ledger.db").metadata().unwrap();
    assert_eq!(file.permissions().mode() & 0o777, 0o600);
}
