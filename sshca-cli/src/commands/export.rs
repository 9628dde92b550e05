use std::io::{self, BufWriter, Write};

use serde::Serialize;
use sshca_authority::{CsvOutput, Error};
use sshca_formats::text::escaped_json;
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
    Csv(Box<CsvOutput<W>>),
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
        Ok(Self::Csv(Box::new(CsvOutput::new(output, columns)?)))
    }

    fn write(&mut self, item: &impl Serialize) -> io::Result<()> {
        match self {
            Self::JsonLines(lines) => {
                let line = escaped_json(&serde_json::to_string(item)?);
                writeln!(lines, "{line}")
            }
            Self::Csv(csv) => csv.write(item),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::JsonLines(lines) => lines.flush(),
            Self::Csv(csv) => csv.flush(),
        }
    }
}
