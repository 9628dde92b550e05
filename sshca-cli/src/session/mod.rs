//! What `login` leaves behind, and the credentials that other commands get from it.

pub(crate) mod agent;
pub(crate) mod browser;
pub(crate) mod credentials;
pub(crate) mod keys;
pub(crate) mod known_hosts;
pub(crate) mod profile;
pub(crate) mod vault;

mod keyring;

use std::path::{Path, PathBuf};

use sshca_client::Secret;

use crate::failure::{Failure, Outcome};
use profile::Place;

/// The portal of commands that name none.
pub(crate) fn saved_portal() -> Outcome<Option<String>> {
    profile::default_url()
}

/// The `--portal-ca-file` that `login` was given for this portal.
pub(crate) fn saved_ca_file(portal_url: &str) -> Outcome<Option<PathBuf>> {
    match Place::of(portal_url) {
        Ok(place) => Ok(place.load()?.ca_file),
        Err(_no_home) => Ok(None),
    }
}

/// What to call the portal with. It never opens a browser.
pub(crate) fn bearer(portal_url: &str, token_file: Option<&Path>) -> Outcome<Secret> {
    if let Some(token) = credentials::given(token_file)? {
        return Ok(token);
    }
    let place = Place::of(portal_url)?;
    let mut cause = String::new();
    if !place.load()?.pins.is_empty() {
        let _lock = place.lock()?;
        match credentials::saved(&place, &mut place.load()?) {
            Ok(Some(token)) => return Ok(token),
            Ok(None) => {}
            Err(failure) => cause = format!(" ({})", failure.message()),
        }
    }
    Err(Failure::new(format_args!(
        "you are not signed in to {0}{cause}; run `sshca-cli login --force {0}`, or give an API token in SSHCA_TOKEN or --token-file",
        place.url
    )))
}
