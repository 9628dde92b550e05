//! A child process with limits on its time and output.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

const MAX_OUTPUT: u64 = 64 * 1024;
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
    let (stdout, stderr) = (collect(child.stdout.take()), collect(child.stderr.take()));
    while started.elapsed() < limit {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(Ended {
                status,
                stdout: stdout.recv_timeout(OUTPUT_GRACE).unwrap_or_default(),
                stderr: stderr.recv_timeout(OUTPUT_GRACE).unwrap_or_default(),
            }));
        }
        thread::sleep(POLL);
    }
    killpg(Pid::from_raw(child.id().cast_signed()), Signal::SIGKILL)?;
    child.wait()?;
    Ok(None)
}

fn collect(pipe: Option<impl Read + Send + 'static>) -> Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    if let Some(pipe) = pipe {
        thread::spawn(move || {
            let mut bytes = Vec::new();
            let _ = pipe.take(MAX_OUTPUT).read_to_end(&mut bytes);
            sender.send(String::from_utf8_lossy(&bytes).into_owned())
        });
    }
    receiver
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
}
