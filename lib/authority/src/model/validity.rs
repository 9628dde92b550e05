//! How long a certificate, a token or a password may last.

use std::time::Duration;

use sshca_formats::time::format_duration;

use super::{names, refusal::Refusal};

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
