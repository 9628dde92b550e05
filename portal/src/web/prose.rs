//! The CA's messages, which put commands between backticks.

use askama::Template;

use super::page::sentence;

/// A sentence whose commands are shown as code.
#[derive(Template)]
#[template(
    ext = "html",
    source = r#"{% for part in text.split('`') %}{% if loop.index0 % 2 == 1 %}<code>{{ part }}</code>{% else %}{{ part }}{% endif %}{% endfor %}"#
)]
pub(super) struct Prose {
    text: String,
}

impl askama::filters::HtmlSafe for Prose {}

impl Prose {
    pub(super) fn new(message: &str) -> Self {
        Self {
            text: sentence(message),
        }
    }

    /// For the notices of an answer. They may start with a name, whose case counts.
    pub(super) fn of_notices(notices: &[String]) -> Vec<Self> {
        let for_page = |notice: &String| {
            let notice = notice.replace("with --label", "in the field Labels");
            Self::new(&format!("note: {notice}"))
        };
        notices.iter().map(for_page).collect()
    }
}
