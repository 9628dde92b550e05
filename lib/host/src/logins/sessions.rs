//! Telling that an audit session has no process left. One listing of `/proc` does not show that,
//! since a process that keeps forking and exiting is gone by the time it is asked about.

use std::collections::HashSet;

use crate::process::ProcessTable;
use crate::state::StateError;

const QUIET_LOOKS: u32 = 3;
const MAX_LOOKS: u32 = 12;
/// How many pids that were given out during one look it follows.
const MAX_CHASE: u32 = 4096;

/// It is given a session, and the pid of a process in it.
type Counts<'a> = &'a mut dyn FnMut(u32, u32) -> Result<bool, StateError>;

/// Those of `sessions` that have no process. None of them, if processes start too fast to tell.
pub(super) fn empty_among(
    sessions: HashSet<u32>,
    table: &ProcessTable,
) -> Result<HashSet<u32>, StateError> {
    empty_by(sessions, table, &mut |_, _| Ok(true))
}

/// Like [`empty_among`], but only the processes that `counts` accepts keep a session alive.
pub(super) fn empty_by(
    mut sessions: HashSet<u32>,
    table: &ProcessTable,
    counts: Counts,
) -> Result<HashSet<u32>, StateError> {
    let mut quiet = 0;
    for _ in 0..MAX_LOOKS {
        if sessions.is_empty() || quiet == QUIET_LOOKS {
            break;
        }
        quiet += u32::from(look(&mut sessions, table, counts)?);
    }
    if quiet < QUIET_LOOKS {
        sessions.clear();
    }
    Ok(sessions)
}

/// Takes out each session in which it meets a process, and says whether it caught up with the
/// newest one.
fn look(
    sessions: &mut HashSet<u32>,
    table: &ProcessTable,
    counts: Counts,
) -> Result<bool, StateError> {
    let mut visit = |pid| {
        if let Some(session) = table.audit_session(pid)?
            && sessions.contains(&session)
            && counts(session, pid)?
        {
            sessions.remove(&session);
        }
        Ok::<_, StateError>(())
    };
    let first = table.newest_pid();
    for pid in table.listing()? {
        visit(pid?)?;
    }
    let Some(first) = first else {
        return Ok(true);
    };
    // A process that escaped has left a child with a later pid. The newest comes first, as the
    // likeliest to be alive, but it may be a decoy, so none is skipped.
    let mut visited = first;
    loop {
        let newest = table.newest_pid().unwrap_or(visited);
        visit(newest)?;
        if newest == visited {
            return Ok(true);
        }
        // A lower one means that the pids have wrapped around.
        if newest < visited || newest - first > MAX_CHASE {
            return Ok(false);
        }
        (visited + 1..=newest).try_for_each(&mut visit)?;
        visited = newest;
    }
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};
    use std::io::Write;
    use std::path::Path;
    use std::thread;

    use nix::sys::stat::Mode;
    use tempfile::TempDir;

    use super::*;

    fn start(root: &Path, pid: u32) -> std::path::PathBuf {
        fs::create_dir(root.join(pid.to_string())).unwrap();
        fs::write(root.join("loadavg"), format!("0 0 0 1/9 {pid}\n")).unwrap();
        root.join(format!("{pid}/sessionid"))
    }

    /// Session 7 has a process that moves to a new pid, `step` further, whenever it is asked
    /// about. After `escapes` of those it stays. Session 8 has none.
    fn empty_sessions(escapes: u32, step: u32) -> HashSet<u32> {
        let directory = TempDir::new().unwrap();
        let root = directory.path().to_owned();
        let pipe = |path: &Path| nix::unistd::mkfifo(path, Mode::S_IRWXU).unwrap();
        let mut path = start(&root, 100);
        pipe(&path);
        thread::spawn(move || {
            for escape in 1..=escapes {
                let mut asked = File::options().write(true).open(&path).unwrap();
                fs::remove_dir_all(path.parent().unwrap()).unwrap();
                path = start(&root, 100 + escape * step);
                match escape < escapes {
                    true => pipe(&path),
                    false => fs::write(&path, "7").unwrap(),
                }
                write!(asked, "{}", u32::MAX).unwrap();
            }
        });
        empty_among([7, 8].into(), &ProcessTable(directory.path())).unwrap()
    }

    #[test]
    fn a_process_that_keeps_changing_its_pid_keeps_its_session() {
        for (escapes, step) in [(1, 1), (50, 1), (50, 3)] {
            assert_eq!(empty_sessions(escapes, step), [8].into());
        }
    }

    #[test]
    fn no_session_counts_as_empty_while_processes_start_too_fast_to_follow() {
        assert_eq!(empty_sessions(1000, MAX_CHASE + 1), [].into());
    }
}
