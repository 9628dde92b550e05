//! What benchmarks are made of: the real programs, on scratch files and loopback ports.

mod ca;
mod crowd;
mod fetcher;
mod http;
mod portal;
mod process;
mod simulated_host;
mod verifiers;

use std::time::{Duration, Instant};
use std::{fs, thread};

pub(crate) use self::ca::Ca;
pub(crate) use self::crowd::Crowd;
pub(crate) use self::fetcher::Fetcher;
pub(crate) use self::portal::Portal;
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
