//! A child process with limits on its time and output.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

/// Of each stream, the end is kept: a login script may talk first.
const MAX_OUTPUT: usize = 64 * 1024;
const POLL: Duration = Duration::from_millis(10);
/// A proxy command can keep the pipes open after ssh has ended.
const OUTPUT_GRACE: Duration = Duration::from_secs(5);

pub(crate) struct Ended {
    pub(crate) status: ExitStatus,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// Gives `None` if the time ran out.
pub(crate) fn run(
    mut command: Command,
    input: String,
    limit: Duration,
) -> io::Result<Option<Ended>> {
    let started = Instant::now();
    // In a group of its own, an edit is not cut short by Ctrl-C at the caller's terminal.
    let mut child = command
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    if let Some(mut stdin) = child.stdin.take() {
        // If ssh ends without reading, its status says why.
        thread::spawn(move || stdin.write_all(input.as_bytes()));
    }
    let (stdout, stderr) = (Tail::of(child.stdout.take()), Tail::of(child.stderr.take()));
    while started.elapsed() < limit {
        if let Some(status) = child.try_wait()? {
            let until = Instant::now() + OUTPUT_GRACE;
            return Ok(Some(Ended {
                status,
                stdout: stdout.text(until),
                stderr: stderr.text(until),
            }));
        }
        thread::sleep(POLL);
    }
    killpg(Pid::from_raw(child.id().cast_signed()), Signal::SIGKILL)?;
    child.wait()?;
    Ok(None)
}

/// The last bytes that came through a pipe so far.
#[derive(Clone, Default)]
struct Kept(Arc<Mutex<VecDeque<u8>>>);

struct Tail {
    kept: Kept,
    reader: Option<JoinHandle<io::Result<u64>>>,
}

impl Tail {
    fn of(pipe: Option<impl Read + Send + 'static>) -> Self {
        let kept = Kept::default();
        let mut sink = kept.clone();
        let reader = pipe.map(|mut pipe| thread::spawn(move || io::copy(&mut pipe, &mut sink)));
        Self { kept, reader }
    }

    fn text(&self, wait_until: Instant) -> String {
        while self.reader.as_ref().is_some_and(|it| !it.is_finished())
            && Instant::now() < wait_until
        {
            thread::sleep(POLL);
        }
        let mut bytes = self.kept.0.lock().unwrap_or_else(PoisonError::into_inner);
        String::from_utf8_lossy(bytes.make_contiguous()).into_owned()
    }
}

impl Write for Kept {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        // Nobody is left to ask for it, so the pipe may close.
        if Arc::strong_count(&self.0) == 1 {
            return Ok(0);
        }
        let mut bytes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.extend(more);
        let excess = bytes.len().saturating_sub(MAX_OUTPUT);
        bytes.drain(..excess);
        Ok(more.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_child_is_ended_when_its_time_is_up() {
        let sh = |script: &str, limit| run(Command::new("sh"), script.into(), limit).unwrap();
        assert!(sh("sleep 600", Duration::from_millis(50)).is_none());
        assert_eq!(
            sh("echo hello", Duration::from_secs(60)).unwrap().stdout,
            "hello\n"
        );
    }

    #[test]
    fn the_end_of_the_output_is_kept_even_if_a_pipe_stays_open() {
        let script = "seq 100000; echo done; echo why >&2; sleep 8 >/dev/null &";
        let ended = run(Command::new("sh"), script.into(), Duration::from_secs(60));
        let ended = ended.unwrap().unwrap();
        assert_eq!(ended.stdout.len(), MAX_OUTPUT);
        assert!(ended.stdout.ends_with("100000\ndone\n"));
        assert_eq!(ended.stderr, "why\n");
    }
}
