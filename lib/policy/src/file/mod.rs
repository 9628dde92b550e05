//! The policy file, as its owners write it.

mod advice;
mod approvers;
mod entries;
mod local_groups;
mod own_tests;
mod reader;
mod spelling;
mod text;
mod time;

use std::fmt;

use serde::{Deserialize, Serialize};
use sshca_formats::text::printable;

use self::{own_tests::Test, reader::Mention};
use crate::Policy;

/// A policy file that has no mistake of form.
#[derive(Clone, Debug)]
pub struct PolicyFile {
    text: String,
    policy: Policy,
    tests: Vec<Test>,
    mentions: Vec<(usize, Mention)>,
}

/// Something that is wrong with a policy file, or probably not what its author meant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mistake {
    /// From 1.
    pub line: usize,
    /// What is wrong, and what to do about it.
    pub message: String,
}

impl PolicyFile {
    /// The largest file.
    pub const MAX_BYTES: usize = 16 << 20;

    /// Reads a file in UTF-8, or in UTF-16 with a byte-order mark. An error lists at least one mistake.
    pub fn read(bytes: &[u8]) -> Result<Self, Vec<Mistake>> {
        entries::read(Self::decode(bytes).map_err(|mistake| vec![mistake])?)
    }

    /// The first half of [`PolicyFile::read`]: the file as plain text, with its lines unchanged.
    pub fn decode(bytes: &[u8]) -> Result<String, Mistake> {
        // The text can be longer than the bytes, and it is the text that is stored and read again.
        let text = (bytes.len() <= Self::MAX_BYTES).then(|| text::decode(bytes));
        text.filter(|text| text.len() <= Self::MAX_BYTES)
            .ok_or_else(|| Mistake::new(1, "the file is larger than 16 MiB"))
    }

    /// The file, with its comments.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What it says.
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// How many tests it has.
    pub fn test_count(&self) -> usize {
        self.tests.len()
    }
}

impl Mistake {
    fn new(line: usize, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { line, message }
    }
}

/// The first `limit`, sorted by line. One more stands for the rest, so that none is dropped silently.
fn at_most(limit: usize, what: &str, found: impl IntoIterator<Item = Mistake>) -> Vec<Mistake> {
    let mut found = found.into_iter();
    let mut kept = Vec::from_iter(found.by_ref().take(limit));
    kept.sort();
    let more =
        format!("this line has one of the {what} that are not shown; put the others right first");
    kept.extend(found.next().map(|next| Mistake::new(next.line, more)));
    kept
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, printable(&self.message))
    }
}
