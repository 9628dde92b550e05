//! Reading `/etc/passwd` and its companions. Only the system's tools write them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use sshca_host::AccountsConfig;
use sshca_system::files::{self, FileError};

use super::AccountError;

const MAX_BYTES: usize = 64 << 20;

/// The fifth part of the comment of every account that sshca made. `chfn` lets only root write there.
const MARK: &str = "made by sshca";

pub(crate) struct AccountFiles {
    pub(crate) users: BTreeMap<String, UserLine>,
    pub(super) shadows: BTreeMap<String, ShadowLine>,
    pub(super) groups: BTreeMap<String, GroupLine>,
    /// Each group's members. `None` on a host with no `/etc/gshadow`.
    pub(super) group_shadows: Option<BTreeMap<String, BTreeSet<String>>>,
}

pub(crate) struct UserLine {
    pub(crate) uid: u32,
    pub(super) gid: u32,
    pub(super) is_marked: bool,
    pub(crate) home: String,
    pub(super) shell: String,
}

pub(super) struct ShadowLine {
    pub(super) has_password: bool,
    /// Whether PAM will one day demand a new password.
    pub(super) ages: bool,
    pub(super) expiry: String,
}

pub(super) struct GroupLine {
    pub(super) gid: u32,
    pub(super) members: BTreeSet<String>,
}

impl AccountFiles {
    pub(crate) fn read() -> Result<Self, AccountError> {
        let group_shadows = match text_of("/etc/gshadow") {
            Err(error) if error.is_not_found() => None,
            text => Some(table(&text?, |it| Some(members(it.get(3)?)))),
        };
        let files = Self {
            users: table(&text_of("/etc/passwd")?, user_line),
            shadows: table(&text_of("/etc/shadow")?, shadow_line),
            groups: table(&text_of("/etc/group")?, group_line),
            group_shadows,
        };
        // Otherwise every account would seem to have been deleted.
        match files.users.values().any(|user| user.uid == 0) {
            true => Ok(files),
            false => Err(AccountError::Refused("/etc/passwd is damaged".into())),
        }
    }

    pub(crate) fn is_break_glass(&self, name: &str, settings: &AccountsConfig) -> bool {
        let primary = self.users.get(name).map(|user| user.gid);
        let groups = settings.break_glass_groups.iter();
        let mut groups = groups.filter_map(|group| self.groups.get(group));
        settings.break_glass_users.iter().any(|it| it == name)
            || groups.any(|group| group.members.contains(name) || Some(group.gid) == primary)
    }

    /// By `/etc/group`, and by `/etc/gshadow`. A kill can leave the two at odds.
    pub(super) fn membership(&self, name: &str, group: &str) -> [bool; 2] {
        let listed = (self.groups.get(group)).is_some_and(|it| it.members.contains(name));
        let shadowed = self.group_shadows.as_ref().and_then(|it| it.get(group));
        [listed, shadowed.map_or(listed, |it| it.contains(name))]
    }
}

/// The comment for a new account.
pub(super) fn marked_comment(name: &str) -> String {
    format!("{name},,,,{MARK}")
}

/// The UIDs that `/etc/subuid` lets a user act as, with that user.
pub(super) fn subordinate_uids() -> Vec<(String, Range<u64>)> {
    let range = |line: &str| {
        let mut fields = line.split(':');
        let owner = fields.next()?.to_owned();
        let mut number = || fields.next()?.parse::<u64>().ok();
        let first = number()?;
        Some((owner, first..first.saturating_add(number()?)))
    };
    let text = text_of("/etc/subuid").unwrap_or_default();
    text.lines().filter_map(range).collect()
}

pub(super) fn text_of(path: &str) -> Result<String, FileError> {
    Ok(String::from_utf8_lossy(&files::read(Path::new(path), MAX_BYTES)?).into_owned())
}

/// Of two lines with one name the first counts, as it does for the C library.
fn table<T>(text: &str, read: impl Fn(&[&str]) -> Option<T>) -> BTreeMap<String, T> {
    let entry = |line: &str| {
        let fields = Vec::from_iter(line.split(':'));
        Some(((*fields.first()?).to_owned(), read(&fields)?))
    };
    let mut table = BTreeMap::new();
    table.extend(text.lines().rev().filter_map(entry));
    table
}

fn user_line(fields: &[&str]) -> Option<UserLine> {
    let [_, _, uid, gid, comment, home, shell] = *fields else {
        return None;
    };
    Some(UserLine {
        uid: uid.parse().ok()?,
        gid: gid.parse().ok()?,
        is_marked: comment.split(',').nth(4) == Some(MARK),
        home: home.to_owned(),
        shell: shell.to_owned(),
    })
}

fn shadow_line(fields: &[&str]) -> Option<ShadowLine> {
    let [_, password, _, _, max_days, _, _, expiry, ..] = *fields else {
        return None;
    };
    Some(ShadowLine {
        // The shortest hash has 13 characters.
        has_password: password.len() >= 13 && !password.starts_with(['!', '*']),
        ages: !max_days.is_empty(),
        expiry: expiry.to_owned(),
    })
}

fn group_line(fields: &[&str]) -> Option<GroupLine> {
    Some(GroupLine {
        gid: fields.get(2)?.parse().ok()?,
        members: members(fields.get(3)?),
    })
}

fn members(list: &str) -> BTreeSet<String> {
    let names = list.split(',').filter(|name| !name.is_empty());
    names.map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_part_of_the_comment_that_is_roots_marks_an_account() {
        let passwd = format!(
            "al:x:70000:1:{}:/h:/s\nal:x:5:1::/h:/s\nbo:x:1001:1:{MARK},{MARK},{MARK},{MARK}:/h:/s\n+::::::\n",
            marked_comment("al")
        );
        let users = table(&passwd, user_line);
        let read = Vec::from_iter(users.values().map(|it| (it.uid, it.is_marked)));
        assert_eq!(read, [(70_000, true), (1001, false)]);
    }
}
