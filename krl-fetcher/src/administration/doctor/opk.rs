//! OpenPubkey logins: the command that sshd runs, its account, and the key cache.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Command, Stdio};

use nix::unistd::User;
use sshca_host::HostConfig;

use super::opk_policy;
use super::report::Findings;
use super::settings::Settings;
use crate::administration::opk::{self, CACHE_DIR};
use crate::administration::sshd_config;

pub(super) const ALL_REFUSED: &str = "every OpenPubkey login is refused";
const RUN_SETUP: &str = "run `krl-fetcher setup` with --mode opk or --opk";

/// From the files, so that it holds without root and when sshd rejects them.
pub(super) fn is_configured() -> bool {
    let lines = sshd_config::directives(&[]).unwrap_or_default();
    let mut commands = lines
        .iter()
        .filter(|it| it.keyword == "authorizedkeyscommand");
    commands.any(|line| opk::program_of(&line.value).is_some())
}

pub(super) fn check(findings: &mut Findings, settings: &Settings, config: Option<&HostConfig>) {
    let command = settings.value("authorizedkeyscommand");
    let Some(program) = opk::program_of(command) else {
        if is_configured() {
            findings.warn(
                "opk-command",
                format!("a line names `opk verify`, but for an ordinary account AuthorizedKeysCommand is {command}"),
                "OpenPubkey logins work for some accounts at most, and were not checked",
                "remove the other AuthorizedKeysCommand, or the Match block, unless that is meant",
            );
        }
        return;
    };
    // A program that others could have changed is not run from here either.
    if let Err(problem) = opk::check_program(Path::new(program)) {
        let remedy = "install sshca-cli so that only root can change it";
        return findings.fail("opk-command", problem, ALL_REFUSED, remedy);
    }
    findings.ok("opk-command", format!("sshd runs {command}"));
    let name = settings.value("authorizedkeyscommanduser");
    let Ok(Some(user)) = User::from_name(name) else {
        let what = format!("AuthorizedKeysCommandUser is {name}, which is no account");
        return findings.fail("opk-user", what, ALL_REFUSED, RUN_SETUP);
    };
    if user.uid.is_root() {
        let effect = "tokens from strangers are parsed with full privileges";
        findings.warn("opk-user", "the command runs as root", effect, RUN_SETUP);
    } else {
        findings.ok("opk-user", format!("the command runs as {name}"));
        check_home_files(findings, program, name);
        if let Some(config) = config {
            check_run_directory(findings, &config.run_dir);
        }
    }
    if opk::has_usable_cache(&user) {
        findings.ok(
            "opk-cache",
            format!("{CACHE_DIR} can keep the providers' keys"),
        );
    } else {
        findings.warn(
            "opk-cache",
            format!("{CACHE_DIR} is not a directory that {name} alone can write"),
            "every login waits for the provider and fails while it is down, and the login history names no person",
            &format!("delete it if it exists, and {RUN_SETUP}"),
        );
    }
    // With --config-dir or the like, the files in the usual place say nothing.
    if command.contains(" --") {
        let what = "the command has options of its own";
        return findings.warn("opk-policy", what, "its policy was not checked", RUN_SETUP);
    }
    opk_policy::check(findings, program, &user);
}

/// The fetcher opens the run directory itself when it has to, but none above it.
fn check_run_directory(findings: &mut Findings, run_dir: &Path) {
    let is_closed = |path: &&Path| path.metadata().is_ok_and(|found| found.mode() & 0o001 == 0);
    if let Some(closed) = run_dir.ancestors().skip(1).find(is_closed) {
        let closed = closed.display();
        findings.warn(
            "opk-run-dir",
            format!("run-dir is inside {closed}, which other users cannot enter"),
            "while an update finds no room on disk, OpenPubkey logins are judged without it",
            &format!("run `chmod o+x` on {closed}, or enrol with another --run-dir"),
        );
    }
}

/// Asks sudo whether it would run the command, and runs nothing.
fn check_home_files(findings: &mut Findings, program: &str, user: &str) {
    let asked = Command::new("/usr/bin/sudo")
        .args([
            "-n",
            "-l",
            "-U",
            user,
            program,
            "opk",
            "read-home",
            "--",
            "nobody",
        ])
        .stdin(Stdio::null())
        .output();
    if !asked.is_ok_and(|output| output.status.success()) {
        findings.warn(
            "opk-home-files",
            format!("sudo does not let {user} run `{program} opk read-home`"),
            "rows in ~/.opk/auth_id allow nobody",
            &format!("install sudo, have /etc/sudoers include /etc/sudoers.d, and {RUN_SETUP}"),
        );
    }
}
