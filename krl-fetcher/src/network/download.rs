//! Getting a bundle from the source and verifying it. Nothing here writes a file.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;
use std::time::Duration;

use sshca_client::{BundleDownload, Client, Download, Freshness, HttpError, Limits, Validator};
use sshca_formats::{Bundle, Fingerprint};
use sshca_host::{HostConfig, Source, UnsavedBundle, Url, VerifiedBundle};
use sshca_system::files::{self, FileError};

use crate::enforcement::record::Record;
use crate::error::Error;
use crate::output;

const MAX_CA_FILE_BYTES: usize = 4 * 1024 * 1024;

/// What the source has. It is genuine, but it may be old.
pub(crate) struct Offer {
    pub(crate) bundle: VerifiedBundle,
    pub(crate) validator: Option<Validator>,
    /// Whether the validator is the hash of this very bundle, as sshca-portal's is.
    pub(crate) tag_is_hash: bool,
    pub(crate) freshness: Freshness,
}

/// What the source answered.
pub(crate) enum Reply {
    /// The validator that was sent still describes its bundle.
    Unchanged(Freshness),
    Offer(Box<Offer>),
}

/// The terms of a long poll.
pub(crate) struct Wait {
    pub(crate) time: Duration,
    /// Made by the first poll that needs it. Those that share it share a connection.
    pub(crate) client: Arc<OnceLock<Client>>,
}

impl Reply {
    pub(crate) fn into_offer(self) -> Option<Offer> {
        match self {
            Self::Unchanged(_) => None,
            Self::Offer(offer) => Some(*offer),
        }
    }
}

/// `None` if the source says that `known` still describes its bundle.
pub(crate) fn download(
    config: &HostConfig,
    known: Option<&Validator>,
) -> Result<Option<Offer>, Error> {
    download_within(config, known, None).map(Reply::into_offer)
}

/// A source that offered to is asked to `wait` for a new bundle.
pub(crate) fn download_within(
    config: &HostConfig,
    known: Option<&Validator>,
    wait: Option<&Wait>,
) -> Result<Reply, Error> {
    let url = match &config.source {
        Source::Directory(directory) => {
            let bytes = read(directory.join(Source::BUNDLE), config.timeout)?;
            return verify(config, bytes, None, Freshness::default());
        }
        Source::Url(url) => url.join(Source::BUNDLE),
    };
    let is_portal = known.is_some_and(Validator::is_waitable);
    let wait = wait.filter(|_| is_portal);
    // A long poll is not repeated at once, since a restart breaks those of a whole fleet together.
    let has_failed = || Record::load(config).is_ok_and(|record| record.last_error.is_some());
    if wait.is_some() && has_failed() {
        return judge(config, get(config, &url, known, None, wait)?);
    }
    // The network process rebuilds the new bundle from this. Without it, the whole one comes.
    let base = is_portal.then(|| bundle_in_force(config));
    let base = base.flatten().unwrap_or_default();
    let answer = get(config, &url, known, Some(&base), wait);
    let was_packed = match &answer {
        Err(Error::Http { error, .. }) => matches!(error, HttpError::BadPacking(_)),
        answer => answer.as_ref().is_ok_and(|answer| answer.was_packed),
    };
    match answer.and_then(|answer| judge(config, answer)) {
        Err(doubt) if was_packed && !doubt.is_unconfirmed() => {
            output::warn(&format!("{doubt}; downloading the whole file instead"));
            judge(config, get(config, &url, None, None, None)?)
        }
        Err(doubt) if wait.is_none() && may_be_due_to_packing(&doubt) => {
            let answer = get(config, &url, known, None, None)?;
            output::warn(&format!(
                "{doubt}; it worked without asking for a difference"
            ));
            judge(config, answer)
        }
        reply => reply,
    }
}

/// The signed bytes. On a full disk they may not be those of the stored file.
pub(crate) fn bundle_in_force(config: &HostConfig) -> Option<Vec<u8>> {
    match UnsavedBundle::exists(config) {
        true => Some(VerifiedBundle::installed(config).ok()?.file().to_vec()),
        false => files::read_trusted(&config.bundle_path(), Bundle::MAX_BYTES).ok(),
    }
}

/// A proxy may not know the request's header or the answer's status.
fn may_be_due_to_packing(error: &Error) -> bool {
    match error {
        Error::Http { error, .. } => match error {
            HttpError::Status(status) => !matches!(status.as_u16(), 401 | 404 | 429 | 503),
            error => matches!(
                error,
                HttpError::Connection(_) | HttpError::CutOff | HttpError::NotHttp
            ),
        },
        _ => false,
    }
}

