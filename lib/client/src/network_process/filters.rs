//! System call filters. They come on top of the separation, so a kernel or a sandbox that has none
//! is no reason to stop.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) use self::seccomp::{forbid_network_sockets, forbid_new_processes};
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(super) use self::unsupported::{forbid_network_sockets, forbid_new_processes};

/// Whether this process is known to be under no filter yet.
pub(super) fn has_none() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().any(|line| line == "Seccomp:\t0")
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod seccomp {
    use nix::libc::{self, c_int, c_long};
    use seccompiler::{
        BpfProgram, Error, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition,
        SeccompFilter, SeccompRule,
    };

    /// A system call, and how each of some arguments must compare to a value for it to be refused.
    /// With no comparison it is always refused.
    type Refusal = (c_long, Vec<(u8, SeccompCmpOp, c_int)>);

    /// The kernel's audit log stays open, since `useradd` refuses to run without it.
    pub(crate) fn forbid_network_sockets() {
        let is_not = |argument, value| (argument, SeccompCmpOp::Ne, value);
        let refusals = [is_not(0, libc::AF_NETLINK), is_not(2, libc::NETLINK_AUDIT)]
            .map(|not_audit| (libc::SYS_socket, vec![is_not(0, libc::AF_UNIX), not_audit]));
        let _ = refuse(refusals.into(), libc::EPERM);
    }

    /// Then nothing of a network process can outlive it, and it cannot outlive its parent.
    pub(crate) fn forbid_new_processes() {
        let no_thread = vec![(0, SeccompCmpOp::MaskedEq(libc::CLONE_THREAD as u64), 0)];
        let death_signal = vec![(0, SeccompCmpOp::Eq, libc::PR_SET_PDEATHSIG)];
        let refusals = vec![
            (libc::SYS_clone, no_thread),
            // Its flags are out of a filter's sight. On ENOSYS the C library uses `clone`.
            (libc::SYS_clone3, vec![]),
            #[cfg(target_arch = "x86_64")]
            (libc::SYS_fork, vec![]),
            #[cfg(target_arch = "x86_64")]
            (libc::SYS_vfork, vec![]),
            (libc::SYS_execve, vec![]),
            (libc::SYS_execveat, vec![]),
            (libc::SYS_prctl, death_signal),
        ];
        let _ = refuse(refusals, libc::ENOSYS);
    }

    fn refuse(refusals: Vec<Refusal>, errno: c_int) -> Result<(), Error> {
        let mut rules = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (call, comparisons) in refusals {
            let conditions = comparisons.into_iter().map(|(argument, operator, value)| {
                SeccompCondition::new(argument, SeccompCmpArgLen::Dword, operator, value as u64)
            });
            let conditions = conditions.collect::<Result<Vec<_>, _>>()?;
            let rule = (!conditions.is_empty()).then(|| SeccompRule::new(conditions));
            rules.entry(call).or_default().extend(rule.transpose()?);
        }
        let refused = SeccompAction::Errno(errno.unsigned_abs());
        let architecture = std::env::consts::ARCH.try_into()?;
        let filter = SeccompFilter::new(rules, SeccompAction::Allow, refused, architecture)?;
        seccompiler::apply_filter(&BpfProgram::try_from(filter)?)
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod unsupported {
    pub(crate) fn forbid_network_sockets() {}

    pub(crate) fn forbid_new_processes() {}
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use std::io::ErrorKind;
    use std::net::UdpSocket;
    use std::os::unix::net::UnixDatagram;
    use std::process::Command;
    use std::thread;

    use super::*;

    /// A filter binds only its own thread.
    fn in_a_thread(test: fn()) {
        assert!(thread::spawn(test).join().is_ok());
    }

    #[test]
    fn only_unix_sockets_are_left() {
        in_a_thread(|| {
            UdpSocket::bind("127.0.0.1:0").unwrap();
            forbid_network_sockets();
            for address in ["127.0.0.1:0", "[::1]:0"] {
                let refusal = UdpSocket::bind(address).unwrap_err();
                assert_eq!(refusal.kind(), ErrorKind::PermissionDenied);
            }
            UnixDatagram::unbound().unwrap();
        });
    }

    #[test]
    fn threads_start_and_processes_do_not() {
        in_a_thread(|| {
            Command::new("true").status().unwrap();
            forbid_new_processes();
            let refusal = Command::new("true").status().unwrap_err();
            assert_eq!(refusal.kind(), ErrorKind::Unsupported);
            in_a_thread(|| {});
        });
    }
}
