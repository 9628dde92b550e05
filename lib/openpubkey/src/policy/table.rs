//! The line syntax that `providers` and both `auth_id` files share.

use sshca_formats::text::{is_unprintable, quoted};

use super::PolicyError;

const MAX_LINE: usize = 8192;

/// A line that is more than space and comment.
pub(super) struct Line<'a> {
    pub(super) number: usize,
    pub(super) text: &'a [u8],
}

pub(super) fn lines(file: &[u8]) -> impl Iterator<Item = Line<'_>> {
    let file = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file);
    let numbered = file.split(|&byte| byte == b'\n').zip(1..);
    numbered.filter_map(|(line, number)| {
        // As in opkssh, quotes do not protect a `#`.
        let text = line.split(|&byte| byte == b'#').next()?;
        let text = str::from_utf8(text).map_or(text, |text| text.trim().as_bytes());
        (!text.is_empty()).then_some(Line { number, text })
    })
}

impl Line<'_> {
    /// The three words, or why the line is skipped.
    pub(super) fn words(&self) -> Result<[String; 3], String> {
        if self.text.len() > MAX_LINE {
            return Err(format!("it is longer than the limit of {MAX_LINE} bytes"));
        }
        let text = str::from_utf8(self.text).map_err(|_| "it is not UTF-8")?;
        let words = shlex::split(text).ok_or(
            "it ends inside quotes or after a backslash (a # starts a comment even inside quotes)",
        )?;
        <[String; 3]>::try_from(words)
            .map_err(|words| format!("a row has 3 words, and this has {}", words.len()))
    }
}

/// A line, without its newline, that reads back as exactly these words.
pub(super) fn write_row(words: [&str; 3]) -> Result<String, PolicyError> {
    let unfit = |word: &&str| word.is_empty() || word.contains(|c| c == '#' || is_unprintable(c));
    if let Some(word) = words.into_iter().find(unfit) {
        return Err(PolicyError::Argument(format!(
            "{} cannot be written in a row: a word must not be empty, nor hold a # or a control character",
            quoted(word)
        )));
    }
    let row = shlex::try_join(words).map_err(|error| PolicyError::Argument(error.to_string()))?;
    if row.len() > MAX_LINE {
        return Err(PolicyError::Argument(format!(
            "the row is longer than the limit of {MAX_LINE} bytes"
        )));
    }
    Ok(row)
}
