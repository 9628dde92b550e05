//! Making a host trust a CA. Nothing is written until the source's bundle has been verified.

use std::fmt;
use std::path::{self, Path, PathBuf};

use serde::Serialize;
use sshca_formats::json::decimal;
use sshca_formats::text::printable;
use sshca_formats::{Fingerprint, HostName};
use sshca_host::{
    ConfigError, HostConfig, HostFile, Installer, Source, SourceKind, UnsavedBundle, VerifiedBundle,
};
use sshca_policy::Labels;

use crate::administration::{enroll_policy, sshd_config, status};
use crate::args::{EnrollArgs, OptionalKey};
use crate::enforcement::record::Record;
use crate::enforcement::update::Held;
use crate::enforcement::{keeping, llng, policy};
use crate::error::Error;
use crate::network::download::download;
use crate::network::portal;
use crate::output::{self, LOG};

#[derive(Serialize)]
pub(crate) struct Enrolled {
    name: HostName,
    source: String,
    pin: Fingerprint,
    #[serde(skip)]
    subject: &'static str,
    #[serde(with = "decimal")]
    pub(crate) version: u64,
    trusted_keys_path: PathBuf,
    revoked_keys_path: PathBuf,
    #[serde(skip)]
    is_sshd_set_up: bool,
}

/// What an enrolment is about to install, and the lock under which that was decided.
pub(crate) struct Prepared {
    pub(crate) installer: Installer,
    /// `None` for a LemonLDAP::NG list.
    pub(crate) bundle: Option<VerifiedBundle>,
    pub(crate) files: Vec<HostFile>,
    pub(crate) version: u64,
    pub(crate) generated_at: u64,
}

pub(crate) fn enroll(config_path: &Path, args: &EnrollArgs) -> Result<Enrolled, Error> {
    let previous = load_previous(config_path, args)?;
    let config = configure(previous.as_ref(), args)?;
    enroll_policy::check(previous.as_ref(), &config, args)?;
    let text = config
        .to_toml(config_path)
        .map_err(|error| Error::Usage(error.to_string()))?;
    if let Some(previous) = previous
        .as_ref()
        .filter(|old| !args.force && !is_same_ca(old, &config))
    {
        return Err(Error::PinChanged(previous.pin));
    }
    let (subject, prepared) = match config.source_kind {
        SourceKind::Bundle => ("bundle", prepare(&config, previous.as_ref(), args)?),
        SourceKind::Llng => ("list", llng::enroll(&config, previous.as_ref(), args)?),
    };
    let Prepared {
        installer,
        bundle,
        mut files,
        version,
        generated_at,
    } = prepared;
    if load_previous(config_path, args)? != previous {
        return Err(Error::ConfigChanged(config_path.to_owned()));
    }
    files.extend(config.public_file(config_path)?);
    // The configuration is last: until it is in place, `fetch` restores the previous enrolment.
    files.push(HostFile::new(
        config_path.to_owned(),
        text.into_bytes(),
        config.file_mode(),
    ));
    installer.install(&files)?;
    previous
        .iter()
        .chain([&config])
        .try_for_each(UnsavedBundle::forget)?;
    match bundle.filter(|_| !args.allow_older) {
        Some(bundle) => keeping::settle(&config, &installer, &bundle)?,
        None => keeping::forget(&config)?,
    }
    if config.source_kind == SourceKind::Bundle {
        // A later return to the portal starts from sshd's file, which also has what came since.
        sshca_system::files::remove_if_present(&config.llng_path())?;
    }
    drop(installer);
    if args.allow_older {
        policy::accept_older(&config)?;
    }

    LOG.info(&format!(
        "enrolled as {} with pin {}; installed {subject} version {version} from {}",
        config.name, config.pin, config.source
    ));
    status::warn_if_stale(&config, generated_at);
    keeping::warn_if_keeping(&config);
    enroll_policy::warn(previous.as_ref(), &config, args);
    if let Some(previous) = &previous {
        warn_of_abandoned_files(previous, &config);
        portal::remove_unused_credentials(previous, &config);
        portal::warn_of_ended_checks(previous, &config, &args.portal);
    }
    Ok(Enrolled {
        is_sshd_set_up: is_sshd_set_up(&config),
        source: config.source.to_string(),
        name: config.name,
        pin: config.pin,
        subject,
        version,
        trusted_keys_path: config.trusted_keys_path,
        revoked_keys_path: config.revoked_keys_path,
    })
}

impl fmt::Display for Enrolled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Enrolled as {} with {} version {} from {}.",
            self.name,
            self.subject,
            self.version,
            printable(&self.source),
        )?;
        if self.is_sshd_set_up {
            return Ok(());
        }
        write!(
            f,
            "\nNext, run `krl-fetcher setup`, or give sshd these lines:\n  \
             TrustedUserCAKeys {}\n  RevokedKeys {}",
            printable(&self.trusted_keys_path.to_string_lossy()),
            printable(&self.revoked_keys_path.to_string_lossy()),
        )
    }
}

