//! sshca-cli: arguments in, results out. The rules live in `sshca-authority`.

mod args;
mod commands;
mod context;
mod failure;
mod input;
mod key_source;
mod output;
mod secrets;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match commands::run(args::Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
