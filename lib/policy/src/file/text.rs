//! From a file's bytes to text, and from a place in the text to its line.

use sshca_formats::text::is_unprintable;
use toml_parser::{Source, lexer::TokenKind};

pub(super) const MAX_TOKENS: usize = 3_000_000;
pub(super) const MAX_TABLES: usize = 300_000;

/// A byte that is not UTF-8 becomes U+FFFD, which is harmless in a comment and refused in a name.
pub(super) fn decode(bytes: &[u8]) -> String {
    let utf16 = |rest: &[u8], order: fn([u8; 2]) -> u16| {
        let units = rest.as_chunks::<2>().0.iter().copied().map(order);
        String::from_utf16_lossy(&Vec::from_iter(units))
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{feff}');
    // Among line feeds, a carriage return starts no line: a reviewer would see only a comment.
    match text.contains('\n') {
        true => Vec::from_iter(text.split('\n').map(|it| it.trim_end_matches('\r'))).join("\n"),
        false => text.replace('\r', "\n"),
    }
}

/// Where the first character is that some viewers show as a line break, though TOML sees none.
pub(super) fn false_line_break(text: &str) -> Option<usize> {
    text.find(['\r', '\u{85}', '\u{2028}', '\u{2029}'])
}

/// Where the text passes a limit. Parsed, a table of two bytes takes a kilobyte, so the file's size
/// alone would allow gigabytes.
pub(super) fn too_intricate(text: &str) -> Option<usize> {
    let (mut tokens, mut tables, mut starts_line) = (0, 0, true);
    for token in Source::new(text).lex() {
        match token.kind() {
            TokenKind::Whitespace | TokenKind::Comment | TokenKind::Eof => continue,
            TokenKind::Newline => {
                starts_line = true;
                continue;
            }
            TokenKind::Dot | TokenKind::LeftCurlyBracket => tables += 1,
            TokenKind::LeftSquareBracket if starts_line => tables += 1,
            _ => {}
        }
        (tokens, starts_line) = (tokens + 1, false);
        if tokens > MAX_TOKENS || tables > MAX_TABLES {
            return Some(token.span().start());
        }
    }
    None
}

pub(super) struct Lines(Vec<usize>);

impl Lines {
    pub(super) fn of(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(at, _)| at).collect())
    }

    /// From 1.
    pub(super) fn number_at(&self, offset: usize) -> usize {
        self.0.partition_point(|end| *end < offset) + 1
    }
}

/// The likely cause of a line that TOML cannot read.
pub(super) fn explain_syntax(line: &str) -> &'static str {
    let is_invisible = |c| c != '\t' && is_unprintable(c);
    if line.contains('\0') {
        "; the file seems to be UTF-16 with no byte-order mark, so save it as UTF-8"
    } else if line.contains(['“', '”', '‘', '’', '„']) {
        "; an editor has made the quotes curly, so type straight ones"
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "; the line has a space that is not an ordinary one, so type its spaces again"
    } else if matches!(line.trim(), "[rule]" | "[deny]" | "[test]") {
        "; each entry starts with double brackets, such as [[rule]]"
    } else if line.contains(is_invisible) {
        "; the line has an invisible character, so type it again"
    } else if line.starts_with("```") {
        "; delete the ``` lines that came with the copied text"
    } else if line.starts_with("<<<<<<<") {
        "; a merge has left a conflict here"
    } else if line.contains('\\') {
        "; put text that has a backslash in single quotes, as in 'CORP\\ops'"
    } else if line.contains(": ") && !line.contains('=') {
        "; the policy is TOML, so write key = \"value\""
    } else {
        ""
    }
}
