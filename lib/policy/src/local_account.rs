//! The accounts that a host makes for people: their names, UIDs and local groups.

use std::{collections::BTreeSet, fmt, ops::RangeInclusive, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::account::is_system_account_everywhere;

/// What `utmp` has room for, and so what `useradd` takes.
const MAX_NAME_BYTES: usize = 32;

/// Lower ones are the system's, and many programs take higher ones for negative numbers.
const PERSONAL_UIDS: RangeInclusive<u32> = 1000..=i32::MAX.cast_unsigned();
/// nobody's, and the 16-bit value that means no user.
const NOBODY: [u32; 2] = [65_534, 65_535];

/// On common distributions, a member of one of these can become root or read password hashes.
const POWERFUL_GROUPS: [&str; 11] = [
    "admin",
    "disk",
    "docker",
    "incus-admin",
    "kmem",
    "libvirt",
    "lxd",
    "root",
    "shadow",
    "sudo",
    "wheel",
];

/// What the policy gives somebody in the account of their own name, on one host.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OwnAccount {
    /// The user, and so the account.
    pub name: String,
    /// `None` if the CA has given them none.
    pub uid: Option<u32>,
    /// Whether a rule gives `$uid`. One that only spells the name out makes no account.
    pub is_by_uid: bool,
    /// Whether they may use sudo there.
    pub sudo: bool,
    /// The host's groups that the account is to be in.
    pub groups: BTreeSet<String>,
}

/// The numbers from which the CA gives UIDs, written like `70000-99999`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct UidRange {
    first: u32,
    last: u32,
}

impl UidRange {
    /// Each UID that it has to give, lowest first.
    pub fn uids(self) -> impl Iterator<Item = u32> {
        (self.first..=self.last).filter(|uid| is_personal_uid(*uid))
    }

    /// The part that lies above `uid`, or all of it if `uid` lies outside.
    #[must_use]
    pub fn above(self, uid: u32) -> Self {
        match (self.first..=self.last).contains(&uid) {
            true => Self {
                first: uid.saturating_add(1),
                ..self
            },
            false => self,
        }
    }

    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// Above what `useradd` and systemd give out, and below the subordinate UIDs of containers.
impl Default for UidRange {
    fn default() -> Self {
        Self {
            first: 70_000,
            last: 99_999,
        }
    }
}

impl FromStr for UidRange {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |it: &str| {
            it.trim()
                .parse()
                .ok()
                .filter(|it| PERSONAL_UIDS.contains(it))
        };
        let ends = text.split_once('-').map(|it| (number(it.0), number(it.1)));
        match ends {
            Some((Some(first), Some(last))) if first <= last => Ok(Self { first, last }),
            _ => Err(
                "uid-range is two numbers from 1000 to 2147483647, the lower one first, such as \"70000-99999\"",
            ),
        }
    }
}

impl TryFrom<String> for UidRange {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<UidRange> for String {
    fn from(range: UidRange) -> Self {
        range.to_string()
    }
}

impl fmt::Display for UidRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.first, self.last)
    }
}

/// Whether a person can have this UID.
pub fn is_personal_uid(uid: u32) -> bool {
    PERSONAL_UIDS.contains(&uid) && !NOBODY.contains(&uid)
}

/// Whether an account or a group can be made under this name. No tool takes such a name for an
/// option, a path, a number or a list.
pub fn is_local_name(name: &str) -> bool {
    name.len() <= MAX_NAME_BYTES
        && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && (name.chars()).all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}

/// Whether no person's account may be made under this name. An account gets a group of its own
/// name, and sudoers or a daemon may trust that name although the host has no such group yet.
pub fn is_reserved_name(name: &str) -> bool {
    is_system_account_everywhere(name) || is_powerful_group(name)
}

pub(crate) fn is_powerful_group(name: &str) -> bool {
    (POWERFUL_GROUPS.iter()).any(|known| known.eq_ignore_ascii_case(name))
}
