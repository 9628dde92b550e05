//! The accounts that sshca leaves alone.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::path::Path;
use std::process::Command;

use nix::unistd::{Group, User, getgrouplist};
use sshca_formats::text::quoted;

use super::drop_in::DROP_IN;
use super::{SetupError, refuse};
use crate::administration::doctor::{Reopened, WayIn};
use crate::administration::sshd_config::{Directive, ORDINARY_ACCOUNT, Sshd, directives};

/// These keep a PAM line under PAM's limit of 1,024 bytes.
const MAX_NAMES: usize = 12;
const MAX_NAME_BYTES: usize = 64;
/// Each member that is examined costs a run of sshd.
const MAX_MEMBERS_EXAMINED: usize = 20;

pub(super) struct BreakGlass {
    pub(super) users: Vec<String>,
    pub(super) groups: Vec<String>,
    /// The users, and as many of the groups' members as can be listed.
    accounts: Vec<User>,
}

impl BreakGlass {
    pub(super) fn new(users: &[String], groups: &[String]) -> Result<Self, SetupError> {
        let (users, groups) = (checked("user", users)?, checked("group", groups)?);
        let mut accounts = Vec::new();
        for name in &users {
            accounts.push(user(name).map_or_else(|| missing("user", name), Ok)?);
        }
        for name in &groups {
            let group = Group::from_name(name).ok().flatten();
            let group = group.filter(|group| group.name == *name);
            let members = members(&group.map_or_else(|| missing("group", name), Ok)?);
            accounts.extend(members.iter().filter_map(|name| user(name)));
        }
        if accounts.iter().any(|user| user.name == ORDINARY_ACCOUNT) {
            return refuse(format!(
                "{ORDINARY_ACCOUNT} cannot be a break-glass account"
            ));
        }
        accounts.truncate(users.len() + MAX_MEMBERS_EXAMINED);
        Ok(Self {
            users,
            groups,
            accounts,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.users.is_empty() && self.groups.is_empty()
    }

    pub(super) fn account_names(&self) -> impl Iterator<Item = &str> {
        self.accounts.iter().map(|user| user.name.as_str())
    }

    pub(super) fn includes(&self, account: &str) -> bool {
        let is_member = |name: &String| {
            let (user, group) = (user(account)?, Group::from_name(name).ok()??);
            let ids = getgrouplist(&CString::new(account).ok()?, user.gid).ok()?;
            Some(ids.contains(&group.gid))
        };
        self.users.iter().any(|name| name == account)
            || self.groups.iter().any(|name| is_member(name) == Some(true))
    }

    /// Whether one of these Match criteria admits nobody but break-glass accounts.
    pub(super) fn covers(&self, conditions: &[String]) -> bool {
        conditions.iter().any(|condition| {
            let words: Vec<_> = condition.split([' ', '=']).collect();
            words.chunks(2).any(|pair| {
                let (names, list) = match pair {
                    [kind, list] if kind.eq_ignore_ascii_case("user") => (&self.users, list),
                    [kind, list] if kind.eq_ignore_ascii_case("group") => (&self.groups, list),
                    _ => return false,
                };
                list.split(',').all(|name| names.iter().any(|n| n == name))
            })
        })
    }

    /// Refuses break-glass accounts of which it is certain that none can log in.
    pub(super) fn check_way_in(
        &self,
        sshd: &Sshd,
        reopened: &[Reopened],
        warnings: &mut Vec<String>,
    ) -> Result<(), SetupError> {
        if self.is_empty() {
            return Ok(());
        }
        let is_ours = |line: &Directive| {
            line.keyword == "authenticationmethods" && line.file == Path::new(DROP_IN)
        };
        let methods_stay = !directives(&[]).unwrap_or_default().iter().any(is_ours);
        let mut best = WayIn::None;
        for account in &self.accounts {
            let settings = sshd.settings_for(&account.name, "127.0.0.1")?;
            let way = WayIn::of(&account.name, settings, reopened, methods_stay);
            if way != WayIn::Ssh {
                warnings.push(format!(
                    "the break-glass account {} seems to have no way in over SSH",
                    account.name
                ));
            }
            best = best.max(way);
        }
        if best == WayIn::None {
            return refuse(
                "no break-glass account can log in: give one a shell, and a password or a key in \
                 authorized_keys, and try that login first; an expired account, StrictModes, \
                 AuthenticationMethods or an Allow or Deny list may be in the way",
            );
        }
        Ok(())
    }
}

fn checked(kind: &str, names: &[String]) -> Result<Vec<String>, SetupError> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._@-".contains(c);
    for name in names {
        if !(1..=MAX_NAME_BYTES).contains(&name.len())
            || name.starts_with('-')
            || !name.chars().all(is_plain)
        {
            return refuse(format!(
                "the {kind} name {} cannot be written safely for sshd and PAM; choose one of at \
                 most {MAX_NAME_BYTES} letters, digits and ._@-",
                quoted(name)
            ));
        }
    }
    let names: BTreeSet<_> = names.iter().cloned().collect();
    if names.len() > MAX_NAMES {
        return refuse(format!(
            "at most {MAX_NAMES} break-glass {kind}s can be named; put the accounts in one group"
        ));
    }
    Ok(names.into_iter().collect())
}

fn missing<T>(kind: &str, name: &str) -> Result<T, SetupError> {
    refuse(format!(
        "the break-glass {kind} {name} does not exist on this host; check the spelling"
    ))
}

/// Some directories ignore case, and sshd and PAM do not.
fn user(name: &str) -> Option<User> {
    let user = User::from_name(name).ok().flatten();
    user.filter(|user| user.name == name)
}

fn members(group: &Group) -> BTreeSet<String> {
    let gid = group.gid.to_string();
    let accounts = getent(&["passwd"]);
    let primary = accounts
        .lines()
        .filter(|line| line.split(':').nth(3) == Some(&gid))
        .filter_map(|line| line.split(':').next().map(str::to_owned));
    primary.chain(group.mem.iter().cloned()).collect()
}

fn getent(arguments: &[&str]) -> String {
    let output = Command::new("getent").args(arguments).output();
    let stdout = output.map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&stdout).into_owned()
}
