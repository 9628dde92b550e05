//! Our lines in the user's known_hosts. Every other line stays byte for byte.

use std::{
    fs::{self, File},
    io::Write,
    path::Path,
};

use sshca_formats::{
    Bundle, PublicKey,
    known_hosts::{self, HostPatterns},
};
use sshca_system::files::{self, FileError};

use super::profile::{self, Profile};
use crate::{failure::Outcome, output};

const MAX_BYTES: usize = 256 << 20;

/// Makes the file trust the bundle's issuers for `hosts`, and none that we added before.
pub(crate) fn update(profile: &mut Profile, hosts: &HostPatterns, bundle: &Bundle) -> Outcome {
    let earlier = &profile.known_hosts_lines;
    let mut revoked: Vec<_> = earlier.iter().filter_map(|line| key_of(line)).collect();
    revoked.retain(|key| bundle.krl.check_key(key).is_some());
    let wanted = known_hosts::lines(hosts, &bundle.issuers, &revoked);

    let dir = profile::ssh_dir()?;
    files::create_dir(&dir, 0o700)?;
    let path = dir.join("known_hosts");
    let path = fs::canonicalize(&path).unwrap_or(path);
    let old = profile::read_if_present(&path, MAX_BYTES)?.unwrap_or_default();
    let new = edited(&old, earlier, &wanted);
    if new != old {
        write(&path, &old, &new)?;
        output::notice(format_args!(
            "{} now trusts this CA's host certificates for {hosts}",
            path.display()
        ));
    }
    profile.known_hosts_lines = wanted;
    Ok(())
}

/// Whether there are lines of ours, and the file still has them.
pub(crate) fn is_intact(profile: &Profile) -> bool {
    let read = |dir: std::path::PathBuf| files::read(&dir.join("known_hosts"), MAX_BYTES).ok();
    let file = profile::ssh_dir().ok().and_then(read).unwrap_or_default();
    let lines = &profile.known_hosts_lines;
    !lines.is_empty() && lines.iter().all(|line| has_line(&file, line))
}

fn edited(old: &[u8], earlier: &[String], wanted: &[String]) -> Vec<u8> {
    let mut new = Vec::with_capacity(old.len());
    for line in old.split_inclusive(|byte| *byte == b'\n') {
        let is_in = |lines: &[String]| lines.iter().any(|ours| has_line(line, ours));
        if is_in(wanted) || !is_in(earlier) {
            new.extend(line);
        }
    }
    for line in wanted {
        if !has_line(&new, line) {
            if !new.is_empty() && !new.ends_with(b"\n") {
                new.push(b'\n');
            }
            new.extend(line.bytes().chain(*b"\n"));
        }
    }
    new
}

fn write(path: &Path, old: &[u8], new: &[u8]) -> Result<(), FileError> {
    let failed = |error| FileError::io(path, error);
    match new.strip_prefix(old) {
        _ if !path.is_symlink() && !path.exists() => files::write_atomic(path, new, 0o600),
        // Appending cannot lose a line that an ssh adds meanwhile.
        Some(added) => {
            let file = File::options().append(true).create(true).open(path);
            file.and_then(|mut file| file.write_all(added))
                .map_err(failed)
        }
        None => {
            let permissions = fs::metadata(path).map_err(failed)?.permissions();
            files::write_atomic(path, new, 0o600)?;
            fs::set_permissions(path, permissions).map_err(failed)
        }
    }
}

fn has_line(file: &[u8], line: &str) -> bool {
    let mut lines = file.split(|byte| *byte == b'\n');
    lines.any(|found| found.trim_ascii_end() == line.as_bytes())
}

fn key_of(line: &str) -> Option<PublicKey> {
    PublicKey::from_line(line.splitn(3, ' ').nth(2)?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_earlier_lines_go() {
        let lines = |text: &str| text.split(' ').map(str::to_owned).collect::<Vec<_>>();
        let (earlier, wanted) = (lines("old kept"), lines("kept new"));
        let new = edited(b"a\xff\r\nold\n\nkept\nolder", &earlier, &wanted);
        assert_eq!(new, b"a\xff\r\n\nkept\nolder\nnew\n");
        assert_eq!(edited(&new, &wanted, &wanted), new);
    }
}
