//! The recorded logins, as the fetcher sees them.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use sshca_formats::history::Event;
use sshca_formats::{Certificate, Fingerprint};

use super::ending::{Ended, Sweep};
use super::members::Members;
use super::{LoginKeys, LoginPlace, Logins, Record};
use crate::history::{Entry, Spool};
use crate::process::ProcessTable;
use crate::state::StateError;
use crate::{HostConfig, OpenPubkeyIdentity};

/// Every login that the module has recorded since boot and not yet forgotten. Reading needs root.
pub struct Census {
    pub(super) store: Logins<'static>,
    /// Oldest first, with or without a certificate.
    pub(super) logins: Vec<RecordedLogin>,
    unreadable: Vec<LoginsError>,
    spool: Spool,
}

/// Why logins are ended. Each cause has a lock of its own, so that no revocation waits for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndCause {
    Revocation,
    Policy,
    /// An administrator has named the login.
    Order,
}

/// One SSH connection, and what was started through it.
pub struct RecordedLogin(pub(super) Record);

/// A login that still has a process.
pub struct OpenLogin<'a> {
    pub login: &'a RecordedLogin,
    /// False if only detached processes are left.
    pub connected: bool,
}

/// A login record, or a file of `/proc`, that could not be used.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct LoginsError(#[from] StateError);

impl Census {
    /// `None` if no login has been recorded. One bad record does not hide the others.
    pub fn take(config: &HostConfig) -> Result<Option<Self>, LoginsError> {
        if matches!(
            config.run_dir.join(super::DIRECTORY).try_exists(),
            Ok(false)
        ) {
            return Ok(None);
        }
        let store = Logins::new(&config.run_dir, ProcessTable(Path::new("/proc")))?;
        let (mut logins, mut unreadable) = (Vec::new(), Vec::new());
        for name in store.directory.names()? {
            if name.starts_with("sshd-") && name.ends_with(".json") {
                match store.read(&name) {
                    Ok(record) => logins.extend(record.map(RecordedLogin)),
                    Err(error) => unreadable.push(error.into()),
                }
            }
        }
        logins.sort_by_key(|login| (login.0.sshd.start_time, login.0.sshd.pid));
        Ok(Some(Self {
            store,
            logins,
            unreadable,
            spool: Spool::new(config),
        }))
    }

    /// Why records were left out.
    pub fn unreadable(&self) -> &[LoginsError] {
        &self.unreadable
    }

