//! Keeps a host's trusted SSH CA keys and revocation list current.

#![forbid(unsafe_code)]

mod args;
mod download;
mod enroll;
mod error;
mod fetch;
mod output;
mod record;
mod status;
mod update;

use std::path::{self, Path};
use std::process::ExitCode;

use clap::Parser;
use sshca_host::HostConfig;
use sshca_system::files::FileError;

use crate::args::{Cli, Command};
use crate::error::Error;

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(code) => code,
        Err(error) => {
            output::say("error", &error.to_string());
            error.exit_code()
        }
    }
}

fn run(cli: Cli) -> Result<ExitCode, Error> {
    let path = cli
        .config
        .as_deref()
        .unwrap_or(Path::new(HostConfig::DEFAULT_PATH));
    let path = path::absolute(path).map_err(|error| FileError::io(path, error))?;
    match cli.command {
        Command::Enroll(args) => {
            let enrolled = output::logged("enroll", enroll::enroll(&path, &args))?;
            output::print(&enrolled, cli.json)?;
        }
        Command::Fetch => {
            let fetched = output::logged("fetch", fetch::fetch(&path))?;
            if fetched.is_news() || cli.json || output::is_watched() {
                output::print(&fetched, cli.json)?;
            }
        }
        Command::Status => {
            let status = status::status(&HostConfig::load(&path)?);
            output::print(&status, cli.json)?;
            return Ok(status.explain());
        }
    }
    Ok(ExitCode::SUCCESS)
}
