//! A throwaway host of the tests' kind, enrolled with a CA, whose pam_sshca.so is timed.

mod accounts;
mod registered;
mod set_up;

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use super::keys::unused_number;
use super::process::{output, program_file};
use super::{Ca, PATIENCE, wait_until};
use crate::Result;

const PATH: &str = "/usr/sbin:/usr/bin:/sbin:/bin";
const COMPILE: &str = "-O2 -Wall -Wextra -Werror -fanalyzer -shared -fPIC -o";

const PREPARE: &str = r#"
useradd --create-home --no-user-group --shell /bin/bash --password '*' "$1"
chmod -R go-w,a+rX /srv/ca"#;

const SET_UP: &str = r#"
pin=$2 methods=$3
krl-fetcher enroll /srv/ca --pin "$pin"
sed -i -e '/^@include common-account/i account required pam_sshca.so' \
    -e '/pam_loginuid.so/a session required pam_sshca.so' /etc/pam.d/sshd
printf '%s\n' 'TrustedUserCAKeys /etc/ssh/sshca/ca.pub' 'RevokedKeys /etc/ssh/sshca/revoked_keys' \
    "AuthenticationMethods $methods" >/etc/ssh/sshd_config.d/sshca.conf
if [[ $methods != publickey ]]; then
    sed -i '/^@include common-auth/c auth required pam_sshca.so' /etc/pam.d/sshd
    echo 'KbdInteractiveAuthentication yes' >>/etc/ssh/sshd_config.d/sshca.conf
fi"#;

const START: &str = r#"
module=$(find /usr/lib /lib/ -name pam_sshca.so -path '*/security/*' -print -quit)
cp "$module" /run/pam_sshca.so
cp /srv/stopwatch.so "$module"
echo "web1 $(</etc/ssh/ssh_host_ed25519_key.pub)" >/etc/ssh/ssh_known_hosts
printf '#!/bin/sh\necho "$ANSWER"\n' >/srv/askpass
chmod 755 /srv/askpass
/usr/sbin/sshd"#;

const LOG_IN: &str = r#"
export ANSWER=$(</srv/token) SSH_ASKPASS=/srv/askpass SSH_ASKPASS_REQUIRE=force
: >/run/stopwatch
start=${EPOCHREALTIME/./}
name=$(ssh -F none -i "/srv/$1" -o IdentitiesOnly=yes -o NumberOfPasswordPrompts=1 "$1@web1" whoami)
echo "$((${EPOCHREALTIME/./} - start))"
[[ $name == "$1" ]]
cat /run/stopwatch"#;

/// It ends, with all that runs in it, when this is dropped.
pub(crate) struct Host<'a> {
    ca: &'a Ca,
    /// The account, and the name of its key.
    user: String,
    with_token: bool,
    sandbox: Child,
    init: String,
}

pub(crate) struct Login {
    pub(crate) whole: Duration,
    pub(crate) in_module: Duration,
    /// How long the module waited for the client to give the token.
    pub(crate) at_prompt: Duration,
}

impl<'a> Host<'a> {
    pub(crate) fn boot(ca: &'a Ca, with_token: bool) -> Result<Self> {
        let host = Self::start(ca, format!("u{:x}", unused_number()?), with_token)?;
        ca.sign(&host.user)?;
        host.hand_over_key(&host.user)?;
        host.hand_over_bundle()?;
        let methods = match with_token {
            true => "publickey,keyboard-interactive",
            false => "publickey",
        };
        host.configure(SET_UP, methods)?;
        Ok(host)
    }

    fn start(ca: &'a Ca, user: String, with_token: bool) -> Result<Self> {
        if !rustix::process::geteuid().is_root() {
            return Err("throwaway hosts need root. Run `make bench`.".into());
        }
        let bench = Path::new(env!("CARGO_MANIFEST_DIR"));
        let mut sandbox = Command::new(bench.join("../scripts/sandbox.sh"));
        sandbox.arg("web1").arg(program_file("pam_sshca.so")?);
        sandbox.arg(program_file("krl-fetcher")?);
        let mut host = Self {
            ca,
            user,
            with_token,
            sandbox: (sandbox.stdin(Stdio::piped()).stdout(Stdio::piped())).spawn()?,
            init: String::new(),
        };
        let mut line = String::new();
        BufReader::new(host.sandbox.stdout.as_mut().ok_or("no pipe")?).read_line(&mut line)?;
        let init: u32 = (line.trim().parse()).map_err(|_| "the throwaway host did not boot")?;
        host.init = init.to_string();

        // Logging is part of a login's cost.
        let syslog = UnixDatagram::bind(host.file("/dev/log"))?;
        syslog.set_read_timeout(Some(PATIENCE))?;
        thread::spawn(move || while syslog.recv(&mut [0]).is_ok() {});

        let mut compile = Command::new("cc");
        compile.args(COMPILE.split(' '));
        compile.arg(host.file("/srv/stopwatch.so"));
        output(compile.arg(bench.join("src/rig/stopwatch.c")))?;
        fs::create_dir_all(host.file("/srv/ca/ssh"))?;
        Ok(host)
    }

