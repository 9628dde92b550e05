//! The one policy check: what a request is granted, before the ledger is asked.

use std::time::Duration;

use sshca_formats::{
    CertificateKind,
    time::{DAY, MINUTE, format_duration},
};

use crate::{
    Refusal, SignRequest, names,
    options::{self, Options},
};

const DEFAULT_VALIDITY: Duration = Duration::from_secs(30 * DAY);
const MAX_VALIDITY: Duration = Duration::from_secs(365 * DAY);
/// Hosts whose clock is behind would otherwise refuse a new certificate.
const BACKDATE: u64 = 5 * MINUTE;

/// The terms that policy allows. Signing cannot go on without one.
pub(crate) struct Grant {
    pub(crate) principals: Vec<String>,
    pub(crate) valid_after: u64,
    pub(crate) valid_before: u64,
    pub(crate) critical_options: Options,
    pub(crate) extensions: Options,
    pub(crate) notices: Vec<String>,
}

pub(crate) fn check(request: &SignRequest, now: u64) -> Result<Grant, Refusal> {
    names::check_user(&request.user)?;
    request.key.check_strength().map_err(Refusal::WeakKey)?;

    let for_user = request.kind == CertificateKind::User;
    let principals = if for_user && request.principals.is_empty() {
        vec![request.user.clone()]
    } else {
        request.principals.clone()
    };
    names::check_principals(&principals)?;

    let mut extensions = if for_user && request.default_extensions {
        options::usual_extensions()
    } else {
        Options::new()
    };
    extensions.extend(request.extensions.clone());
    let critical_options = request.critical_options.clone();
    if !(for_user || extensions.is_empty() && critical_options.is_empty()) {
        return Err(Refusal::OptionsOnHost);
    }
    options::check_extensions(&extensions)?;
    options::check_critical_options(&critical_options)?;

    let mut notices = options::notices(&request.key, &critical_options, &extensions);
    let validity = clamp_validity(
        request.validity.unwrap_or(DEFAULT_VALIDITY),
        MAX_VALIDITY,
        &mut notices,
    )?;
    Ok(Grant {
        principals,
        valid_after: now.saturating_sub(BACKDATE),
        valid_before: now.saturating_add(validity),
        critical_options,
        extensions,
        notices,
    })
}

/// The validity in seconds, cut to the maximum with a notice.
pub(crate) fn clamp_validity(
    wanted: Duration,
    max: Duration,
    notices: &mut Vec<String>,
) -> Result<u64, Refusal> {
    names::refuse_if(
        wanted.as_secs() == 0,
        "validity",
        "0s",
        "is less than a second",
    )?;
    if wanted > max {
        notices.push(format!(
            "a validity of {} is clamped to the maximum, {}",
            format_duration(wanted),
            format_duration(max)
        ));
    }
    Ok(wanted.min(max).as_secs())
}