/// Only reads sshd's files, so it needs neither sshd nor root. What cannot be read names nothing.
fn is_sshd_set_up(config: &HostConfig) -> bool {
    let lines = sshd_config::directives(&[]).unwrap_or_default();
    let names = |keyword: &str, path: &Path| {
        let mut lines = lines.iter();
        lines.any(|line| line.keyword == keyword && Path::new(&line.value) == path)
    };
    names("trustedusercakeys", &config.trusted_keys_path)
        && names("revokedkeys", &config.revoked_keys_path)
}

/// The bundle is judged before a join token is spent, and again under the lock.
fn prepare(
    config: &HostConfig,
    previous: Option<&HostConfig>,
    args: &EnrollArgs,
) -> Result<Prepared, Error> {
    let mut offer = download(config, None)?.ok_or(Error::NoBundle)?;
    let mut files = Vec::new();
    if config.portal.is_some() {
        check_succession(&offer.bundle, config, previous, args)?;
        files = portal::register(config, previous, &args.portal)?;
        // The approval may have taken minutes, but is not to be lost to a failed second look.
        offer = download(config, None).ok().flatten().unwrap_or(offer);
    }
    let installer = Installer::lock(config)?;
    check_succession(&offer.bundle, config, previous, args)?;
    if !args.allow_older {
        offer.bundle = with_earlier_revocations(offer.bundle, config, previous, &installer)?;
    }
    let mut record = Record::default();
    // The record is installed after sshd's files, or not at all.
    let has_own_krl = true;
    record.note_accepted(config, &offer, has_own_krl);
    crate::network::freshness::warn(&record.freshness);
    record.note_success();
    files.extend(offer.bundle.files(config));
    files.push(record.to_file(config)?);
    let offered = offer.bundle.contents();
    Ok(Prepared {
        installer,
        files,
        version: offered.version,
        generated_at: offered.generated_at,
        bundle: Some(offer.bundle),
    })
}

/// Enrolling again undoes no revocation, whatever the host followed before.
fn with_earlier_revocations(
    offered: VerifiedBundle,
    config: &HostConfig,
    previous: Option<&HostConfig>,
    installer: &Installer,
) -> Result<VerifiedBundle, Error> {
    let earlier = previous.unwrap_or(config);
    if earlier.source_kind == SourceKind::Llng {
        let seen = llng::seen_before(earlier, offered.contents())?;
        return Ok(offered.keeping(&seen));
    }
    let held = VerifiedBundle::installed(earlier).ok();
    let shares_an_issuer = |held: &VerifiedBundle| {
        let mut issuers = held.contents().issuers.iter();
        issuers.any(|key| offered.contents().issuers.contains(key))
    };
    if !is_same_ca(earlier, config) && !held.as_ref().is_some_and(shares_an_issuer) {
        return Ok(offered);
    }
    let offered = keeping::carry_over(config, installer, held.as_ref(), offered);
    let record = Record::load(earlier).unwrap_or_default();
    // Otherwise sshd's KRL may be left over from another CA.
    let was_enrolled = previous.is_some() || held.is_some() || record.root(earlier).is_some();
    Ok(match Held::new(earlier, held, &record) {
        Ok(held) if was_enrolled => keeping::salvage(earlier, &held, offered),
        _ => offered,
    })
}

/// Refuses a bundle that would take the host back, as far as the arguments do not allow that.
fn check_succession(
    offered: &VerifiedBundle,
    config: &HostConfig,
    previous: Option<&HostConfig>,
    args: &EnrollArgs,
) -> Result<(), Error> {
    if args.allow_older && args.force {
        return Ok(());
    }
    // The previous configuration may have kept its state elsewhere.
    let earlier = previous.filter(|old| is_same_ca(old, config));
    for known in earlier.into_iter().chain([config]) {
        let record = Record::load(known).unwrap_or_default();
        let held = Held::new(known, VerifiedBundle::installed(known).ok(), &record)?;
        if args.allow_older {
            held.check_root(offered, config)?;
        } else {
            held.needs(offered, config)?;
        }
    }
    Ok(())
}

/// Whether the new pin is the old one, or another root key in the installed bundle's chain.
fn is_same_ca(previous: &HostConfig, config: &HostConfig) -> bool {
    previous.pin == config.pin
        || VerifiedBundle::installed(previous).is_ok_and(|bundle| bundle.follows(&config.pin))
}

