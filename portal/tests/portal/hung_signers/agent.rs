//! A real ssh-agent, behind a relay that can keep its requests waiting.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    os::unix::net::{UnixListener, UnixStream},
    path::Path,
    process::{Child, Command, Stdio},
    sync::{Arc, Condvar, Mutex},
    thread,
};

use crate::support::{Site, wait_until};

const SIGN_REQUEST: u8 = 13;

/// It listens at `relay`, and holds the key `held.pub`.
pub(super) struct Agent {
    process: Child,
    gate: Arc<Gate>,
}

#[derive(Default)]
struct Gate {
    counts: Mutex<Counts>,
    changed: Condvar,
}

#[derive(Default)]
struct Counts {
    /// How many signatures have been asked for.
    asked: usize,
    /// Those after this many wait.
    allowed: Option<usize>,
}

impl Agent {
    pub(super) const FLAGS: [&str; 4] = ["--agent", "held.pub", "--agent-socket", "relay"];

    pub(super) fn start(site: &Site) -> Self {
        let socket = site.path("agent");
        let mut command = Command::new("ssh-agent");
        let command = command.arg("-Da").arg(&socket).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        // It prints its socket once it listens.
        let mut output = BufReader::new(process.stdout.as_mut().unwrap());
        output.read_line(&mut String::new()).unwrap();
        site.new_key("held");
        let mut add = Command::new("ssh-add");
        let add = add.arg(site.path("held")).env("SSH_AUTH_SOCK", &socket);
        assert!(add.output().unwrap().status.success());

        let listener = UnixListener::bind(site.path("relay")).unwrap();
        let gate = Arc::<Gate>::default();
        let shared = Arc::clone(&gate);
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let (gate, socket) = (Arc::clone(&shared), socket.clone());
                thread::spawn(move || gate.relay(client, &socket));
            }
        });
        Self { process, gate }
    }

    /// Answers no request for a signature that comes from now on.
    pub(super) fn hang(&self) {
        self.gate.change(|it| it.allowed = Some(it.asked));
    }

    pub(super) fn answer_one(&self) {
        self.gate
            .change(|it| it.allowed = it.allowed.map(|count| count + 1));
    }

    pub(super) fn recover(&self) {
        self.gate.change(|it| it.allowed = None);
    }

    pub(super) fn signatures_asked(&self) -> usize {
        self.gate.counts.lock().unwrap().asked
    }

    pub(super) fn wait_until_asked(&self) {
        wait_until("a request waits at the agent", || {
            let counts = self.gate.counts.lock().unwrap();
            counts.allowed.is_some_and(|allowed| counts.asked > allowed)
        });
    }
}

impl Gate {
    fn change(&self, change: impl FnOnce(&mut Counts)) {
        change(&mut self.counts.lock().unwrap());
        self.changed.notify_all();
    }

    fn relay(&self, mut client: UnixStream, socket: &Path) -> io::Result<()> {
        let request = frame(&mut client)?;
        if request[4] == SIGN_REQUEST {
            let mut counts = self.counts.lock().unwrap();
            counts.asked += 1;
            let number = counts.asked;
            let must_wait = |it: &mut Counts| it.allowed.is_some_and(|allowed| number > allowed);
            drop(self.changed.wait_while(counts, must_wait).unwrap());
        }
        let mut agent = UnixStream::connect(socket)?;
        agent.write_all(&request)?;
        client.write_all(&frame(&mut agent)?)
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        self.recover();
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn frame(stream: &mut UnixStream) -> io::Result<Vec<u8>> {
    let mut length = [0; 4];
    stream.read_exact(&mut length)?;
    let mut body = vec![0; u32::from_be_bytes(length) as usize];
    stream.read_exact(&mut body)?;
    Ok([&length[..], &body].concat())
}
