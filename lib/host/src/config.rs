//! A host's configuration file, `host.toml`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use sshca_formats::text::printable;
use sshca_formats::time::{DAY, HOUR, format_duration, parse_duration};
use sshca_formats::{Fingerprint, HostName};
use sshca_policy::Labels;
use sshca_system::files::{self, FileError};

#[cfg(feature = "write-config")]
use crate::HostFile;
use crate::{PolicyConfig, PolicyFile, PolicyMode, PortalConfig, Source, SourceKind, Url};

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 64 * 1024;
const MAX_POLL_INTERVAL: Duration = Duration::from_secs(DAY);
const MAX_TIMEOUT: Duration = Duration::from_secs(HOUR);

/// Whom a host trusts, where it asks and where it keeps the answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HostConfig {
    pub source: Source,
    pub source_kind: SourceKind,
    /// The portal settings of a host that has credentials and makes central checks.
    pub portal: Option<PortalConfig>,
    /// The root key, which signs bundles; or a LemonLDAP::NG portal's CA key.
    pub pin: Fingerprint,
    /// The name that tokens for this host carry.
    pub name: HostName,
    /// TLS roots to use in place of the system's.
    pub ca_file: Option<PathBuf>,
    pub proxy: Option<Url>,
    /// The limit for one whole download.
    pub timeout: Duration,
    /// The bundle age that raises an alarm.
    pub stale_after: Duration,
    /// The bundle age at which the module refuses.
    pub refuse_after: Option<Duration>,
    pub trusted_keys_path: PathBuf,
    pub revoked_keys_path: PathBuf,
    pub state_dir: PathBuf,
    pub run_dir: PathBuf,
    /// Replaces the default of [`HostConfig::socket_path`].
    pub socket_path: Option<PathBuf>,
    /// The longest that `run` waits between rounds.
    pub poll_interval: Duration,
    pub end_revoked_logins: bool,
    /// See [`HostConfig::uploads_history`].
    pub upload_history: bool,
    /// `None` for the default; see [`HostConfig::metrics_path`].
    pub metrics_path: Option<PathBuf>,
    /// The labels of an unregistered host. A registered one only proposes them.
    pub labels: Labels,
    /// `None` on a host that ignores the access policy.
    pub policy: Option<PolicyConfig>,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    #[error("{} does not exist; run `krl-fetcher enroll` first", shown(.0))]
    NotEnrolled(PathBuf),
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{}: {}", shown(path), printable(problem))]
    Invalid { path: PathBuf, problem: String },
}

impl HostConfig {
    pub const DEFAULT_PATH: &str = "/etc/sshca/host.toml";
    pub(crate) const DEFAULT_STATE_DIR: &str = "/var/lib/sshca";
    pub(crate) const DEFAULT_RUN_DIR: &str = "/run/sshca";

    /// Every other setting gets its default.
    pub fn new(source: Source, pin: Fingerprint, name: HostName) -> Self {
        Self {
            source,
            source_kind: SourceKind::Bundle,
            portal: None,
            pin,
            name,
            ca_file: None,
            proxy: None,
            timeout: Duration::from_secs(30),
            stale_after: Duration::from_secs(7 * DAY),
            refuse_after: None,
            trusted_keys_path: "/etc/ssh/sshca/ca.pub".into(),
            revoked_keys_path: "/etc/ssh/sshca/revoked_keys".into(),
            state_dir: Self::DEFAULT_STATE_DIR.into(),
            run_dir: Self::DEFAULT_RUN_DIR.into(),
            socket_path: None,
            poll_interval: Duration::from_secs(15),
            end_revoked_logins: true,
            upload_history: true,
            metrics_path: None,
            labels: Labels::default(),
            policy: None,
        }
    }

