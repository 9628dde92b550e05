//! The tables of a ledger.

use super::{dump::Table, engine::Transaction};
use crate::model::{Error, Result};

pub(super) const FORMAT: u64 = 1;

const SCHEMA: &str = include_str!("schema.sql");

impl Transaction<'_> {
    pub(super) fn check_format(&self) -> Result<()> {
        match self.value("SELECT format FROM ca", &[])? {
            FORMAT => Ok(()),
            found => Err(Error::NewerLedger {
                found,
                supported: FORMAT,
            }),
        }
    }

    /// Every table, in the order of the schema. A database's other tables are not ours to touch.
    pub(crate) fn tables(&self) -> Result<Vec<Table>> {
        let names = SCHEMA
            .lines()
            .filter_map(|line| line.strip_prefix("CREATE TABLE ")?.split(' ').next());
        let table = |name: &str| {
            Ok(Table {
                columns: self.columns_of(name)?,
                name: name.to_owned(),
            })
        };
        names.map(table).collect()
    }

    pub(super) fn create_tables(&self) -> Result<()> {
        self.define(SCHEMA)
    }

    pub(super) fn is_blank(&self) -> Result<bool> {
        Ok(self.columns_of("ca")?.is_empty())
    }
}