    /// The certificate logins that still have a process, oldest first.
    pub fn open(&self) -> Result<Vec<OpenLogin<'_>>, LoginsError> {
        let mut open = Vec::new();
        let mut with_processes = None;
        for (index, login) in self.logins.iter().enumerate() {
            if login.0.keys.is_empty() {
                continue;
            }
            let connected = self.store.processes.is_alive(login.0.sshd)?;
            if !connected && login.0.audit_session.is_some() && with_processes.is_none() {
                with_processes = Some(self.logins_with_processes()?);
            }
            if connected
                || with_processes
                    .as_ref()
                    .is_some_and(|set| set.contains(&index))
            {
                open.push(OpenLogin { login, connected });
            }
        }
        Ok(open)
    }

    /// The certificate logins, open or not. Unlike [`Census::open`], this cannot overlook one
    /// whose only process keeps changing its pid.
    pub fn recorded(&self) -> impl Iterator<Item = &RecordedLogin> {
        self.logins.iter().filter(|login| !login.0.keys.is_empty())
    }

    /// Like [`Census::recorded`], but whatever opened them.
    pub fn all(&self) -> impl Iterator<Item = &RecordedLogin> {
        self.logins.iter().filter(|login| login.0.names_a_login())
    }

    /// The login that the caller runs in.
    pub fn own(&self) -> Option<&RecordedLogin> {
        let own = self.store.current().ok()??;
        self.recorded().find(|login| login.0.sshd == own.sshd)
    }

    /// Shows `notice` on the terminals of `logins` and kills their processes, but never the
    /// caller. Those that had no process left are not in the result.
    pub fn end(
        &self,
        logins: &[&RecordedLogin],
        notice: &str,
    ) -> Result<Vec<Ended<'_>>, LoginsError> {
        let turn = File::open(self.store.directory.path());
        Ok(self.sweep(logins).run(notice, turn.ok(), |_| {})?)
    }

    /// As [`Census::end`], with each login's reason for the history.
    pub fn end_for(
        &self,
        cause: EndCause,
        logins: &[(&RecordedLogin, &str)],
        notice: &str,
    ) -> Result<Vec<Ended<'_>>, LoginsError> {
        let directory = self.store.directory.path();
        let lock = |name| {
            let mut options = File::options();
            options.create(true).append(true).mode(0o600);
            options.open(directory.join(name))
        };
        let turn = match cause {
            EndCause::Revocation => File::open(directory),
            EndCause::Policy => lock("policy.lock"),
            EndCause::Order => lock("order.lock"),
        };
        let reasons = logins.iter().map(|(login, reason)| (login.0.sshd, *reason));
        let reasons: HashMap<_, _> = reasons.collect();
        let note_reason = |login: &RecordedLogin| {
            let reason = reasons.get(&login.0.sshd).copied().unwrap_or_default();
            // Without the note, the history still shows that the login ended.
            let _ = self.spool.append(&Entry::Ending {
                login: login.place().id(),
                at: sshca_system::now(),
                reason: reason.to_owned(),
            });
        };
        let sweep = Sweep::new(self, |login| reasons.contains_key(&login.0.sshd));
        Ok(sweep.run(notice, turn.ok(), note_reason)?)
    }

    fn sweep(&self, logins: &[&RecordedLogin]) -> Sweep<'_> {
        let chosen: HashSet<_> = logins.iter().map(|login| login.0.sshd).collect();
        Sweep::new(self, |login| chosen.contains(&login.0.sshd))
    }

    fn logins_with_processes(&self) -> Result<HashSet<usize>, StateError> {
        let pids = self.store.processes.pids()?;
        let mut members = Members::new(self, 0..self.logins.len(), []);
        let mut found = HashSet::new();
        for pid in pids {
            if let Some(process) = self.store.processes.process(pid)? {
                found.extend(members.identify(process)?.map(|member| member.login));
            }
        }
        Ok(found)
    }
}

impl RecordedLogin {
    pub fn place(&self) -> LoginPlace {
        self.0.place()
    }

    /// Its opening, as the history shows it.
    pub fn event(&self) -> Event {
        self.0.event()
    }

    pub fn account(&self) -> &str {
        &self.0.account
    }

    /// More than one if sshd asked for several keys.
    pub fn certificates(&self) -> &[Certificate] {
        &self.0.keys.certificates
    }

    /// Whom its OpenPubkey certificates claimed to be.
    pub fn openpubkey(&self) -> &[OpenPubkeyIdentity] {
        &self.0.keys.openpubkey
    }

    /// The keys of its certificates from other CAs, if the policy was enforced when it opened.
    pub fn foreign_keys(&self) -> &[Fingerprint] {
        &self.0.keys.foreign
    }

    /// Whose one-time password opened it, if the policy was enforced then.
    pub fn password_owner(&self) -> Option<&str> {
        self.0.keys.password_owner.as_deref()
    }

    /// Whether the policy was enforced when it opened.
    pub fn has_passed_policy(&self) -> bool {
        self.0.keys.admission.is_some()
    }

    pub(crate) fn keys(&self) -> &LoginKeys {
        &self.0.keys
    }

    pub fn remote_host(&self) -> Option<&str> {
        self.0.remote_host.as_deref()
    }

    pub fn opened_at(&self) -> u64 {
        self.0.opened_at
    }

    /// The pid under which sshd logged this login.
    pub fn sshd_pid(&self) -> u32 {
        self.0.sshd.pid
    }
}
