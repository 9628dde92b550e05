//! How healthy a host's trust is. This only reads, so any user may ask.

use std::fmt;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use serde::Serialize;
use sshca_formats::text::printable;
use sshca_formats::time::{MINUTE, format_duration, format_time};
use sshca_formats::{Fingerprint, HostName};
use sshca_host::{
    HostConfig, HostFile, LlngTrust, PolicyMode, SourceKind, TrustError, VerifiedBundle, sshd_krl,
};
use sshca_policy::Labels;
use sshca_system::now;

use crate::administration::disks;
use crate::enforcement::accounts::AccountsNote;
use crate::enforcement::logins::{self, Listed};
use crate::enforcement::record::Record;
use crate::enforcement::update::Held;
use crate::enforcement::{keeping, policy};
use crate::history;
use crate::network::freshness;
use crate::network::portal::Pulse;
use crate::output;

pub(crate) const TOLERATED_SKEW: u64 = 5 * MINUTE;
pub(crate) const NETWORK_AS_ROOT: &str =
    "the last fetch used the network as root, because it was not allowed to change its user";
pub(crate) const ALLOW_OTHER_USER: &str =
    "use the systemd units of this release, and restart krl-fetcher-run.service";
pub(crate) const UPDATE_LOST: &str =
    "this host has lost its last update, and an older one is in force";
const REMEDY: &str = "run `krl-fetcher fetch`";
/// Long enough for an install that is under way to finish its renames.
const SECOND_LOOK_AFTER: Duration = Duration::from_millis(250);

