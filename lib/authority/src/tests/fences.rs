//! Ledgers that a later release has migrated, and fences.

use sshca_formats::time::HOUR;

use super::{TestCa, admin, request};
use crate::{
    Authority, BackupFile, Error,
    store::{FORMAT, Migration},
};

const LATER: u64 = FORMAT + 1;

impl TestCa {
    /// Does what a later release would do beside this one.
    fn migrate(&self, sql: &'static str, fences_earlier: bool) -> Result<(), Error> {
        let migration = Migration {
            sql,
            fences_earlier,
        };
        let later = self.reopen()?;
        later.ledger.write(|tx| tx.apply(LATER, &migration))
    }

    fn reopen(&self) -> Result<Authority, Error> {
        Authority::open_with(&self.ca.dir.root, self.database.as_ref())
    }
}

#[track_caller]
fn assert_too_new<T>(outcome: Result<T, Error>) {
    let expected = format!("has format {LATER}, and this program reads up to format {FORMAT}");
    let message = outcome.err().unwrap().to_string();
    assert!(message.contains(&expected), "{message}");
}

#[test]
fn a_later_format_with_no_fence_can_be_used_but_not_copied() {
    let test = TestCa::new();
    let backup = test.ca.dir.root.join("backup");
    test.ca.backup(&admin(), &backup, None).unwrap();
    test.migrate("CREATE TABLE later (id BIGINT)", false)
        .unwrap();
    test.sign("alice", 1, HOUR);
    assert_eq!(
        test.reopen().unwrap().status().unwrap().ledger_format,
        LATER
    );
    assert_too_new(test.ca.backup(&admin(), &backup, None));
}

#[test]
fn a_fence_stops_a_running_program_and_one_that_starts() {
    let test = TestCa::new();
    test.sign("alice", 1, HOUR);
    test.migrate("ALTER TABLE hosts ADD COLUMN later TEXT", true)
        .unwrap();
    assert_too_new(test.ca.sign(&admin(), &[request("alice", 2, HOUR)]));
    assert_too_new(test.ca.host_files());
    assert_too_new(test.reopen());
}

#[test]
fn a_migration_that_fails_half_way_leaves_nothing() {
    let test = TestCa::new();
    let failed = test.migrate("CREATE TABLE later (id BIGINT); DROP TABLE absent", true);
    assert!(failed.unwrap_err().to_string().contains("absent"));
    assert_eq!(test.ca.status().unwrap().ledger_format, FORMAT);
    test.migrate("CREATE TABLE later (id BIGINT)", false)
        .unwrap();
}

#[test]
fn a_fence_against_earlier_releases_outlasts_a_restore_and_a_move() {
    let test = TestCa::new();
    test.ca
        .ledger
        .write(|tx| tx.fence_off_before(FORMAT))
        .unwrap();
    test.sign("alice", 1, HOUR);
    let (dir, scratch) = (&test.ca.dir.root, tempfile::TempDir::new().unwrap());
    let (backup, restored) = (scratch.path().join("backup"), scratch.path().join("ca"));
    test.ca.backup(&admin(), &backup, None).unwrap();
    let backup = BackupFile::new(std::fs::File::open(backup).unwrap()).unwrap();
    Authority::restore(&restored, backup, None, None, &admin()).unwrap();
    if let Some(database) = &test.database {
        Authority::move_to_directory(dir, database, &admin()).unwrap();
    }
    for dir in [dir, &restored] {
        let status = Authority::open(dir).unwrap().status().unwrap();
        assert_eq!(status.certificates.active, 1);
        // The two values that release 0.1.0 reads: when it starts, and in each transaction.
        let sql = "SELECT format, value FROM ca, settings WHERE name = 'sealed-by-move'";
        let file = rusqlite::Connection::open(Authority::ledger_file(dir)).unwrap();
        let fence = file.query_row(sql, [], |row| Ok((row.get::<_, i64>(0)?, row.get(1)?)));
        let expected = (FORMAT.cast_signed(), format!("needs format {FORMAT}"));
        assert_eq!(fence.unwrap(), expected);
    }
}
