//! The sudoers file for the managed accounts whose rules give sudo.
//!
//! It is the outer bound only. `pam_sshca.so` still checks at each use that sudo runs in a login of
//! somebody whose rule gives it.

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::Path;

use sshca_system::files::{self, FileError};

use super::account_files::text_of;
use super::{AccountError, tools};

pub(crate) const SUDOERS_FILE: &str = "/etc/sudoers.d/sshca-accounts";
/// sudo skips a file with a dot in its name.
const CANDIDATE: &str = "/etc/sudoers.d/sshca-accounts.new";
const PAM_FILE: &str = "/etc/pam.d/sudo";
const DIRECTORY: &str = "/etc/sudoers.d";
/// sudo-rs reads the second in place of the first, if it exists.
pub(crate) const MAIN_SUDOERS_FILES: [&str; 2] = ["/etc/sudoers", "/etc/sudoers-rs"];
/// The names under which distributions install sudo's checker and that of sudo-rs.
const CHECKERS: [&str; 3] = ["visudo", "visudo-rs", "visudo.ws"];
const HEADER: &str = "# Written by krl-fetcher from the access policy, which undoes any edit.";
const MODE: u32 = 0o440;

/// The account goes by its number, since sudoers would take a name in capitals for an alias.
pub(super) fn line(name: &str, uid: u32, asks_for_secret: bool) -> String {
    let tag = if asks_for_secret {
        "PASSWD"
    } else {
        "NOPASSWD"
    };
    format!("#{uid} ALL=(ALL:ALL) {tag}: ALL # {name}")
}

/// Drops the lines that are not among `lines`. Those that stay have been checked, so taking sudo
/// away needs no checker.
pub(super) fn narrow_to(lines: &[String]) -> Result<(), AccountError> {
    let (present, wanted) = (
        present_text(),
        HashSet::<_>::from_iter(lines.iter().map(|it| &**it)),
    );
    let kept = text_with(present.lines().filter(|line| wanted.contains(line)));
    if kept == present {
        return Ok(());
    }
    let path = Path::new(SUDOERS_FILE);
    files::remove_stale_staged(path);
    // On a full disk, everybody's sudo goes before anybody keeps it wrongly.
    if kept.is_empty() || files::write_atomic(path, kept.as_bytes(), MODE).is_err() {
        files::remove_if_present(path)?;
    }
    Ok(())
}

/// The new file counts only once every installed checker has passed it.
pub(super) fn replace(lines: &[String], warnings: &mut Vec<String>) -> Result<(), AccountError> {
    let checkers = CHECKERS.iter().filter_map(|it| tools::find(it));
    let checkers = BTreeSet::from_iter(checkers.map(|it| it.canonicalize().unwrap_or(it)));
    if lines.is_empty() {
        return narrow_to(lines);
    } else if checkers.is_empty() {
        warnings.push("rules give sudo, but visudo is not installed; install sudo, and run `krl-fetcher setup` again".into());
        return Ok(());
    } else if !is_checked_by_module() {
        warnings.push(format!("rules give sudo, but nobody gets it while {PAM_FILE} lacks pam_sshca.so; run `krl-fetcher setup` again"));
        return Ok(());
    }
    warnings.extend(MAIN_SUDOERS_FILES.iter().filter(|it| skips_our_file(it)).map(|file| {
        format!("rules give sudo, but {file} lacks the line `@includedir {DIRECTORY}`; add it with `visudo`")
    }));
    let text = text_with(lines.iter().map(String::as_str));
    if text == present_text() {
        return Ok(());
    }
    let (directory, candidate) = (Path::new(DIRECTORY), Path::new(CANDIDATE));
    files::create_dir(directory, 0o750)?;
    files::remove_stale_staged(candidate);
    files::write_atomic(candidate, text.as_bytes(), MODE)?;
    if let Err(error) = checkers.iter().try_for_each(|it| check(it)) {
        files::remove_if_present(candidate)?;
        return Err(error);
    }
    fs::rename(candidate, SUDOERS_FILE).map_err(|error| FileError::io(candidate, error))?;
    Ok(files::sync_dir(directory)?)
}

/// Without the module, a line would also give root to the account's cron jobs and plain keys.
pub(super) fn is_checked_by_module() -> bool {
    let has_module = |line: &str| {
        let words = Vec::from_iter(
            line.split('#')
                .next()
                .unwrap_or_default()
                .split_whitespace(),
        );
        words.first() == Some(&"account") && words.iter().any(|it| it.ends_with("pam_sshca.so"))
    };
    text_of(PAM_FILE).is_ok_and(|text| text.lines().any(has_module))
}

fn check(checker: &Path) -> Result<(), AccountError> {
    let mut command = tools::command(checker);
    command.args(["-c", "-f", CANDIDATE]);
    tools::run(command)
}

fn skips_our_file(main_file: &str) -> bool {
    let includes = |line: &str| {
        let mut words = line.split_ascii_whitespace();
        matches!(words.next(), Some("@includedir" | "#includedir"))
            && words
                .next()
                .map(|it| it.trim_matches('"').trim_end_matches('/'))
                == Some(DIRECTORY)
    };
    text_of(main_file).is_ok_and(|text| !text.lines().any(includes))
}

fn present_text() -> String {
    text_of(SUDOERS_FILE).unwrap_or_default()
}

/// Empty if there are no lines.
fn text_with<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let lines = String::from_iter(lines.flat_map(|line| [line, "\n"]));
    match lines.is_empty() {
        true => lines,
        false => format!("{HEADER}\n{lines}"),
    }
}
