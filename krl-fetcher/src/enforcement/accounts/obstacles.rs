//! Why a person can get no account on this host.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;

use nix::unistd::{Group, Uid, User};
use sshca_formats::text::quoted;
use sshca_host::system_uid_test;
use sshca_policy::{HostPart, OwnAccount, is_local_name, is_personal_uid, is_reserved_name};

use super::AccountFiles;
use super::account_files::subordinate_uids;
use super::home::Defaults;

/// What on this host can stand in the way of a new account.
pub(crate) struct Obstacles<'a> {
    files: &'a AccountFiles,
    names_by_uid: HashMap<u32, &'a str>,
    shared: BTreeSet<&'a str>,
    subordinate: Vec<(String, Range<u64>)>,
    is_system_uid: Box<dyn Fn(u32) -> bool>,
    defaults: Defaults,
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

    /// The same for the accounts of a directory service, which can be slow to answer.
    pub(super) fn check_directory(&self, name: &str, uid: u32) -> Result<u32, String> {
        let has_group = || Group::from_name(name).is_ok_and(|it| it.is_some());
        let is_taken = User::from_name(name).is_ok_and(|it| it.is_some())
            || User::from_uid(Uid::from_raw(uid)).is_ok_and(|it| it.is_some())
            || !self.files.groups.contains_key(name) && has_group();
        match is_taken {
            true => Err(format!(
                "{} gets no account: this host's directory service has that name, or their UID {uid}",
                quoted(name)
            )),
            false => Ok(uid),
        }
    }
}
