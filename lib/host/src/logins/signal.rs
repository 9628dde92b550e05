//! Signalling exactly the process that was meant.

use std::io;

use rustix::io::Errno;
use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open, pidfd_send_signal};

use super::members::Member;
use crate::process::ProcessTable;

/// Does nothing if the process has gone, even if another has its pid by now.
pub(super) fn send(table: &ProcessTable, member: &Member, signal: Signal) -> io::Result<()> {
    let id = member.process.id;
    let Some(pid) = i32::try_from(id.pid).ok().and_then(Pid::from_raw) else {
        return Ok(());
    };
    let handle = match pidfd_open(pid, PidfdFlags::empty()) {
        // The last two are for a pid that names a thread now.
        Err(Errno::SRCH | Errno::INVAL | Errno::NOENT) => return Ok(()),
        opened => opened?,
    };
    // The handle stays with one process, so a check made after opening it cannot go out of date.
    if !table.is_running(id).map_err(io::Error::other)?
        || table.audit_session(id.pid).map_err(io::Error::other)? != member.session
    {
        return Ok(());
    }
    match pidfd_send_signal(&handle, signal) {
        Err(Errno::SRCH) => Ok(()),
        sent => Ok(sent?),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;
    use std::path::Path;
    use std::process::Command;

    use super::*;

    #[test]
    fn only_the_same_start_time_and_session_get_the_signal() {
        let table = ProcessTable(Path::new("/proc"));
        let mut child = Command::new("sleep").arg("60").spawn().unwrap();
        let member = Member {
            login: 0,
            process: table.process(child.id()).unwrap().unwrap(),
            session: table.audit_session(child.id()).unwrap(),
        };
        let (mut earlier, mut elsewhere) = (member, member);
        earlier.process.id.start_time -= 1;
        elsewhere.session = Some(member.session.map_or(1, |session| session + 1));
        send(&table, &earlier, Signal::KILL).unwrap();
        send(&table, &elsewhere, Signal::KILL).unwrap();
        send(&table, &member, Signal::TERM).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
        send(&table, &member, Signal::KILL).unwrap();
    }
}
