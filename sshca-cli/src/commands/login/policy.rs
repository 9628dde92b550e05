//! Noticing that the CA has got an access policy since the certificate was signed. Hosts that
//! enforce it refuse such a certificate, however fresh it is.

use std::{
    io::{self, IsTerminal},
    time::Duration,
};

use serde::Deserialize;
use sshca_client::{Download, Limits};
use sshca_formats::time::MINUTE;
use sshca_policy::Prefix;
use sshca_system::now;

use super::Login;
use crate::{context::http_trusting, failure::Outcome};

/// `login` may run before every ssh, so it asks seldom and waits little.
const ASK_AGAIN_AFTER: u64 = 5 * MINUTE;

const LIMITS: Limits = Limits {
    timeout: Duration::from_secs(2),
    max_bytes: 1 << 20,
};

#[derive(Deserialize)]
struct Info {
    #[serde(default)]
    has_policy: bool,
}

impl Login<'_> {
    /// Whether the certificate has no owner principal, and it is time to ask the portal.
    pub(super) fn may_lack_owner(&self) -> bool {
        let principals = self.current().map(|it| &it.certificate.terms().principals);
        principals.is_some_and(|all| !all.iter().any(|it| Prefix::is_reserved(it)))
            && (now() >= self.profile.retry_at.max(self.profile.policy_check_at)
                || io::stdin().is_terminal())
    }

    /// The answer is not verified, since all that it can cause is a renewal.
    pub(super) fn lacks_owner(&mut self) -> Outcome<bool> {
        if !self.may_lack_owner() {
            return Ok(false);
        }
        let url = format!("{}/api/v1/info", self.place.url);
        let answer =
            http_trusting(self.profile.ca_file.as_deref()).map(|it| it.get(&url, None, LIMITS));
        if let Ok(Ok(Download::Body { bytes, .. })) = answer
            && serde_json::from_slice(&bytes).is_ok_and(|info: Info| info.has_policy)
        {
            return Ok(true);
        }
        self.profile.policy_check_at = now().saturating_add(ASK_AGAIN_AFTER);
        let mut saved = self.place.load()?;
        saved.policy_check_at = self.profile.policy_check_at;
        self.place.save(&saved).map(|()| false)
    }
}
