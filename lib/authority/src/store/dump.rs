//! Every row of every table, out and in again. Nothing here names a table or knows the engine.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use zeroize::Zeroizing;

use super::{engine::Transaction, value::Value};
use crate::model::{BackupError, Error, Result};

pub(crate) struct Table {
    pub(crate) name: String,
    pub(crate) columns: Vec<String>,
}

/// A value as JSON holds it.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Cell {
    Null,
    Integer(i64),
    Text(String),
    Blob { base64: Bytes },
}

/// Base64 in JSON, and wiped when dropped.
pub(crate) struct Bytes(pub(crate) Zeroizing<Vec<u8>>);

/// Fills a new ledger. Names reach SQL only if its own schema has them.
pub(crate) struct Loader<'a> {
    tx: &'a Transaction<'a>,
    format: u64,
    awaited: Vec<Table>,
    /// The present table's INSERT, and its number of columns.
    insert: Option<(String, usize)>,
}

impl Transaction<'_> {
    /// Every table of the ledger's format, in the order in which they were made.
    pub(crate) fn tables(&self) -> Result<Vec<Table>> {
        let table = |name: &str| {
            Ok(Table {
                columns: self.columns_of(name)?,
                name: name.to_owned(),
            })
        };
        self.table_names()?.into_iter().map(table).collect()
    }

    /// Gives the number of rows.
    pub(crate) fn dump(
        &self,
        table: &Table,
        mut visit: impl FnMut(Vec<Cell>) -> Result<()>,
    ) -> Result<u64> {
        let sql = format!(
            "SELECT {} FROM {}",
            identifiers(&table.columns),
            identifier(&table.name)
        );
        let mut count = 0_u64;
        self.for_each_row(&sql, &[], |row| {
            count = count.saturating_add(1);
            visit(row.0.by_ref().map(Cell::from).collect())
        })?;
        Ok(count)
    }
}

impl<'a> Loader<'a> {
    pub(crate) fn new(tx: &'a Transaction<'a>) -> Result<Self> {
        let (format, awaited) = (tx.format()?, tx.tables()?);
        for table in awaited.iter().rev() {
            tx.execute(&format!("DELETE FROM {}", identifier(&table.name)), &[])?;
        }
        Ok(Self {
            tx,
            format,
            awaited,
            insert: None,
        })
    }

    pub(crate) fn begin_table(&mut self, name: &str, columns: Vec<String>) -> Result<()> {
        let is_it = |table: &Table| {
            table.name == name
                && table.columns.len() == columns.len()
                && table.columns.iter().all(|column| columns.contains(column))
        };
        let index = self
            .awaited
            .iter()
            .position(is_it)
            .ok_or_else(|| BackupError::damaged("a table is not as its format has it"))?;
        self.awaited.remove(index);
        let places: Vec<_> = (1..=columns.len()).map(|n| format!("?{n}")).collect();
        let sql = format!(
            "INSERT INTO {} ({}) VALUES ({})",
            identifier(name),
            identifiers(&columns),
            places.join(", ")
        );
        self.insert = Some((sql, columns.len()));
        Ok(())
    }

    pub(crate) fn insert(&self, cells: Vec<Cell>) -> Result<()> {
        let (sql, _) = self
            .insert
            .as_ref()
            .filter(|(_, width)| *width == cells.len())
            .ok_or_else(|| BackupError::damaged("a row does not fit its table"))?;
        let values: Vec<_> = cells.into_iter().map(Value::from).collect();
        self.tx.execute(sql, &values).map(drop).map_err(|error| {
            Error::Ledger(format!(
                "a row does not load, so the backup may be damaged ({error})"
            ))
        })
    }

    /// In one statement, since each costs a round trip to a database server.
    pub(crate) fn insert_together(&self, rows: Vec<Vec<Cell>>) -> Result<()> {
        let (Some((first, width)), false) = (&self.insert, rows.is_empty()) else {
            return Ok(());
        };
        let mut sql = first.clone();
        for row in 1..rows.len() {
            let places: Vec<_> = (1..=*width)
                .map(|n| format!("?{}", row * width + n))
                .collect();
            sql += &format!(", ({})", places.join(", "));
        }
        let values: Vec<_> = rows.into_iter().flatten().map(Value::from).collect();
        self.tx.execute(&sql, &values).map(drop)
    }

    pub(crate) fn finish(self) -> Result<()> {
        if let Some(Table { name, .. }) = self.awaited.first() {
            return Err(BackupError::damaged(format_args!(
                "it lacks the table {name}"
            )));
        }
        if self.tx.format()? != self.format {
            return Err(BackupError::damaged(
                "its rows are of another format than its tables",
            ));
        }
        Ok(())
    }
}

impl From<Value> for Cell {
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Integer(number) => Self::Integer(number),
            Value::Text(text) => Self::Text(text),
            Value::Blob(bytes) => Self::Blob {
                base64: Bytes(bytes.into()),
            },
        }
    }
}

impl From<Cell> for Value {
    fn from(cell: Cell) -> Self {
        match cell {
            Cell::Null => Self::Null,
            Cell::Integer(number) => Self::Integer(number),
            Cell::Text(text) => Self::Text(text),
            Cell::Blob { mut base64 } => Self::Blob(std::mem::take(&mut base64.0)),
        }
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&Zeroizing::new(STANDARD.encode(&*self.0)))
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Zeroizing::new(String::deserialize(deserializer)?);
        let bytes = STANDARD.decode(&*text).map_err(de::Error::custom)?;
        Ok(Self(bytes.into()))
    }
}

fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn identifiers(names: &[String]) -> String {
    let quoted: Vec<_> = names.iter().map(|name| identifier(name)).collect();
    quoted.join(", ")
}
