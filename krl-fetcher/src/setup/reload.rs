//! Makes the running sshd read its configuration again. Open logins stay open.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{SetupError, refuse};
use crate::sshd_config::Sshd;

const UNITS: [&str; 2] = ["ssh.service", "sshd.service"];
const PATIENCE: Duration = Duration::from_secs(30);

/// Gives whether there was an sshd to reload.
pub(super) fn reload(
    sshd: &Sshd,
    no_reload: bool,
    warnings: &mut Vec<String>,
) -> Result<bool, SetupError> {
    if no_reload {
        warnings.push("PAM's lines apply at once; reload sshd soon, so that the two agree".into());
        return Ok(false);
    }
    let settings = sshd.settings()?;
    let pid_file = Path::new(settings.get("pidfile").unwrap_or("none"));
    let before = listener(pid_file);
    if before.is_some_and(|(pid, _)| has_own_options(pid)) {
        warnings.push("sshd was started with -f or -o, which setup's checks do not see".into());
    }
    if let Some(unit) = active_unit() {
        if !systemctl("reload", unit) {
            return refuse(format!(
                "`systemctl reload {unit}` failed; see `journalctl -u {unit}`"
            ));
        }
    } else if let Some((pid, _)) = before {
        kill(pid, Signal::SIGHUP)
            .or_else(|error| refuse(format!("cannot signal sshd: {error}")))?;
    } else {
        warnings.push("found no running sshd to reload; the change applies when it starts".into());
        return Ok(false);
    }
    // sshd writes its pid file anew once it listens again.
    let started = Instant::now();
    while before.is_some() && listener(pid_file).is_none_or(|now| Some(now) == before) {
        if started.elapsed() > PATIENCE {
            return refuse(
                "sshd did not come back from its reload; see its log, and start it before you \
                 leave this shell",
            );
        }
        thread::sleep(Duration::from_millis(20));
    }
    Ok(true)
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
