//! A host that was set up with `--accounts`.

use std::time::{Duration, Instant};

use super::Host;
use crate::Result;
use crate::rig::Ca;

const SET_UP: &str = r#"
chmod -R go-w,a+rX /srv/ca
krl-fetcher enroll /srv/ca --pin "$2"
krl-fetcher setup --mode certificate --no-reload --no-break-glass --policy enforce --accounts"#;

const COUNT_ACTIVE: &str = r#"
grep -c '^person[0-9]*:.*::$' /etc/shadow
grep -c person /etc/sudoers.d/sshca-accounts
find /etc/ssh/sshca/principals -name 'person*' -size +0 | wc -l"#;

impl<'a> Host<'a> {
    pub(crate) fn making_accounts(ca: &'a Ca) -> Result<Self> {
        let host = Self::start(ca, "person0".into(), false)?;
        host.hand_over_policy()?;
        host.run(SET_UP, &[&ca.pin.to_string()])?;
        Ok(host)
    }

    /// Times one fetch, after which exactly `active` people must have an account, sudo and a way in.
    pub(crate) fn fetch_and_expect(&self, active: usize) -> Result<Duration> {
        let start = Instant::now();
        self.run("krl-fetcher fetch", &[])?;
        let time = start.elapsed();
        let counts = self.run(COUNT_ACTIVE, &[])?;
        match counts.lines().all(|it| it == active.to_string()) {
            true => Ok(time),
            false => {
                Err(format!("expected {active} active accounts, and counted {counts:?}").into())
            }
        }
    }
}
