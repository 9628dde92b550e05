//! `state.json`: how far the spool has been read, how long the journals are, and which logins are
//! open. Replacing it commits all three at once, so a crash loses nothing and doubles nothing.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sshca_formats::history::{Event, HistoryId};
use sshca_host::history::{Lane, LoginPlace, Spool};
use sshca_system::files;

use super::HistoryError;
use super::journal::Journal;

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 256 << 20;

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    format: u32,
    logins: Journal,
    refusals: Journal,
    /// The bytes that have been read of each file that was taken from the spool.
    pub(super) taken: BTreeMap<String, u64>,
    /// The time of each loss that has its gap, in nanoseconds.
    pub(super) losses: BTreeMap<String, u64>,
    pub(super) open: BTreeMap<HistoryId, OpenLogin>,
    pub(super) gaps: u64,
    pub(super) last_gap: Option<u64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct OpenLogin {
    pub(super) event: Event,
    pub(super) place: LoginPlace,
    /// When sshd closed the connection, or sshca killed the processes.
    pub(super) left_at: Option<u64>,
    /// Whether it had processes after that.
    pub(super) is_detached: bool,
    /// Why sshca ended it.
    pub(super) reason: Option<String>,
}

pub(super) enum Stored {
    Whole(Box<State>),
    Missing,
    Damaged,
}

#[derive(Deserialize)]
struct FormatOnly {
    format: u32,
}

impl State {
    /// It goes on after whatever the journals' files hold.
    pub(super) fn new(spool: &Spool) -> Result<Self, HistoryError> {
        Ok(Self {
            format: FORMAT,
            logins: Journal::found(spool, Lane::Logins)?,
            refusals: Journal::found(spool, Lane::Refusals)?,
            taken: BTreeMap::new(),
            losses: BTreeMap::new(),
            open: BTreeMap::new(),
            gaps: 0,
            last_gap: None,
        })
    }

    pub(super) fn load(spool: &Spool) -> Result<Stored, HistoryError> {
        let bytes = match files::read_trusted(&Self::path(spool), MAX_BYTES) {
            Err(error) if error.is_not_found() => return Ok(Stored::Missing),
            read => read?,
        };
        match serde_json::from_slice(&bytes) {
            Ok(FormatOnly { format }) if format > FORMAT => Err(HistoryError::NewerFormat(format)),
            _ => Ok(serde_json::from_slice(&bytes).map_or(Stored::Damaged, Stored::Whole)),
        }
    }

    /// `None` if there is none that can be used.
    pub(super) fn read(spool: &Spool) -> Result<Option<Self>, HistoryError> {
        match Self::load(spool)? {
            Stored::Whole(state) => Ok(Some(*state)),
            Stored::Missing | Stored::Damaged => Ok(None),
        }
    }

    /// The caller holds the collector's lock.
    pub(super) fn save(&self, spool: &Spool) -> Result<(), HistoryError> {
        let path = Self::path(spool);
        files::remove_stale_staged(&path);
        Ok(files::write_atomic(
            &path,
            &serde_json::to_vec(self)?,
            0o600,
        )?)
    }

    pub(super) fn path(spool: &Spool) -> PathBuf {
        spool.directory().join("state.json")
    }

    pub(super) fn journal(&self, lane: Lane) -> &Journal {
        match lane {
            Lane::Logins => &self.logins,
            Lane::Refusals => &self.refusals,
        }
    }

    pub(super) fn journal_mut(&mut self, lane: Lane) -> &mut Journal {
        match lane {
            Lane::Logins => &mut self.logins,
            Lane::Refusals => &mut self.refusals,
        }
    }
}

impl OpenLogin {
    pub(super) fn new(event: Event, place: LoginPlace) -> Self {
        Self {
            event,
            place,
            left_at: None,
            is_detached: false,
            reason: None,
        }
    }
}