fn judge(config: &HostConfig, answer: BundleDownload) -> Result<Reply, Error> {
    match answer.download {
        Download::Body { bytes, validator } => verify(config, bytes, validator, answer.freshness),
        Download::NotModified => Ok(Reply::Unchanged(answer.freshness)),
    }
}

fn verify(
    config: &HostConfig,
    bytes: Vec<u8>,
    validator: Option<Validator>,
    freshness: Freshness,
) -> Result<Reply, Error> {
    let tag_is_hash = validator
        .as_ref()
        .is_some_and(|tag| is_hash_of(&bytes, tag));
    let bundle = VerifiedBundle::new(bytes, &config.pin).map_err(|error| Error::Bundle {
        location: location(config),
        error,
    })?;
    let is_later = |own: VerifiedBundle| own.contents().version > bundle.contents().version;
    // A node that is cut off from the ledger is merely behind. The CA has not gone back in time.
    if freshness.is_unconfirmed && VerifiedBundle::installed(config).is_ok_and(is_later) {
        let (url, error) = (location(config), HttpError::Unconfirmed);
        return Err(Error::Http { url, error });
    }
    Ok(Reply::Offer(Box::new(Offer {
        bundle,
        validator,
        tag_is_hash,
        freshness,
    })))
}

/// A proxy that compresses makes the tag weak.
fn is_hash_of(bundle: &[u8], validator: &Validator) -> bool {
    let Validator::WaitableEtag(tag) = validator else {
        return false;
    };
    let hash = hex::encode(Fingerprint::of_blob(bundle).as_bytes());
    tag.strip_prefix("W/").unwrap_or(tag) == format!("\"{hash}\"")
}

/// Where the bundle is, for messages.
pub(crate) fn location(config: &HostConfig) -> String {
    match &config.source {
        Source::Directory(directory) => directory.join(Source::BUNDLE).display().to_string(),
        Source::Url(url) => url.join(Source::BUNDLE).to_string(),
    }
}

/// A client with the host's TLS roots and proxy.
pub(crate) fn http_client(config: &HostConfig) -> Result<Client, Error> {
    client_made_by(Client::new, config)
}

pub(crate) fn client_made_by(
    make: impl FnOnce(Option<&[u8]>, Option<&str>) -> Result<Client, HttpError>,
    config: &HostConfig,
) -> Result<Client, Error> {
    let roots = config.ca_file.as_deref();
    let roots = roots
        .map(|path| files::read_trusted(path, MAX_CA_FILE_BYTES))
        .transpose()?;
    let proxy = config.proxy.as_ref().map(Url::with_secrets);
    make(roots.as_deref(), proxy.as_deref()).map_err(|error| Error::Http {
        url: config.source.to_string(),
        error,
    })
}

fn get(
    config: &HostConfig,
    url: &Url,
    known: Option<&Validator>,
    base: Option<&[u8]>,
    wait: Option<&Wait>,
) -> Result<BundleDownload, Error> {
    let mut address = url.with_secrets();
    if let Some(wait) = wait {
        let separator = if address.contains('?') { '&' } else { '?' };
        address = format!("{address}{separator}wait={}", wait.time.as_secs());
    }
    let limits = Limits {
        timeout: config
            .timeout
            .saturating_add(wait.map_or(Duration::ZERO, |wait| wait.time)),
        max_bytes: Bundle::MAX_BYTES as u64,
    };
    let client = match wait.map(|wait| (wait.client.get(), &wait.client)) {
        None => &http_client(config)?,
        Some((Some(client), _)) => client,
        Some((None, place)) => {
            let client = client_made_by(Client::persistent, config)?;
            place.get_or_init(|| client)
        }
    };
    client
        .get_bundle(&address, known, base, limits)
        .map_err(|error| Error::Http {
            url: route(config, url.to_string(), &error),
            error,
        })
}

/// `url` for a message, with the proxy where that may be what failed.
pub(crate) fn route(config: &HostConfig, url: String, error: &HttpError) -> String {
    match &config.proxy {
        Some(proxy) if error.is_unreachable() => {
            format!("{url} through the proxy {proxy}")
        }
        _ => url,
    }
}

/// A read from a dead network mount cannot be interrupted, only left behind in its thread.
pub(crate) fn read(path: PathBuf, limit: Duration) -> Result<Vec<u8>, Error> {
    let (sender, receiver) = mpsc::channel();
    let file = path.clone();
    thread::Builder::new()
        .spawn(move || drop(sender.send(files::read(&file, Bundle::MAX_BYTES))))
        .map_err(|error| FileError::io(&path, error))?;
    Ok(receiver
        .recv_timeout(limit)
        .map_err(|_| Error::ReadTimedOut { path, limit })??)
}
