//! What benchmarks are made of: the real programs, on scratch files and loopback ports.

mod ca;
mod company;
mod crowd;
mod editions;
mod engine;
mod fetcher;
mod follower;
mod history;
mod host;
mod http;
mod keys;
mod meter;
mod old_ca;
mod past_logins;
mod portal;
mod postgres;
mod process;
mod simulated_host;
mod tls;
mod uploaders;
mod usage;
mod verifiers;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, UNIX_EPOCH};
use std::{fs, thread};

pub(crate) use self::ca::Ca;
pub(crate) use self::company::{Company, Example, Policy, Rights, User};
pub(crate) use self::crowd::Crowd;
pub(crate) use self::editions::Edition;
pub(crate) use self::engine::Engine;
pub(crate) use self::fetcher::Fetcher;
pub(crate) use self::follower::Follower;
pub(crate) use self::history::History;
pub(crate) use self::host::Host;
pub(crate) use self::keys::{KeyFiles, unused_name};
pub(crate) use self::meter::Meter;
pub(crate) use self::old_ca::OldCa;
pub(crate) use self::past_logins::{Holder, TEAMS, YEAR, write_past_logins};
pub(crate) use self::portal::Portal;
pub(crate) use self::process::install_programs;
pub(crate) use self::simulated_host::Arrival;
pub(crate) use self::uploaders::{Load, Uploaders};
pub(crate) use self::usage::{Usage, printed_in, timed};
pub(crate) use self::verifiers::Verifiers;
use crate::Result;

/// The bound on every wait. Only a run that fails gets near it.
const PATIENCE: Duration = Duration::from_secs(90);

/// The value of the line `name: value` in a file under /proc.
pub(crate) fn proc_field(path: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(path)?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let found = fields.find(|(key, _)| key.trim() == name);
    let (_, value) = found.ok_or_else(|| format!("{path} has no {name}"))?;
    Ok(value.trim().to_owned())
}

/// In Unix seconds.
pub(crate) fn now() -> Result<u64> {
    Ok(UNIX_EPOCH.elapsed()?.as_secs())
}

fn wait_until(what: &str, pause: Duration, mut done: impl FnMut() -> Result<bool>) -> Result<()> {
    let start = Instant::now();
    while !done()? {
        if start.elapsed() > PATIENCE {
            return Err(format!("gave up waiting until {what}").into());
        }
        thread::sleep(pause);
    }
    Ok(())
}

fn peer(name: &str) -> Result<PathBuf> {
    let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/peers");
    (peers.join(name).canonicalize())
        .map_err(|_| format!("tests/peers/{name} is missing. Run `make peers`.").into())
}
