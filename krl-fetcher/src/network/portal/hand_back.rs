//! Giving sshca-portal a bundle that its ledger seems to have lost, so that it can recover.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant};
use std::{io, thread};

use sshca_formats::{Bundle, Fingerprint};
use sshca_host::{HostConfig, Kept, SourceKind};
use sshca_system::files;

use super::{Portal, PortalError};
use crate::enforcement::keeping::lost_bundles;
use crate::jitter::shortened;
use crate::network::download::bundle_in_force;
use crate::output::{self, LOG};

/// A whole fleet notices at once, and the first host to be heard makes the others needless.
const SPREAD: Duration = Duration::from_secs(1);
const RETRY_AFTER: Duration = Duration::from_secs(5);
/// A portal that has answered about a bundle would say the same again.
const REPEAT_AFTER: Duration = Duration::from_secs(120);

/// Hands bundles back in the background, so that a slow portal delays no revocation.
pub(crate) struct Returner(SyncSender<(HostConfig, Vec<PathBuf>)>);

/// Hands back the saved copies, and also the installed bundle if the source has an older one.
/// A failure is only a warning.
pub(crate) fn hand_back(config: &HostConfig, is_source_behind: bool) {
    for path in owed(config, is_source_behind) {
        if let Some(bundle) = read(config, &path) {
            send(config, &path, &bundle);
        }
    }
}

impl Returner {
    pub(crate) fn start() -> io::Result<Self> {
        let (sender, rounds) = mpsc::sync_channel(1);
        thread::Builder::new().spawn(move || follow(&rounds))?;
        Ok(Self(sender))
    }

    /// If the thread is busy, the next round tells it again.
    pub(crate) fn round_ended(&self, config: &HostConfig, is_source_behind: bool) {
        let paths = owed(config, is_source_behind);
        if !paths.is_empty() {
            let _ = self.0.try_send((config.clone(), paths));
        }
    }
}

fn follow(rounds: &Receiver<(HostConfig, Vec<PathBuf>)>) {
    let mut answered: Vec<(Fingerprint, Instant)> = Vec::new();
    for (config, paths) in rounds {
        answered.retain(|(_, at)| at.elapsed() < REPEAT_AFTER);
        // Read first, since the installed bundle may be replaced during the pause.
        let with_contents = |path| Some((path, read(&config, path)?));
        let bundles: Vec<_> = paths
            .iter()
            .map(PathBuf::as_path)
            .filter_map(with_contents)
            .collect();
        for (path, bundle) in bundles {
            let digest =
                Fingerprint::of_blob(&[path.as_os_str().as_encoded_bytes(), &bundle].concat());
            if answered.iter().any(|(known, _)| *known == digest) {
                continue;
            }
            thread::sleep(shortened(SPREAD, 1.0));
            let retry = || {
                thread::sleep(shortened(RETRY_AFTER, 0.5));
                send(&config, path, &bundle)
            };
            if send(&config, path, &bundle) || retry() {
                answered.push((digest, Instant::now()));
            }
        }
    }
}

fn owed(config: &HostConfig, is_source_behind: bool) -> Vec<PathBuf> {
    if config.portal.is_none() || config.source_kind != SourceKind::Bundle {
        return Vec::new();
    }
    let mut paths = lost_bundles(config);
    paths.extend(is_source_behind.then(|| config.bundle_path()));
    paths
}

fn read(config: &HostConfig, path: &Path) -> Option<Vec<u8>> {
    match path == config.bundle_path() {
        true => bundle_in_force(config),
        false => files::read_trusted(path, Bundle::MAX_BYTES).ok(),
    }
}

/// Says whether the portal has given a verdict, so that asking again would be no use.
fn send(config: &HostConfig, path: &Path, bundle: &[u8]) -> bool {
    let answer = Portal::open(config).and_then(|portal| {
        let client = &portal.client;
        portal.with_access(|access, _| client.hand_back_bundle(access, bundle, config.timeout))
    });
    let is_refused = matches!(&answer, Err(PortalError::Failed(error))
        if matches!(error.status(), Some(400 | 404 | 405 | 413)));
    match &answer {
        Ok(true) => LOG.warning("handed back a bundle that the CA's ledger had lost"),
        Ok(false) => {}
        Err(error) => output::warn(&format!(
            "cannot hand {} back to the portal: {error}",
            path.display()
        )),
    }
    // After a refusal, the copy stays for as long as an administrator may need it.
    let is_needed = || Kept::installed(config).is_ok_and(|kept| kept.is_from_a_bundle());
    if path != config.bundle_path() && (answer.is_ok() || is_refused && !is_needed()) {
        let _ = files::remove_if_present(path);
    }
    answer.is_ok() || is_refused
}
