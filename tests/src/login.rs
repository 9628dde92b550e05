//! A login that stays open while the test changes the world around it.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use crate::{Host, Outcome, PATIENCE, quote, wait_until};

/// Followed by the exit status, this ends each command's part of both output streams.
const END_MARK: &str = "--end-of-command--";

/// One shell behind one ssh connection.
pub struct Login<'a> {
    host: &'a Host,
    ssh: Child,
    stdout: Receiver<String>,
    stderr: Receiver<String>,
}

impl<'a> Login<'a> {
    /// Runs `ssh_command`, which must start a shell with no terminal. See also [`crate::Ssh::open`].
    #[track_caller]
    pub fn open(host: &'a Host, ssh_command: &str) -> Self {
        let log = host.log().after_now();
        let mut ssh = host
            .enter("root")
            .args(["bash", "-c", ssh_command])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .expect("run nsenter");
        let stdout = lines_of(ssh.stdout.take().expect("a pipe"));
        let stderr = lines_of(ssh.stderr.take().expect("a pipe"));
        let mut login = Login {
            host,
            ssh,
            stdout,
            stderr,
        };
        Outcome {
            log,
            ..login.run("true")
        }
        .succeeds();
        login
    }

    /// Runs `script` in the login's own shell, so that variables and sudo's timestamp carry over.
    /// The outcome has no status if the connection ended first.
    pub fn run(&mut self, script: &str) -> Outcome {
        let log = self.host.log().after_now();
        let input = self.ssh.stdin.as_mut().expect("a pipe");
        // A failed write means that the connection has ended, which the missing status reports.
        let _ = writeln!(
            input,
            "eval {} </dev/null; echo {END_MARK}$?; echo {END_MARK} >&2",
            quote(script)
        );
        let (stdout, status) = read_to_mark(&self.stdout);
        let (stderr, _) = read_to_mark(&self.stderr);
        Outcome {
            command: script.to_owned(),
            status,
            stdout,
            stderr,
            log,
        }
    }

    /// Runs `sudo ARGUMENTS`, answering its prompt with `token`.
    pub fn sudo(&mut self, token: &str, arguments: &str) -> Outcome {
        self.run(&format!("sudo -S {arguments} <<<{}", quote(token)))
    }

    /// Logs out, and waits until sshd has closed the PAM session.
    pub fn close(mut self) {
        let log = self.host.log().after_now();
        drop(self.ssh.stdin.take());
        self.wait_until_ended();
        log.wait_for(&["(sshd:session): session closed"]);
    }

    pub fn wait_until_ended(&mut self) {
        wait_until("the connection has ended", || {
            self.ssh.try_wait().expect("ask about ssh").is_some()
        });
    }
}

fn lines_of(stream: impl std::io::Read + Send + 'static) -> Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        for line in BufReader::new(stream).split(b'\n').map_while(Result::ok) {
            let _ = sender.send(String::from_utf8_lossy(&line).into_owned());
        }
    });
    receiver
}

fn read_to_mark(lines: &Receiver<String>) -> (String, Option<i32>) {
    let mut text = String::new();
    while let Ok(line) = lines.recv_timeout(PATIENCE) {
        if let Some((last, status)) = line.split_once(END_MARK) {
            return (text + last, status.parse().ok());
        }
        text += &line;
        text.push('\n');
    }
    (text, None)
}
