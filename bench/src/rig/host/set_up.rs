//! A host that `krl-fetcher setup` has configured, with or without the access policy.

use std::fs;

use super::{Host, LOG_IN};
use crate::Result;
use crate::rig::Ca;
use crate::rig::company::Machine;

const SET_UP: &str = r#"
pin=$2 labels=$3
krl-fetcher enroll /srv/ca --pin "$pin"
echo "$labels" >>/etc/sshca/host.toml
krl-fetcher setup --mode certificate --no-reload --no-break-glass ${labels:+--policy enforce}"#;

impl<'a> Host<'a> {
    /// With the labels of `enforcing`, the policy gives `user` the account. With none, a plain
    /// principal of their certificate does.
    pub(crate) fn set_up(
        ca: &'a Ca,
        user: &str,
        account: &str,
        enforcing: Option<&Machine>,
    ) -> Result<Self> {
        let host = Self::start(ca, account.to_owned(), false)?;
        let principal = ["--principal", account];
        let flags = enforcing.map_or(&principal[..], |_| &[]);
        host.hand_over_key(&ca.sign_key_with(user, flags)?)?;
        host.hand_over_policy()?;
        let labels = enforcing.map(Machine::table).unwrap_or_default();
        host.configure(SET_UP, &labels)?;
        Ok(host)
    }

    pub(crate) fn hand_over_policy(&self) -> Result<()> {
        self.ca.cli(&["publish", "published", "--with-policy"])?;
        for name in ["policy", "bundle"] {
            let published = self.ca.path(&format!("published/ssh/{name}"));
            fs::copy(published, self.file(&format!("/srv/ca/ssh/{name}")))?;
        }
        Ok(())
    }

    /// Whether `user` gets in with a certificate that names the account. Its key is used from then on.
    pub(crate) fn admits(&self, user: &str) -> Result<bool> {
        let key = (self.ca).sign_key_with(user, &["--principal", &self.user])?;
        self.hand_over_key(&key)?;
        match self.run(LOG_IN, &[]) {
            Err(error) if error.to_string().contains("Permission denied") => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }
}
