//! Makes the running sshd read its configuration again. Open logins stay open.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{Sshd, SshdError};

const UNITS: [&str; 2] = ["ssh.service", "sshd.service"];
const PATIENCE: Duration = Duration::from_secs(30);

/// What [`Sshd::reload`] found.
#[derive(Clone, Copy, Debug)]
pub struct Reload {
    /// Whether there was an sshd to reload.
    pub was_running: bool,
    /// It was started with `-f` or `-o`, which [`Sshd::check`] does not see.
    pub has_own_options: bool,
}

impl Sshd {
    /// Reloads, and waits until sshd listens again. Call [`Sshd::check`] first: sshd exits on a
    /// configuration that it does not accept.
    pub fn reload(&self) -> Result<Reload, SshdError> {
        let settings = self.settings()?;
        let pid_file = Path::new(settings.get("pidfile").unwrap_or("none"));
        let before = listener(pid_file);
        let found = |was_running| Reload {
            was_running,
            has_own_options: before.is_some_and(|(pid, _)| has_own_options(pid)),
        };
        if let Some(unit) = active_unit() {
            if !systemctl("reload", unit) {
                return Err(SshdError::NotReloaded(format!(
                    "`systemctl reload {unit}` failed; see `journalctl -u {unit}`"
                )));
            }
        } else if let Some((pid, _)) = before {
            kill(pid, Signal::SIGHUP)
                .map_err(|error| SshdError::NotReloaded(format!("cannot signal sshd: {error}")))?;
        } else {
            return Ok(found(false));
        }
        // sshd writes its pid file anew once it listens again.
        let started = Instant::now();
        while before.is_some() && listener(pid_file).is_none_or(|now| Some(now) == before) {
            if started.elapsed() > PATIENCE {
                return Err(SshdError::NotReloaded(
                    "sshd did not come back from its reload; see its log, and start it before \
                     you leave this shell"
                        .into(),
                ));
            }
            thread::sleep(Duration::from_millis(20));
        }
        Ok(found(true))
    }
}

fn active_unit() -> Option<&'static str> {
    let has_systemd = Path::new("/run/systemd/system").is_dir();
    UNITS
        .into_iter()
        .find(|unit| has_systemd && systemctl("is-active", unit))
}

fn systemctl(verb: &str, unit: &str) -> bool {
    let output = Command::new("systemctl").args([verb, unit]).output();
    output.is_ok_and(|output| output.status.success())
}

/// The listening sshd and when it wrote its pid file. A stale file may name any process.
fn listener(pid_file: &Path) -> Option<(Pid, SystemTime)> {
    let written = fs::metadata(pid_file).ok()?.modified().ok()?;
    let pid: i32 = fs::read_to_string(pid_file).ok()?.trim().parse().ok()?;
    let name = fs::read_to_string(format!("/proc/{pid}/comm")).ok()?;
    let pid = Pid::from_raw(pid);
    (name.trim() == "sshd" && title(pid).contains("[listener]")).then_some((pid, written))
}

fn has_own_options(pid: Pid) -> bool {
    [" -f", " -o"].iter().any(|flag| title(pid).contains(flag))
}

fn title(pid: Pid) -> String {
    let title = fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
    String::from_utf8_lossy(&title).into_owned()
}
