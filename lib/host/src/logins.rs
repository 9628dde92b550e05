//! Which certificates opened which login, so that sudo can find them from any of its processes.
//!
//! `RUN_DIR/logins/sshd-PID-START.json` is found by walking up the process tree. When the login
//! has an audit session of its own, `audit-ID.json` holds the same record for processes that have
//! left the tree, such as a tmux server.

mod census;
mod description;
mod ending;
mod members;
mod password_owner;
mod place;
mod sessions;
mod signal;
mod terminal;
mod warning;

use std::path::Path;

use serde::{Deserialize, Serialize};
use sshca_formats::history::Event;
use sshca_formats::{Certificate, Fingerprint};

pub use self::census::{Census, EndCause, LoginsError, OpenLogin, RecordedLogin};
pub use self::ending::Ended;
pub use self::password_owner::note_password_owner;
pub use self::place::{LoginPlace, LoginWatch};
use crate::OpenPubkeyIdentity;
use crate::process::{ProcessId, ProcessTable};
use crate::reserve::Reserve;
use crate::state::{StateDirectory, StateError};

const DIRECTORY: &str = "logins";
const FORMAT: u32 = 1;
const MAX_RECORD_BYTES: usize = 1024 * 1024;
const PRUNE_INTERVAL: u64 = 600;
const PRUNE_STAMP: &str = "pruned-at";

pub(crate) struct Logins<'a> {
    directory: StateDirectory,
    reserve: Reserve,
    may_draw: bool,
    processes: ProcessTable<'a>,
    boot_id: String,
}

/// The login that the current process, an sshd, is about to open.
pub(crate) struct NewLogin<'a> {
    pub(crate) account: &'a str,
    pub(crate) remote_host: Option<String>,
    pub(crate) keys: LoginKeys,
    pub(crate) opened_at: u64,
    pub(crate) history: Option<Event>,
}

/// What opened a login, as far as a revocation or the policy can reach it.
#[derive(Clone, Default, Deserialize, Serialize)]
pub(crate) struct LoginKeys {
    /// Ours. Only these count for sudo.
    pub(crate) certificates: Vec<Certificate>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) openpubkey: Vec<OpenPubkeyIdentity>,
    /// The keys of other CAs' certificates. They are recorded only where denials bind them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) foreign: Vec<Fingerprint>,
    /// Whose one-time password it was. It is recorded only where the policy is enforced.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) password_owner: Option<String>,
    /// `None` if the host did not enforce the policy when the login opened.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) admission: Option<Admission>,
}

/// How a login passed the access policy.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Admission {
    ByRule,
    /// Something else let it in, and no denial stood in the way.
    NotDenied,
}

#[derive(Deserialize, Serialize)]
struct Record {
    format: u32,
    /// A record with none only keeps its login from inheriting another's.
    #[serde(flatten)]
    keys: LoginKeys,
    account: String,
    boot_id: String,
    sshd: ProcessId,
    /// Set only if the session began with this login. It is this login's alone for as long as
    /// `audit-ID.json` still names the login.
    audit_session: Option<u32>,
    opened_at: u64,
    remote_host: Option<String>,
    /// The login as the history shows it. Release 0.1.0 neither writes nor keeps this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    history: Option<Event>,
}

impl LoginKeys {
    pub(crate) fn is_empty(&self) -> bool {
        !self.is_of_our_user() && self.openpubkey.is_empty() && self.foreign.is_empty()
    }

    /// Whether it came with something that this CA gave to a user.
    pub(crate) fn is_of_our_user(&self) -> bool {
        !self.certificates.is_empty() || self.password_owner.is_some()
    }
}

impl<'a> Logins<'a> {
    pub(crate) fn new(run_dir: &Path, processes: ProcessTable<'a>) -> Result<Self, StateError> {
        Ok(Self {
            directory: StateDirectory::new(run_dir, DIRECTORY),
            reserve: Reserve::for_logins(run_dir),
            may_draw: true,
            boot_id: processes.boot_id()?,
            processes,
        })
    }

    /// For a record that only the history needs. The reserve is for logins that would be refused.
    pub(crate) fn without_reserve(self) -> Self {
        let may_draw = false;
        Self { may_draw, ..self }
    }

    /// The login that the current process belongs to, as the history shows it.
    pub(crate) fn current_event(&self) -> Result<Option<Event>, StateError> {
        let record = self.current()?.filter(Record::names_a_login);
        Ok(record.map(|record| record.event()))
    }

    /// The keys of the login that the current process belongs to. They are empty outside one.
    pub(crate) fn current_keys(&self) -> Result<LoginKeys, StateError> {
        Ok(self
            .current()?
            .map(|record| record.keys)
            .unwrap_or_default())
    }

