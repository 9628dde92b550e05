//! Where a login runs, and whether it still does. This needs no record, which may be gone.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use serde::{Deserialize, Serialize};
use sshca_formats::history::HistoryId;

use super::{LoginsError, sessions};
use crate::process::{ProcessId, ProcessTable};
use crate::state::StateError;

/// What tells a login's processes from all others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LoginPlace {
    pub(super) boot_id: String,
    pub(super) sshd: ProcessId,
    /// Set only if the session began with this login.
    pub(super) audit_session: Option<u32>,
}

/// Looks at logins again and again, at little cost.
pub struct LoginWatch {
    table: ProcessTable<'static>,
    boot_id: String,
    /// A process that was last seen in each audit session. While it is there, no search is needed.
    witnesses: HashMap<u32, u32>,
}

impl LoginPlace {
    /// Of the login that the current process, an sshd, opens.
    pub(crate) fn current(table: &ProcessTable) -> Result<Self, StateError> {
        let sshd = table.current()?;
        let session = table.audit_session(sshd.id.pid)?;
        let is_own = match table.parent_of(sshd)? {
            Some(listener) => table.audit_session(listener.id.pid)? != session,
            None => false,
        };
        Ok(Self {
            boot_id: table.boot_id()?,
            sshd: sshd.id,
            audit_session: session.filter(|_| is_own),
        })
    }

    /// The login's name in the history.
    pub fn id(&self) -> HistoryId {
        let ProcessId { pid, start_time } = self.sshd;
        HistoryId::derived_from(format!("login {} {pid} {start_time}", self.boot_id).as_bytes())
    }

    pub fn boot_id(&self) -> &str {
        &self.boot_id
    }
}

impl LoginWatch {
    pub fn new() -> Result<Self, LoginsError> {
        let table = ProcessTable(Path::new("/proc"));
        Ok(Self {
            boot_id: table.boot_id()?,
            table,
            witnesses: HashMap::new(),
        })
    }

    pub fn boot_id(&self) -> &str {
        &self.boot_id
    }

    fn is_connected(&self, place: &LoginPlace) -> Result<bool, LoginsError> {
        Ok(place.boot_id == self.boot_id && self.table.is_alive(place.sshd)?)
    }

    /// Whether a process of the login is known: its sshd, or one that [`LoginWatch::closed`] met.
    /// While processes start too fast to follow, a login can be neither this nor closed.
    pub fn is_seen(&self, place: &LoginPlace) -> Result<bool, LoginsError> {
        let has_witness = |session| self.witnesses.contains_key(&session);
        Ok(place.audit_session.is_some_and(has_witness) || self.is_connected(place)?)
    }

    /// Those of `places` that have no process left.
    pub fn closed<'a>(
        &mut self,
        places: impl IntoIterator<Item = &'a LoginPlace>,
    ) -> Result<Vec<&'a LoginPlace>, LoginsError> {
        let (mut closed, mut doubtful) = (Vec::new(), Vec::new());
        let earlier = std::mem::take(&mut self.witnesses);
        for place in places {
            if self.is_connected(place)? {
                continue;
            }
            let session = place.audit_session;
            let Some(session) = session.filter(|_| place.boot_id == self.boot_id) else {
                closed.push(place);
                continue;
            };
            match earlier.get(&session) {
                Some(&pid)
                    if self.table.audit_session(pid)? == Some(session)
                        && keeps_login_open(&self.table, pid)? =>
                {
                    self.witnesses.insert(session, pid);
                }
                _ => doubtful.push((session, place)),
            }
        }
        let sessions = HashSet::from_iter(doubtful.iter().map(|(session, _)| *session));
        let empty = sessions::empty_by(sessions, &self.table, &mut |session, pid| {
            let counts = keeps_login_open(&self.table, pid)?;
            self.witnesses.extend(counts.then_some((session, pid)));
            Ok(counts)
        })?;
        doubtful.retain(|(session, _)| empty.contains(session));
        closed.extend(doubtful.into_iter().map(|(_, place)| place));
        Ok(closed)
    }
}

/// An sshd or a fetcher that was restarted from a login serves the host. A process that has just
/// gone may have left a child.
fn keeps_login_open(table: &ProcessTable, pid: u32) -> Result<bool, StateError> {
    match table.process(pid)? {
        Some(process) => Ok(!table.is_host_service(process)?),
        None => Ok(true),
    }
}
