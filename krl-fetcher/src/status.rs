//! How healthy a host's trust is. This only reads, so any user may ask.

use std::fmt;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use serde::Serialize;
use sshca_formats::text::printable;
use sshca_formats::time::{MINUTE, format_duration, format_time};
use sshca_formats::{Fingerprint, HostName};
use sshca_host::{HostConfig, VerifiedBundle};
use sshca_system::now;

use crate::output;
use crate::record::Record;

const TOLERATED_SKEW: u64 = 5 * MINUTE;
/// Long enough for an install that is under way to finish its renames.
const SECOND_LOOK_AFTER: Duration = Duration::from_millis(250);

#[derive(Serialize)]
pub(crate) struct Status {
    state: &'static str,
    name: HostName,
    source: String,
    pin: Fingerprint,
    version: Option<String>,
    generated_at: Option<String>,
    age_seconds: Option<u64>,
    last_success: Option<String>,
    last_error: Option<LastError>,
    problems: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct LastError {
    at: String,
    message: String,
}

pub(crate) fn status(config: &HostConfig) -> Status {
    let (mut bundle, mut problems) = inspect_files(config);
    if !problems.is_empty() {
        thread::sleep(SECOND_LOOK_AFTER);
        (bundle, problems) = inspect_files(config);
    }
    let bundle = bundle.as_ref().map(VerifiedBundle::contents);
    let generated_at = bundle.map(|bundle| bundle.generated_at);
    let staleness = generated_at.and_then(|time| staleness(config, time));
    let state = match (problems.is_empty(), &staleness) {
        (false, _) => "broken",
        (true, Some(_)) => "stale",
        (true, None) => "ok",
    };
    problems.extend(staleness);

    let mut warnings = Vec::new();
    if generated_at.is_some_and(|time| time.saturating_sub(now()) > TOLERATED_SKEW) {
        warnings
            .push("the bundle is dated in the future; check the clock here and at the CA".into());
    }
    let record = Record::load(config)
        .map_err(|problem| warnings.push(problem))
        .unwrap_or_default();
    Status {
        state,
        name: config.name.clone(),
        source: config.source.to_string(),
        pin: config.pin,
        version: bundle.map(|bundle| bundle.version.to_string()),
        generated_at: generated_at.map(format_time),
        age_seconds: generated_at.map(|time| age(time).as_secs()),
        last_success: record.last_success.map(format_time),
        last_error: record.last_error.map(|failure| LastError {
            at: format_time(failure.at),
            message: failure.message,
        }),
        problems,
        warnings,
    }
}

pub(crate) fn warn_if_stale(config: &HostConfig, generated_at: u64) {
    if let Some(message) = staleness(config, generated_at) {
        output::warn(&message);
    }
}

impl Status {
    /// Tells standard error what is wrong, and gives the exit code.
    pub(crate) fn explain(&self) -> ExitCode {
        self.warnings
            .iter()
            .for_each(|warning| output::say("warning", warning));
        self.problems
            .iter()
            .for_each(|problem| output::say("error", problem));
        ExitCode::from(u8::from(!self.problems.is_empty()))
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let age = self
            .age_seconds
            .zip(self.generated_at.as_ref())
            .map(|(seconds, time)| {
                format!(
                    "{} (signed {time})",
                    format_duration(Duration::from_secs(seconds))
                )
            });
        let error = self
            .last_error
            .as_ref()
            .map(|error| format!("{} {}", error.at, error.message));
        let rows = [
            ("State", self.state),
            ("Name", self.name.as_str()),
            ("Source", &self.source),
            ("Pin", &self.pin.to_string()),
            ("Version", self.version.as_deref().unwrap_or("unknown")),
            ("Age", age.as_deref().unwrap_or("unknown")),
            (
                "Last success",
                self.last_success.as_deref().unwrap_or("unknown"),
            ),
            ("Last error", error.as_deref().unwrap_or("none")),
        ]
        .map(|(label, value)| format!("{label:<14}{}", printable(value)));
        f.write_str(&rows.join("\n"))
    }
}

fn inspect_files(config: &HostConfig) -> (Option<VerifiedBundle>, Vec<String>) {
    const REMEDY: &str = "run `krl-fetcher fetch`";
    match VerifiedBundle::installed(config) {
        Err(error) => (
            None,
            vec![format!("the stored bundle is unusable: {error}; {REMEDY}")],
        ),
        Ok(bundle) => {
            let files = bundle.sshd_files(config);
            let problems = files.iter().filter(|file| !file.is_in_place()).map(|file| {
                let path = file.path().display();
                format!(
                    "{path} is missing, differs from the bundle or is open to other users; {REMEDY}"
                )
            });
            (Some(bundle), problems.collect())
        }
    }
}

fn staleness(config: &HostConfig, generated_at: u64) -> Option<String> {
    let age = age(generated_at);
    let (key, limit, effect) = match config.refuse_after {
        Some(limit) if age > limit => ("refuse-after", limit, ", so pam_sshca.so refuses"),
        _ if age > config.stale_after => ("stale-after", config.stale_after, ""),
        _ => return None,
    };
    Some(format!(
        "the bundle is stale: it is {} old and {key} is {}{effect}; publish a new one and fetch it",
        format_duration(age),
        format_duration(limit)
    ))
}

fn age(generated_at: u64) -> Duration {
    Duration::from_secs(now().saturating_sub(generated_at))
}
