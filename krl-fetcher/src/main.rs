//! Keeps a host's trusted SSH CA keys and revocation list current.

#![forbid(unsafe_code)]

mod administration;
mod args;
mod enforcement;
mod error;
mod history;
mod jitter;
mod network;
mod output;
mod repeats;

use std::path::{self, Path};
use std::process::ExitCode;

use clap::Parser;
use sshca_client::network_process;
use sshca_host::HostConfig;
use sshca_system::files::FileError;

use crate::administration::{accounts, doctor, enroll, principals_file, setup, status};
use crate::args::{Cli, Command};
use crate::enforcement::logins::Enforced;
use crate::enforcement::{fetch, run};
use crate::error::Error;
use crate::network::portal;

fn main() -> ExitCode {
    if let Some(status) = network_process::serve_if_asked() {
        return status;
    }
    match run(Cli::parse()) {
        Ok(code) => code,
        Err(error) => {
            match error {
                Error::Logged(_) => output::echo("error", &error.to_string()),
                _ => output::say("error", &error.to_string()),
            }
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
    network::keep_root_off(&cli.command)?;
    match cli.command {
        Command::Enroll(args) => {
            let enrolled = output::logged("enroll", enroll::enroll(&path, &args))?;
            let enforced = run::enforce_once(&path, Enforced::default());
            portal::report(&path, &HostConfig::load(&path)?, enrolled.version);
            let enforced = run::follow_policy(&path, Some(enrolled.version), enforced);
            history::catch_up(&path);
            output::print(&enrolled, cli.json)?;
            return Ok(enforced);
        }
        Command::Fetch(args) => {
            let earlier = run::enforce_before_fetching(&path);
            let fetched = output::logged("fetch", fetch::fetch_with(&path, &args));
            let enforced = run::enforce_once(&path, earlier);
            if let Ok(config) = HostConfig::load(&path) {
                portal::hand_back(
                    &config,
                    fetched.as_ref().is_err_and(Error::is_source_behind),
                );
                portal::keep_alive(&path, &config);
            }
            let installed = fetched.as_ref().ok().map(|fetched| fetched.version);
            if let Some(version) = installed {
                portal::report(&path, &HostConfig::load(&path)?, version);
            }
            let enforced = run::follow_policy(&path, installed, enforced);
            history::catch_up(&path);
            let fetched = fetched?;
            if fetched.is_news() || cli.json || output::is_watched() {
                output::print_logged(&fetched, cli.json)?;
            }
            return Ok(enforced);
        }
        Command::Run => match output::logged("run", run::run(&path, cli.json))? {},
        Command::Setup(args) => setup::run(&path, &args, cli.json)?,
        Command::Accounts(command) => return accounts::run(&path, &command, cli.json),
        Command::PrintPrincipals(args) => {
            output::logged("print-principals", principals_file::print(&args))?;
        }
        Command::Manual(command) => command.run::<Cli>()?,
        Command::Doctor(args) => {
            let report = doctor::doctor(&path, &args)?;
            output::print(&report, cli.json)?;
            return Ok(report.exit_code());
        }
        Command::History(args) => {
            output::print(&history::list(&HostConfig::load(&path)?, &args)?, cli.json)?;
        }
        Command::Status => {
            let status = status::status(&HostConfig::load(&path)?);
            output::print(&status, cli.json)?;
            return Ok(status.explain());
        }
    }
    Ok(ExitCode::SUCCESS)
}
