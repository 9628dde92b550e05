//! A host's own certificates, from a portal.

mod drop_in;
mod exchange;
mod key;
mod remembered;
mod renew;
mod request;
mod run_dir;

use std::path::{Path, PathBuf};

use serde::Serialize;
use sshca_formats::{Certificate, time::format_time};

use crate::{
    args::host::HostCommand,
    context::Context,
    failure::{Failure, Outcome},
    output,
};

/// What a command did, key by key.
#[derive(Default, Serialize)]
struct Report {
    keys: Vec<KeyReport>,
    /// What the operator has yet to add to sshd's configuration.
    sshd_lines: Vec<String>,
    reloaded: bool,
    sshd_error: Option<String>,
}

#[derive(Serialize)]
struct KeyReport {
    key: PathBuf,
    #[serde(flatten)]
    result: KeyResult,
}

#[derive(Serialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
enum KeyResult {
    Written(Summary),
    NotDue(Summary),
    Failed { error: String },
}

#[derive(Serialize)]
struct Summary {
    file: PathBuf,
    serial: String,
    principals: Vec<String>,
    valid_before: u64,
    renew_after: u64,
}

pub(super) fn run(context: &Context, command: &HostCommand) -> Outcome {
    #[cfg(target_os = "linux")]
    sshca_client::network_process::separate(|message| output::warning(message))?;
    let report = match command {
        HostCommand::Request(args) => request::run(context, args)?,
        HostCommand::Renew(args) => renew::run(context, args)?,
    };
    context.print(&report, || report.print())?;
    let mut errors = report.errors().peekable();
    let failed = errors.peek().is_some();
    errors.for_each(output::error);
    if failed { Err(Failure::Silent) } else { Ok(()) }
}

impl Report {
    fn add(&mut self, key: &Path, result: Outcome<KeyResult>) {
        let result = result.unwrap_or_else(|failure| KeyResult::Failed {
            error: failure.message().to_owned(),
        });
        let key = key.to_owned();
        self.keys.push(KeyReport { key, result });
    }

    fn note_reload(&mut self, reloaded: Outcome<bool>) {
        match reloaded {
            Ok(reloaded) => self.reloaded = reloaded,
            Err(failure) => self.sshd_error = Some(failure.message().to_owned()),
        }
    }

    fn written(&self) -> impl Iterator<Item = (&PathBuf, &Summary)> {
        self.keys.iter().filter_map(|entry| match &entry.result {
            KeyResult::Written(summary) => Some((&entry.key, summary)),
            _ => None,
        })
    }

    fn errors(&self) -> impl Iterator<Item = String> {
        let of_keys = self.keys.iter().filter_map(|entry| match &entry.result {
            KeyResult::Failed { error } => Some(format!("{}: {error}", entry.key.display())),
            _ => None,
        });
        of_keys.chain(self.sshd_error.clone())
    }

    fn print(&self) -> Outcome {
        for (_, summary) in self.written() {
            output::line(format_args!(
                "Wrote {}: serial {}, for {}, valid until {}",
                summary.file.display(),
                summary.serial,
                summary.principals.join(", "),
                format_time(summary.valid_before)
            ))?;
        }
        if self.reloaded {
            output::line("Reloaded sshd")?;
        }
        if !self.sshd_lines.is_empty() {
            output::line("Add this to sshd_config, before any Match line, and reload sshd:")?;
        }
        self.sshd_lines.iter().try_for_each(output::line)
    }
}

impl Summary {
    fn of(key: &Path, certificate: &Certificate) -> Self {
        let terms = certificate.terms();
        Self {
            file: key::certificate_path(key),
            serial: terms.serial.to_string(),
            principals: terms.principals.clone(),
            valid_before: terms.valid_before,
            renew_after: terms.valid_after.midpoint(terms.valid_before),
        }
    }
}
