//! Which accounts are sshca's to change, and whom the policy gives one.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;

use sshca_formats::text::quoted;
use sshca_host::{HostConfig, ManagedAccount, ManagedAccounts, system_uid_test};
use sshca_policy::{DocumentError, HostPart, OwnAccount, is_local_name, is_reserved_name};
use sshca_system::files::{self, FileError, FileProblem};
use sshca_system::now;

use super::{AccountError, AccountFiles, Tools, disabling};
use crate::output::{self, LOG};

const CRONTABS: [&str; 2] = ["/var/spool/cron/crontabs", "/var/spool/cron"];

pub(super) type Wanted = BTreeMap<String, OwnAccount>;

/// The record of managed accounts, brought in line with `/etc/passwd`.
pub(crate) struct Record<'a> {
    config: &'a HostConfig,
    pub(crate) managed: ManagedAccounts,
    /// `None` if the file is damaged.
    saved: Option<ManagedAccounts>,
}

/// By name.
pub(crate) fn wanted_accounts(part: &HostPart) -> Result<Wanted, DocumentError> {
    let wanted = part.rules.own_accounts(&part.roster.people()?, now());
    Ok(wanted.into_iter().map(|it| (it.name.clone(), it)).collect())
}

impl<'a> Record<'a> {
    /// An account that was deleted or replaced is forgotten. One that has sshca's mark is taken back,
    /// so that losing the record neither shuts people out nor leaves a leaver's account open.
    pub(crate) fn load(
        config: &'a HostConfig,
        files: &AccountFiles,
        wanted: &Wanted,
    ) -> Result<Self, FileError> {
        let is_damage = |it: &FileProblem| matches!(it, FileProblem::Io(it) if it.kind() == ErrorKind::InvalidData);
        let saved = match ManagedAccounts::load(config) {
            Err(error) if is_damage(&error.problem) => {
                output::warn(&format!(
                    "{error}; any adopted account must be adopted again"
                ));
                None
            }
            loaded => Some(loaded?),
        };
        let mut managed = saved.clone().unwrap_or_default();
        let is_system_uid = system_uid_test();
        let users = files.users.iter().filter(|(_, it)| !is_system_uid(it.uid));
        let users = BTreeMap::from_iter(users);
        managed.0.retain(|name, account| {
            let Some(user) = users.get(name) else {
                return false;
            };
            // An administrator may give an account the UID that the CA has for its user.
            if user.is_marked || wanted.get(name).is_some_and(|it| it.uid == Some(user.uid)) {
                account.uid = user.uid;
            }
            account.uid == user.uid && (user.is_marked || !account.is_unfinished)
        });
        let marked = users.into_iter().filter(|(_, user)| user.is_marked);
        for (name, user) in marked.filter(|(name, _)| is_local_name(name)) {
            managed.0.entry(name.clone()).or_insert_with(|| {
                let mut account = ManagedAccount::default();
                (account.uid, account.is_unfinished) = (user.uid, true);
                account.disabled = disabling::guess_earlier_state(files, name);
                account
            });
        }
        Ok(Self {
            config,
            managed,
            saved,
        })
    }

    /// It writes only if something has changed.
    pub(crate) fn save(&mut self) -> Result<(), FileError> {
        if self.saved.as_ref() != Some(&self.managed) {
            self.managed.save(self.config)?;
            self.saved = Some(self.managed.clone());
        }
        Ok(())
    }

    /// Makes an existing account that of the user with the same name. [`Self::save`] must follow.
    pub(crate) fn adopt(&mut self, files: &AccountFiles, name: &str) -> Result<(), AccountError> {
        let refuse = |why: &str| Err(refusal(name, "adopted", why));
        let Some(user) = files.users.get(name).filter(|_| is_local_name(name)) else {
            return refuse(
                "/etc/passwd has no such account, or its name is not one that sshca uses",
            );
        };
        if is_reserved_name(name) || system_uid_test()(user.uid) {
            return refuse("it is a system account, or has the name of one");
        }
        if (self.config.accounts()).is_some_and(|it| files.is_break_glass(name, it)) {
            return refuse("it is a break-glass account");
        }
        if files.users.values().filter(|it| it.uid == user.uid).count() > 1 {
            return refuse("another account has the same UID");
        }
        self.managed.0.entry(name.to_owned()).or_insert_with(|| {
            let mut account = ManagedAccount::default();
            (account.uid, account.is_adopted) = (user.uid, true);
            account
        });
        Ok(())
    }

    /// Leaves the account as it is, for the administrator to look after.
    pub(crate) fn release(&mut self, files: &AccountFiles, name: &str) -> Result<(), AccountError> {
        self.get(name, "released")?;
        if files.users.get(name).is_some_and(|user| user.is_marked) {
            Tools::default().run("usermod", &["--comment", name], name)?;
        }
        self.forget(name, "released")
    }

    /// Deletes a disabled account with its home, its mail and its crontab.
    pub(crate) fn remove(&mut self, files: &AccountFiles, name: &str) -> Result<(), AccountError> {
        if self.get(name, "removed")?.disabled.is_none() || !disabling::is_disabled(files, name) {
            let why = "it is not disabled; first take its user's access away";
            return Err(refusal(name, "removed", why));
        }
        if (self.config.accounts()).is_some_and(|it| files.is_break_glass(name, it)) {
            return Err(refusal(name, "removed", "it is a break-glass account"));
        }
        let crontabs = CRONTABS.iter().map(|it| Path::new(it).join(name));
        let mut crontabs = crontabs.filter(|path| path.is_file());
        crontabs.try_for_each(|path| files::remove_if_present(&path))?;
        Tools::unhurried().run("userdel", &["--remove"], name)?;
        self.forget(name, "removed")
    }

    fn get(&self, name: &str, verb: &str) -> Result<&ManagedAccount, AccountError> {
        let why = "sshca did not make or adopt it; see `krl-fetcher accounts list`";
        (self.managed.0.get(name)).ok_or_else(|| refusal(name, verb, why))
    }

    fn forget(&mut self, name: &str, verb: &str) -> Result<(), AccountError> {
        self.managed.0.remove(name);
        LOG.info(&format!("{verb} the account {name}"));
        Ok(self.save()?)
    }
}

fn refusal(name: &str, verb: &str, why: &str) -> AccountError {
    let name = quoted(name);
    AccountError::Refused(format!("the account {name} cannot be {verb}: {why}"))
}
