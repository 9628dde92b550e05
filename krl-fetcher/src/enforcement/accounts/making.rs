//! Making the accounts that are missing, and finishing those that a kill left half made.

use std::collections::HashSet;

use sshca_formats::text::quoted;
use sshca_host::ManagedAccount;
use sshca_policy::OwnAccount;

use super::account_files::marked_comment;
use super::home::Defaults;
use super::pass::Pass;
use super::{AccountError, Obstacles};
use crate::output::LOG;

/// No password fits it. A `!` would make sshd refuse the account wherever `UsePAM` is off.
const NO_PASSWORD: &str = "*";

impl Pass<'_> {
    pub(super) fn make_missing(&mut self) -> Result<(), AccountError> {
        let mut new = Vec::new();
        for (name, uid) in self.possible_accounts() {
            if self.take_turn(&name) {
                let mut account = ManagedAccount::default();
                (account.uid, account.is_unfinished) = (uid, true);
                account.groups = self.usable_groups(&name).0;
                self.record.managed.0.insert(name.clone(), account.clone());
                new.push((name, account));
            }
        }
        self.record.save()?;
        let defaults = Defaults::read();
        let gids = HashSet::from_iter(self.files.groups.values().map(|group| group.gid));
        for (name, account) in new {
            if self.is_out_of_time() {
                break;
            }
            let made = self.add_user(&name, &account, &defaults, &gids);
            if self.check("make", &name, made) {
                self.mark_finished(&name);
            }
        }
        Ok(self.record.save()?)
    }

    /// `useradd` replaces four files one after the other, and then makes the home.
    pub(super) fn finish_new(&mut self) -> Result<(), AccountError> {
        self.read_again()?;
        for name in self.managed_names() {
            if !self.files.users.contains_key(&name) {
                self.record.managed.0.remove(&name);
            } else if self
                .record
                .managed
                .0
                .get(&name)
                .is_some_and(|it| it.is_unfinished)
                && self.take_turn(&name)
            {
                let finished = self.finish(&name);
                if self.check("finish", &name, finished) {
                    self.mark_finished(&name);
                }
            }
        }
        Ok(self.record.save()?)
    }

    /// Those that are missing and can be made, with their UIDs. The others are noted as skipped.
    fn possible_accounts(&mut self) -> Vec<(String, u32)> {
        let is_missing =
            |it: &&OwnAccount| it.is_by_uid && !self.record.managed.0.contains_key(&it.name);
        let missing = Vec::from_iter(self.wanted.values().filter(is_missing));
        let Some(part) = self.part.as_ref().filter(|_| !missing.is_empty()) else {
            return Vec::new();
        };
        let (obstacles, mut possible) = (Obstacles::new(&self.files, part), Vec::new());
        for account in missing {
            let name = &account.name;
            if self.files.is_break_glass(name, self.settings) {
                self.note.warnings.push(format!(
                    "{} gets no account: a break-glass account has that name",
                    quoted(name)
                ));
                continue;
            }
            let checked = obstacles.check(account).and_then(|uid| {
                match possible.len() <= self.turns + self.failures.len() {
                    true => obstacles.check_directory(name, uid),
                    // It gets no turn in this pass.
                    false => Ok(uid),
                }
            });
            match checked {
                Ok(uid) => possible.push((name.clone(), uid)),
                Err(skipped) => self.note.warnings.push(skipped),
            }
        }
        possible
    }

    fn add_user(
        &mut self,
        name: &str,
        account: &ManagedAccount,
        defaults: &Defaults,
        gids: &HashSet<u32>,
    ) -> Result<(), AccountError> {
        let (uid, home, comment) = (
            account.uid.to_string(),
            defaults.home_of(name),
            marked_comment(name),
        );
        let mut options = vec![
            "--uid",
            &uid,
            "--comment",
            &comment,
            "--shell",
            &defaults.shell,
        ];
        options.extend(["--create-home", "--home-dir", &home, "--no-log-init"]);
        // A password that expires would shut its account out, since nobody could change it.
        options.extend(["--password", NO_PASSWORD, "--key", "PASS_MAX_DAYS=-1"]);
        options.extend(["--expiredate", "", "--inactive", "-1", "--key", "UMASK=077"]);
        let limits = [format!("GID_MIN={uid}"), format!("GID_MAX={uid}")];
        if self.files.groups.contains_key(name) {
            options.extend(["--gid", &uid]);
        } else {
            options.push("--user-group");
            // The group then has the same number on every host too, unless that is taken.
            let is_free = !gids.contains(&account.uid);
            options.extend(
                limits
                    .iter()
                    .filter(|_| is_free)
                    .flat_map(|it| ["--key", it]),
            );
        }
        let groups = Vec::from_iter(account.groups.iter().map(String::as_str)).join(",");
        if !groups.is_empty() {
            options.extend(["--groups", &groups]);
        }
        self.tools.run("useradd", &options, name)
    }

    fn finish(&mut self, name: &str) -> Result<(), AccountError> {
        let (files, tools) = (&self.files, &mut self.tools);
        let Some(user) = files.users.get(name) else {
            return Ok(());
        };
        let shadow = files.shadows.get(name);
        if shadow.is_none() {
            tools.run("usermod", &["--password", NO_PASSWORD], name)?;
        }
        if shadow.is_none_or(|it| it.ages && !it.has_password) {
            tools.run("chage", &["--maxdays", "-1"], name)?;
        }
        let is_shadowed = files
            .group_shadows
            .as_ref()
            .is_none_or(|it| it.contains_key(name));
        if !files.groups.values().any(|group| group.gid == user.gid) {
            tools.run("groupadd", &["--gid", &user.gid.to_string()], name)?;
        } else if !is_shadowed && files.groups.get(name).is_some_and(|it| it.gid == user.gid) {
            tools.run("groupmod", &["--password", "!"], name)?;
        }
        Defaults::read().complete_home(user)
    }

    fn mark_finished(&mut self, name: &str) {
        if let Some(account) = self.record.managed.0.get_mut(name) {
            account.is_unfinished = false;
            LOG.info(&format!("made the account {name} with UID {}", account.uid));
        }
    }
}
