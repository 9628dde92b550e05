//! Rows that wait to be inserted, so that a batch costs one exchange with the server.

use tokio_postgres::types::Type;

use super::dialect::{self, Parameter};
use crate::{
    model::{Error, Result},
    store::value::{Insert, Value},
};

#[derive(Default)]
pub(super) struct Inserts {
    tables: Vec<Table>,
    rows: usize,
}

struct Table {
    insert: &'static Insert,
    columns: Vec<Vec<Value>>,
}

impl Inserts {
    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn add(&mut self, insert: &'static Insert, row: &[Value]) {
        self.rows = self.rows.saturating_add(1);
        let values = row.iter().cloned();
        match self.tables.iter_mut().find(|it| it.insert == insert) {
            Some(table) => (table.columns.iter_mut().zip(values))
                .for_each(|(column, value)| column.push(value)),
            None => self.tables.push(Table {
                insert,
                columns: values.map(|value| vec![value]).collect(),
            }),
        }
    }

    /// One statement for all tables, with an array for each column. Its text does not depend on
    /// the number of rows, so it is prepared once.
    pub(super) fn into_statement(self) -> Result<(String, Vec<(Parameter, Type)>)> {
        let (mut parts, mut parameters) = (Vec::new(), Vec::new());
        for (index, table) in self.tables.into_iter().enumerate() {
            let mut selected = Vec::new();
            for column in table.columns {
                selected.push(match array(column)? {
                    // Only a NULL that is written out fits every type.
                    None => "NULL".to_owned(),
                    Some(array) => {
                        parameters.push(array);
                        format!("unnest(${})", parameters.len())
                    }
                });
            }
            let insert = table.insert.of(&format!("SELECT {}", selected.join(", ")));
            parts.push(format!("insert_{index} AS ({insert})"));
        }
        Ok((format!("WITH {} SELECT 1", parts.join(", ")), parameters))
    }
}

/// `None` if every value is NULL.
fn array(column: Vec<Value>) -> Result<Option<(Parameter, Type)>> {
    let (mut numbers, mut texts, mut blobs) = (Vec::new(), Vec::new(), Vec::new());
    let rows = column.len();
    for value in column {
        match value {
            Value::Integer(number) => numbers.push(Some(number)),
            Value::Text(text) => texts.push(Some(dialect::marked(&text))),
            Value::Blob(bytes) => blobs.push(Some(bytes)),
            Value::Null => {
                numbers.push(None);
                texts.push(None);
                blobs.push(None);
            }
        }
    }
    Ok(Some(
        match [numbers.len(), texts.len(), blobs.len()].map(|it| it == rows) {
            [true, true, true] => return Ok(None),
            [true, ..] => (Box::new(numbers), Type::INT8_ARRAY),
            [_, true, _] => (Box::new(texts), Type::TEXT_ARRAY),
            [.., true] => (Box::new(blobs), Type::BYTEA_ARRAY),
            _ => return Err(Error::Database("a column was given two types".to_owned())),
        },
    ))
}
