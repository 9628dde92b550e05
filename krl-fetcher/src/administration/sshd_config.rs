//! sshd's configuration: what sshd makes of it, and the lines that it comes from.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use sshca_system::files;
pub(crate) use sshca_system::sshd::{Settings, Sshd, SshdError};

/// `AuthenticationMethods` in certificate mode with one-time passwords.
pub(crate) const KEY_OR_PROMPT: &str = "publickey keyboard-interactive";
pub(crate) const MAIN_FILE: &str = "/etc/ssh/sshd_config";
/// An account that every system has and nobody names as break-glass. `setup` writes its settings
/// in Match blocks, which `sshd -T` shows only when it is asked about an account.
pub(crate) const ORDINARY_ACCOUNT: &str = "nobody";

const MAX_BYTES: usize = 4 << 20;
const MAX_FILES: usize = 10_000;
/// sshd's own limit.
const MAX_DEPTH: usize = 16;
const LIKE_SSHD: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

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

impl Directive {
    /// Whether it is in a Match block that uses one of these criteria.
    pub(super) fn depends_on(&self, wanted: &[&str]) -> bool {
        let conditions = self.conditions.iter();
        let mut criteria = conditions.flat_map(|it| it.split([' ', '=']).step_by(2));
        criteria.any(|it| wanted.iter().any(|known| known.eq_ignore_ascii_case(it)))
    }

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
