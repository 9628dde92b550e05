//! A released migration never changes, so a migrated ledger and a new one are the same.

use std::{collections::BTreeSet, fs, path::Path};

use rusqlite::Connection;

use crate::{ledger::back_to_format, support::Ca};

#[test]
fn each_released_ledger_migrates_to_the_schema_of_a_new_one() {
    let ca = Ca::new();
    let new = schema(&ca.path("ca/ledger.db"));
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures");
    let released = |format| fixtures.join(format!("format-{format}/ca/ledger.db"));
    let released: Vec<_> = (1..).map(released).take_while(|it| it.exists()).collect();
    assert!(!released.is_empty());
    for ledger in released {
        fs::write(ca.path("ca/ledger.db"), fs::read(&ledger).unwrap()).unwrap();
        drop(ca.ledger.open_authority());
        let migrated = schema(&ca.path("ca/ledger.db"));
        let differences: Vec<_> = new.symmetric_difference(&migrated).collect();
        assert!(
            differences.is_empty(),
            "a migration that made {ledger:?} has been edited; add a new one instead\n{differences:#?}"
        );
    }
}

#[test]
fn undoing_the_migrations_gives_the_released_schema_of_format_1() {
    let ca = Ca::new();
    ca.ledger.connect().execute(&back_to_format(1));
    let fixture = "../tests/fixtures/format-1/ca/ledger.db";
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join(fixture);
    fs::copy(fixture, ca.path("released.db")).unwrap();
    assert_eq!(
        schema(&ca.path("ca/ledger.db")),
        schema(&ca.path("released.db"))
    );
}

/// Each statement, without comments and layout.
fn schema(ledger: &Path) -> BTreeSet<String> {
    let plain = |sql: String| {
        let code = sql.lines().filter_map(|line| line.split("--").next());
        let words: Vec<_> = code.flat_map(str::split_whitespace).collect();
        words.join(" ")
    };
    let sql = "SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL AND name NOT GLOB 'sqlite_*'";
    let ledger = Connection::open(ledger).unwrap();
    let mut query = ledger.prepare(sql).unwrap();
    let rows = query.query_map([], |row| row.get(0).map(plain)).unwrap();
    rows.map(Result::unwrap).collect()
}