#[derive(Serialize)]
pub(crate) struct Status {
    state: &'static str,
    name: HostName,
    source: String,
    source_kind: SourceKind,
    has_credentials: bool,
    last_heartbeat: Option<String>,
    pin: Fingerprint,
    /// The key that signed the installed bundle.
    root: Option<Fingerprint>,
    version: Option<String>,
    generated_at: Option<String>,
    age_seconds: Option<u64>,
    last_success: Option<String>,
    last_error: Option<LastError>,
    /// `None` for a caller who may not read the records.
    logins: Option<Vec<Listed>>,
    /// Only those that are full or read-only.
    disks: Vec<disks::Trouble>,
    /// How many revocations, bans and locks the host enforces that its bundle lacks.
    kept_revocations: u64,
    /// `None` on a host that ignores the access policy.
    policy: Option<PolicyStatus>,
    /// `None` on a host that makes no accounts, and for a caller who may not read their state.
    accounts: Option<AccountsStatus>,
    /// `None` for a caller who may not read it.
    history: Option<history::Summary>,
    problems: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct PolicyStatus {
    mode: PolicyMode,
    version: Option<String>,
    revision: Option<String>,
    /// `None` for a caller who may not read the policy.
    labels: Option<Labels>,
}

#[derive(Serialize)]
struct AccountsStatus {
    active: usize,
    disabled: usize,
}

#[derive(Serialize)]
struct LastError {
    at: String,
    message: String,
}

/// What a host holds from its source, of either kind.
pub(crate) struct Stored {
    root: Option<Fingerprint>,
    version: u64,
    generated_at: u64,
    sshd_files: Vec<HostFile>,
    /// Whether the host has had a later one, as when a reboot lost an unsaved bundle.
    pub(crate) is_outdated: bool,
    llng: Option<LlngTrust>,
}

pub(crate) fn status(config: &HostConfig) -> Status {
    let (mut bundle, mut problems) = inspect_files(config);
    if !problems.is_empty() {
        thread::sleep(SECOND_LOOK_AFTER);
        (bundle, problems) = inspect_files(config);
    }
    let bundle = bundle.as_ref();
    let mut warnings = Vec::new();
    if let Some(trust) = bundle.and_then(|stored| stored.llng.as_ref()) {
        crate::enforcement::llng::review(trust, &mut problems, &mut warnings);
    }
    problems.extend(keeping::damage(config).map(|what| format!("{what}; {REMEDY}")));
    warnings.extend(keeping::notice(config).map(|notice| notice.to_string()));
    let pulse = config.portal.as_ref().map(|_| Pulse::load(config));
    match &pulse {
        Some(pulse) if pulse.needs_enrolment => problems.extend(pulse.error.clone()),
        Some(pulse) => warnings.extend(pulse.error.clone()),
        None => {}
    }
    let record = Record::load(config)
        .map_err(|problem| warnings.push(problem))
        .unwrap_or_default();
    problems.extend(
        [
            disks::refused_update(&record),
            disks::unsaved_bundle(config),
        ]
        .into_iter()
        .flatten()
        .map(|what| format!("{what}; {}", disks::FREE_AND_FETCH)),
    );
    let disks = disks::troubles(config);
    for trouble in &disks {
        let list = if trouble.is_failing {
            &mut problems
        } else {
            &mut warnings
        };
        list.push(trouble.to_string());
    }
    let policy = inspect_policy(config, &mut problems);
    let accounts = AccountsNote::current(config).filter(|_| nix::unistd::geteuid().is_root());
    let accounts = accounts.map(|note| {
        problems.extend(AccountsNote::first_few(&note.faults));
        warnings.extend(AccountsNote::first_few(&note.warnings));
        warnings.extend(
            note.is_partial
                .then(|| "some accounts are still to be made; the next round goes on".into()),
        );
        let (active, disabled) = (note.active, note.disabled);
        AccountsStatus { active, disabled }
    });
    let generated_at = bundle.map(|bundle| bundle.generated_at);
    let staleness = generated_at.and_then(|time| staleness(config, time));
    let staleness = staleness.or(freshness::unconfirmed(&record.freshness).map(Into::into));
    warnings.extend(freshness::cached(&record.freshness).map(String::from));
    let state = match (problems.is_empty(), &staleness) {
        (false, _) => "broken",
        (true, Some(_)) => "stale",
        (true, None) => "ok",
    };
    problems.extend(staleness);

    if generated_at.is_some_and(|time| time.saturating_sub(now()) > TOLERATED_SKEW) {
        warnings
            .push("the bundle is dated in the future; check the clock here and at the CA".into());
    }
    if record.network_as_root {
        warnings.push(format!("{NETWORK_AS_ROOT}; {ALLOW_OTHER_USER}"));
    }
    let logins = match logins::list(config) {
        Ok((listed, skipped)) => {
            warnings.extend(skipped);
            Some(listed)
        }
        Err(error) => {
            if nix::unistd::geteuid().is_root() {
                warnings.push(format!("cannot list the open logins: {error}"));
            }
            None
        }
    };
    let history = nix::unistd::geteuid()
        .is_root()
        .then(|| history::summary(config));
    warnings.extend(history.iter().flat_map(history::Summary::warnings));
    Status {
        state,
        name: config.name.clone(),
        source: config.source.to_string(),
        source_kind: config.source_kind,
        has_credentials: pulse.is_some(),
        last_heartbeat: pulse.and_then(|pulse| pulse.last_success).map(format_time),
        pin: config.pin,
        root: bundle.and_then(|bundle| bundle.root),
        version: bundle.map(|bundle| bundle.version.to_string()),
        generated_at: generated_at.map(format_time),
        age_seconds: generated_at.map(|time| age(time).as_secs()),
        last_success: record.last_success.map(format_time),
        last_error: record.last_error.map(|failure| LastError {
            at: format_time(failure.at),
            message: failure.message,
        }),
        logins,
        disks,
        kept_revocations: keeping::count(config).unwrap_or(0),
        policy,
        accounts,
        history,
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
        let event = match self.source_kind {
            SourceKind::Bundle => "signed",
            SourceKind::Llng => "fetched",
        };
        let age = self
            .age_seconds
            .zip(self.generated_at.as_ref())
            .map(|(seconds, time)| {
                format!(
                    "{} ({event} {time})",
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
        f.write_str(&rows.join("\n"))?;
        if let Some(root) = self.root {
            write!(f, "\n{:<14}{root}", "Root key")?;
        }
        if self.has_credentials {
            let time = self.last_heartbeat.as_deref().unwrap_or("unknown");
            write!(f, "\n{:<14}{time}", "Heartbeat")?;
        }
        if let Some(policy) = &self.policy {
            write!(f, "\n{:<14}{}, ", "Policy", policy.mode)?;
            match policy.version.as_ref().zip(policy.revision.as_ref()) {
                Some((version, revision)) => write!(f, "version {version}, revision {revision}")?,
                None => f.write_str("none in force")?,
            }
            if let Some(labels) = &policy.labels {
                write!(f, "\n{:<14}{labels}", "Labels")?;
            }
        }
        if let Some(AccountsStatus { active, disabled }) = &self.accounts {
            write!(
                f,
                "\n{:<14}{active} active, {disabled} disabled",
                "Accounts"
            )?;
        }
        if let Some(history) = &self.history {
            write!(f, "\n{:<14}{history}", "History")?;
        }
        for disk in &self.disks {
            write!(f, "\n{:<14}{}", "Disk", printable(&disk.summary()))?;
        }
        write!(f, "\n{:<14}", "Open logins")?;
        let Some(logins) = &self.logins else {
            return f.write_str("unknown (only root can list them)");
        };
        write!(f, "{}", logins::count(logins, |_| true))?;
        logins
            .iter()
            .try_for_each(|login| write!(f, "\n  {}", printable(&login.to_string())))
    }
}

fn inspect_policy(config: &HostConfig, problems: &mut Vec<String>) -> Option<PolicyStatus> {
    let mode = config.policy.as_ref()?.mode;
    let mut standing = policy::standing(config);
    if !standing.problems.is_empty() {
        thread::sleep(SECOND_LOOK_AFTER);
        standing = policy::standing(config);
    }
    problems.extend(standing.problems);
    Some(PolicyStatus {
        mode,
        version: standing.version.map(|it| it.to_string()),
        revision: standing.revision.map(|it| it.to_string()),
        labels: standing.part.map(|part| part.labels),
    })
}

fn inspect_files(config: &HostConfig) -> (Option<Stored>, Vec<String>) {
    let subject = match config.source_kind {
        SourceKind::Bundle => "bundle",
        SourceKind::Llng => "list",
    };
    match Stored::load(config) {
        Err(error) => (
            None,
            vec![format!(
                "the stored {subject} is unusable: {error}; {REMEDY}"
            )],
        ),
        Ok(stored) if stored.is_outdated => {
            (Some(stored), vec![format!("{UPDATE_LOST}; {REMEDY}")])
        }
        Ok(stored) => {
            let problems = stored.misplaced().map(|file| {
                let path = file.path().display();
                format!(
                    "{path} is missing, differs from the {subject} or is open to other users; {REMEDY}"
                )
            });
            let problems = problems.collect();
            (Some(stored), problems)
        }
    }
}

impl Stored {
    pub(crate) fn load(config: &HostConfig) -> Result<Self, TrustError> {
        match config.source_kind {
            SourceKind::Bundle => Self::bundle(config),
            SourceKind::Llng => Self::llng(config),
        }
    }

    /// Those of sshd's files that are not as they should be.
    pub(crate) fn misplaced(&self) -> impl Iterator<Item = &HostFile> {
        self.sshd_files.iter().filter(|file| !file.is_in_place())
    }

    fn bundle(config: &HostConfig) -> Result<Self, TrustError> {
        // Before the bundle, so that an update in between does not look like a lost one.
        let record = Record::load(config).unwrap_or_default();
        let sshds = sshd_krl(config).map(|krl| krl.version);
        let bundle = VerifiedBundle::installed(config)?;
        let version = bundle.contents().version;
        Ok(Self {
            root: Some(bundle.root()),
            version,
            generated_at: bundle.contents().generated_at,
            sshd_files: bundle.sshd_files(config),
            is_outdated: Held::new(config, Some(bundle), &record).is_ok_and(|held| {
                held.bundle.is_none()
                    || held.version > version
                    || sshds.is_some_and(|sshds| held.has_lost(sshds))
            }),
            llng: None,
        })
    }

    fn llng(config: &HostConfig) -> Result<Self, TrustError> {
        let sshds = sshd_krl(config).map(|krl| krl.version);
        let trust = LlngTrust::installed(config)?;
        Ok(Self {
            root: None,
            version: trust.version(),
            generated_at: trust.fetched_at(),
            sshd_files: trust.sshd_files(config),
            is_outdated: sshds > Some(trust.version()),
            llng: Some(trust),
        })
    }
}

pub(crate) fn staleness(config: &HostConfig, generated_at: u64) -> Option<String> {
    let age = age(generated_at);
    let (key, limit, effect) = match config.refuse_after {
        Some(limit) if age > limit => ("refuse-after", limit, ", so pam_sshca.so refuses"),
        _ if age > config.stale_after => ("stale-after", config.stale_after, ""),
        _ => return None,
    };
    let (subject, remedy) = match config.source_kind {
        SourceKind::Bundle => (
            "bundle",
            "publish a new one, or check the portal, and fetch it",
        ),
        SourceKind::Llng => (
            "list",
            "find out why `krl-fetcher fetch` fails or does not run",
        ),
    };
    Some(format!(
        "the {subject} is stale: it is {} old and {key} is {}{effect}; {remedy}",
        format_duration(age),
        format_duration(limit)
    ))
}

fn age(generated_at: u64) -> Duration {
    Duration::from_secs(now().saturating_sub(generated_at))
}
