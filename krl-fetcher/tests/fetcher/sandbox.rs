//! Runs a test as root with its own processes, network, /dev, /run and system log.

use std::os::unix::net::UnixDatagram;
use std::process::Command;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{env, process, thread};

/// How long to wait for something that should happen at once.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);
/// A copy that other users can reach, wherever the checkout is.
pub(crate) const FETCHER: &str = "/run/krl-fetcher";

const INSIDE: &str = "sshca-fetcher-sandbox";
const END_OF_LOG: &str = "end of log";
const BOOT: &str = r#"
    export PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C
    umask 022
    mount -t tmpfs -o mode=755 tmpfs /run
    mkdir /run/dev
    cp -a /dev/null /dev/urandom /run/dev
    mount --bind /run/dev /dev
    ip link set lo up
    install -m 755 "$1" /run/krl-fetcher
    cd /run
    SSHCA_TEST_STAGE=$0 exec "$2" --exact "$3" --nocapture
"#;

/// Starts the calling test again in new namespaces, where `test` runs.
pub(crate) fn sandboxed(test: impl FnOnce(&Syslog)) {
    if process::id() == 1 && env::var("SSHCA_TEST_STAGE").is_ok_and(|stage| stage == INSIDE) {
        return test(&Syslog::listen());
    }
    let output = Command::new(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../scripts/as-root.sh"
    ))
    .args([
        "unshare",
        "--mount",
        "--net",
        "--pid",
        "--fork",
        "--kill-child",
        "--mount-proc",
    ])
    .args([
        "sh",
        "-euc",
        BOOT,
        INSIDE,
        env!("CARGO_BIN_EXE_krl-fetcher"),
    ])
    .arg(env::current_exe().unwrap())
    .arg(thread::current().name().unwrap())
    .output()
    .unwrap();
    let stdout = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && stdout.contains(" 1 passed"),
        "{stdout}{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

pub(crate) fn shell(script: &str) -> String {
    let output = Command::new("sh").args(["-euc", script]).output().unwrap();
    assert!(output.status.success(), "{script}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

pub(crate) struct Syslog(Receiver<String>);

impl Syslog {
    /// The lines logged since the last call.
    pub(crate) fn take(&self) -> Vec<String> {
        let socket = UnixDatagram::unbound().unwrap();
        socket.send_to(END_OF_LOG.as_bytes(), "/dev/log").unwrap();
        std::iter::repeat_with(|| self.0.recv_timeout(PATIENCE).unwrap())
            .take_while(|line| line != END_OF_LOG)
            .collect()
    }

    fn listen() -> Self {
        let socket = UnixDatagram::bind("/dev/log").unwrap();
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut buffer = [0; 8192];
            while let Ok(length) = socket.recv(&mut buffer) {
                let _ = sender.send(String::from_utf8_lossy(&buffer[..length]).into_owned());
            }
        });
        Self(receiver)
    }
}
