//! A job's lines in ~/.ssh/config, by which plain ssh finds its key with no agent.

use std::{env, fs, path::Path};

use nix::unistd::{User, geteuid};
use sshca_system::files;

use super::platform::MARKS;
use crate::{
    failure::Outcome,
    input::about,
    output,
    session::profile::{self, Place},
};

const MAX_BYTES: usize = 4 << 20;

/// ssh tries these only while no `IdentityFile` is named, so ours would hide them.
const DEFAULT_KEYS: [&str; 5] = [
    "id_rsa",
    "id_ecdsa",
    "id_ecdsa_sk",
    "id_ed25519",
    "id_ed25519_sk",
];

/// `marks` are the job's variables. An ssh that has other values for them belongs to another job.
pub(super) fn add(place: &Place, key: &Path, marks: &[(&str, String)]) -> Outcome {
    let dir = profile::ssh_dir()?;
    let mut lines = vec![format!("Match {}", condition(marks))];
    let defaults = DEFAULT_KEYS.map(|name| dir.join(name));
    let defaults = defaults.iter().filter(|it| it.exists() && *it != key);
    for key in [key].into_iter().chain(defaults.map(AsRef::as_ref)) {
        lines.push(format!("    IdentityFile {}", argument(key)?));
    }
    if !is_home_of_ssh() {
        let known_hosts = argument(&dir.join("known_hosts"))?;
        lines.push(format!(
            "    UserKnownHostsFile {known_hosts} ~/.ssh/known_hosts"
        ));
        output::warning(format_args!(
            "ssh looks in this account's home directory, and HOME names another; without an agent, run `ssh -F {}`",
            dir.join("config").display()
        ));
    }
    // What a later step appends must not fall under our condition.
    lines.push("Match all".to_owned());
    files::create_dir(&dir, 0o700)?;
    replace(place, &lines)
}

pub(super) fn remove(place: &Place) -> Outcome {
    replace(place, &[])
}

fn replace(place: &Place, lines: &[String]) -> Outcome {
    let path = profile::ssh_dir()?.join("config");
    let path = fs::canonicalize(&path).unwrap_or(path);
    let old = profile::read_if_present(&path, MAX_BYTES)?.unwrap_or_default();
    let new = edited(&old, &place.name, lines);
    if new != old {
        files::write_atomic(&path, &new, 0o600)?;
    }
    Ok(())
}

/// Puts `lines` in place of the earlier ones of this name. Every other line stays byte for byte.
fn edited(old: &[u8], name: &str, lines: &[String]) -> Vec<u8> {
    let [begin, end] = ["Begin", "End"].map(|word| format!("# {word} of sshca login {name}\n"));
    let all = Vec::from_iter(old.split_inclusive(|byte| *byte == b'\n'));
    let find = |mark: &str| all.iter().rposition(|line| *line == mark.as_bytes());
    let earlier = find(&begin).zip(find(&end));
    let is_ours = |index| earlier.is_some_and(|(first, last)| (first..=last).contains(&index));
    let kept = all.iter().enumerate().filter(|(index, _)| !is_ours(*index));
    let mut new = Vec::from_iter(kept.flat_map(|(_, line)| line.iter().copied()));
    if !lines.is_empty() {
        if !new.is_empty() && !new.ends_with(b"\n") {
            new.push(b'\n');
        }
        new.extend(format!("{begin}{}\n{end}", lines.join("\n")).bytes());
    }
    new
}

/// An ssh that has none of any job's variables may use the key, since some tools clear them.
fn condition(marks: &[(&str, String)]) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._/-".contains(c);
    let plain = marks
        .iter()
        .filter(|(_, value)| value.chars().all(is_plain));
    let tests = plain.map(|(name, value)| format!("test x${name} = x{value}"));
    let any_mark = String::from_iter(MARKS.map(|name| format!("${name}")));
    match Vec::from_iter(tests).join(" && ").as_str() {
        "" => "all".to_owned(),
        is_ours => format!("exec \"{is_ours} || test x{any_mark} = x\""),
    }
}

/// ssh takes the home directory from the account, whatever HOME says.
fn is_home_of_ssh() -> bool {
    let account = User::from_uid(geteuid()).ok().flatten();
    let real = |dir| fs::canonicalize(dir).ok();
    account.is_none_or(|account| real(account.dir) == env::home_dir().and_then(real))
}

fn argument(path: &Path) -> Outcome<String> {
    let is_special = |c: char| c.is_control() || "\"\\$".contains(c);
    match path.to_str().filter(|text| !text.contains(is_special)) {
        Some(text) => Ok(format!("\"{}\"", text.replace('%', "%%"))),
        None => Err(about(
            path,
            "ssh's configuration cannot name a path with a quote, a backslash or a $; use another HOME",
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_jobs_lines_change() {
        let lines = |text: &str| vec![text.to_owned()];
        let first = edited(b"Host a\xff\r\n  Port 2", "one", &lines("A"));
        let both = edited(&first, "two", &lines("B"));
        assert_eq!(edited(&both, "two", &lines("B")), both);
        assert_eq!(edited(&both, "two", &[]), first);
        let neither = edited(&edited(&both, "one", &[]), "two", &[]);
        assert_eq!(neither, b"Host a\xff\r\n  Port 2\n");

        let cut = b"# Begin of sshca login one\nHost b\n";
        assert_eq!(edited(&edited(cut, "one", &lines("A")), "one", &[]), cut);
    }

    #[test]
    fn no_value_becomes_a_command_or_a_setting() {
        for value in ["a b", "$(id)", "a\"", "a\nProxyCommand id", "%h", "a;b"] {
            assert_eq!(condition(&[("ID", value.to_owned())]), "all");
        }
        let plain = condition(&[("ID", "7".to_owned())]);
        assert!(plain.starts_with("exec \"test x$ID = x7 || test x$CI_JOB_ID$"));
        assert_eq!(argument(Path::new("/a b/%d")).unwrap(), "\"/a b/%%d\"");
        for path in ["/a\"b", "/a\nb", "/${HOME}"] {
            assert!(argument(Path::new(path)).is_err());
        }
    }
}
