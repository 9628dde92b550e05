//! One throwaway host, booted by scripts/sandbox.sh and entered with nsenter.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use nix::sched::{CloneFlags, setns};

use crate::programs::checkout;
use crate::ssh::{ASKPASS, ASKPASS_SCRIPT};
use crate::{Key, Log, Outcome, PATIENCE, Programs, Ssh, quote, wait_until};

pub const HOST_NAME: &str = "web1";

const PATH: &str = "/usr/sbin:/usr/bin:/sbin:/bin";
const SANDBOX: &str = "scripts/sandbox.sh";
const SYSLOG_SOCKET: &str = "/dev/log";
const SSHD_PID_FILE: &str = "/run/sshd.pid";

/// The distribution's stock system with sshca installed but not set up, and nothing running.
/// It ends, with every process in it, when this value is dropped or this process dies.
pub struct Host {
    sandbox: Child,
    pub(crate) init_pid: u32,
    log: Log,
}

/// A background process inside a host. Dropping it does not end it; the host's end does.
pub struct Daemon<'a> {
    host: &'a Host,
    pid: String,
}

impl Host {
    pub fn boot() -> Host {
        Host::boot_with(SANDBOX, SYSLOG_SOCKET)
    }

    /// Like [`Host::boot`], but installs these files instead of [`Programs`].
    pub fn boot_installing(module: &Path, programs: &[&Path]) -> Host {
        Host::start(SANDBOX, SYSLOG_SOCKET, module, programs)
    }

    pub(crate) fn boot_with(script: &str, log_socket: &str) -> Host {
        let built = Programs::get();
        let programs = [&*built.cli, &built.fetcher, &built.portal];
        Host::start(script, log_socket, &built.module, &programs)
    }

    fn start(script: &str, log_socket: &str, module: &Path, programs: &[&Path]) -> Host {
        assert!(
            nix::unistd::geteuid().is_root(),
            "throwaway hosts need root. Run `make test`, which uses sudo for this part only."
        );
        let mut sandbox = Command::new(checkout().join(script))
            .arg(HOST_NAME)
            .arg(module)
            .args(programs)
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .expect("start scripts/sandbox.sh");
        let mut first_line = String::new();
        BufReader::new(sandbox.stdout.as_mut().expect("a pipe"))
            .read_line(&mut first_line)
            .expect("read from scripts/sandbox.sh");
        let Ok(init_pid) = first_line.trim().parse() else {
            let output = sandbox
                .wait_with_output()
                .expect("wait for scripts/sandbox.sh");
            panic!(
                "{}cannot boot a throwaway host. `make setup` installs the packages it needs; \
                 a container must be privileged.",
                String::from_utf8_lossy(&output.stderr)
            );
        };
        let log = Log::listen(format!("/proc/{init_pid}/root{log_socket}").as_ref());
        let host = Host {
            sandbox,
            init_pid,
            log,
        };
        host.write(ASKPASS, ASKPASS_SCRIPT);
        host.write(
            "/etc/sudoers",
            "Defaults env_reset, use_pty\nroot ALL=(ALL:ALL) ALL\n",
        );
        host.run(&format!(
            "chmod 755 {ASKPASS}
             mkdir -m 700 ~/.ssh
             echo {HOST_NAME} $(cat /etc/ssh/ssh_host_ed25519_key.pub) >/etc/ssh/ssh_known_hosts"
        ))
        .succeeds();
        host
    }

    /// Runs a bash script as root in /root. The first command that fails ends it.
    pub fn run(&self, script: &str) -> Outcome {
        self.run_as("root", script)
    }

    /// Like [`Host::run`], as `user` in their home directory, but outside any login.
    pub fn run_as(&self, user: &str, script: &str) -> Outcome {
        let log = self.log.after_now();
        let limit = PATIENCE.as_secs().to_string();
        let output = self
            .enter(user)
            .args([
                "timeout",
                "--kill-after=5",
                &limit,
                "bash",
                "-eo",
                "pipefail",
                "-c",
            ])
            .arg(format!("cd\n{script}"))
            .stdin(Stdio::null())
            .output()
            .expect("run nsenter");
        Outcome {
            command: script.to_owned(),
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
            log,
        }
    }

