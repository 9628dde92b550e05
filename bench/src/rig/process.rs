//! Running the programs under test.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::time::Duration;
use std::{env, fs};

use super::{proc_field, wait_until};
use tempfile::TempDir;

use super::ca::ON_DISK;
use crate::Result;

/// A background process that ends when this is dropped.
pub(crate) struct Process(Child);

const FILES: [&str; 4] = ["sshca-cli", "sshca-portal", "krl-fetcher", "pam_sshca.so"];

static INSTALLED: OnceLock<PathBuf> = OnceLock::new();

/// Copies the programs in `from`, or else those beside this one, as installing them would. A file
/// as the linker left it in the page cache takes over a millisecond longer to start.
pub(crate) fn install_programs(from: Option<&Path>) -> Result<TempDir> {
    let own = env::current_exe()?.with_file_name("");
    let place = tempfile::tempdir_in(ON_DISK)?;
    for name in FILES {
        let built = from.unwrap_or(&own).join(name);
        fs::copy(&built, place.path().join(name))
            .map_err(|error| format!("{}: {error}. Run `make bench`.", built.display()))?;
    }
    INSTALLED.get_or_init(|| place.path().to_owned());
    Ok(place)
}

pub(super) fn program_file(name: &str) -> Result<PathBuf> {
    Ok(INSTALLED.get().ok_or("no program is installed")?.join(name))
}

/// A program under test. No setting of the caller's reaches it.
pub(super) fn program(name: &str) -> Result<Command> {
    let mut command = Command::new(program_file(name)?);
    command.env_clear().stdin(Stdio::null());
    Ok(command)
}

/// The trimmed standard output of a command that must succeed.
pub(super) fn output(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let output = (command.output()).map_err(|error| format!("cannot run {name}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{name}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}

impl Process {
    /// Both of its output streams go to the file `log`.
    pub(super) fn start(command: &mut Command, log: &Path) -> Result<Self> {
        let log = File::create(log)?;
        Ok(Self(command.stdout(log.try_clone()?).stderr(log).spawn()?))
    }

    pub(super) fn has_ended(&mut self) -> Result<bool> {
        Ok(self.0.try_wait()?.is_some())
    }

    /// A size from /proc/PID/status, in millions of bytes.
    pub(crate) fn megabytes(&self, field: &str) -> Result<f64> {
        megabytes(&format!("/proc/{}/status", self.0.id()), field)
    }

    /// Waits until it has exactly one child, and gives that one's sizes from /proc/PID/smaps_rollup.
    pub(crate) fn megabytes_of_child<const N: usize>(&self, fields: [&str; N]) -> Result<[f64; N]> {
        let parent = self.0.id().to_string();
        let mut children = Vec::new();
        wait_until("there is one child", Duration::from_millis(10), || {
            let all = fs::read_dir("/proc")?.flatten();
            children = all
                .map(|entry| entry.path().display().to_string())
                .collect();
            children.retain(|process| {
                proc_field(&format!("{process}/status"), "PPid").is_ok_and(|id| id == parent)
            });
            Ok(children.len() == 1)
        })?;
        let file = format!("{}/smaps_rollup", children.concat());
        let mut sizes = [0.0; N];
        for (size, field) in sizes.iter_mut().zip(fields) {
            *size = megabytes(&file, field)?;
        }
        Ok(sizes)
    }
}

fn megabytes(file: &str, field: &str) -> Result<f64> {
    let size = proc_field(file, field)?;
    Ok(size.trim_end_matches(" kB").parse::<f64>()? * 1024.0 / 1e6)
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
