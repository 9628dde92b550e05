//! The `Defaults` in sudoers that keep sudo from running the module's PAM lines.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use sshca_system::files;

use crate::enforcement::accounts::MAIN_SUDOERS_FILES;

const MAX_BYTES: usize = 16 << 20;
/// A cycle of relative includes gives ever longer paths.
const MAX_FILES: usize = 10_000;

/// A file that turns `flag` off for anybody, even if a later line turns it on again. Only root can
/// read sudoers, so for others there is none.
pub(super) fn file_turning_off(flag: &str) -> Option<PathBuf> {
    search(MAIN_SUDOERS_FILES.map(PathBuf::from).into(), flag)
}

fn search(mut waiting: Vec<PathBuf>, flag: &str) -> Option<PathBuf> {
    let mut seen = HashSet::new();
    while let Some(path) = waiting.pop() {
        if seen.len() >= MAX_FILES || !seen.insert(path.clone()) {
            continue;
        }
        let bytes = files::read(&path, MAX_BYTES).unwrap_or_default();
        for line in String::from_utf8_lossy(&bytes).replace("\\\n", " ").lines() {
            if turns_off(line.trim(), flag) {
                return Some(path);
            }
            waiting.extend(included(line.trim(), &path));
        }
    }
    None
}

fn turns_off(line: &str, flag: &str) -> bool {
    let Some(settings) = line.strip_prefix("Defaults") else {
        return false;
    };
    // A number sign before a digit is a user's or group's ID.
    let is_id = |rest: &&str| rest.starts_with(|it: char| it.is_ascii_digit());
    let mut parts = settings.split('#');
    let mut code = parts.next().into_iter().chain(parts.take_while(is_id));
    code.any(|code| {
        let mut negated = code.split('!').skip(1).map(str::trim_start);
        negated.any(|rest| rest.split([',', ' ', '\t']).next() == Some(flag))
    })
}

fn included(line: &str, by: &Path) -> Vec<PathBuf> {
    let Some((directive, name)) = line.split_once([' ', '\t']) else {
        return Vec::new();
    };
    let path = || by.with_file_name("").join(name.trim().trim_matches('"'));
    match directive {
        "@include" | "#include" => vec![path()],
        "@includedir" | "#includedir" => {
            let is_read = |name: &str| !name.contains('.') && !name.ends_with('~');
            let entries = fs::read_dir(path()).into_iter().flatten().flatten();
            let read = entries.filter(|it| is_read(&it.file_name().to_string_lossy()));
            read.map(|it| it.path()).collect()
        }
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    #[test]
    fn only_a_line_that_turns_the_flag_off_counts() {
        for (line, expected) in [
            ("Defaults !pam_session", true),
            ("Defaults\tenv_reset,! pam_session,use_pty", true),
            ("Defaults:#1000 !pam_session # for monitoring", true),
            ("Defaults!/usr/bin/id !pam_session", true),
            ("Defaults pam_session, !pam_setcred", false),
            ("Defaults env_reset # !pam_session", false),
            ("# Defaults !pam_session", false),
        ] {
            assert_eq!(turns_off(line, "pam_session"), expected, "{line}");
        }
    }

    #[test]
    fn includes_are_followed_as_sudo_follows_them() {
        let directory = TempDir::new().unwrap();
        let path = |name| directory.path().join(name);
        let found = || search(vec![path("main")], "pam_session");
        fs::create_dir(path("d")).unwrap();
        fs::write(path("main"), "@include main\n#includedir d\n").unwrap();
        fs::write(path("d/off.bak"), "Defaults use_pty, \\\n !pam_session\n").unwrap();
        assert_eq!(found(), None);
        fs::rename(path("d/off.bak"), path("d/off")).unwrap();
        assert_eq!(found(), Some(path("d/off")));
    }
}
