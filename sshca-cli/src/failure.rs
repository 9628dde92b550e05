//! How a command ends badly.

use std::{fmt::Display, process::ExitCode};

use crate::output;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub(crate) enum Failure {
    /// Refused or failed.
    Error(String),
    /// The arguments make no sense together.
    Usage(String),
    /// All that there is to say was said.
    Silent,
}

impl Failure {
    pub(crate) fn new(message: impl Display) -> Self {
        Self::Error(message.to_string())
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub(crate) fn message(&self) -> &str {
        match self {
            Self::Error(message) | Self::Usage(message) => message,
            Self::Silent => "",
        }
    }

    pub(crate) fn report(self) -> ExitCode {
        if !matches!(self, Self::Silent) {
            output::error(self.message());
        }
        ExitCode::from(if matches!(self, Self::Usage(_)) { 2 } else { 1 })
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}
