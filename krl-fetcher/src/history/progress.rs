//! `uploaded.json`: what the portal has, and how the last upload went. Losing this only makes the
//! host send events again, which the portal skips.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sshca_formats::history::HistoryId;
use sshca_host::history::{Lane, Spool};
use sshca_system::files::{self, StagedFile};

use super::journal::Journal;
use super::state::State;

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 64 << 10;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    format: u32,
    /// For each stream, the number of the first event that the portal lacks.
    uploaded: BTreeMap<HistoryId, u64>,
    /// Places where the journal had dropped events, or was damaged, before they were sent.
    pub(super) gaps: u64,
    pub(super) last_gap: Option<u64>,
    pub(super) last_success: Option<u64>,
    pub(super) error: Option<String>,
    /// When the portal last said that it keeps no history.
    pub(super) unsupported_at: Option<u64>,
    /// How often the size of an upload is halved. A slow link, or a proxy's limit on bodies, would
    /// otherwise refuse the same backlog for ever.
    #[serde(default)]
    pub(super) halvings: u32,
}

impl Progress {
    pub(super) fn load(spool: &Spool) -> Self {
        let bytes = files::read_trusted(&path(spool), MAX_BYTES).unwrap_or_default();
        let progress = serde_json::from_slice::<Self>(&bytes).ok();
        progress
            .filter(|it| it.format == FORMAT)
            .unwrap_or_default()
    }

    /// Says whether it is saved. The caller holds the uploader's lock.
    pub(super) fn save(&mut self, spool: &Spool) -> bool {
        self.format = FORMAT;
        let (path, json) = (path(spool), serde_json::to_vec(self).unwrap_or_default());
        files::remove_stale_staged(&path);
        let replace = || StagedFile::unsynced(&path, &json, 0o600)?.commit();
        (spool.check_room().is_ok() && replace().is_ok())
            || files::overwrite_text(&path, &json).is_ok()
    }

    /// The number of the first event that the portal lacks.
    pub(super) fn uploaded(&self, journal: &Journal) -> u64 {
        let noted = self.uploaded.get(&journal.stream).copied().unwrap_or(0);
        noted.max(journal.base).min(journal.next)
    }

    pub(super) fn waiting(&self, journal: &Journal) -> u64 {
        journal.next - self.uploaded(journal)
    }

    pub(super) fn advance(&mut self, state: &State, lane: Lane, to: u64) {
        let streams = Lane::ALL.map(|lane| state.journal(lane).stream);
        self.uploaded.retain(|stream, _| streams.contains(stream));
        self.uploaded.insert(state.journal(lane).stream, to);
    }
}

fn path(spool: &Spool) -> PathBuf {
    spool.directory().join("uploaded.json")
}
