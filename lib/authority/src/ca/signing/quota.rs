//! The optional limits on how many certificates one user has.

use sshca_formats::time::DAY;

use crate::{
    model::{Refusal, Result, Setting},
    store::Transaction,
};

pub(super) struct Quota {
    active: Option<u64>,
    daily: Option<u64>,
}

impl Quota {
    /// A setting that is `unlimited` is no number.
    pub(super) fn new(active: Option<String>, daily: Option<String>) -> Self {
        let limit = |value: Option<String>| value?.parse().ok();
        Self {
            active: limit(active),
            daily: limit(daily),
        }
    }

    /// A renewal replaces an active certificate, and so passes even when the user has too many.
    pub(super) fn check(
        &self,
        tx: &Transaction<'_>,
        user: &str,
        is_renewal: bool,
        now: u64,
    ) -> Result<()> {
        let refusal = |setting: Setting, limit, problem| Refusal::OverQuota {
            user: user.to_owned(),
            setting: setting.name(),
            limit,
            problem,
        };
        if let Some(limit) = self.active.filter(|_| !is_renewal)
            && tx.has_active_certificates(user, limit, now)?
        {
            let problem = "holds too many active certificates; revoke one that is no longer needed";
            return Err(refusal(Setting::MaxActiveCertificates, limit, problem).into());
        }
        if let Some(limit) = self.daily
            && tx.has_certificates_since(user, limit, now.saturating_sub(DAY))?
        {
            let problem = "has had too many certificates in the last 24 hours; try again later";
            return Err(refusal(Setting::MaxDailyCertificates, limit, problem).into());
        }
        Ok(())
    }
}
