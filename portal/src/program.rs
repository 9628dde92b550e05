//! The command line.

use std::{
    io::{self, Write},
    net::SocketAddr,
    panic,
    path::{Path, PathBuf},
    process::ExitCode,
    sync::Arc,
    time::Duration,
};

use clap::{Parser, Subcommand, ValueEnum};
use serde_json::json;
use sshca_authority::{
    AccessRules, Authority, CustodyError, Database, Error, Keyring, Secret, SecretSource,
};
use sshca_manual::ManualCommand;
use tracing::Level;
use tracing_subscriber::{filter::Targets, prelude::*};
use zeroize::Zeroizing;

use crate::{
    auth::oidc,
    ca::{Ca, Location},
    config::Config,
    lookout::Lookout,
    metrics::Metrics,
    server, webhooks,
};

/// An agent or a token that hangs must not keep hosts from the bundle for long.
const UNLOCK_PATIENCE: Duration = Duration::from_secs(2);

/// Serve an SSH certificate authority to people and hosts
#[derive(Parser)]
#[command(name = "sshca-portal", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    /// The CA directory, which must hold a CA [default: $XDG_DATA_HOME/sshca]
    #[arg(long, global = true, env = "SSHCA_DIR")]
    dir: Option<PathBuf>,
    /// The PostgreSQL database that holds the ledger, as postgres://USER@HOST/NAME
    #[arg(
        long,
        global = true,
        env = "SSHCA_DATABASE",
        hide_env_values = true,
        value_name = "URL"
    )]
    database: Option<String>,
    /// Read the database's password from this file [default: $PGPASSWORD]
    #[arg(
        long,
        global = true,
        env = "SSHCA_DATABASE_PASSWORD_FILE",
        value_name = "FILE"
    )]
    database_password_file: Option<PathBuf>,
    /// The address and port to listen on [default: 127.0.0.1:8080]
    #[arg(long, global = true, value_name = "ADDRESS")]
    listen: Option<SocketAddr>,
    /// The configuration [default: portal.toml in the CA directory, if it is there]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Read the passphrase of the CA's keys from this file
    #[arg(
        long,
        env = "SSHCA_PASSPHRASE_FILE",
        hide_env_values = true,
        value_name = "FILE"
    )]
    passphrase_file: Option<PathBuf>,
    /// Read the PIN of a PKCS#11 token from this file
    #[arg(
        long,
        env = "SSHCA_PIN_FILE",
        hide_env_values = true,
        value_name = "FILE"
    )]
    pin_file: Option<PathBuf>,
    /// The least that is logged
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: LogLevel,
    #[command(subcommand)]
    command: Option<Command>,
}

const AFTER_HELP: &str = "SIGHUP reloads the TLS certificate. SIGTERM stops once requests have finished.\n\nExit status: 0 done, 1 refused or failed, 2 wrong usage.";

#[derive(Subcommand)]
enum Command {
    /// Check the configuration, and serve nothing
    Check {
        /// Print the result as JSON
        #[arg(long)]
        json: bool,
    },
    /// Sign in at a provider once, and show the user name and groups that result
    TryProvider(oidc::trial::TrialArgs),
    /// Send a test message through a webhook, or through each
    TryWebhook(webhooks::trial::TrialArgs),
    #[command(flatten)]
    Manual(ManualCommand),
}

#[derive(Clone, Copy, ValueEnum)]
enum LogLevel {
    Error,
    Warn,
    Info,
    Debug,
}

/// Kept for as long as the portal runs, for keys that sshca-cli adds meanwhile.
struct Secrets {
    passphrase: Option<Zeroizing<String>>,
    pin: Option<Zeroizing<String>>,
}

/// Runs `sshca-portal` with the process's arguments.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match &cli.command {
        None => serve(&cli),
        Some(Command::Check { json }) => check(&cli, *json),
        Some(Command::TryProvider(args)) => try_provider(&cli, args),
        Some(Command::TryWebhook(args)) => try_webhook(&cli, args),
        Some(Command::Manual(command)) => command.run::<Cli>().map_err(|error| error.to_string()),
    };
    let Err(message) = outcome else {
        return ExitCode::SUCCESS;
    };
    let _ = writeln!(io::stderr(), "error: {message}");
    ExitCode::FAILURE
}

fn serve(cli: &Cli) -> Result<(), String> {
    let dir = cli.dir()?;
    let (config, _) = Config::load(&dir, cli.config.as_deref(), cli.listen)?;
    let keyring = Keyring::new(Arc::new(Secrets {
        passphrase: read_secret(cli.passphrase_file.as_deref(), "--passphrase-file")?,
        pin: read_secret(cli.pin_file.as_deref(), "--pin-file")?,
    }));
    let location = Location {
        dir,
        database: cli.database()?,
        keyring: keyring.with_deadline(config.limits.signer_timeout.0),
    };
    start_logging(cli.log_level);
    for warning in oidc::advice::warnings(&config) {
        tracing::warn!(warning, "the configuration may not do what you want");
    }
    unlock(&location)?;
    for warning in (config.workloads).warnings(&location.dir, location.database.as_ref()) {
        tracing::warn!(warning, "a [[workload]] needs attention");
    }
    let metrics = Metrics::default();
    let ca = Ca::open(location.clone(), config.bundle_refresh(), metrics.clone())?;
    let no_threads = |error| format!("cannot start threads: {error}");
    let lookout = Lookout::start(location, &ca).map_err(no_threads)?;
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        // What the writer wakes, such as every waiting host, goes before new requests.
        .global_queue_interval(1)
        .build()
        .map_err(no_threads)?;
    let outcome = runtime.block_on(server::run(config, metrics, ca, lookout));
    // A call to a provider may still hang.
    runtime.shutdown_background();
    outcome
}

