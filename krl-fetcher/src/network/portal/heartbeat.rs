//! Keeping the credentials alive, and `heartbeat.json`, which tells any user how that goes.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sshca_formats::time::{HOUR, MINUTE};
use sshca_host::{HostConfig, HostFile, Installer};
use sshca_system::{files, now};

use super::{Credentials, Portal, PortalError};
use crate::error::Error;
use crate::output::{self, LOG};

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 64 * 1024;
const DEFAULT_INTERVAL: u64 = 5 * MINUTE;

/// The last heartbeat. A host can lose this and carry on.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Pulse {
    format: u32,
    pub(crate) last_success: Option<u64>,
    /// Seconds from the last success to the next heartbeat.
    interval: u64,
    pub(crate) error: Option<String>,
    /// Whether the error will last until the host is enrolled again.
    pub(crate) needs_enrolment: bool,
}

/// Sends a heartbeat if one is due. Its failure is only a warning, so that it never slows the
/// polling for revocations.
pub(crate) fn keep_alive(config_path: &Path, config: &HostConfig) {
    let pulse = Pulse::load(config);
    if config.portal.is_some() && (pulse.is_due() || Credentials::load(config).is_err()) {
        beat_or_warn(config_path, config, pulse);
    }
}

/// After another call was refused: a heartbeat ahead of its time records that for `status`.
pub(super) fn confirm_refusal(config_path: &Path, config: &HostConfig) {
    let pulse = Pulse::load(config);
    if !pulse.needs_enrolment {
        beat_or_warn(config_path, config, pulse);
    }
}

impl Pulse {
    pub(crate) fn load(config: &HostConfig) -> Self {
        let bytes = files::read_trusted(&config.heartbeat_path(), MAX_BYTES).unwrap_or_default();
        let pulse = serde_json::from_slice::<Self>(&bytes).ok();
        pulse.filter(|p| p.format == FORMAT).unwrap_or_default()
    }

    pub(crate) fn into_file(mut self, config: &HostConfig) -> Result<HostFile, Error> {
        self.format = FORMAT;
        let contents = serde_json::to_vec(&self)?;
        Ok(HostFile::public(config.heartbeat_path(), contents))
    }

    /// Also when the clock has been set back.
    fn is_due(&self) -> bool {
        let elapsed = self.last_success.and_then(|time| now().checked_sub(time));
        self.error.is_some() || elapsed.is_none_or(|elapsed| elapsed >= self.interval)
    }
}

fn beat_or_warn(config_path: &Path, config: &HostConfig, pulse: Pulse) {
    if let Err(error) = beat(config_path, config, pulse) {
        output::warn(&format!("cannot record the heartbeat: {error}"));
    }
}

fn beat(config_path: &Path, config: &HostConfig, mut pulse: Pulse) -> Result<(), Error> {
    let refresh_token = || Credentials::load(config).ok().map(|c| c.refresh_token);
    let used = refresh_token();
    let answer = refresh(config);
    let installer = Installer::lock(config)?;
    if HostConfig::load(config_path)? != *config || refresh_token() != used {
        // The host was enrolled again meanwhile.
        return Ok(());
    }
    match answer {
        Ok((credentials, interval)) => {
            if pulse.error.is_some() {
                LOG.info("the heartbeat works again");
            }
            match installer.install_without_reserve(&[credentials.to_file(config)?]) {
                // Only the access token is new, and whoever needs one can ask for another.
                Err(error) if error.is_disk_full() => {}
                installed => installed?,
            }
            pulse = Pulse {
                last_success: Some(now()),
                interval,
                ..Pulse::default()
            };
        }
        Err(error) => {
            crate::enforcement::broker::note_failure(config, &error);
            let message = format!("the heartbeat failed: {error}");
            if pulse.error.as_ref() != Some(&message) {
                output::warn(&message);
            }
            pulse.error = Some(message);
            pulse.needs_enrolment |=
                matches!(error, PortalError::Refused(_) | PortalError::Credentials(_));
        }
    }
    Ok(installer.install_note(&pulse.into_file(config)?)?)
}

/// The next one is due well before the access token ends, so that logins seldom wait for it.
fn refresh(config: &HostConfig) -> Result<(Credentials, u64), PortalError> {
    let mut credentials = Credentials::load(config)?;
    let beat = Portal::open(config)?.refresh(&mut credentials, Portal::TIME_LIMIT)?;
    let asked = beat.next_heartbeat.unwrap_or(DEFAULT_INTERVAL);
    let interval = asked.min(beat.expires_in.unwrap_or(HOUR) / 2).min(HOUR);
    Ok((credentials, interval))
}
