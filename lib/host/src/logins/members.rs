//! Which login a process belongs to.

use std::collections::HashMap;

use super::audit_name;
use super::census::Census;
use crate::process::{Process, ProcessId, ProcessTable};
use crate::state::StateError;

/// A live process of a login.
#[derive(Clone, Copy)]
pub(super) struct Member {
    /// An index into the census.
    pub(super) login: usize,
    pub(super) process: Process,
    pub(super) session: Option<u32>,
}

/// Answers for one look at the process table; make a new one for the next.
pub(super) struct Members<'a> {
    census: &'a Census,
    table: &'a ProcessTable<'a>,
    /// The audit sessions that belong to one login alone.
    sessions: HashMap<u32, usize>,
    origins: HashMap<ProcessId, Origin>,
}

/// The nearest process, at or above some process, that says whose it is.
#[derive(Clone, Copy)]
enum Origin {
    Login(usize),
    /// A listening sshd or a fetcher, in this audit session. It serves the host, whoever started it.
    Service(Option<u32>),
    Unknown,
}

impl<'a> Members<'a> {
    /// Only `logins` are recognised by audit session. `known` are members found earlier, which
    /// may have lost their parents since.
    pub(super) fn new(
        census: &'a Census,
        logins: impl IntoIterator<Item = usize>,
        known: impl IntoIterator<Item = (ProcessId, usize)>,
    ) -> Self {
        let own_session = |index: usize| {
            let record = &census.logins.get(index)?.0;
            let session = record.audit_session?;
            // A record that cannot be read does not show that the session is unshared.
            let owner = census.store.read(&audit_name(session)).ok()??;
            (owner.sshd == record.sshd && owner.names_a_login()).then_some((session, index))
        };
        let sshds = census.logins.iter().map(|login| login.0.sshd).zip(0..);
        Self {
            census,
            table: &census.store.processes,
            sessions: logins.into_iter().filter_map(own_session).collect(),
            origins: known
                .into_iter()
                .chain(sshds)
                .map(|(id, login)| (id, Origin::Login(login)))
                .collect(),
        }
    }

    pub(super) fn knows_session_of(&self, login: usize) -> bool {
        self.recorded_session(login)
            .is_some_and(|session| self.sessions.contains_key(&session))
    }

    pub(super) fn identify(&mut self, process: Process) -> Result<Option<Member>, StateError> {
        let pid = process.id.pid;
        if pid == 1 || pid == std::process::id() || process.is_dead() {
            return Ok(None);
        }
        let session = self.table.audit_session(pid)?;
        let login = match self.origin(process)? {
            // In another audit session it is in some other login, started from inside this one.
            Origin::Login(login)
                if self
                    .recorded_session(login)
                    .is_none_or(|own| Some(own) == session) =>
            {
                Some(login)
            }
            // The sessions differ for an orphan adopted by an sshd that is a container's pid 1.
            Origin::Service(own) if own == session => None,
            _ => session.and_then(|session| self.sessions.get(&session).copied()),
        };
        Ok(login.map(|login| Member {
            login,
            process,
            session,
        }))
    }

    fn recorded_session(&self, login: usize) -> Option<u32> {
        self.census.logins.get(login)?.0.audit_session
    }

    fn origin(&mut self, process: Process) -> Result<Origin, StateError> {
        let mut visited = Vec::new();
        let mut next = Some(process);
        let mut origin = Origin::Unknown;
        while let Some(process) = next {
            if let Some(&known) = self.origins.get(&process.id) {
                origin = known;
                break;
            }
            // Entered at once, so that pids reused during the walk cannot make it circle.
            self.origins.insert(process.id, Origin::Unknown);
            visited.push(process.id);
            if self.table.is_host_service(process)? {
                origin = Origin::Service(self.table.audit_session(process.id.pid)?);
                break;
            }
            next = self.table.parent_of(process)?;
        }
        self.origins
            .extend(visited.into_iter().map(|id| (id, origin)));
        Ok(origin)
    }
}
