//! The recorded logins, as the fetcher sees them.

use std::collections::HashSet;
use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use sshca_formats::{Certificate, Fingerprint};

use super::ending::{Ended, Sweep};
use super::members::Members;
use super::{LoginKeys, Logins, Record};
use crate::process::ProcessTable;
use crate::state::StateError;
use crate::{HostConfig, OpenPubkeyIdentity};

/// Every login that the module has recorded since boot and not yet forgotten. Reading needs root.
pub struct Census {
    pub(super) store: Logins<'static>,
    /// Oldest first. Those with no certificate only mark where another login begins.
    pub(super) logins: Vec<RecordedLogin>,
    unreadable: Vec<LoginsError>,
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
        Ok(self.sweep(logins).run(notice, turn.ok())?)
    }

    /// As [`Census::end`], for logins that have lost a right. It has a lock of its own, so that
    /// ending revoked logins never waits for it.
    pub fn end_refused(
        &self,
        logins: &[&RecordedLogin],
        notice: &str,
    ) -> Result<Vec<Ended<'_>>, LoginsError> {
        let path = self.store.directory.path().join("policy.lock");
        let turn = File::options()
            .create(true)
            .append(true)
            .mode(0o600)
            .open(path);
        Ok(self.sweep(logins).run(notice, turn.ok())?)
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
