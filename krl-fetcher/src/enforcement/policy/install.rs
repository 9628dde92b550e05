//! Putting a policy in force: the signed files, the module's part, the logins, and sshd's files.
//!
//! Each step can be made again from those before it, so the next round completes one that a kill
//! cut short. The module's part comes before sshd's files, since it alone refuses enough.

use std::path::{Path, PathBuf};
use std::time::Duration;

use sshca_host::{HostConfig, PolicyFile, StoredPart};
use sshca_system::files::{self, FileLock};
use sshca_system::now;

use super::note::{Edition, Named, Note};
use super::obtain::{Obtained, check_not_older};
use super::own_accounts::OwnAccounts;
use super::principals::{self, Changes};
use super::stamp::stamp;
use super::stored::{self, LastGood};
use super::{PolicyError, ending};
use crate::enforcement::logins::Enforced;
use crate::error::Error;
use crate::output::{self, LOG};

const LOCK_PATIENCE: Duration = Duration::from_secs(60);

/// Work on the policy that reports its troubles in the note and the log, and never fails.
pub(super) struct Round<'a> {
    config_path: &'a Path,
    config: &'a HostConfig,
    enforced: Enforced,
}

impl<'a> Round<'a> {
    pub(super) fn new(config_path: &'a Path, config: &'a HostConfig) -> Self {
        Self {
            config_path,
            config,
            enforced: Enforced::default(),
        }
    }

    /// Makes the logins and the files agree with what is stored, and with the clock.
    pub(super) fn settle(&mut self) {
        ending::end_refused(self.config, &mut self.enforced);
        self.with_note(|config, note, enforced| {
            if !is_settled(config, note) {
                rework(config, note, enforced);
            }
        });
    }

    pub(super) fn take(&mut self, download: Result<Obtained, Error>) {
        self.with_note(|config, note, enforced| {
            let end_logins = || ending::end_refused(config, enforced);
            let taken = download.and_then(|obtained| obtained.store(config, note, end_logins));
            note.download_error = taken.err().map(|error| error.to_string());
        });
    }

    pub(super) fn finish(self) -> Enforced {
        self.enforced
    }

    fn with_note(&mut self, work: impl FnOnce(&HostConfig, &mut Note, &mut Enforced)) {
        let config = self.config;
        let saved = lock(config).and_then(|_lock| {
            // Otherwise a round could bring back what `setup --undo` has just removed.
            if HostConfig::load(self.config_path).is_ok_and(|current| current != *config) {
                return Ok(());
            }
            let mut note = Note::load(config);
            work(config, &mut note, &mut self.enforced);
            note.save(config)
        });
        if let Err(error) = saved {
            let problem = format!("cannot keep the policy current: {error}");
            self.enforced.problems.push(problem);
        }
    }
}

impl Obtained {
    /// For `setup`, whatever `config.policy` is. It ends no login, and spares the caller's later.
    pub(crate) fn install(&self, config: &HostConfig) -> Result<(), Error> {
        let _lock = lock(config)?;
        let mut note = Note::load(config);
        note.spared = ending::own_login(config, self.edition.version).or(note.spared);
        note.download_error = None;
        let stored = self.store(config, &mut note, || {});
        note.save(config)?;
        stored
    }

    fn store(
        &self,
        config: &HostConfig,
        note: &mut Note,
        end_logins: impl FnOnce(),
    ) -> Result<(), Error> {
        if self.is_overtaken(config, note)? {
            return Ok(());
        }
        // It comes before the labels, since it shows that the old ones no longer go with it.
        if PolicyFile::Document.write(config, &self.file)? {
            let Edition {
                version, revision, ..
            } = self.edition;
            LOG.info(&format!(
                "installed policy version {version}, revision {revision}, from {}",
                config.source
            ));
        }
        if let Some(statement) = &self.statement {
            PolicyFile::Labels.write(config, &statement.file)?;
        }
        note.root = Some(self.root);
        note.labels_seen = self.document.relabelled.newest();
        (note.accepts_older, note.is_incomplete) = (false, false);
        let part = StoredPart {
            part: self.part.clone(),
            signer: self.edition.signer,
            document: self.edition.hash,
        };
        let installed = put_in_force(config, note, &part, |_| end_logins());
        note.faults = Vec::from_iter(installed.as_ref().err().map(cannot_install));
        installed.map(drop)
    }

    /// Whether another fetcher has installed something later since this was downloaded.
    fn is_overtaken(&self, config: &HostConfig, note: &Note) -> Result<bool, Error> {
        let has_later_labels = self.statement.as_ref().is_some_and(|own| {
            let held = stored::statement(config)
                .ok()
                .filter(|it| it.signer == own.signer);
            held.is_some_and(|held| held.contents.version > own.contents.version)
        });
        Ok(Named::load(config)?.root != self.root
            || (has_later_labels && !note.accepts_older)
            || check_not_older(&self.edition, [], self.root, note).is_err())
    }
}

