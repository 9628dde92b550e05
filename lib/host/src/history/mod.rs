//! What the module and the fetcher share of the login history: the spool, and where a login runs.

mod limits;
mod spool;
mod writers;

use serde::{Deserialize, Serialize};
use sshca_formats::history::{Event, EventKind, HistoryId};

pub(crate) use self::limits::LiftedLimits;
pub use self::spool::{Lane, Loss, Spool, SpoolError};
pub use crate::logins::{LoginPlace, LoginWatch};

/// What each line of the spool starts with: its format.
const PREFIX: &str = "1 ";

/// One line of the spool.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Entry {
    /// A login opened.
    Login { event: Event, place: LoginPlace },
    /// A use of sudo, or a refusal.
    Event(Event),
    /// sshd closed the connection. Detached processes may keep the login open.
    Disconnected { login: HistoryId, at: u64 },
    /// sshca is killing the login's processes.
    Ending {
        login: HistoryId,
        at: u64,
        reason: String,
    },
}

impl Entry {
    /// `None` for a line that is torn, damaged or of a later format.
    pub fn from_line(line: &[u8]) -> Option<Self> {
        serde_json::from_slice(line.strip_prefix(PREFIX.as_bytes())?).ok()
    }

    /// The first newline ends whatever an earlier writer left unfinished.
    fn to_line(&self) -> serde_json::Result<String> {
        Ok(format!("\n{PREFIX}{}\n", serde_json::to_string(self)?))
    }

    fn lane(&self) -> Lane {
        match self {
            Self::Event(event) if event.kind == EventKind::Refusal => Lane::Refusals,
            _ => Lane::Logins,
        }
    }
}
