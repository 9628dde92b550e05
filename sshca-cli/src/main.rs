//! sshca-cli: arguments in, results out. The rules live in `sshca-authority`.

mod args;
mod backend;
mod commands;
mod context;
mod failure;
mod input;
mod key_source;
mod output;
mod portal_choice;
mod secrets;
mod session;

use std::process::ExitCode;

fn main() -> ExitCode {
    match commands::run(args::Cli::read()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