    /// Reads a file that only root or the effective user can have written.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        let bytes = match files::read_trusted(path, MAX_BYTES) {
            Err(error) if error.is_not_found() => Err(ConfigError::NotEnrolled(path.to_owned()))?,
            read => read?,
        };
        let config = Self::parse(&bytes).map_err(|problem| invalid(path, problem))?;
        config.check(path)?;
        Ok(config)
    }

    /// The file to store at `path`. Only what [`HostConfig::load`] would accept is written.
    #[cfg(feature = "write-config")]
    pub fn to_toml(&self, path: &Path) -> Result<String, ConfigError> {
        self.check(path)?;
        toml::to_string(&Stored::from(self)).map_err(|error| invalid(path, error.to_string()))
    }

    /// Whether a one-time password can open an account here.
    pub fn takes_one_time_passwords(&self) -> bool {
        self.portal.as_ref().is_some_and(|it| it.one_time_passwords)
    }

    /// Whether the access policy decides logins here, and is not merely observed.
    pub fn enforces_policy(&self) -> bool {
        self.policy
            .as_ref()
            .is_some_and(|it| it.mode == PolicyMode::Enforce)
    }

    /// Whether the login history goes to a portal. LemonLDAP::NG has no place for it.
    pub fn uploads_history(&self) -> bool {
        self.upload_history && self.portal.is_some() && self.source_kind == SourceKind::Bundle
    }

    /// Where the installed bundle is kept.
    pub fn bundle_path(&self) -> PathBuf {
        self.state_dir.join("bundle")
    }

    /// Where the CA key and revocations seen at a LemonLDAP::NG portal are kept.
    pub fn llng_path(&self) -> PathBuf {
        self.state_dir.join("llng.json")
    }

    /// Where the host's portal credentials are kept.
    pub fn credentials_path(&self) -> PathBuf {
        self.state_dir.join("credentials.json")
    }

    /// Where the fetcher notes how its heartbeats went.
    pub fn heartbeat_path(&self) -> PathBuf {
        self.state_dir.join("heartbeat.json")
    }

    /// Where the fetcher notes how its attempts went.
    pub fn record_path(&self) -> PathBuf {
        self.state_dir.join("fetch.json")
    }

    /// Where the fetcher writes its metrics.
    pub fn metrics_path(&self) -> PathBuf {
        let default = || self.state_dir.join("sshca.prom");
        self.metrics_path.clone().unwrap_or_else(default)
    }

    /// Where sshd finds each account's `AuthorizedPrincipalsFile` under the access policy.
    pub fn principals_dir(&self) -> PathBuf {
        self.trusted_keys_path.with_file_name("principals")
    }

    /// Where the module reaches `krl-fetcher run`.
    pub fn socket_path(&self) -> PathBuf {
        let default = || self.run_dir.join("fetcher.sock");
        self.socket_path.clone().unwrap_or_else(default)
    }

    pub(crate) fn lock_path(&self) -> PathBuf {
        self.state_dir.join("fetch.lock")
    }

    /// Readable by all, so that anyone can run `status`, unless a URL holds a secret.
    pub fn file_mode(&self) -> u32 {
        let secret_source = matches!(&self.source, Source::Url(url) if url.has_secrets());
        if secret_source || self.proxy.as_ref().is_some_and(Url::has_secrets) {
            0o600
        } else {
            0o644
        }
    }

    /// Where users other than root read the settings, if `path` holds a secret.
    pub(crate) fn public_path(path: &Path) -> PathBuf {
        path.with_extension("public.toml")
    }

    /// The file for [`HostConfig::public_path`]: enough to find the installed trust, and no secret.
    /// `None` while there is neither a need for one nor an earlier one to replace.
    #[cfg(feature = "write-config")]
    pub fn public_file(&self, path: &Path) -> Result<Option<HostFile>, ConfigError> {
        let path = Self::public_path(path);
        if self.file_mode() == 0o644 && !path.exists() {
            return Ok(None);
        }
        let mut public = self.clone();
        public.proxy = None;
        if matches!(&self.source, Source::Url(url) if url.has_secrets()) {
            public.source = Source::Directory("/withheld".into());
        }
        let text = public.to_toml(&path)?;
        Ok(Some(HostFile::public(path, text.into_bytes())))
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        // The parser's own message quotes the line, which may hold a password.
        let located = |error: toml::de::Error| {
            let before = error.span().and_then(|span| bytes.get(..span.start));
            let line = before.unwrap_or_default().split(|&b| b == b'\n').count();
            format!("line {line}: {}", error.message())
        };
        let FormatOnly { format } = toml::from_slice(bytes).map_err(located)?;
        if format != FORMAT {
            return Err(format!(
                "it has format {format}, and this program reads format {FORMAT}; upgrade sshca"
            ));
        }
        toml::from_slice::<Stored>(bytes)
            .map_err(located)?
            .into_config()
    }

    fn check(&self, own_path: &Path) -> Result<(), ConfigError> {
        let refuse = |problem| Err(invalid(own_path, problem));
        if !(Duration::from_secs(1)..=MAX_POLL_INTERVAL).contains(&self.poll_interval) {
            return refuse("poll-interval must be between 1s and 1d".into());
        }
        if self.timeout > MAX_TIMEOUT {
            return refuse(format!(
                "timeout may be at most {}",
                format_duration(MAX_TIMEOUT)
            ));
        }
        if (self.source_kind == SourceKind::Llng || self.portal.is_some())
            && !matches!(&self.source, Source::Url(url) if !url.has_secrets())
        {
            return refuse("a portal's source must be a URL with no user or query".into());
        }
        if let Some(Err(problem)) = self.portal.as_ref().map(PortalConfig::check) {
            return refuse(problem);
        }
        if self.labels.get(Labels::NAME).is_some() {
            return refuse("the label `name` is the host's name; set `name` instead".into());
        }
        let directory = match &self.source {
            Source::Directory(directory) => Some(directory),
            Source::Url(_) => None,
        };
        for (key, path) in [
            ("source", directory),
            ("ca-file", self.ca_file.as_ref()),
            ("trusted-keys-path", Some(&self.trusted_keys_path)),
            ("revoked-keys-path", Some(&self.revoked_keys_path)),
            ("state-dir", Some(&self.state_dir)),
            ("run-dir", Some(&self.run_dir)),
            ("socket-path", self.socket_path.as_ref()),
            ("metrics-path", self.metrics_path.as_ref()),
        ] {
            if path.is_some_and(|path| !path.is_absolute() || path.to_str().is_none()) {
                return refuse(format!("{key} must be an absolute path, in UTF-8"));
            }
        }
        let mut used = vec![own_path.to_owned(), self.bundle_path()];
        used.extend([self.record_path(), self.lock_path()]);
        used.extend([self.llng_path(), self.credentials_path()]);
        used.push(self.heartbeat_path());
        if self.policy.is_some() {
            used.push(self.principals_dir());
            used.extend(PolicyFile::ALL.map(|file| file.saved_path(self)));
        }
        used.extend(self.ca_file.clone());
        used.extend(directory.map(|directory| directory.join(Source::BUNDLE)));
        let metrics_path = self.metrics_path();
        for path in [
            &self.trusted_keys_path,
            &self.revoked_keys_path,
            &metrics_path,
        ] {
            if used.contains(path) {
                return refuse(format!("{} is used for two purposes", path.display()));
            }
            used.push(path.clone());
        }
        Ok(())
    }
}

