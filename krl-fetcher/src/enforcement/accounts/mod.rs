//! Making, disabling and restoring people's accounts, as the policy in force says.
//!
//! A pass compares the system's account files with the policy, and runs the system's tools for each
//! difference. So it also completes whatever a kill cut short, and starts no process if nothing
//! differs. It has a lock and a thread of its own, which neither a revocation nor the policy waits for.

mod account_files;
mod disabling;
mod error;
mod groups;
mod home;
mod making;
mod note;
mod obstacles;
mod ownership;
mod pass;
mod processes;
mod sudoers;
mod tools;
mod worker;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use sshca_host::HostConfig;
use sshca_system::files::{self, FileLock};

pub(crate) use self::account_files::AccountFiles;
pub(crate) use self::error::AccountError;
pub(crate) use self::note::AccountsNote;
pub(crate) use self::obstacles::Obstacles;
pub(crate) use self::ownership::{Record, wanted_accounts};
use self::pass::Pass;
pub(crate) use self::sudoers::{MAIN_SUDOERS_FILES, SUDOERS_FILE};
use self::tools::Tools;
pub(crate) use self::worker::Worker;
use crate::enforcement::logins::Enforced;
use crate::enforcement::policy;
use crate::output;

const LOCK_PATIENCE: Duration = Duration::from_secs(20);

/// Runs passes until nothing is left to do, or `deadline` has passed. [`AccountsNote`] then says how
/// it went. It does nothing on a host that makes no accounts.
pub(crate) fn sync(config_path: &Path, config: &HostConfig, deadline: Option<Instant>) -> Enforced {
    let mut enforced = Enforced::default();
    let mut failures = BTreeMap::new();
    // Somebody may have edited `host.toml` in place of running `setup`.
    if config.accounts().is_none()
        && AccountsNote::path(config).exists()
        && !is_outdated(config_path, config)
    {
        let stopped = stop(config).err();
        (enforced.problems).extend(stopped.map(|it| format!("cannot stop keeping accounts: {it}")));
    }
    while config.accounts().is_some() {
        let passed = pass(config_path, config, &mut failures, deadline);
        // sshd's files list only the accounts that are on record.
        policy::settle_files(config_path, config, &mut enforced);
        match passed {
            Ok(true) if deadline.is_none_or(|it| Instant::now() < it) => continue,
            Ok(_) => {}
            Err(error) => (enforced.problems).push(format!("cannot keep the accounts: {error}")),
        }
        break;
    }
    enforced
}

/// For a host that has stopped making accounts. They stay as they are, and so does their record.
pub(crate) fn stop(config: &HostConfig) -> Result<(), AccountError> {
    if !AccountsNote::path(config).exists() && !lock_path(config).exists() {
        return Ok(());
    }
    let _lock = lock(config)?;
    files::remove_if_present(Path::new(SUDOERS_FILE))?;
    files::remove_if_present(&AccountsNote::path(config))?;
    Ok(files::remove_if_present(&lock_path(config))?)
}

pub(crate) fn lock(config: &HostConfig) -> Result<FileLock, AccountError> {
    files::check_trusted_dir(&config.state_dir)?;
    Ok(FileLock::acquire(&lock_path(config), LOCK_PATIENCE)?)
}

/// Says whether work is left for another pass.
fn pass(
    config_path: &Path,
    config: &HostConfig,
    failures: &mut BTreeMap<String, String>,
    deadline: Option<Instant>,
) -> Result<bool, AccountError> {
    let _lock = lock(config)?;
    // Otherwise a pass could bring back the sudoers file that `setup --undo` has just removed.
    let Some(settings) = config
        .accounts()
        .filter(|_| !is_outdated(config_path, config))
    else {
        return Ok(false);
    };
    let earlier = AccountsNote::load(config).unwrap_or_default();
    let note = Pass::begin(config, settings, failures, deadline).and_then(Pass::run);
    let note = note.unwrap_or_else(|error| AccountsNote {
        settings: settings.clone(),
        faults: vec![format!("cannot keep the accounts: {error}")],
        is_partial: false,
        ..earlier.clone()
    });
    note.news_since(&earlier).for_each(|it| output::warn(&it));
    if note != earlier || !AccountsNote::path(config).exists() {
        note.save(config)?;
    }
    Ok(note.is_partial)
}

fn is_outdated(config_path: &Path, config: &HostConfig) -> bool {
    HostConfig::load(config_path).is_ok_and(|current| current != *config)
}

fn lock_path(config: &HostConfig) -> PathBuf {
    config.state_dir.join("accounts.lock")
}
