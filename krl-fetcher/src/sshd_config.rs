//! sshd's configuration: what sshd makes of it, and the lines that it comes from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use glob::{MatchOptions, Pattern};
use sshca_system::files::{self, FileError};

pub(crate) const MAIN_FILE: &str = "/etc/ssh/sshd_config";
/// An account that every system has and nobody names as break-glass. `setup` writes its settings
/// in Match blocks, which `sshd -T` shows only when it is asked about an account.
pub(crate) const ORDINARY_ACCOUNT: &str = "nobody";

const PROGRAMS: [&str; 4] = [
    "/usr/sbin/sshd",
    "/usr/bin/sshd",
    "/sbin/sshd",
    "/usr/local/sbin/sshd",
];
const MAX_BYTES: usize = 4 << 20;
const MAX_FILES: usize = 10_000;
/// sshd's own limit.
const MAX_DEPTH: usize = 16;
const LIKE_SSHD: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

/// The installed sshd program.
pub(crate) struct Sshd(&'static str);

/// The output of `sshd -T`, by lower-case keyword.
pub(crate) struct Settings(BTreeMap<String, Vec<String>>);

/// One line of the configuration, other than Match and Include.
pub(crate) struct Directive {
    pub(crate) file: PathBuf,
    pub(crate) line: usize,
    /// In lower case.
    pub(crate) keyword: String,
    /// The arguments, unquoted and joined by spaces.
    pub(crate) value: String,
    /// The criteria of the Match blocks around it, outermost first.
    pub(crate) conditions: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SshdError {
    #[error("sshd is not installed; install the OpenSSH server")]
    NotInstalled,
    #[error("`sshd {flag}` failed: {message}")]
    Refused { flag: &'static str, message: String },
    #[error("{}: Include goes too deep or names too many files", .0.display())]
    TooManyIncludes(PathBuf),
    #[error(transparent)]
    File(#[from] FileError),
}

impl Sshd {
    pub(crate) fn find() -> Result<Self, SshdError> {
        let program = PROGRAMS.into_iter().find(|path| Path::new(path).is_file());
        program.map(Self).ok_or(SshdError::NotInstalled)
    }

    /// `sshd -t`.
    pub(crate) fn check(&self) -> Result<(), SshdError> {
        self.run("-t", &[]).map(drop)
    }

    /// The settings outside every Match block.
    pub(crate) fn settings(&self) -> Result<Settings, SshdError> {
        self.run("-T", &[]).map(|text| Settings::parse(&text))
    }

    /// The settings for a login to `account` from `address`.
    pub(crate) fn settings_for(&self, account: &str, address: &str) -> Result<Settings, SshdError> {
        if account.contains(',') || address.contains(',') {
            let message = "an account or address cannot contain a comma".to_owned();
            return Err(SshdError::Refused {
                flag: "-T",
                message,
            });
        }
        let connection = format!("user={account},host={address},addr={address}");
        self.run("-T", &["-C", &connection])
            .map(|text| Settings::parse(&text))
    }

    fn run(&self, flag: &'static str, more: &[&str]) -> Result<String, SshdError> {
        let output = Command::new(self.0)
            .arg(flag)
            .args(more)
            .stdin(Stdio::null())
            .output()
            .map_err(|error| FileError::io(Path::new(self.0), error))?;
        if output.status.success() {
            return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
        }
        let said = String::from_utf8_lossy(&output.stderr);
        let message = said.lines().map(str::trim).collect::<Vec<_>>().join("; ");
        Err(SshdError::Refused { flag, message })
    }
}

impl Settings {
    /// The first value of a lower-case keyword.
    pub(crate) fn get(&self, keyword: &str) -> Option<&str> {
        self.0.get(keyword)?.first().map(String::as_str)
    }

    /// Every value of a keyword that `sshd -T` repeats, such as `allowusers`.
    pub(crate) fn all(&self, keyword: &str) -> &[String] {
        self.0.get(keyword).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn is(&self, keyword: &str, value: &str) -> bool {
        self.get(keyword) == Some(value)
    }

    /// The keywords whose values are not the same in both.
    pub(crate) fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a str> {
        let keywords = self.0.keys().chain(other.0.keys());
        keywords
            .filter(|keyword| self.0.get(*keyword) != other.0.get(*keyword))
            .map(String::as_str)
    }

    fn parse(text: &str) -> Self {
        let mut settings = BTreeMap::<_, Vec<_>>::new();
        for (keyword, value) in text.lines().filter_map(|line| line.split_once(' ')) {
            let values = settings.entry(keyword.to_ascii_lowercase()).or_default();
            values.push(value.to_owned());
        }
        Self(settings)
    }
}

impl Directive {
    /// `FILE line N`, for messages.
    pub(crate) fn place(&self) -> String {
        format!("{} line {}", self.file.display(), self.line)
    }
}

/// Every directive, in the order in which sshd reads them. The files in `assumed` count as
/// existing with the given contents, whatever is on disk.
pub(crate) fn directives(assumed: &[(&Path, &[u8])]) -> Result<Vec<Directive>, SshdError> {
    let mut reader = Reader {
        assumed,
        files: 0,
        found: Vec::new(),
    };
    reader.read(Path::new(MAIN_FILE), &[], 0)?;
    Ok(reader.found)
}

struct Reader<'a> {
    assumed: &'a [(&'a Path, &'a [u8])],
    files: usize,
    found: Vec<Directive>,
}

impl Reader<'_> {
    fn read(&mut self, file: &Path, outer: &[String], depth: usize) -> Result<(), SshdError> {
        self.files += 1;
        if depth > MAX_DEPTH || self.files > MAX_FILES {
            return Err(SshdError::TooManyIncludes(file.to_owned()));
        }
        let bytes = match self.assumed.iter().find(|(path, _)| *path == file) {
            Some((_, contents)) => contents.to_vec(),
            // A drop-in is masked by a link to /dev/null.
            None if depth > 0 && !file.is_file() => Vec::new(),
            None => files::read(file, MAX_BYTES)?,
        };
        // A Match block ends with its file.
        let mut conditions = outer.to_vec();
        for (line, text) in (1..).zip(String::from_utf8_lossy(&bytes).lines()) {
            let Some((keyword, arguments)) = split(text) else {
                continue;
            };
            let value = arguments.join(" ");
            match keyword.as_str() {
                "match" => {
                    conditions.truncate(outer.len());
                    conditions.push(value);
                }
                "include" => {
                    for pattern in &arguments {
                        for included in self.expand(pattern) {
                            self.read(&included, &conditions, depth + 1)?;
                        }
                    }
                }
                _ => self.found.push(Directive {
                    file: file.to_owned(),
                    line,
                    keyword,
                    value,
                    conditions: conditions.clone(),
                }),
            }
        }
        Ok(())
    }

    fn expand(&self, pattern: &str) -> BTreeSet<PathBuf> {
        let pattern = Path::new("/etc/ssh").join(pattern);
        let pattern = pattern.to_string_lossy();
        let on_disk = glob::glob_with(&pattern, LIKE_SSHD).into_iter().flatten();
        let assumed = self.assumed.iter().map(|(path, _)| path.to_path_buf());
        let wanted = |path: &PathBuf| {
            Pattern::new(&pattern).is_ok_and(|glob| glob.matches_path_with(path, LIKE_SSHD))
        };
        on_disk.flatten().chain(assumed.filter(wanted)).collect()
    }
}

/// A line's keyword and arguments.
fn split(line: &str) -> Option<(String, Vec<String>)> {
    let line = line.trim_start();
    let (keyword, rest) = line.split_once([' ', '\t', '='])?;
    if keyword.starts_with('#') {
        return None;
    }
    let rest = rest.trim_start();
    let mut characters = rest.strip_prefix('=').unwrap_or(rest).chars();
    let (mut arguments, mut word, mut quote) = (Vec::new(), String::new(), None);
    while let Some(character) = characters.next() {
        match (character, quote) {
            ('\\', _) => word.extend(characters.next()),
            (_, Some(open)) if character == open => quote = None,
            ('"' | '\'', None) => quote = Some(character),
            ('#', None) if word.is_empty() => break,
            (' ' | '\t', None) => arguments.push(std::mem::take(&mut word)),
            _ => word.push(character),
        }
    }
    arguments.push(word);
    arguments.retain(|word| !word.is_empty());
    let keyword = match keyword.trim_matches('"').to_ascii_lowercase().as_str() {
        "challengeresponseauthentication" | "skeyauthentication" => {
            "kbdinteractiveauthentication".to_owned()
        }
        other => other.to_owned(),
    };
    Some((keyword, arguments))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_split_as_sshd_splits_it() {
        for line in [
            "RevokedKeys \"/a b\"",
            "\trevokedkeys='/a b' # why",
            "REVOKEDKEYS = /a\\ b",
        ] {
            let expected = ("revokedkeys".to_owned(), vec!["/a b".to_owned()]);
            assert_eq!(split(line), Some(expected), "{line}");
        }
        assert_eq!(split("  #RevokedKeys /a"), None);
    }
}