fn load_previous(path: &Path, args: &EnrollArgs) -> Result<Option<HostConfig>, Error> {
    match HostConfig::load(path) {
        Ok(config) => Ok(Some(config)),
        Err(ConfigError::NotEnrolled(_)) => Ok(None),
        Err(_) if args.force => Ok(None),
        Err(error) => Err(Error::UnreadableConfig(error)),
    }
}

/// The previous settings, or else the defaults, with the arguments laid over them.
fn configure(previous: Option<&HostConfig>, args: &EnrollArgs) -> Result<HostConfig, Error> {
    let source = args.source.as_deref().map(parse_source).transpose()?;
    let (Some(source), Some(pin)) = (
        source.or(previous.map(|old| old.source.clone())),
        args.pin.or(previous.map(|old| old.pin)),
    ) else {
        return Err(Error::Usage(
            "the first enroll needs a URL or directory, and --pin from `sshca-cli status`".into(),
        ));
    };
    let name = args.name.clone().or(previous.map(|old| old.name.clone()));
    let mut config = HostConfig::new(source, pin, name.map_or_else(own_name, Ok)?);
    if let Some(previous) = previous {
        let given = std::mem::replace(&mut config, previous.clone());
        (config.source, config.pin, config.name) = (given.source, given.pin, given.name);
    }

    for key in &args.unset {
        match key {
            OptionalKey::CaFile => config.ca_file = None,
            OptionalKey::Labels => config.labels = Labels::default(),
            OptionalKey::MetricsPath => config.metrics_path = None,
            OptionalKey::Proxy => config.proxy = None,
            OptionalKey::RefuseAfter => config.refuse_after = None,
            OptionalKey::CacheAuthorization | OptionalKey::Llng | OptionalKey::ServerGroup => {}
        }
    }
    if let Some(path) = &args.ca_file {
        config.ca_file = Some(absolute(path)?);
    }
    if let Some(proxy) = &args.proxy {
        config.proxy = Some(proxy.parse().map_err(|error| usage("--proxy", error))?);
    }
    if let Some(path) = &args.metrics_path {
        config.metrics_path = Some(absolute(path)?);
    }
    if let Some(path) = &args.socket_path {
        config.socket_path = Some(absolute(path)?);
    }
    config.poll_interval = args.poll_interval.unwrap_or(config.poll_interval);
    config.end_revoked_logins = args.end_revoked_logins.unwrap_or(config.end_revoked_logins);
    config.upload_history = args.upload_history.unwrap_or(config.upload_history);
    config.timeout = args.timeout.unwrap_or(config.timeout);
    config.stale_after = args.stale_after.unwrap_or(config.stale_after);
    config.refuse_after = args.refuse_after.or(config.refuse_after);
    for (setting, given) in [
        (&mut config.trusted_keys_path, &args.trusted_keys_path),
        (&mut config.revoked_keys_path, &args.revoked_keys_path),
        (&mut config.state_dir, &args.state_dir),
        (&mut config.run_dir, &args.run_dir),
    ] {
        if let Some(path) = given {
            *setting = absolute(path)?;
        }
    }
    enroll_policy::relabel(&mut config.labels, &args.labels)
        .map_err(|error| usage("--label", error))?;
    if previous.is_none() {
        config.policy = enroll_policy::mode_in_force(&config);
    }
    portal::configure(&mut config, args)?;
    if config.policy.is_some() && config.source_kind == SourceKind::Llng {
        let problem =
            "such a host can have no access policy; first run `krl-fetcher setup` without --policy";
        return Err(usage("--llng", problem));
    }
    Ok(config)
}

fn parse_source(text: &str) -> Result<Source, Error> {
    match text.parse().map_err(|error| usage("the source", error))? {
        Source::Directory(directory) => absolute(&directory).map(Source::Directory),
        url => Ok(url),
    }
}

fn own_name() -> Result<HostName, Error> {
    let name = sshca_system::host_name().map_err(|error| usage("--name is needed", error))?;
    name.parse()
        .map_err(|error| usage("--name is needed", error))
}

fn absolute(path: &Path) -> Result<PathBuf, Error> {
    path::absolute(path).map_err(|error| usage(&format!("{path:?}"), error))
}

fn usage(subject: &str, problem: impl fmt::Display) -> Error {
    Error::Usage(format!("{subject}: {problem}"))
}

/// They are not removed, as sshd refuses every key while its RevokedKeys file is missing.
fn warn_of_abandoned_files(previous: &HostConfig, config: &HostConfig) {
    for (old, new) in [
        (&previous.trusted_keys_path, &config.trusted_keys_path),
        (&previous.revoked_keys_path, &config.revoked_keys_path),
    ] {
        if old != new {
            let (old, new) = (old.display(), new.display());
            output::warn(&format!(
                "{old} is no longer kept current; point sshd at {new}"
            ));
        }
    }
}
