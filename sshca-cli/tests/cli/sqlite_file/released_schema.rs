//! The schema changes only together with the format number.

use std::{collections::BTreeSet, fs, path::Path};

use rusqlite::Connection;

use crate::support::Ca;

#[test]
fn a_new_ledger_has_the_schema_of_its_formats_fixture() {
    let ca = Ca::new();
    let new = Connection::open(ca.path("ca/ledger.db")).unwrap();
    let format: i64 = new
        .query_row("SELECT format FROM ca", [], |row| row.get(0))
        .unwrap();
    let fixture = format!("tests/fixtures/format-{format}");
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    fs::copy(
        checkout.join(&fixture).join("ca/ledger.db"),
        ca.path("released.db"),
    )
    .unwrap_or_else(|error| panic!("format {format} needs {fixture}: {error}"));
    let (new, released) = (
        schema(&new),
        schema(&Connection::open(ca.path("released.db")).unwrap()),
    );
    let differences: Vec<_> = new.symmetric_difference(&released).collect();
    assert!(
        differences.is_empty(),
        "schema.sql differs from {fixture}. Raise the ledger's format, migrate the old one and add \
         a fixture; if format {format} is unreleased, run {fixture}/make.sh instead.\n{differences:#?}"
    );
}

/// Each statement, without comments and layout.
fn schema(ledger: &Connection) -> BTreeSet<String> {
    let plain = |sql: String| {
        let code = sql.lines().filter_map(|line| line.split("--").next());
        let words: Vec<_> = code.flat_map(str::split_whitespace).collect();
        words.join(" ")
    };
    let sql = "SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL AND name NOT GLOB 'sqlite_*'";
    let mut query = ledger.prepare(sql).unwrap();
    let rows = query.query_map([], |row| row.get(0).map(plain)).unwrap();
    rows.map(Result::unwrap).collect()
}
