//! Who can change the files that decide a login.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::report::{Findings, Level};

const STICKY: u32 = 0o1000;

/// Who reads a file, which decides what follows when others can change it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reader {
    /// It refuses a file if that or its directory is open to others.
    Module,
    Other,
}

/// Looks at `path`, if it exists, and at every directory above it and above what it links to.
pub(super) fn check(findings: &mut Findings, path: &Path, reader: Reader) {
    let resolved = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let own_levels = if path.is_dir() { 1 } else { 2 };
    for start in [path, &resolved] {
        for (depth, step) in start.ancestors().enumerate() {
            let is_own = depth < own_levels;
            let Some((problem, command)) = exposure(step, is_own) else {
                continue;
            };
            let (level, effect) = if is_own && reader == Reader::Module {
                let effect = "pam_sshca.so does not trust it, and refuses certificates or tokens";
                (Level::Failure, effect)
            } else {
                let effect = "someone other than root can change who may log in";
                (Level::Warning, effect)
            };
            let step = step.display();
            findings.add(
                level,
                "file-permissions",
                format!("{step} {problem}"),
                effect,
                &format!("check that nothing was changed, then run `{command}` on {step}"),
            );
        }
    }
}

/// What is wrong, and the command that mends it.
fn exposure(path: &Path, is_own: bool) -> Option<(String, &'static str)> {
    let metadata = fs::metadata(path).ok()?;
    let (owner, mode) = (metadata.uid(), metadata.mode() & 0o7777);
    // In a sticky directory, nobody else can replace a directory of root's.
    let is_guarded = !is_own && mode & STICKY != 0;
    if owner != 0 {
        Some((format!("is owned by uid {owner}"), "chown root"))
    } else if mode & 0o022 != 0 && !is_guarded {
        let problem = format!("is writable by group or others (mode {mode:04o})");
        Some((problem, "chmod go-w"))
    } else {
        None
    }
}
