use std::io::{self, BufWriter, Write};

use serde::Serialize;
use serde_json::Value;
use sshca_authority::Error;
use sshca_formats::text::printable;
use sshca_system::files::{FileError, FileProblem};

use crate::{
    args::backup::{ExportArgs, ExportFormat, ExportSubject},
    context::Context,
    failure::{Failure, Outcome},
    output,
};

const CERTIFICATE_COLUMNS: &str = "serial status user label fingerprint type key_id principals \
    issuer_id issued_at valid_from valid_until superseded_by revoked_at revoked_by revoke_reason role id";
const AUDIT_COLUMNS: &str =
    "sequence time actor via action outcome user serial fingerprint detail reason hash";

enum Sink<W: Write> {
    JsonLines(BufWriter<W>),
    Csv(Box<csv::Writer<W>>, &'static str),
}

pub(super) fn run(context: &Context, args: &ExportArgs) -> Outcome {
    if context.json() && args.format == ExportFormat::Csv {
        return Err(Failure::usage("--json and --format csv exclude each other"));
    }
    let ca = context.open()?;
    let columns = match args.subject {
        ExportSubject::Certificates => CERTIFICATE_COLUMNS,
        ExportSubject::Audit => AUDIT_COLUMNS,
    };
    let mut sink = Sink::new(io::stdout().lock(), args.format, columns)?;
    let exported = match args.subject {
        ExportSubject::Certificates => ca.export_certificates(|record| sink.write(record)),
        ExportSubject::Audit => ca.export_audit(|entry| sink.write(entry)),
    };
    match exported {
        Ok(()) => sink.flush().map_err(output::write_failure),
        Err(Error::File(FileError {
            problem: FileProblem::Io(error),
            ..
        })) => Err(output::write_failure(error)),
        Err(error) => Err(error.into()),
    }
}

impl<W: Write> Sink<W> {
    fn new(output: W, format: ExportFormat, columns: &'static str) -> io::Result<Self> {
        if format == ExportFormat::Jsonl {
            return Ok(Self::JsonLines(BufWriter::new(output)));
        }
        // A spreadsheet that splits at semicolons must not find a new cell inside a field.
        let mut csv = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::Always)
            .from_writer(output);
        csv.write_record(columns.split(' '))?;
        Ok(Self::Csv(Box::new(csv), columns))
    }

    fn write(&mut self, item: &impl Serialize) -> io::Result<()> {
        match self {
            Self::JsonLines(lines) => {
                let line = output::escaped_json(&serde_json::to_string(item)?);
                writeln!(lines, "{line}")
            }
            Self::Csv(csv, columns) => {
                let item = serde_json::to_value(item)?;
                let cells = columns.split(' ').map(|name| inert(&text(&item[name])));
                csv.write_record(cells)
                    .map_err(|error| match error.into_kind() {
                        csv::ErrorKind::Io(error) => error,
                        other => io::Error::other(format!("{other:?}")),
                    })
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::JsonLines(lines) => lines.flush(),
            Self::Csv(csv, _) => csv.flush(),
        }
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

/// Text that neither a spreadsheet nor a terminal acts on.
fn inert(text: &str) -> String {
    const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let text = printable(text);
    match text.trim_start().starts_with(FORMULA_STARTS) {
        true => format!("'{text}"),
        false => text.into_owned(),
    }
}
