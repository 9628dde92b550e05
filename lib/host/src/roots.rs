//! `roots.json`: the hand-overs that this host has seen. It outlives a lost or damaged bundle.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sshca_formats::Fingerprint;
use sshca_system::files;

use crate::{HostConfig, HostFile, TrustError};

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 64 * 1024;

#[derive(Serialize, Deserialize)]
struct Seen {
    format: u32,
    /// Oldest first.
    #[serde(default)]
    roots: Vec<Fingerprint>,
}

/// The newest root key that this host has followed its pin to, if it has noted one.
pub fn remembered_root(config: &HostConfig) -> Result<Option<Fingerprint>, TrustError> {
    newest_root(config, None)
}

/// The later of [`remembered_root`] and the key that signed the last `accepted` bundle. A full
/// disk can leave either behind.
pub fn newest_root(
    config: &HostConfig,
    accepted: Option<Fingerprint>,
) -> Result<Option<Fingerprint>, TrustError> {
    let path = path(config);
    let bytes = match files::read_trusted(&path, MAX_BYTES) {
        Err(error) if error.is_not_found() => return Ok(accepted),
        read => read?,
    };
    match serde_json::from_slice(&bytes) {
        Ok(Seen { format, .. }) if format > FORMAT => Err(TrustError::NewerFormat { path, format }),
        Ok(Seen { roots, .. }) if !roots.is_empty() => {
            // A chain without the pin is left over from another enrolment.
            if !roots.contains(&config.pin) {
                return Ok(accepted);
            }
            let later = accepted.filter(|root| !roots.contains(root));
            Ok(later.or(roots.last().copied()))
        }
        _ => Err(TrustError::DamagedRoots(path)),
    }
}

/// `None` while there is neither a hand-over to note nor an earlier note to replace.
pub(crate) fn file(config: &HostConfig, roots: &[Fingerprint]) -> Option<HostFile> {
    let path = path(config);
    (roots.len() > 1 || path.exists()).then(|| {
        let contents = serde_json::json!({ "format": FORMAT, "roots": roots });
        HostFile::public(path, contents.to_string().into_bytes())
    })
}

fn path(config: &HostConfig) -> PathBuf {
    config.state_dir.join("roots.json")
}