#[derive(Deserialize)]
struct FormatOnly {
    format: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
struct Stored {
    format: u32,
    source: String,
    #[serde(default, skip_serializing_if = "SourceKind::is_bundle")]
    source_kind: SourceKind,
    portal: Option<PortalConfig>,
    pin: Fingerprint,
    name: HostName,
    ca_file: Option<PathBuf>,
    proxy: Option<String>,
    timeout: Option<String>,
    stale_after: Option<String>,
    refuse_after: Option<String>,
    trusted_keys_path: Option<PathBuf>,
    revoked_keys_path: Option<PathBuf>,
    state_dir: Option<PathBuf>,
    run_dir: Option<PathBuf>,
    socket_path: Option<PathBuf>,
    poll_interval: Option<String>,
    end_revoked_logins: Option<bool>,
    upload_history: Option<bool>,
    metrics_path: Option<PathBuf>,
    #[serde(default, skip_serializing_if = "Labels::is_empty")]
    labels: Labels,
    policy: Option<PolicyConfig>,
}

impl Stored {
    fn into_config(self) -> Result<HostConfig, String> {
        let duration = |key: &str, text: Option<String>| {
            let parsed = text.as_deref().map(parse_duration).transpose();
            parsed.map_err(|error| format!("{key}: {error}"))
        };
        let source = self
            .source
            .parse()
            .map_err(|error| format!("source: {error}"))?;
        let proxy = self.proxy.as_deref().map(str::parse).transpose();
        let base = HostConfig::new(source, self.pin, self.name);
        Ok(HostConfig {
            source_kind: self.source_kind,
            portal: self.portal,
            ca_file: self.ca_file,
            proxy: proxy.map_err(|error| format!("proxy: {error}"))?,
            timeout: duration("timeout", self.timeout)?.unwrap_or(base.timeout),
            stale_after: duration("stale-after", self.stale_after)?.unwrap_or(base.stale_after),
            refuse_after: duration("refuse-after", self.refuse_after)?,
            trusted_keys_path: self.trusted_keys_path.unwrap_or(base.trusted_keys_path),
            revoked_keys_path: self.revoked_keys_path.unwrap_or(base.revoked_keys_path),
            state_dir: self.state_dir.unwrap_or(base.state_dir),
            run_dir: self.run_dir.unwrap_or(base.run_dir),
            poll_interval: duration("poll-interval", self.poll_interval)?
                .unwrap_or(base.poll_interval),
            end_revoked_logins: self.end_revoked_logins.unwrap_or(base.end_revoked_logins),
            upload_history: self.upload_history.unwrap_or(base.upload_history),
            metrics_path: self.metrics_path,
            socket_path: self.socket_path,
            labels: self.labels,
            policy: self.policy,
            ..base
        })
    }
}

impl From<&HostConfig> for Stored {
    fn from(config: &HostConfig) -> Self {
        Self {
            format: FORMAT,
            source: match &config.source {
                Source::Url(url) => url.with_secrets(),
                Source::Directory(directory) => directory.display().to_string(),
            },
            source_kind: config.source_kind,
            portal: config.portal.clone(),
            pin: config.pin,
            name: config.name.clone(),
            ca_file: config.ca_file.clone(),
            proxy: config.proxy.as_ref().map(Url::with_secrets),
            timeout: Some(exact(config.timeout)),
            stale_after: Some(exact(config.stale_after)),
            refuse_after: config.refuse_after.map(exact),
            trusted_keys_path: Some(config.trusted_keys_path.clone()),
            revoked_keys_path: Some(config.revoked_keys_path.clone()),
            state_dir: Some(config.state_dir.clone()),
            run_dir: Some(config.run_dir.clone()),
            socket_path: config.socket_path.clone(),
            poll_interval: Some(exact(config.poll_interval)),
            end_revoked_logins: Some(config.end_revoked_logins),
            // Release 0.1.0 refuses a file that has this key.
            upload_history: (!config.upload_history).then_some(false),
            metrics_path: config.metrics_path.clone(),
            labels: config.labels.clone(),
            policy: config.policy.clone(),
        }
    }
}

/// The readable spelling rounds, so it is used only where nothing is lost.
pub(crate) fn exact(duration: Duration) -> String {
    let readable = format_duration(duration);
    if parse_duration(&readable) == Ok(duration) {
        readable
    } else {
        format!("{}s", duration.as_secs())
    }
}

fn invalid(path: &Path, problem: String) -> ConfigError {
    ConfigError::Invalid {
        path: path.to_owned(),
        problem,
    }
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy()).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn minimal() -> HostConfig {
        let pin = Fingerprint::from_bytes([7; 32]);
        let text = format!("format = 1\nsource = '/srv/ca'\npin = '{pin}'\nname = 'web1'");
        HostConfig::parse(text.as_bytes()).unwrap()
    }

    #[test]
    fn by_default_an_old_bundle_locks_nobody_out() {
        assert_eq!(minimal().refuse_after, None);
        assert_eq!(minimal().stale_after.as_secs(), 7 * DAY);
    }

    #[test]
    fn awkward_values_are_read_back_exactly() {
        let config = HostConfig {
            refuse_after: Some(Duration::from_secs(DAY + HOUR + 1)),
            proxy: Some("http://al:secret@proxy:3128".parse().unwrap()),
            state_dir: "/var/a \"b\"\nformat = 2".into(),
            ..minimal()
        };
        let text = config.to_toml(Path::new("/host.toml")).unwrap();
        assert_eq!(HostConfig::parse(text.as_bytes()), Ok(config));
    }
}
