//! Why a person can get no account on this host.

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use nix::errno::Errno;
use nix::unistd::{Group, Uid, User};
use sshca_formats::text::quoted;
use sshca_host::system_uid_test;
use sshca_policy::{HostPart, OwnAccount, is_local_name, is_personal_uid, is_reserved_name};

use super::AccountFiles;
use super::account_files::subordinate_uids;
use super::home::Defaults;

const DIRECTORY_PATIENCE: Duration = Duration::from_secs(5);

/// What on this host can stand in the way of a new account.
pub(crate) struct Obstacles<'a> {
    files: &'a AccountFiles,
    names_by_uid: HashMap<u32, &'a str>,
    shared: BTreeSet<&'a str>,
    subordinate: Vec<(String, Range<u64>)>,
    is_system_uid: Box<dyn Fn(u32) -> bool>,
    defaults: Defaults,
    /// Then it is not asked again, since each person would wait in turn.
    directory_hangs: Cell<bool>,
}

impl<'a> Obstacles<'a> {
    pub(crate) fn new(files: &'a AccountFiles, part: &'a HostPart) -> Self {
        let users = files.users.iter();
        Self {
            names_by_uid: users.map(|(name, user)| (user.uid, &**name)).collect(),
            shared: part.rules.shared_accounts(),
            subordinate: subordinate_uids(),
            is_system_uid: Box::new(system_uid_test()),
            defaults: Defaults::read(),
            directory_hangs: Cell::new(false),
            files,
        }
    }

    /// The UID for the account, or a sentence that says why its user is skipped.
    pub(crate) fn check(&self, account: &OwnAccount) -> Result<u32, String> {
        let uid = self
            .check_name(&account.name)
            .and_then(|()| self.check_uid(account));
        uid.map_err(|why| format!("{} gets no account: {why}", quoted(&account.name)))
    }

    fn check_name(&self, name: &str) -> Result<(), String> {
        let existing = self.files.users.get(name);
        Err(if !is_local_name(name) {
            "an account's name has at most 32 letters, digits and . _ -, and starts with a letter or _".into()
        } else if is_reserved_name(name) || existing.is_some_and(|it| (self.is_system_uid)(it.uid))
        {
            "a system account or group has that name".into()
        } else if existing.is_some() {
            format!(
                "this host has one of that name that sshca did not make; if it is theirs, run `krl-fetcher accounts adopt {name}`"
            )
        } else if self.shared.contains(name) {
            "a rule gives an account of that name to other people".into()
        } else {
            return Ok(());
        })
    }

    fn check_uid(&self, account: &OwnAccount) -> Result<u32, String> {
        let name = &account.name;
        let uid =
            (account.uid).ok_or("the CA has given them no UID; see `sshca-cli policy status`")?;
        let clash = |what: String| {
            Err(format!(
                "their UID {uid} {what}; give them another with `sshca-cli policy set-uid`"
            ))
        };
        let is_within = |it: &&(_, Range<u64>)| it.1.contains(&uid.into());
        if !is_personal_uid(uid) || (self.is_system_uid)(uid) {
            return clash("is a system UID here".into());
        } else if let Some(other) = self.names_by_uid.get(&uid) {
            return clash(format!("is that of the account {}", quoted(other)));
        } else if let Some((other, _)) = self.subordinate.iter().find(is_within) {
            return clash(format!("is given to {} in /etc/subuid", quoted(other)));
        }
        if (self.files.groups.get(name)).is_some_and(|group| group.gid != uid) {
            return Err("this host has a group of that name".into());
        }
        let home = self.defaults.home_of(name);
        if fs::symlink_metadata(&home).is_ok()
            && !fs::metadata(&home).is_ok_and(|it| it.uid() == uid)
        {
            return Err(format!(
                "{home} does not belong to their UID {uid}; move it, or match it with `sshca-cli policy set-uid`"
            ));
        }
        Ok(uid)
    }

    /// The same for the accounts of a directory service, which can be slow to answer or fail.
    pub(super) fn check_directory(&self, name: &str, uid: u32) -> Result<u32, String> {
        let (wanted, has_local_group) = (name.to_owned(), self.files.groups.contains_key(name));
        let (sender, answer) = mpsc::channel();
        let ask = move || {
            let _ = sender.send(is_in_directory(&wanted, uid, has_local_group));
        };
        let is_asked = !self.directory_hangs.get() && thread::Builder::new().spawn(ask).is_ok();
        let why = match is_asked.then(|| answer.recv_timeout(DIRECTORY_PATIENCE)) {
            Some(Ok(Ok(false))) => return Ok(uid),
            Some(Ok(Ok(true))) => format!("has that name, or their UID {uid}"),
            Some(Ok(Err(error))) => format!("cannot say whether it has that name or UID: {error}"),
            _ => {
                self.directory_hangs.set(true);
                "does not answer".to_owned()
            }
        };
        Err(format!(
            "{} gets no account: this host's directory service {why}",
            quoted(name)
        ))
    }
}

fn is_in_directory(name: &str, uid: u32, has_local_group: bool) -> nix::Result<bool> {
    // These are how a service that is listed but not running says that it has nobody.
    let found = |answer: nix::Result<bool>| match answer {
        Err(Errno::ENOENT | Errno::ESRCH) => Ok(false),
        answer => answer,
    };
    Ok(found(User::from_name(name).map(|it| it.is_some()))?
        || found(User::from_uid(Uid::from_raw(uid)).map(|it| it.is_some()))?
        || !has_local_group && found(Group::from_name(name).map(|it| it.is_some()))?)
}