    /// Starts one command as root in the background, with its output going to the log.
    pub fn spawn(&self, command: &str) -> Daemon<'_> {
        let script = format!(
            "exec 3> >(exec logger --socket /dev/log --tag daemon >/dev/null 2>&1)
             setsid {command} >&3 2>&3 3>&- &
             echo $!"
        );
        Daemon {
            host: self,
            pid: self.run(&script).text(),
        }
    }

    /// Everything logged since boot.
    pub fn log(&self) -> &Log {
        &self.log
    }

    #[track_caller]
    pub fn read(&self, path: &str) -> String {
        self.run(&format!("cat {}", quote(path)))
            .succeeds()
            .stdout
            .clone()
    }

    /// Goes through a process inside, since a symbolic link followed from outside could lead to
    /// the machine's own files.
    #[track_caller]
    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let staged = tempfile::NamedTempFile::new_in(self.outside_path("/dev/shm"))
            .expect("a file in the host's /dev/shm");
        fs::write(&staged, content).expect("write to the host's /dev/shm");
        let name = staged.path().file_name().expect("a file name").display();
        self.run(&format!("cat /dev/shm/{name} >{}", quote(path)))
            .succeeds();
    }

    /// Adds an account that has no password and may use sudo after authenticating.
    pub fn add_user(&self, name: &str) {
        self.run(&format!(
            "sed -i '/^{name}:/d' /etc/passwd /etc/shadow
             useradd --create-home --no-user-group --shell /bin/bash --password '*' {name}
             echo '{name} ALL=(ALL:ALL) ALL' >>/etc/sudoers"
        ))
        .succeeds();
    }

    /// Makes an Ed25519 key pair, /root/NAME and /root/NAME.pub, with `name` as its comment.
    pub fn new_key(&self, name: &str) -> Key {
        Key::generate(self, name, "ed25519")
    }

    /// Lists `key` in the user's authorized_keys.
    pub fn authorize_key(&self, user: &str, key: &Key) {
        let line = quote(self.read(&format!("{}.pub", key.path)).trim());
        let script = format!("mkdir -p .ssh; echo {line} >>.ssh/authorized_keys");
        self.run_as(user, &script).succeeds();
    }

    /// Starts sshd on port 22, or restarts it to read its configuration. Open logins stay open.
    pub fn start_sshd(&self) {
        self.start_sshd_with(
            "if [ -S /run/systemd/private ]; then systemctl restart ssh; else /usr/sbin/sshd; fi",
        );
    }

    /// Like [`Host::start_sshd`], with a script of the caller's that starts it as a daemon.
    pub fn start_sshd_with(&self, script: &str) {
        let running = self.run(&format!("cat {SSHD_PID_FILE}"));
        if running.is_success() {
            Daemon {
                host: self,
                pid: running.text(),
            }
            .stop();
        }
        let started = self.run(script);
        started
            .succeeds()
            .log
            .wait_for(&["Server listening on 0.0.0.0"]);
        wait_until("sshd has written its pid", || {
            self.run(&format!("test -s {SSHD_PID_FILE}")).is_success()
        });
    }

    /// Prepares a connection from this host to its own sshd.
    pub fn ssh(&self, account: &str, key: &Key) -> Ssh<'_> {
        Ssh::new(self, account, key)
    }

    /// Runs `work` in a thread of this process whose loopback is the host's.
    pub fn on_its_network<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        on_network_of(self.init_pid, work)
    }

    /// Copies what tar's `selection` of arguments names, from a directory outside to one inside.
    pub fn copy_in(&self, from: &Path, selection: &str, to: &str) {
        let mut pack = Command::new("tar");
        pack.arg("-c").args(selection.split(' ')).current_dir(from);
        let mut pack = pack.stdout(Stdio::piped()).spawn().expect("run tar");
        let mut unpack = self.enter("root");
        unpack.args(["sh", "-c", r#"mkdir -p "$0" && tar -xC "$0""#, to]);
        let unpacked = unpack.stdin(pack.stdout.take().expect("a pipe")).status();
        assert!(pack.wait().expect("wait for tar").success());
        assert!(unpacked.expect("run nsenter").success());
    }

    /// A command that runs its arguments inside, with no terminal and none of our environment.
    pub(crate) fn enter(&self, user: &str) -> Command {
        let mut command = Command::new("nsenter");
        command
            .env_clear()
            .env("PATH", PATH)
            .args(["--target", &self.init_pid.to_string()])
            .args(["--mount", "--net", "--uts", "--ipc", "--pid", "--"])
            .args(["setsid", "--wait", "sh", "-c"])
            .arg(format!(
                r#"umask 022
                   exec setpriv --reuid "$0" --regid "$(id -g "$0")" --init-groups --reset-env \
                       env PATH={PATH} "$@""#
            ))
            .arg(user);
        command
    }

    fn outside_path(&self, path: &str) -> PathBuf {
        format!("/proc/{}/root{path}", self.init_pid).into()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        // Waiting closes the sandbox's standard input, which is its signal to end.
        let _ = self.sandbox.wait();
    }
}

impl Daemon<'_> {
    /// The process id as seen inside the host.
    pub fn pid(&self) -> &str {
        &self.pid
    }

    pub fn is_running(&self) -> bool {
        self.host.run(&format!("kill -0 {}", self.pid)).is_success()
    }

    /// Sends SIGTERM and waits for the end.
    pub fn stop(self) {
        self.host.run(&format!("kill {}", self.pid)).succeeds();
        wait_until("the daemon has ended", || !self.is_running());
    }
}

/// A socket stays in the network namespace of the thread that made it.
pub(crate) fn on_network_of<T: Send>(pid: u32, work: impl FnOnce() -> T + Send) -> T {
    let network = fs::File::open(format!("/proc/{pid}/ns/net"));
    let network = network.expect("open the host's network namespace");
    let inside = || {
        setns(&network, CloneFlags::CLONE_NEWNET).expect("enter the host's network");
        work()
    };
    let ended = std::thread::scope(|scope| scope.spawn(inside).join());
    ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
