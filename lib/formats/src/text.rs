//! Showing other people's text without letting it act on a terminal or a log.

use std::borrow::Cow;

/// Escapes control characters, line separators and direction overrides.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.chars().any(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    Cow::Owned(shown)
}

/// The text in double quotes, escaped so that it cannot close them, and cut at 256 characters.
pub fn quoted(text: &str) -> String {
    const MAX_CHARS: usize = 256;
    let mut chars = text.chars();
    let kept: String = chars.by_ref().take(MAX_CHARS).collect();
    let escaped = kept.replace('\\', "\\\\").replace('"', "\\\"");
    let ellipsis = if chars.next().is_some() { "…" } else { "" };
    format!("\"{}{ellipsis}\"", printable(&escaped))
}

/// JSON leaves some characters raw that a terminal acts on. They only occur inside strings.
pub fn escaped_json(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for c in json.chars() {
        if is_unprintable(c) {
            escaped.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            escaped.push(c);
        }
    }
    escaped
}

/// Whether the character is invisible, or changes how the text around it is shown.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
        )
        || matches!(c, '\u{2060}'..='\u{2069}' | '\u{feff}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_what_would_act_and_keeps_the_rest() {
        assert_eq!(printable("zoë's laptop"), "zoë's laptop");
        assert_eq!(printable("a\nb\x1b[2J\u{202e}"), "a\\nb\\u{1b}[2J\\u{202e}");
    }

    #[test]
    fn quoted_text_cannot_close_its_quotes() {
        assert_eq!(quoted("a\" b=\\"), r#""a\" b=\\""#);
        assert_eq!(
            quoted(&"x".repeat(300)),
            format!("\"{}…\"", "x".repeat(256))
        );
    }
}
