//! `portal.toml`.
//!
//! A value is checked while it is deserialized (`#[serde(try_from = "…")]`), so that its error has
//! a line. A check across values keeps a [`toml::Spanned`] and goes in [`Config::check`].

use std::ops::Range;

use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Config {
    pub(crate) session: crate::auth::SessionConfig,
    pub(crate) listen: Option<toml::Spanned<std::net::SocketAddr>>,
}

/// What is wrong with a configuration, and at which bytes of the file.
pub(crate) struct Problem {
    pub(crate) span: Option<Range<usize>>,
    pub(crate) message: String,
}

impl Config {
    /// Runs at start and for `sshca-portal check`. Relative paths start at `base`, the file's directory.
    fn check(&mut self, base: &std::path::Path) -> Result<(), Problem> {
        Ok(())
    }
}

impl Problem {
    pub(crate) fn at(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            span: Some(span),
            message: message.into(),
        }
    }
}
