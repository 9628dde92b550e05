use std::{
    io::{BufRead, BufReader, Read, Write},
    os::unix::net::{UnixListener, UnixStream},
    process::{Child, Stdio},
    sync::{Arc, Mutex},
    thread,
};

use super::{assert_handed_over, assert_signed_by, key_files};
use crate::support::{Ca, succeeded};

/// A real ssh-agent at `agent` in the scratch directory.
struct Agent(Child);

impl Agent {
    fn start(ca: &Ca) -> Self {
        let mut command = ca.tool("ssh-agent", &["-D", "-a", "agent"]);
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        // It prints its socket once it listens.
        BufReader::new(child.stdout.as_mut().unwrap())
            .read_line(&mut String::new())
            .unwrap();
        Self(child)
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn ssh_add(ca: &Ca, args: &[&str]) {
    succeeded(
        ca.tool("ssh-add", args)
            .env("SSH_AUTH_SOCK", ca.path("agent"))
            .output()
            .unwrap(),
    );
}

type Lie = fn(&mut Vec<u8>);

/// Relays `liar` to the real agent, and passes each framed signature through the current lie.
fn start_liar(ca: &Ca) -> Arc<Mutex<Lie>> {
    fn frame(stream: &mut UnixStream) -> Vec<u8> {
        let mut length = [0; 4];
        stream.read_exact(&mut length).unwrap();
        let mut body = vec![0; u32::from_be_bytes(length) as usize];
        stream.read_exact(&mut body).unwrap();
        [&length[..], &body].concat()
    }
    let lie = Arc::new(Mutex::<Lie>::new(|_| {}));
    let (listener, real) = (
        UnixListener::bind(ca.path("liar")).unwrap(),
        ca.path("agent"),
    );
    let current = Arc::clone(&lie);
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let mut agent = UnixStream::connect(&real).unwrap();
            agent.write_all(&frame(&mut client)).unwrap();
            let mut answer = frame(&mut agent);
            if answer[4] == 14 {
                current.lock().unwrap()(&mut answer);
            }
            let _ = client.write_all(&answer);
        }
    });
    lie
}

#[test]
fn every_type_of_key_signs_from_an_agent() {
    for kind in [["ed25519", "256"], ["ecdsa", "384"], ["rsa", "2048"]] {
        let ca = Ca::uninitialised();
        let _agent = Agent::start(&ca);
        ca.key_of_type("issuer", &["-t", kind[0], "-b", kind[1]]);
        let in_session = |args: &[&str]| {
            succeeded(
                ca.command(args)
                    .env("SSH_AUTH_SOCK", ca.path("agent"))
                    .output()
                    .unwrap(),
            )
        };
        ca.refuses(
            &["init", "--agent", "issuer.pub", "--agent-socket", "agent"],
            "does not hold the key",
        );
        ssh_add(&ca, &["issuer"]);
        in_session(&["init", "--agent", "issuer.pub"]);
        assert!(!ca.read(&key_files(&ca, "issuer")[0]).contains("PRIVATE"));
        let sign = ["sign", &ca.key("laptop"), "--user", "alice"];
        ca.refuses(&sign, "SSH_AUTH_SOCK is not set");
        in_session(&sign);
        assert_signed_by(&ca, "laptop-cert.pub", "issuer.pub");
    }
}

#[test]
fn the_root_key_moves_into_an_agent_and_out_again() {
    let ca = Ca::new();
    let pin = &ca.json(&["status"])["pin"];
    let _agent = Agent::start(&ca);
    let public = ca.key("root");
    let rotate = [
        "rotate",
        "root-key",
        "--agent",
        &public,
        "--agent-socket",
        "agent",
    ];
    ca.refuses(&rotate, "does not hold the key");
    ssh_add(&ca, &["root"]);
    ca.ok(&rotate);
    ca.ok(&["publish", "out"]);
    assert_handed_over(&ca, pin, &public);

    let public = ca.key("third");
    ca.ok(&["rotate", "root-key", "--import", "third"]);
    ssh_add(&ca, &["-D"]);
    ca.ok(&["publish", "out"]);
    assert_handed_over(&ca, pin, &public);
}

#[test]
fn nothing_that_a_lying_agent_signs_is_released() {
    let ca = Ca::uninitialised();
    let _agent = Agent::start(&ca);
    let lie = start_liar(&ca);
    let tell = |next: Lie| *lie.lock().unwrap() = next;
    for (name, command) in [
        ("issuer", &["init"][..]),
        ("root", &["rotate", "root-key"]),
        ("token", &["rotate", "token-key", "--compromised"]),
    ] {
        let public = ca.key(name);
        ssh_add(&ca, &[name]);
        ca.ok(&[command, &["--agent", &public, "--agent-socket", "liar"]].concat());
    }
    ca.sign(&ca.key("laptop"), "alice");
    let sign = ["sign", &ca.key("desktop"), "--user", "alice"];
    let token = [
        "token",
        "--user",
        "alice",
        "--key",
        "laptop.pub",
        "--host",
        "web1",
    ];
    let lies: [(Lie, &str); 4] = [
        (|answer| answer[40] ^= 1, "does not verify"),
        (|answer| answer[13] ^= 1, "did not sign with ssh-ed25519"),
        (|answer| answer[0] = 0x7f, "larger than"),
        (|answer| answer[5] = 0x7f, "malformed"),
    ];
    for (told, reason) in lies {
        tell(told);
        for command in [&sign[..], &token, &["publish", "out"]] {
            ca.refuses(command, reason);
        }
    }
    assert!(!ca.path("desktop-cert.pub").exists() && !ca.path("out/ssh/bundle").exists());
    tell(|_| {});
    for command in [&sign[..], &token, &["publish", "out"]] {
        ca.ok(command);
    }
}
