//! The copies of sshca's programs that are installed or running on this host.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use sshca_system::files;

use super::pam_stack::{self, MODULE, RECORD_ONLY};

pub(super) const FETCHER: &str = "krl-fetcher";
const DIRECTORIES: [&str; 2] = ["/usr/bin", "/usr/local/bin"];
const MAX_COMMAND_LINE_BYTES: usize = 1024 * 1024;
/// A key of `[policy]`. Whatever can read that table holds the names of its keys.
const POLICY_KEY: &str = "keeps-principals";

/// The process id of each `krl-fetcher run`.
pub(super) fn daemons() -> impl Iterator<Item = u32> {
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    processes.filter_map(|process| {
        let pid = process.file_name().to_str()?.parse().ok()?;
        let line = files::read(&process.path().join("cmdline"), MAX_COMMAND_LINE_BYTES).ok()?;
        let line = String::from_utf8_lossy(&line);
        let mut words = line.split('\0');
        let is_ours = Path::new(words.next()?).ends_with(FETCHER);
        (is_ours && words.any(|word| word == "run")).then_some(pid)
    })
}

/// Names each module, fetcher or daemon that would stop at a `host.toml` with `[policy]`.
pub(super) fn without_policy_support() -> Vec<String> {
    let module = pam_stack::module_directory().map(|directory| directory.join(MODULE));
    let fetchers = DIRECTORIES.map(|directory| Path::new(directory).join(FETCHER));
    let installed = module.into_iter().chain(fetchers);
    let installed = installed.map(|path| (path.display().to_string(), path));
    let running = daemons().filter(|pid| runs_as_root(*pid)).map(|pid| {
        let name = format!("the running `{FETCHER} run` (process {pid})");
        (name, PathBuf::from(format!("/proc/{pid}/exe")))
    });
    let all = installed.chain(running);
    all.filter(|(_, path)| lacks_policy_support(path))
        .map(|(name, _)| name)
        .collect()
}

/// `sshca-cli` reads `host.toml` too, for `opk verify` and `host renew`.
pub(super) fn clients_without_policy_support() -> impl Iterator<Item = PathBuf> {
    let clients = DIRECTORIES.map(|directory| Path::new(directory).join("sshca-cli"));
    clients.into_iter().filter(|it| lacks_policy_support(it))
}

/// The file is searched and not run: a module has no `--version`, and a daemon's file may have
/// been replaced. A script, or a file that cannot be searched, is given the benefit of the doubt.
pub(super) fn lacks_policy_support(path: &Path) -> bool {
    lacks(path, POLICY_KEY)
}

/// Whether the installed module is one that records no history.
pub(super) fn module_lacks_history() -> bool {
    let directory = pam_stack::module_directory();
    directory.is_some_and(|directory| lacks(&directory.join(MODULE), RECORD_ONLY))
}

fn lacks(path: &Path, text: &str) -> bool {
    let mut start = [0; 4];
    let read = fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
    if read.is_err() || start != *b"\x7fELF" {
        return false;
    }
    let mut grep = Command::new("grep");
    grep.args(["-qaF", text]).arg(path).env("LC_ALL", "C");
    let status = grep.stdin(Stdio::null()).stderr(Stdio::null()).status();
    status.is_ok_and(|status| status.code() == Some(1))
}

/// Any user can give a process of their own that name.
fn runs_as_root(pid: u32) -> bool {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
    status.lines().any(|line| line.starts_with("Uid:\t0\t"))
}