const UNBOUND_RULES: &str = "the [[rule]] entries bind no host that the portal knows of. They decide only tokens, and logins on hosts that were enrolled with --authorize, and no host has reported that (those of release 0.1.0 cannot). On any other host, a certificate opens its principals' accounts whatever the rules say. `sshca-cli policy import` turns them into a policy that sshd enforces";

fn check(cli: &Cli, as_json: bool) -> Result<(), String> {
    let dir = cli.dir()?;
    let (config, file) = Config::load(&dir, cli.config.as_deref(), cli.listen)?;
    let database = cli.database()?;
    if file.is_none() || database.is_some() {
        // A mistyped directory has no configuration either.
        sshca_authority::check_ca(&dir, database.as_ref()).map_err(|error| error.to_string())?;
    }
    let binds_no_host = !config.rules.is_empty()
        && AccessRules::count_bound_hosts(&dir, database.as_ref()).unwrap_or(0) == 0;
    let mut warnings = Vec::from_iter(binds_no_host.then(|| UNBOUND_RULES.to_owned()));
    warnings.extend(oidc::advice::warnings(&config));
    warnings.extend(config.workloads.warnings(&dir, database.as_ref()));
    let leavers = oidc::advice::leaver_windows(&config);
    for warning in &warnings {
        let _ = writeln!(io::stderr(), "warning: {warning}");
    }
    let file = file.as_deref().map(Path::to_string_lossy);
    let result = match (as_json, file) {
        (true, file) => {
            json!({ "config": file, "listen": config.address(), "warnings": warnings, "leavers": leavers }).to_string()
        }
        (false, Some(file)) => {
            let lines = leavers.iter().map(|it| format!("\n{}", it.sentence));
            format!("{file} is valid{}", lines.collect::<String>())
        }
        (false, None) => "There is no portal.toml, so the defaults apply".to_owned(),
    };
    writeln!(io::stdout(), "{result}").map_err(|error| error.to_string())
}

fn try_provider(cli: &Cli, args: &oidc::trial::TrialArgs) -> Result<(), String> {
    let (config, _) = Config::load(&cli.dir()?, cli.config.as_deref(), cli.listen)?;
    oidc::trial::run(&config, args).map_err(|error| error.to_string())
}

fn try_webhook(cli: &Cli, args: &webhooks::trial::TrialArgs) -> Result<(), String> {
    let (config, _) = Config::load(&cli.dir()?, cli.config.as_deref(), cli.listen)?;
    webhooks::trial::run(&config, args)
}

/// A missing or wrong secret stays so. An agent or a token may come back, and hosts need the
/// bundle meanwhile.
fn unlock(location: &Location) -> Result<(), String> {
    let location = location.with_keyring(location.keyring.with_deadline(UNLOCK_PATIENCE));
    let failures = location.open().and_then(|ca| ca.unlock_keys());
    if matches!(failures, Err(Error::Database(_))) {
        return Ok(());
    }
    for cause in failures.map_err(|error| error.to_string())? {
        match cause {
            Error::Custody(CustodyError::Locked(secret)) => {
                return Err(format!("{secret} is needed; give {}", secret.flag()));
            }
            Error::Custody(CustodyError::Wrong(_)) => return Err(cause.to_string()),
            _ => tracing::warn!(%cause, "one of the CA's keys cannot be used at present"),
        }
    }
    Ok(())
}

fn read_secret(path: Option<&Path>, flag: &str) -> Result<Option<Zeroizing<String>>, String> {
    let secret = path.map(Secret::read_file).transpose();
    secret.map_err(|cause| format!("cannot read the file of {flag}: {cause}"))
}

fn start_logging(level: LogLevel) {
    let level = match level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
    let lines = tracing_subscriber::fmt::layer()
        .json()
        .flatten_event(true)
        .with_target(false)
        .log_internal_errors(false)
        .with_writer(io::stderr);
    // Libraries may log what they were sent.
    let ours = Targets::new().with_target("sshca", level);
    tracing_subscriber::registry().with(lines).with(ours).init();
    // So may a panic's message.
    panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string);
        tracing::error!(place, "a panic");
    }));
}

impl Cli {
    fn database(&self) -> Result<Option<Database>, String> {
        let url = self.database.as_deref().filter(|url| !url.is_empty());
        url.map(|url| Database::new(url, self.database_password_file.as_deref()))
            .transpose()
            .map_err(|error| error.to_string())
    }

    fn dir(&self) -> Result<PathBuf, &'static str> {
        let dir = self.dir.clone().or_else(Authority::default_dir);
        dir.ok_or("there is no home directory to hold the CA; give --dir or set SSHCA_DIR")
    }
}

impl SecretSource for Secrets {
    fn given(&self, secret: &Secret) -> Result<Option<Zeroizing<String>>, String> {
        Ok(match secret {
            Secret::Passphrase => self.passphrase.clone(),
            Secret::Pin(_) => self.pin.clone(),
            _ => None,
        })
    }
}
