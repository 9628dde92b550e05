//! What a network process gives up before it sees the network.

use std::os::fd::RawFd;
use std::{env, fs, io};

use nix::errno::Errno;
use nix::sys::prctl;
use nix::sys::signal::{SigSet, Signal};
use nix::unistd::{self, Gid, Uid};

use super::filters;
use super::messages::Confinement;

/// The packages make this account.
const ACCOUNT: &str = "sshca-network";
/// Without it, one of these numbers serves as user and group. Neither Debian nor systemd hands them
/// out, and a container has them. Any daemon that runs as `nobody` could signal another `nobody`.
const SPARE_IDS: std::ops::RangeInclusive<u32> = 65520..=65529;

/// Closes what the program's own caller left open, such as a lock or a file with a secret.
/// Call it before anything is opened.
pub(super) fn close_inherited_files() {
    let open: Vec<RawFd> = match fs::read_dir("/proc/self/fd") {
        Ok(entries) => entries
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
            .collect(),
        Err(_) => (0..1024).collect(),
    };
    for descriptor in open.into_iter().filter(|descriptor| *descriptor > 2) {
        let _ = unistd::close(descriptor);
    }
}

/// Call it while there is one thread. If the system does not let the process change its user, it
/// does all the rest and gives the reason.
pub(super) fn give_up(confinement: Confinement) -> io::Result<Option<String>> {
    prctl::set_name(c"sshca-network")?;
    // A session of its own has no terminal into which it could type.
    unistd::setsid()?;
    env::set_current_dir("/")?;
    // `systemctl kill` sends SIGHUP to all of a service, and it is meant for the parent.
    // A death by SIGSYS makes the parent confine the next process less, so another network process
    // must not be able to send one. The kernel's own SIGSYS passes the mask.
    SigSet::from_iter([Signal::SIGHUP, Signal::SIGSYS]).thread_set_mask()?;
    let changed = match confinement {
        Confinement::Neither => Err(Errno::EPERM),
        _ => change_user(),
    };
    let still_root = match changed {
        Ok(()) if unistd::setuid(Uid::from_raw(0)).is_ok() => {
            Some("it keeps its capabilities".to_owned())
        }
        Ok(()) => None,
        // The second is for a user namespace that has no such user.
        Err(error @ (Errno::EPERM | Errno::EINVAL)) => Some(error.desc().to_owned()),
        Err(error) => return Err(error.into()),
    };
    prctl::set_no_new_privs()?;
    // A change of user resets these two. The first keeps that user's other processes out of this one.
    prctl::set_dumpable(false)?;
    prctl::set_pdeathsig(Signal::SIGKILL)?;
    if confinement == Confinement::UserAndFilter {
        filters::forbid_new_processes();
    }
    Ok(still_root)
}

fn change_user() -> nix::Result<()> {
    // The C library might ask a directory server, as root and with no time limit.
    let read = |path| String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
    let (user, group) = choose_ids(&read("/etc/passwd"), &read("/etc/group"));
    let (user, group) = (Uid::from_raw(user), Gid::from_raw(group));
    unistd::setgroups(&[])?;
    unistd::setresgid(group, group, group)?;
    unistd::setresuid(user, user, user)
}

fn choose_ids(passwd: &str, groups: &str) -> (u32, u32) {
    let number = |line: &str, place| line.split(':').nth(place)?.parse::<u32>().ok();
    // To the kernel, the highest number means "leave it as it is".
    let is_unprivileged = |id: &u32| (1..u32::MAX).contains(id);
    let own = passwd
        .lines()
        .find(|line| line.split(':').next() == Some(ACCOUNT))
        .and_then(|line| {
            let id = |place| number(line, place).filter(is_unprivileged);
            id(2).zip(id(3))
        });
    own.unwrap_or_else(|| {
        let is_free = |id: &u32| {
            let mut lines = passwd.lines().chain(groups.lines());
            lines.all(|line| number(line, 2) != Some(*id))
        };
        let id = SPARE_IDS.into_iter().find(is_free);
        let id = id.unwrap_or(*SPARE_IDS.end());
        (id, id)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_account_is_used_unless_it_is_missing_or_privileged() {
        let chosen = |line: &str| choose_ids(&format!("root:x:0:0::/:\n{line}\n"), "");
        assert_eq!(chosen("sshca-network:x:990:991::/:"), (990, 991));
        for line in [
            "",
            "sshca-network2:x:990:991::/:",
            "sshca-network:x:0:991::/:",
            "sshca-network:x:990:0::/:",
            "sshca-network:x:4294967295:991::/:",
        ] {
            assert_eq!(chosen(line), (65520, 65520), "{line}");
        }
    }

    #[test]
    fn a_spare_number_belongs_to_no_user_or_group() {
        let ids = choose_ids("ann:x:65520:100::/:", "staff:x:65521:");
        assert_eq!(ids, (65522, 65522));
    }
}
