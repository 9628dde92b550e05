//! The numbered steps that make a ledger's tables. See docs/develop/migrations.md.

use super::{engine::Transaction, value::values};
use crate::model::{Error, Result};

/// The step from the format before it.
pub(crate) struct Migration {
    /// Both engines run it, with the time in place of `$NOW`. It never changes once it is released.
    pub(crate) sql: &'static str,
    /// Whether programs that know only earlier formats must stop using the ledger.
    pub(crate) fences_earlier: bool,
}

/// The first makes format 1. A new ledger takes the same steps as an old one.
const MIGRATIONS: [Migration; 5] = [
    Migration {
        sql: include_str!("0001_first_release.sql"),
        fences_earlier: false,
    },
    Migration {
        sql: include_str!("0002_formats_and_indexes.sql"),
        fences_earlier: false,
    },
    Migration {
        sql: include_str!("0003_access_policy.sql"),
        fences_earlier: false,
    },
    Migration {
        sql: include_str!("0004_joiners_and_leavers.sql"),
        fences_earlier: false,
    },
    Migration {
        sql: include_str!("0005_requests_and_webhooks.sql"),
        fences_earlier: false,
    },
];

/// The format that this program works with.
pub(crate) const FORMAT: u64 = MIGRATIONS.len() as u64;

impl Transaction<'_> {
    /// Whether there are no tables yet.
    pub(super) fn is_blank(&self) -> Result<bool> {
        Ok(self.columns_of("ca")?.is_empty())
    }

    /// The number of the last migration that has run, which a later release may have run.
    pub(crate) fn format(&self) -> Result<u64> {
        match self.columns_of("ledger_formats")?.is_empty() {
            true => Ok(1),
            false => self.value("SELECT COALESCE(MAX(format), 1) FROM ledger_formats", &[]),
        }
    }

    /// The format that a program must know in order to use the ledger.
    pub(super) fn needed_format(&self) -> Result<u64> {
        self.value("SELECT format FROM ca", &[])
    }

    /// Makes the empty ledger of a format.
    pub(super) fn create_tables(&self, format: u64) -> Result<()> {
        self.define(MIGRATIONS[0].sql)?;
        self.execute_script(
            "INSERT INTO ca (format, next_serial, run_start, version, generated_at, unlisted) VALUES (1, 1, 1, 0, 0, 1)",
        )?;
        self.migrate_to(format)
    }

    pub(super) fn migrate_to(&self, format: u64) -> Result<()> {
        let current = self.format()?;
        numbered()
            .filter(|(number, _)| current < *number && *number <= format)
            .try_for_each(|(number, migration)| self.apply(number, migration))
    }

    pub(crate) fn apply(&self, format: u64, migration: &Migration) -> Result<()> {
        let now = sshca_system::now();
        self.define(&migration.sql.replace("$NOW", &now.to_string()))?;
        self.execute(
            "INSERT INTO ledger_formats (format, reached_at) VALUES (?1, ?2)",
            values![format, now],
        )?;
        match migration.fences_earlier {
            true => self.fence_off_before(format),
            false => Ok(()),
        }
    }

    /// The names of the ledger's tables, oldest first. A database's other tables are not ours.
    /// It fails for a later format, of which a copy would lack the tables that we do not know.
    pub(super) fn table_names(&self) -> Result<Vec<&'static str>> {
        let format = check_known(self.format()?)?;
        let applied = numbered().filter(|(number, _)| *number <= format);
        let lines = applied.flat_map(|(_, migration)| migration.sql.lines());
        let name = |line: &'static str| line.strip_prefix("CREATE TABLE ")?.split(' ').next();
        Ok(lines.filter_map(name).collect())
    }
}

pub(super) fn check_known(format: u64) -> Result<u64> {
    match format {
        1..=FORMAT => Ok(format),
        found => Err(Error::NewerLedger {
            found,
            supported: FORMAT,
        }),
    }
}

fn numbered() -> impl Iterator<Item = (u64, &'static Migration)> {
    (1..).zip(&MIGRATIONS)
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;
    use crate::store::Ledger;

    fn columns_at(format: u64) -> Vec<(&'static str, Vec<String>)> {
        let (scratch, mut found) = (TempDir::new().unwrap(), Vec::new());
        let look = |tx: &Transaction<'_>| {
            assert_eq!(tx.format()?, format);
            let sql = "SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY rowid";
            assert_eq!(tx.table_names()?, tx.column::<String>(sql, &[])?);
            for name in tx.table_names()? {
                found.push((name, tx.columns_of(name)?));
            }
            Ok(())
        };
        Ledger::create(&scratch.path().join("ledger.db"), format, look).unwrap();
        found
    }

    /// An earlier release would back up a column that it cannot restore.
    #[test]
    fn a_migration_that_changes_an_earlier_table_fences_earlier_releases_off() {
        for (format, migration) in numbered().skip(1) {
            let only_adds = columns_at(format).starts_with(&columns_at(format - 1));
            assert!(only_adds || migration.fences_earlier, "format {format}");
        }
    }
}
