//! CSV that neither a spreadsheet nor a terminal acts on.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;
use sshca_formats::text::printable;

/// One row for each item, with the members that `columns` names. Spaces part the names.
pub struct CsvOutput<W: Write> {
    csv: csv::Writer<W>,
    columns: &'static str,
}

impl<W: Write> CsvOutput<W> {
    /// Writes the header.
    pub fn new(output: W, columns: &'static str) -> io::Result<Self> {
        // A spreadsheet that splits at semicolons must not find a new cell inside a field.
        let mut csv = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::Always)
            .from_writer(output);
        csv.write_record(columns.split(' '))?;
        Ok(Self { csv, columns })
    }

    /// Writes one row.
    pub fn write(&mut self, item: &impl Serialize) -> io::Result<()> {
        let item = serde_json::to_value(item)?;
        let cells = self
            .columns
            .split(' ')
            .map(|name| inert(&text(&item[name])));
        let written = self.csv.write_record(cells);
        written.map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }

    /// Writes what is still buffered.
    pub fn flush(&mut self) -> io::Result<()> {
        self.csv.flush()
    }
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

fn inert(text: &str) -> String {
    const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let text = printable(text);
    match text.trim_start().starts_with(FORMULA_STARTS) {
        true => format!("'{text}"),
        false => text.into_owned(),
    }
}
