//! Messages that Slack and Mattermost show alike, and in which other people's text stays text.
//!
//! No escape serves both. Mattermost ignores `mrkdwn` and `parse`, shows `&lt;` in code as it is,
//! and rewrites `<!here>` and `<url|text>` before it looks for code. Slack links a bare URL or
//! domain by itself. So such text goes in a code span, which stops formatting in both, and each
//! character that could still act is replaced by one that looks like it.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sshca_formats::text::is_unprintable;

const MAX_VALUE_CHARS: usize = 500;
/// Either product may split a message of more than 4,000 characters, even inside a code span.
const MAX_CHARS: usize = 3500;

/// Only the program's own words get into it unchanged.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Text {
    lines: String,
    link: Option<String>,
}

impl Text {
    pub(super) fn words(mut self, words: &'static str) -> Self {
        self.lines.push_str(words);
        self
    }

    /// Slack sees a code span only between spaces or punctuation.
    pub(super) fn value(mut self, value: &str) -> Self {
        self.lines.push_str(&format!("`{}`", inert(value)));
        self
    }

    /// A line of its own, if there is a value.
    pub(super) fn field(self, name: &'static str, value: Option<&str>) -> Self {
        match value {
            Some(value) => self.words("\n").words(name).words(": ").value(value),
            None => self,
        }
    }

    pub(super) fn list<'a>(
        self,
        name: &'static str,
        values: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let values = Vec::from_iter(values).join(", ");
        self.field(name, Some(values.as_str()).filter(|it| !it.is_empty()))
    }

    /// The URL of a request's page.
    pub(super) fn link(self, link: Option<String>) -> Self {
        Self { link, ..self }
    }

    pub(super) fn number(mut self, number: u64) -> Self {
        self.lines.push_str(&number.to_string());
        self
    }

    pub(super) fn count(self, count: u64, one: &'static str, several: &'static str) -> Self {
        let noun = if count == 1 { one } else { several };
        self.number(count).words(" ").words(noun)
    }

    /// To the minute: with seconds, `:05:` has the shape of an emoji.
    pub(super) fn time(mut self, time: u64) -> Self {
        let exact = sshca_formats::time::format_time(time).replace('T', " ");
        self.lines.push_str(&format!("{exact:.16} UTC"));
        self
    }

    pub(super) fn payload(&self) -> Value {
        let mut text = String::new();
        for line in self.lines.split_inclusive('\n') {
            if text.chars().chain(line.chars()).count() > MAX_CHARS {
                text.push('…');
                break;
            }
            text.push_str(line);
        }
        if let Some(url) = &self.link {
            text.push_str(&format!("\n<{url}|Open the request>"));
        }
        json!({ "text": text, "unfurl_links": false, "unfurl_media": false })
    }
}

fn inert(text: &str) -> String {
    let spaced = Vec::from_iter(text.split_whitespace()).join(" ");
    let mut chars = spaced.chars().peekable();
    let mut shown = String::new();
    for _ in 0..MAX_VALUE_CHARS {
        let Some(c) = chars.next() else { break };
        let joins = chars.peek().is_some_and(|next| *next != ' ');
        shown.push(match c {
            '`' => '\'',
            '<' => '‹',
            '>' => '›',
            '[' => '［',
            ']' => '］',
            '&' => '＆',
            '@' => '＠',
            '#' => '＃',
            '\\' => '＼',
            // Browsers take each of these for the dot of a domain.
            '.' | '。' | '．' | '｡' if joins => '\u{2024}',
            ':' if joins => '\u{2236}',
            _ if is_unprintable(c) => char::REPLACEMENT_CHARACTER,
            _ => c,
        });
    }
    if shown.is_empty() || chars.next().is_some() {
        shown.push('…');
    }
    shown
}

#[cfg(test)]
mod tests {
    use proptest::{
        prelude::*,
        test_runner::{Config, RngSeed},
    };

    use super::*;

    const PIECES: &str = "(<!channel>|<!here>|<@U1>|<#C1>|@channel|@all|@ann|<https://e\\.test\\|x>\
        |\\[x\\]\\(//e\\.test\\)|https://e\\.test|www\\.e\\.test|e。test|mailto:a@e\\.test|:smile:\
        |`|```|&lt;|&#64;|\\\\|\\*\\*|[ \\n\\r\\t\\x00\u{2028}\u{202e}\u{200b}.:]|x{100}|.){0,16}";

    fn shown(text: &Text) -> String {
        text.payload()["text"].as_str().unwrap().to_owned()
    }

    #[test]
    fn ordinary_text_reads_as_it_was_written() {
        let reason = "Disk full on db_1: can't wait (über 90%), see INC-42.";
        let text = Text::default().words("Asked").field("Reason", Some(reason));
        assert_eq!(shown(&text), format!("Asked\nReason: `{reason}`"));
        assert_eq!(inert("<!here>\n@ann e.test"), "‹!here› ＠ann e․test");
    }

    #[test]
    fn a_long_message_is_cut_between_lines() {
        let long = "x".repeat(1000);
        let text = (0..20).fold(Text::default(), |text, _| text.field("A", Some(&long)));
        let text = shown(&text);
        assert!(text.chars().count() < 4000 && text.ends_with("x…`\n…"));
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_value_cannot_leave_its_span_mention_or_link(value in PIECES) {
            let text = shown(&Text::default().words("By ").value(&value).words(" today"));
            let parts = Vec::from_iter(text.split('`'));
            prop_assert!(matches!(parts[..], ["By ", _, " today"]), "{text}");
            let inside = parts[1];
            prop_assert!(!inside.is_empty() && inside.trim() == inside);
            prop_assert!(inside.chars().count() <= MAX_VALUE_CHARS + 1);
            // Every mention, explicit link and entity of either product needs one of these.
            prop_assert!(!inside.contains(['<', '>', '@', '#', '&', '[', '\\']), "{inside}");
            prop_assert!(!inside.contains(is_unprintable), "{inside}");
            // And every bare domain, URL and emoji needs one of these inside a word.
            for word in inside.split(' ') {
                let but_last: String = word.chars().rev().skip(1).collect();
                prop_assert!(!but_last.contains(['.', '。', '．', '｡', ':']), "{inside}");
            }
        }
    }
}
