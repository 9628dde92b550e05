//! Results go to standard output and messages to standard error. All text is escaped here, so
//! that no label, reason or file name can act on the terminal.

use std::{
    cell::RefCell,
    fmt::Display,
    io::{self, Write},
};

use comfy_table::{Table, presets};
use serde::Serialize;
use sshca_formats::text::{escaped_json, printable};

use crate::failure::{Failure, Outcome};

thread_local! {
    /// The results that [`together`] has not written yet.
    static HELD: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Writes the results of `print` at once, since each write to a pipe wakes its reader.
pub(crate) fn together(print: impl FnOnce() -> Outcome) -> Outcome {
    HELD.set(Some(String::new()));
    let printed = print();
    let held = HELD.take().unwrap_or_default();
    printed.and(
        io::stdout()
            .write_all(held.as_bytes())
            .map_err(write_failure),
    )
}

pub(crate) fn line(text: impl Display) -> Outcome {
    write_out(&printable(&text.to_string()))
}

/// For a line that the caller has made printable, apart from its tabs.
pub(crate) fn escaped_line(text: &str) -> Outcome {
    write_out(text)
}

pub(crate) fn json(value: &impl Serialize) -> Outcome {
    write_out(&escaped_json(&serde_json::to_string(value)?))
}

/// Names and values in two aligned columns. A value that is empty is left out.
pub(crate) fn fields(fields: &[(&str, String)]) -> Outcome {
    let shown = || fields.iter().filter(|(_, value)| !value.is_empty());
    let width = shown().map(|(name, _)| name.len() + 1).max().unwrap_or(0);
    shown()
        .try_for_each(|(name, value)| line(format_args!("{:width$} {value}", format!("{name}:"))))
}

pub(crate) fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> Outcome {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header);
    for row in rows {
        table.add_row(row.map(|cell| printable(&cell).into_owned()));
    }
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    write_out(&table.trim_fmt())
}

pub(crate) fn notice(message: impl Display) {
    write_message("note", &message.to_string());
}

pub(crate) fn warning(message: impl Display) {
    write_message("warning", &message.to_string());
}

pub(crate) fn error(message: impl Display) {
    write_message("error", &message.to_string());
}

/// `1 key`, `2 keys`.
pub(crate) fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

fn write_out(text: &str) -> Outcome {
    HELD.with_borrow_mut(|held| match held {
        Some(held) => {
            held.extend([text, "\n"]);
            Ok(())
        }
        None => writeln!(io::stdout().lock(), "{text}").map_err(write_failure),
    })
}

pub(crate) fn write_failure(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::Silent,
        _ => Failure::new(format_args!("cannot write to standard output: {error}")),
    }
}

fn write_message(kind: &str, message: &str) {
    // Keeps the order on a terminal. If this fails, so will the last write, which reports it.
    HELD.with_borrow_mut(|held| {
        if let Some(held) = held
            && io::stdout().write_all(held.as_bytes()).is_ok()
        {
            held.clear();
        }
    });
    let _ = io::stderr().write_all(format!("{kind}: {}\n", printable(message)).as_bytes());
}
