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

    /// A system call, and how its first argument must compare to a value for it to be refused.
    /// With no comparison it is always refused.
    type Refusal = (c_long, Option<(SeccompCmpOp, c_int)>);

    pub(crate) fn forbid_network_sockets() {
        let not_unix = Some((SeccompCmpOp::Ne, libc::AF_UNIX));
        let _ = refuse(vec![(libc::SYS_socket, not_unix)], libc::EPERM);
    }

    /// Then nothing of a network process can outlive it, and it cannot outlive its parent.
    pub(crate) fn forbid_new_processes() {
        let no_thread = Some((SeccompCmpOp::MaskedEq(libc::CLONE_THREAD as u64), 0));
        let death_signal = Some((SeccompCmpOp::Eq, libc::PR_SET_PDEATHSIG));
        let refusals = vec![
            (libc::SYS_clone, no_thread),
            // Its flags are out of a filter's sight. On ENOSYS the C library uses `clone`.
            (libc::SYS_clone3, None),
            #[cfg(target_arch = "x86_64")]
            (libc::SYS_fork, None),
            #[cfg(target_arch = "x86_64")]
            (libc::SYS_vfork, None),
            (libc::SYS_execve, None),
            (libc::SYS_execveat, None),
            (libc::SYS_prctl, death_signal),
        ];
        let _ = refuse(refusals, libc::ENOSYS);
    }

    fn refuse(refusals: Vec<Refusal>, errno: c_int) -> Result<(), Error> {
        let mut rules = std::collections::BTreeMap::new();
        for (call, comparison) in refusals {
            let rule = comparison.map(|(operator, value)| {
                let width = SeccompCmpArgLen::Dword;
                let condition = SeccompCondition::new(0, width, operator, value as u64)?;
                SeccompRule::new(vec![condition])
            });
            rules.insert(call, Vec::from_iter(rule.transpose()?));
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
