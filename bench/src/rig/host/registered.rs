//! A host that is registered with a portal, and reports its logins.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::{Duration, Instant};

use serde_json::json;

use super::{Host, START};
use crate::Result;
use crate::rig::keys::unused_number;
use crate::rig::{Ca, Portal, wait_until};

const LOOK_EVERY: Duration = Duration::from_millis(20);

const ENROLL: &str = r#"
useradd --create-home --no-user-group --shell /bin/bash --password '*' "$1"
krl-fetcher enroll "$2" --pin "$3" --name "$1" --join-token-file /srv/join
setsid krl-fetcher run </dev/null &>/run/fetcher.log &"#;

const SET_UP: &str = "krl-fetcher setup --mode certificate --no-reload --no-break-glass";

const STAY: &str =
    r#"exec ssh -F none -i "/srv/$1" -o IdentitiesOnly=yes "$1@web1" 'echo in; cat'"#;

impl<'a> Host<'a> {
    /// Its name is that of its one user. Only its fetcher runs on the machine's own loopback, where
    /// the portal is.
    pub(crate) fn register(ca: &'a Ca, portal: &Portal) -> Result<Self> {
        let host = Self::start(ca, format!("u{:x}", unused_number()?), false)?;
        ca.sign(&host.user)?;
        host.hand_over_key(&host.user)?;
        fs::write(host.file("/srv/join"), ca.cli(&["join-token", "create"])?)?;
        let url = format!("http://{}", portal.server.address);
        let mut enroll = host.enter(&[], ENROLL);
        super::output(enroll.args([url, ca.pin.to_string()]))?;
        host.run(&[SET_UP, START].concat(), &[])?;
        host.await_sshd().map(|()| host)
    }

    /// From the first line of a login's shell until the portal lists the login as open.
    pub(crate) fn time_until_listed(&self, portal: &Portal) -> Result<Duration> {
        let open = json!({"open": true, "host": self.user, "user": self.user});
        let await_count = |what, count| {
            wait_until(
                what,
                LOOK_EVERY,
                || Ok(portal.logins(&open)?.len() == count),
            )
        };
        let mut ssh = self.enter(&["--net"], STAY);
        let mut ssh = ssh.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let mut line = String::new();
        BufReader::new(ssh.stdout.take().ok_or("no pipe")?).read_line(&mut line)?;
        let start = Instant::now();
        let listed = match line.trim() {
            "in" => await_count("the login is listed", 1).map(|()| start.elapsed()),
            _ => Err("the login failed".into()),
        };
        // This closes its input, which ends the login.
        ssh.wait()?;
        await_count("the login is no longer listed", 0)?;
        listed
    }
}
