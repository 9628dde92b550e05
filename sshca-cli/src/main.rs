//! sshca-cli: arguments in, results out. The rules live in `sshca-authority`.

mod administration;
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
mod temporary;

use std::process::ExitCode;

fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    if let Some(status) = sshca_client::network_process::serve_if_asked() {
        return status;
    }
    if let Some(status) = commands::run_if_askpass() {
        return status;
    }
    match commands::run(args::Cli::read()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
