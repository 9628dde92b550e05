//! The rows of a query in a temporary file, so that its snapshot can end before they are used.

use std::{
    env,
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Seek, Write},
};

use sshca_system::files::FileError;

use super::{
    dump::Cell,
    engine::Transaction,
    value::{Row, Value},
};
use crate::model::{Error, Result};

/// The file has no name, so nobody else can open it, and it ends with the process.
pub(crate) struct Spool(File);

impl Transaction<'_> {
    pub(super) fn spool(&self, sql: &str) -> Result<Spool> {
        let mut output = BufWriter::new(tempfile::tempfile().map_err(failed)?);
        self.for_each_row(sql, &[], |row| {
            let cells: Vec<_> = row.0.by_ref().map(Cell::from).collect();
            serde_json::to_writer(&mut output, &cells).map_err(|error| failed(error.into()))?;
            output.write_all(b"\n").map_err(failed)
        })?;
        let file = output.into_inner();
        Ok(Spool(file.map_err(|error| failed(error.into_error()))?))
    }
}

impl Spool {
    pub(super) fn for_each_row(
        mut self,
        mut visit: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        self.0.rewind().map_err(failed)?;
        for line in BufReader::new(self.0).lines() {
            let cells = serde_json::from_str::<Vec<Cell>>(&line.map_err(failed)?);
            let cells = cells.map_err(|error| failed(error.into()))?;
            let values: Vec<_> = cells.into_iter().map(Value::from).collect();
            visit(&mut Row(values.into_iter()))?;
        }
        Ok(())
    }
}

fn failed(error: io::Error) -> Error {
    let cause = FileError::io(&env::temp_dir(), error);
    Error::Ledger(format!(
        "a temporary copy of the records failed ({cause}); set TMPDIR to a directory with room"
    ))
}
