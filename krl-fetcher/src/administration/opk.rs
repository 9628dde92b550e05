//! What `setup` and `doctor` both know about OpenPubkey logins. For tokens and policies they run
//! sshca-cli, which keeps that code out of the daemon.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use nix::unistd::User;

pub(crate) const ARGUMENTS: &str = "opk verify %u %k %t";
pub(crate) const POLICY_DIR: &str = "/etc/opk";
pub(crate) const CACHE_DIR: &str = "/var/cache/sshca-opk";
pub(crate) const OWN_USER: &str = "sshca-opk";
pub(crate) const OPKSSH_USER: &str = "opksshuser";

/// The program in an `AuthorizedKeysCommand` that runs `opk verify`.
pub(crate) fn program_of(command: &str) -> Option<&str> {
    let mut words = command.split_whitespace();
    let program = words.next()?;
    words.take(2).eq(["opk", "verify"]).then_some(program)
}

/// sshd's own conditions for a command that it is to run.
pub(crate) fn check_program(path: &Path) -> Result<(), String> {
    let shown = path.display();
    let failed = |error| format!("sshd cannot run {shown}: {error}");
    let resolved = fs::canonicalize(path).map_err(failed)?;
    let file = fs::metadata(&resolved).map_err(failed)?;
    if !path.is_absolute() || !file.is_file() || file.mode() & 0o011 == 0 {
        return Err(format!(
            "sshd cannot run {shown}: it must be an absolute path to a program of mode 755"
        ));
    }
    for step in resolved.ancestors() {
        let metadata = fs::metadata(step).map_err(failed)?;
        if metadata.uid() != 0 || metadata.mode() & 0o022 != 0 {
            let step = step.display();
            return Err(format!(
                "sshd will not run {shown}, because {step} can be changed by others than root; \
                 run `chown root` and `chmod go-w` on it"
            ));
        }
    }
    Ok(())
}

/// The output of `PROGRAM opk ARGUMENTS`, run in the bare environment that sshd would give it.
pub(crate) fn ask(
    program: &str,
    arguments: &[&str],
    user: Option<&User>,
) -> Result<String, String> {
    let mut command = Command::new(program);
    command
        .arg("opk")
        .args(arguments)
        .env_clear()
        .current_dir("/")
        .stdin(Stdio::null());
    if let Some(user) = user {
        command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
    }
    let failure = match command.output() {
        Ok(output) if output.status.success() => {
            return Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned());
        }
        Ok(output) => String::from_utf8_lossy(&output.stderr).trim().to_owned(),
        Err(error) => error.to_string(),
    };
    Err(format!(
        "`{program} opk {}` failed: {failure}",
        arguments.join(" ")
    ))
}

pub(crate) fn has_usable_cache(user: &User) -> bool {
    let is_own = |dir: Metadata| {
        dir.is_dir() && dir.uid() == user.uid.as_raw() && dir.mode() & 0o722 == 0o700
    };
    fs::symlink_metadata(CACHE_DIR).is_ok_and(is_own)
}

/// The policy's directory and files that exist, and whose group and mode shut this user out.
pub(crate) fn closed_policy_paths(user: Option<&User>) -> Vec<PathBuf> {
    let directory = Path::new(POLICY_DIR);
    let files = ["providers", "auth_id", "config.yml"].map(|name| directory.join(name));
    let is_closed = |metadata: Metadata| {
        let is_member = user.is_some_and(|user| user.gid.as_raw() == metadata.gid());
        let rights = metadata.mode() >> if is_member { 3 } else { 0 };
        rights & if metadata.is_dir() { 0o1 } else { 0o4 } == 0
    };
    let paths = [directory.to_owned()].into_iter().chain(files);
    paths
        .filter(|path| fs::metadata(path).is_ok_and(is_closed))
        .collect()
}