    /// With neither keys nor history, this leaves a record only if sshd runs inside a recorded login.
    pub(crate) fn open(&self, login: NewLogin) -> Result<(), StateError> {
        if login.keys.is_empty() && login.history.is_none() && self.current()?.is_none() {
            return Ok(());
        }
        match self.may_draw {
            true => self.reserve.making_room(|| self.directory.create())?,
            false => self.directory.create()?,
        }
        let sshd = self.processes.current()?;
        let mut record = Record {
            format: FORMAT,
            keys: login.keys,
            account: login.account.to_owned(),
            boot_id: self.boot_id.clone(),
            sshd: sshd.id,
            audit_session: None,
            opened_at: login.opened_at,
            remote_host: login.remote_host,
            history: login.history,
        };
        if let Some(session) = self.processes.audit_session(sshd.id.pid)? {
            let name = audit_name(session);
            if let Some(mut owner) = self.read(&name)?.filter(|owner| owner.sshd != sshd.id) {
                // Two logins now share this session, so it no longer says whose a process is.
                (owner.keys, owner.history) = Default::default();
                self.write(&name, &owner)?;
            } else if let Some(listener) = self.processes.parent_of(sshd)?
                && self.processes.audit_session(listener.id.pid)? != Some(session)
            {
                record.audit_session = Some(session);
                self.write(&name, &record)?;
            }
        }
        self.write(&sshd_name(sshd.id), &record)
    }

    /// Removes the records of logins with no process left and fills the reserve, at most once in
    /// `PRUNE_INTERVAL`.
    pub(crate) fn prune(&self, now: u64) -> Result<(), StateError> {
        let stamp = self.directory.read(PRUNE_STAMP, MAX_RECORD_BYTES)?;
        let last = stamp.and_then(|bytes| serde_json::from_slice::<u64>(&bytes).ok());
        if last.is_some_and(|last| last.abs_diff(now) < PRUNE_INTERVAL) {
            return Ok(());
        }
        match self
            .directory
            .write(PRUNE_STAMP, now.to_string().as_bytes())
        {
            // `write` removes closed records once it needs their room.
            Err(error) if error.is_disk_full() => return Ok(()),
            stamped => stamped?,
        }
        for name in self.closed_records()? {
            self.directory.remove(&name)?;
        }
        self.reserve.fill();
        Ok(())
    }

    /// The names of the records whose logins have no process left.
    fn closed_records(&self) -> Result<Vec<String>, StateError> {
        let mut closed = Vec::new();
        for name in self
            .directory
            .names()?
            .into_iter()
            .filter(|name| name.ends_with(".json"))
        {
            match self.read(&name) {
                Ok(Some(record)) if self.processes.is_running(record.sshd)? => {}
                Ok(Some(record)) => closed.push((name, record.audit_session)),
                Ok(None) => closed.push((name, None)),
                // It may belong to a newer version of the module.
                Err(_) => {}
            }
        }
        // Scanned after the listing, so that a login opening meanwhile cannot look dead.
        let doubtful = closed.iter().filter_map(|(_, session)| *session).collect();
        let empty = sessions::empty_among(doubtful, &self.processes)?;
        closed.retain(|(_, session)| session.is_none_or(|session| empty.contains(&session)));
        Ok(closed.into_iter().map(|(name, _)| name).collect())
    }

    /// The nearest recorded sshd above the current process, or else its audit session's record.
    fn current(&self) -> Result<Option<Record>, StateError> {
        let session = self
            .processes
            .audit_session(self.processes.current()?.id.pid)?;
        for ancestor in self.processes.lineage()? {
            if let Some(record) = self.read(&sshd_name(ancestor))? {
                // In another audit session we are in some other login, started from inside this one.
                let same_login = record.audit_session.is_none() || record.audit_session == session;
                return Ok(same_login.then_some(record));
            }
        }
        session.map_or(Ok(None), |session| self.read(&audit_name(session)))
    }

    /// `None` if there is no such record from this boot.
    fn read(&self, name: &str) -> Result<Option<Record>, StateError> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        let Some(bytes) = self.directory.read(name, MAX_RECORD_BYTES)? else {
            return Ok(None);
        };
        let path = self.directory.path().join(name);
        let damaged = |error| StateError::new(&path, format_args!("damaged record: {error}"));
        let Header { format } = serde_json::from_slice(&bytes).map_err(damaged)?;
        if format != FORMAT {
            let problem = format!("record format {format} is not known; upgrade pam_sshca.so");
            return Err(StateError::new(&path, problem));
        }
        let record: Record = serde_json::from_slice(&bytes).map_err(damaged)?;
        Ok((record.boot_id == self.boot_id).then_some(record))
    }

    fn write(&self, name: &str, record: &Record) -> Result<(), StateError> {
        let json = serde_json::to_vec(record)
            .map_err(|error| StateError::new(self.directory.path(), error))?;
        match self.directory.write(name, &json) {
            Err(error) if error.is_disk_full() && self.may_draw => {}
            written => return written,
        }
        let draw = || self.directory.write_or_draw(name, &json, &self.reserve);
        match draw() {
            Err(error) if error.is_disk_full() => self.reuse_closed_records().and_then(|()| draw()),
            // Before the reserve is empty, which `status` would take for a failure.
            Ok(()) if !self.reserve.suffices() => self.reuse_closed_records().or(Ok(())),
            written => written,
        }
    }

    fn reuse_closed_records(&self) -> Result<(), StateError> {
        let (closed, directory) = (self.closed_records()?, self.directory.path());
        self.reserve
            .adopt(closed.iter().map(|name| directory.join(name)));
        Ok(())
    }
}

fn sshd_name(sshd: ProcessId) -> String {
    format!("sshd-{}-{}.json", sshd.pid, sshd.start_time)
}

fn audit_name(session: u32) -> String {
    format!("audit-{session}.json")
}