/// For `enroll --allow-older`. The policy in force stays until the source's has come.
pub(crate) fn accept_older(config: &HostConfig) -> Result<(), Error> {
    if config.policy.is_none() {
        return Ok(());
    }
    let _lock = lock(config)?;
    let mut note = Note::load(config);
    note.accepts_older = true;
    note.save(config)
}

/// Deletes the stored policy and the principals files.
pub(crate) fn remove(config: &HostConfig) -> Result<(), Error> {
    let _lock = lock(config)?;
    principals::remove(&config.principals_dir())?;
    for file in PolicyFile::ALL {
        file.remove(config)?;
    }
    Ok(files::remove_if_present(&lock_path(config))?)
}

fn is_settled(config: &HostConfig, note: &Note) -> bool {
    note.faults.is_empty()
        && is_in_time(note)
        && !PolicyFile::ALL.iter().any(|file| file.is_unsaved(config))
        && note.own_accounts == OwnAccounts::load(config).fingerprint()
        && note.stamp == Some(stamp(config))
}

/// Whether the clock is still within the span that the files were made for.
pub(super) fn is_in_time(note: &Note) -> bool {
    (note.worked_out_at..note.next_change.unwrap_or(u64::MAX)).contains(&now())
}

fn rework(config: &HostConfig, note: &mut Note, enforced: &mut Enforced) {
    for file in [PolicyFile::Labels, PolicyFile::Document] {
        if file.is_unsaved(config) {
            // It stays where it is, and `status` says so, until the disk has room.
            let _ = file
                .read(config)
                .and_then(|bytes| file.write(config, &bytes));
        }
    }
    let LastGood { part, lack } = LastGood::load(config, note);
    note.is_incomplete = lack.is_some();
    note.faults = Vec::from_iter(lack);
    let Some(part) = part else {
        (note.stamp, note.worked_out_at, note.next_change) = (None, 0, None);
        note.faults.push(no_usable_policy(config).into());
        return;
    };
    let was_complete = note.stamp.is_some() && note.in_force == Some(Edition::of(&part));
    let (is_due, mut is_new) = (!is_in_time(note), false);
    let own_accounts = note.own_accounts;
    let end_logins = |has_changed| {
        is_new = has_changed;
        ending::end_refused(config, enforced);
    };
    match put_in_force(config, note, &part, end_logins) {
        Ok(true) if was_complete && !is_due && !is_new && note.own_accounts == own_accounts => {
            output::warn(&format!(
                "brought {} back in line with the stored policy",
                config.principals_dir().display()
            ))
        }
        Ok(_) => {}
        Err(error) => note.faults.push(cannot_install(&error)),
    }
}

/// `end_logins` is told whether the part has changed. Says whether any of sshd's files has.
fn put_in_force(
    config: &HostConfig,
    note: &mut Note,
    stored: &StoredPart,
    end_logins: impl FnOnce(bool),
) -> Result<bool, Error> {
    let (part, now) = (&stored.part, now());
    note.stamp = None;
    let bytes = stored.to_bytes().map_err(PolicyError::Part)?;
    // sshd's files can take rights away even if the part finds no room.
    let written = PolicyFile::Part.write(config, &bytes);
    if let Ok(has_changed) = written {
        note.in_force = Some(Edition::of(stored));
        end_logins(has_changed);
    }
    let people = part.roster.people().map_err(PolicyError::Part)?;
    (note.worked_out_at, note.next_change) = (now, part.rules.next_change(&people, now));
    drop(people);
    let own_accounts = OwnAccounts::load(config);
    note.own_accounts = own_accounts.fingerprint();
    let changes = Changes::find(config, &own_accounts.limit(part), now)?;
    let has_changes = !changes.is_empty();
    changes.apply()?;
    written?;
    note.stamp = Some(stamp(config));
    Ok(has_changes)
}

pub(super) fn no_usable_policy(config: &HostConfig) -> &'static str {
    match config.enforces_policy() {
        true => "this host has no usable policy, so certificate logins may be refused",
        false => "this host has no usable policy to observe",
    }
}

fn cannot_install(error: &Error) -> String {
    format!("cannot install all of the policy: {error}")
}

fn lock(config: &HostConfig) -> Result<FileLock, Error> {
    files::create_dir(&config.state_dir, 0o755)?;
    files::check_trusted_dir(&config.state_dir)?;
    Ok(FileLock::acquire(&lock_path(config), LOCK_PATIENCE)?)
}

fn lock_path(config: &HostConfig) -> PathBuf {
    config.state_dir.join("policy.lock")
}
