//! Tokens that have been used: one empty file each, `STATE_DIR/spent/v1-EXPIRY-ID`.

use std::path::Path;
use std::time::Duration;

use sshca_formats::VerifiedToken;

use crate::reserve::Reserve;
use crate::state::{StateDirectory, StateError};

const NAME_PREFIX: &str = "v1-";
/// How long an entry outlives its token. Far above a token's longest life plus any clock skew.
const KEEP_AFTER_EXPIRY: u64 = 24 * 3600;

pub(crate) struct SpentTokens {
    directory: StateDirectory,
    reserve: Reserve,
}

impl SpentTokens {
    pub(crate) fn new(state_dir: &Path) -> Self {
        Self {
            directory: StateDirectory::new(state_dir, "spent"),
            reserve: Reserve::for_tokens(state_dir),
        }
    }

    /// True for exactly one caller per token, and only once that fact is on disk.
    pub(crate) fn spend(&self, token: &VerifiedToken, now: u64) -> Result<bool, StateError> {
        let name = format!("{NAME_PREFIX}{}-{}", token.expires_at(), token.id());
        // Only creating the file says who was first, so a spare is freed and not renamed.
        let claim = || {
            self.reserve.making_room(|| {
                self.directory.create()?;
                self.directory.claim(&name)
            })
        };
        match claim() {
            Err(full) if full.is_disk_full() => self
                .prune(now, token)
                .and_then(|()| claim())
                .map_err(|_| full),
            claimed => claimed,
        }
    }

    /// Whether a token was spent within the last second.
    pub(crate) fn was_just_written(&self) -> bool {
        let written = self
            .directory
            .path()
            .metadata()
            .and_then(|it| it.modified());
        written.is_ok_and(|at| at.elapsed().is_ok_and(|age| age < Duration::from_secs(1)))
    }

    /// Forgets long-expired tokens. The expiry of a token just verified is the CA's word
    /// on the time: without it, a clock that jumps ahead and back would reopen spent tokens.
    pub(crate) fn prune(&self, now: u64, fresh: &VerifiedToken) -> Result<(), StateError> {
        let horizon = now
            .min(fresh.expires_at())
            .saturating_sub(KEEP_AFTER_EXPIRY);
        self.directory
            .names()?
            .iter()
            .filter(|name| expiry_of(name).is_some_and(|expiry| expiry < horizon))
            .try_for_each(|name| self.directory.remove(name))
    }
}

fn expiry_of(name: &str) -> Option<u64> {
    name.strip_prefix(NAME_PREFIX)?
        .split_once('-')?
        .0
        .parse()
        .ok()
}
