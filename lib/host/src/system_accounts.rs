//! The accounts of this host that `$uid` never opens.

use std::collections::BTreeSet;
use std::path::Path;

use nix::unistd::User;
use sshca_system::files;

const DEFAULT_UID_MIN: u32 = 1000;
/// nobody's, and the two values that mean no user.
const NOBODY: [u32; 3] = [65_534, 65_535, u32::MAX];
const MAX_BYTES: usize = 64 << 20;

/// Those in `/etc/passwd`. It asks no directory service, which could hang or use the network; the
/// module catches the accounts that come from one.
pub fn local_system_accounts() -> BTreeSet<String> {
    listed_in(&text_of("/etc/passwd"), uid_min())
}

/// Tells the uids that belong to the system on this host.
pub fn system_uid_test() -> impl Fn(u32) -> bool {
    let uid_min = uid_min();
    move |uid| is_system_uid(uid, uid_min)
}

/// The uid that a login to this account would get.
pub(crate) fn uid_of(name: &str) -> Option<u32> {
    Some(User::from_name(name).ok()??.uid.as_raw())
}

/// By the uid that a login would get. If that cannot be found out, the answer is yes.
pub(crate) fn is_system_account(name: &str) -> bool {
    match User::from_name(name) {
        Ok(found) => found.is_some_and(|user| is_system_uid(user.uid.as_raw(), uid_min())),
        Err(_) => true,
    }
}

fn listed_in(passwd: &str, uid_min: u32) -> BTreeSet<String> {
    let system_name = |line: &str| {
        let mut fields = line.split(':');
        let (name, uid) = (fields.next()?, fields.nth(1)?.parse().ok()?);
        is_system_uid(uid, uid_min).then(|| name.to_owned())
    };
    passwd.lines().filter_map(system_name).collect()
}

fn is_system_uid(uid: u32, uid_min: u32) -> bool {
    uid == 0 || uid < uid_min || NOBODY.contains(&uid)
}

fn uid_min() -> u32 {
    uid_min_in(&text_of("/etc/login.defs"))
}

fn uid_min_in(login_defs: &str) -> u32 {
    let value = |line: &str| {
        let mut words = line.split_ascii_whitespace();
        words.next().filter(|key| *key == "UID_MIN")?;
        words.next()?.trim_matches('"').parse().ok()
    };
    let last = login_defs.lines().rev().find_map(value);
    last.unwrap_or(DEFAULT_UID_MIN)
}

fn text_of(path: &str) -> String {
    let bytes = files::read(Path::new(path), MAX_BYTES).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn root_nobody_and_all_below_uid_min_are_system_accounts() {
        let passwd = "toor:x:0:0\npg:x:499:1\nold:x:500:1\nal:x:1000:1\nnfs:x:65534:1\n+::::\n";
        let names = |defs| Vec::from_iter(listed_in(passwd, uid_min_in(defs)));
        assert_eq!(names("#UID_MIN 1"), ["nfs", "old", "pg", "toor"]);
        assert_eq!(names("SYS_UID_MIN 1\nUID_MIN\t500"), ["nfs", "pg", "toor"]);
        assert_eq!(names("UID_MIN 0"), ["nfs", "toor"]);
    }
}