    /// Runs `script` with the pin and `argument`, and then starts sshd.
    fn configure(&self, script: &str, argument: &str) -> Result<()> {
        let script = [PREPARE, script, START].concat();
        self.run(&script, &[&self.ca.pin.to_string(), argument])?;
        self.await_sshd()
    }

    fn await_sshd(&self) -> Result<()> {
        wait_until("sshd listens", Duration::from_millis(20), || {
            Ok(fs::exists(self.file("/run/sshd.pid"))?)
        })
    }

    pub(crate) fn log_in(&self) -> Result<Login> {
        if self.with_token {
            let (user, key) = (&self.user, format!("{}.pub", self.user));
            let flags = ["--host", "web1", "--service", "sshd"];
            let mint = [&["token", "--user", user, "--key", &key][..], &flags].concat();
            fs::write(self.file("/srv/token"), self.ca.cli(&mint)?)?;
        } else {
            fs::write(self.file("/srv/token"), "")?;
        }
        let printed = self.run(LOG_IN, &[])?;
        let (whole, calls) = printed.split_once('\n').unwrap_or_default();
        if !calls.contains("open_session") || self.with_token && !calls.contains("authenticate") {
            return Err(format!("the login went past the module: {printed}").into());
        }
        let (mut in_hooks, mut at_prompt) = (Duration::ZERO, Duration::ZERO);
        for (what, spent) in calls.lines().filter_map(|call| call.split_once(' ')) {
            let total = if what == "prompt" {
                &mut at_prompt
            } else {
                &mut in_hooks
            };
            *total += Duration::from_nanos(spent.parse()?);
        }
        Ok(Login {
            whole: Duration::from_micros(whole.parse()?),
            in_module: in_hooks.saturating_sub(at_prompt),
            at_prompt,
        })
    }

    /// Shows that the KRL was in force: once it lists the user's certificate, sshd refuses it.
    pub(crate) fn check_refusal(&self) -> Result<()> {
        let user = &self.user;
        self.ca.cli(&["revoke", "--user", user, "--label", user])?;
        self.hand_over_bundle()?;
        self.run("krl-fetcher fetch", &[])?;
        match self.run(LOG_IN, &[]) {
            Err(error) if error.to_string().contains("Permission denied (publickey)") => Ok(()),
            Err(error) => Err(error),
            Ok(_) => Err("a revoked certificate logged in".into()),
        }
    }

    /// The key of this name in the CA's scratch directory is the one that logs in from now on.
    fn hand_over_key(&self, key: &str) -> Result<()> {
        for ending in ["", "-cert.pub"] {
            let place = self.file(&format!("/srv/{}{ending}", self.user));
            fs::copy(self.ca.path(&format!("{key}{ending}")), place)?;
        }
        Ok(())
    }

    fn hand_over_bundle(&self) -> Result<()> {
        let bundle = self.ca.directory.join("bundle");
        fs::copy(bundle, self.file("/srv/ca/ssh/bundle"))?;
        Ok(())
    }

    /// Only for /dev, /run and /srv, which start out empty, so no link leads out of the host.
    fn file(&self, path: &str) -> String {
        format!("/proc/{}/root{path}", self.init)
    }

    /// Runs a bash script inside, as root. Its first argument is the user's name.
    fn run(&self, script: &str, arguments: &[&str]) -> Result<String> {
        output(self.enter(&["--net"], script).args(arguments))
    }

    fn enter(&self, more_namespaces: &[&str], script: &str) -> Command {
        let mut enter = Command::new("nsenter");
        enter.env_clear().env("PATH", PATH).stdin(Stdio::null());
        enter.args(["--target", &self.init]).args(more_namespaces);
        enter.args(["--mount", "--uts", "--ipc", "--pid", "--"]);
        enter.args(["timeout", &PATIENCE.as_secs().to_string()]);
        enter.args(["bash", "-ec", script, "-", &self.user]);
        enter
    }
}

impl Drop for Host<'_> {
    fn drop(&mut self) {
        // Waiting closes the sandbox's standard input, which is its signal to end.
        let _ = self.sandbox.wait();
    }
}
