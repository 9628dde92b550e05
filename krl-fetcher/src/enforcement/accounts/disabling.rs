//! Disabling an account, and restoring it.
//!
//! An expired account is refused by sshd whatever the key, and by PAM for cron, at, su and systemd's
//! user manager. The shell stops what asks neither. The password and the files stay as they are.

use std::fs::File;
use std::path::{Path, PathBuf};

use sshca_host::DisabledAccount;
use sshca_system::files::{self, FileError};
use sshca_system::now;

use super::home::Defaults;
use super::pass::Pass;
use super::{AccountError, AccountFiles, processes, tools};
use crate::output::LOG;

/// In days since 1970. Some programs take 0 for never.
const EXPIRED: &str = "1";
const REFUSING_SHELLS: [&str; 3] = ["/usr/sbin/nologin", "/sbin/nologin", "/bin/false"];
const LINGER: &str = "/var/lib/systemd/linger";
const DAY: u64 = 24 * 60 * 60;

impl Pass<'_> {
    /// No failure of one step keeps the next from being tried.
    pub(super) fn disable_leavers(&mut self) {
        let mut leaving = Vec::new();
        for name in &self.leavers {
            let Some(account) = self.record.managed.0.get_mut(name) else {
                continue;
            };
            let is_new = account.disabled.is_none();
            // A full disk may have kept an earlier pass from recording what it did.
            let earlier = || {
                guess_earlier_state(&self.files, name)
                    .unwrap_or_else(|| present_state(&self.files, name))
            };
            account.disabled.get_or_insert_with(earlier);
            if is_new || !is_disabled(&self.files, name) || linger_file(name).exists() {
                leaving.push((name.clone(), account.uid));
            }
        }
        // If this fails, it fails again at the end of the pass, and is reported there.
        let _ = self.record.save();
        for (name, _) in &leaving {
            // Their certificates open nothing by now, and their processes still end below.
            if self.is_out_of_time() {
                break;
            }
            let options = ["--expiredate", EXPIRED, "--shell", refusing_shell()];
            let expired = self.tools.run("usermod", &options, name);
            let stopped = files::remove_if_present(&linger_file(name));
            if self.check("disable", name, expired.and(stopped.map_err(Into::into))) {
                LOG.info(&format!("disabled the account {name}"));
            }
        }
        let uid_of = |name| Some((self.record.managed.0.get(name)?.uid, name));
        let disabled = self.leavers.iter().filter_map(uid_of).collect();
        let owners = processes::Owners::new(disabled, &self.files);
        let faults = processes::end(&owners, leaving.iter().map(|(_, uid)| *uid));
        self.note.faults.extend(faults);
        self.note.warnings.extend(owners.spared());
    }

    pub(super) fn restore_returners(&mut self) -> Result<(), AccountError> {
        for name in self.managed_names() {
            let account = self.record.managed.0.get(&name);
            let earlier = account.and_then(|it| it.disabled.clone());
            let Some(earlier) = earlier.filter(|_| self.wanted.contains_key(&name)) else {
                continue;
            };
            if !self.take_turn(&name) {
                continue;
            }
            let options = ["--expiredate", &earlier.expiry, "--shell", &earlier.shell];
            let restored = self.tools.run("usermod", &options, &name);
            let restored = restored.and_then(|()| match earlier.lingered {
                true => linger(&name),
                false => Ok(()),
            });
            if self.check("restore", &name, restored)
                && let Some(account) = self.record.managed.0.get_mut(&name)
            {
                account.disabled = None;
                LOG.info(&format!("restored the account {name}"));
            }
        }
        Ok(self.record.save()?)
    }
}

pub(super) fn is_disabled(files: &AccountFiles, name: &str) -> bool {
    (files.shadows.get(name)).is_some_and(|it| it.expiry == EXPIRED)
        && (files.users.get(name)).is_some_and(|it| REFUSING_SHELLS.contains(&it.shell.as_str()))
}

pub(super) fn is_expired(files: &AccountFiles, name: &str) -> bool {
    let day = files
        .shadows
        .get(name)
        .and_then(|it| it.expiry.parse().ok());
    day.is_some_and(|day: u64| day <= now() / DAY)
}

/// For an account whose disabling is not on record. `None` unless it looks disabled.
pub(super) fn guess_earlier_state(files: &AccountFiles, name: &str) -> Option<DisabledAccount> {
    is_disabled(files, name).then(|| {
        let mut state = DisabledAccount::default();
        (state.since, state.shell) = (now(), Defaults::read().shell);
        state
    })
}

fn present_state(files: &AccountFiles, name: &str) -> DisabledAccount {
    let mut state = DisabledAccount::default();
    state.since = now();
    state
        .shell
        .extend(files.users.get(name).map(|it| &*it.shell));
    state
        .expiry
        .extend(files.shadows.get(name).map(|it| &*it.expiry));
    state.lingered = linger_file(name).exists();
    state
}

/// The file alone counts from the next boot. `loginctl` also starts the user's services now.
fn linger(name: &str) -> Result<(), AccountError> {
    let path = linger_file(name);
    File::create(&path).map_err(|error| FileError::io(&path, error))?;
    if let Some(loginctl) = tools::find("loginctl") {
        let mut command = tools::command(&loginctl);
        command.args(["enable-linger", "--", name]);
        let _ = tools::run(command);
    }
    Ok(())
}

fn linger_file(name: &str) -> PathBuf {
    Path::new(LINGER).join(name)
}

fn refusing_shell() -> &'static str {
    let [.., last] = REFUSING_SHELLS;
    let mut shells = REFUSING_SHELLS.into_iter();
    shells.find(|it| Path::new(it).exists()).unwrap_or(last)
}
